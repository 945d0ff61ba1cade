"""Settling the idle spin of a rod between two ball joints.

Such a rod is taken to swing from its home direction without twisting. Holding one of its three
hinges still would be simpler, but would stop the mechanism wherever the other two lock.
"""

import numpy as np

from ..support.arrays import Array, Records
from .chain import HINGE, place_links
from .closures import CLOSURE, SPIN, Equations, loop_links

_NUDGE = 1e-6  # rad
_STILL = 1e-3  # of a unit of idle motion


def with_spins_held(equations: Equations, home: Array, idle: Array) -> Equations:
    """Add an equation for each rod that can spin. The rows of `idle` span the idle motions."""
    if not len(idle) or not len(equations.closures):
        return equations
    links = equations.links
    frames = _frames(links, home)
    rates = np.array([_frames(links, home + _NUDGE * motion) - frames for motion in idle]) / _NUDGE
    rates = np.tensordot(_leaving_pins_still(equations.closures, rates), rates, axes=1)
    spins = []
    settled = np.zeros((0, len(rates)))
    for rod, fork in _rods(equations, frames).items() if len(rates) else ():
        turning = rates[:, rod, :, :3] @ frames[rod, :, :3].T
        amounts, speeds, axes = np.linalg.svd(turning[:, [2, 0, 1], [1, 2, 0]])
        together = np.vstack([settled, amounts[:, 0]])
        is_new = np.linalg.matrix_rank(together, _STILL) > len(settled)
        if (speeds > _STILL).sum() == 1 and is_new:
            settled = together
            # Each end is a right-handed frame whose x lies along the rod at home.
            axes *= np.linalg.det(axes)
            ends = [(end, 0.0, (frames[end, :, :3].T @ axes.T).ravel()) for end in (rod, fork)]
            spins.append((*ends, fork, SPIN, 1.0))
    closures = np.concatenate([equations.closures, np.array(spins, CLOSURE)])
    return equations._replace(closures=closures)


def _frames(links: Records, qpos: Array) -> Array:
    """Return each link's pose, as 3 × 4."""
    poses = np.empty((len(links), 12))
    place_links(links, qpos, poses)
    return np.concatenate([poses[:, 3:].reshape(-1, 3, 3), poses[:, :3, None]], axis=2)


def _leaving_pins_still(closures: Records, rates: Array) -> Array:
    """Return the mixtures of the idle motions in which no closure's point moves."""
    ends = closures["one"]
    points = np.column_stack([ends["position"], np.ones(len(ends))])
    velocities = np.matvec(rates[:, ends["link"]], points) / closures["size"][:, None]
    mixtures, speeds, _ = np.linalg.svd(velocities.reshape(len(rates), -1))
    return mixtures[:, (speeds > _STILL).sum() :].T


def _rods(equations: Equations, frames: Array) -> dict[int, int]:
    """Map each jointed link of a loop to that loop's fork, but for the inner parts of a gimbal."""
    links = equations.links
    pivots = np.matvec(frames, np.column_stack([links["anchor"], np.ones(len(links))]))
    rods = {}
    for closure in equations.closures:
        loop = loop_links(links, closure["one"]["link"], closure["other"]["link"])
        hinges = [link for link in loop if links["kind"][link] == HINGE]
        crosses = {
            int(links["parent"][link])
            for link in hinges
            if links["parent"][link] in hinges
            and np.allclose(pivots[link], pivots[links["parent"][link]], rtol=0.0, atol=1e-6)
        }
        for link in loop:
            if links["driver"][link] >= 0 and link not in crosses:
                rods[link] = int(closure["fork"])
    return rods
