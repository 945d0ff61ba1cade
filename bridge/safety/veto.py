"""Refusing a command after which a machine could no longer stop short of a collision."""

import numpy as np

from ...twin import BaseState, Workcell
from ...twin.collision.braking import braking_poses
from ...twin.collision.linkage_limits import linkage_objection
from ...twin.model.robot import Rest
from ...twin.support.arrays import Array, Indices

OWN_MARGIN = 0.001  # of the reach
SCENE_MARGIN = 0.005  # of the reach
VEHICLE_MARGIN = 0.03  # m more from the scene, for a base that floats
DEVIATIONS = 1.0  # of one fix of a vehicle's position, which are added to that
REACTION = 2  # periods: the one that a command lasts, and one for the halt to take hold
_UNWATCHED = -1e9


class Veto:
    """Scans the way to rest, and the way to the target that would stand if this process died.

    A pair that is inside its margin at arming may come no more than a fifth closer, and one that
    touches is let be until it parts. So a machine can always be backed out.

    A vehicle's way to rest is given as `bases`: as many poses as the joints have on theirs, from
    the present one on. Without them, it is checked only against itself.
    """

    def __init__(self, cell: Workcell, dt: float) -> None:
        self._cell = cell
        self._reaction = REACTION * dt
        self._own = np.arange(len(cell.pairs)) < cell.own_pair_count
        self._fixed_margins = np.where(self._own, OWN_MARGIN, SCENE_MARGIN) * cell.size
        self._margins = self._fixed_margins
        self._watches = cell.watches(0.0)
        self._watches["cap"] = _UNWATCHED  # no least clearance is sought

    def restart(
        self, q: Array, bases: BaseState | None = None, scatter: float | None = None
    ) -> None:
        """Take a pose as the machine's own. This also compiles whatever a cycle will need.

        For a vehicle, `scatter` (m) is the standard deviation of its position.
        """
        if scatter is not None:
            widened = self._fixed_margins + VEHICLE_MARGIN + DEVIATIONS * scatter
            to_scene = _UNWATCHED if bases is None else widened
            self._margins = np.where(self._own, self._fixed_margins, to_scene)
        self._watches["floor"] = _UNWATCHED
        self._tighten(q, bases)
        self.objection(q, 0 * q, q, 0 * q, bases)
        if bases is not None:
            self._cell.measure_at(self._at_rest(np.array([q, q]), bases, np.arange(2)), 0.5)

    def objection(
        self,
        q: Array,
        velocity: Array,
        targets: Array,
        speeds: Array,
        bases: BaseState | None = None,
    ) -> str | None:
        """Say what a command would lead into, if anything."""
        cell = self._cell
        watches = self._watches
        poses = np.vstack([targets, braking_poses(cell.robot, q, velocity, speeds, self._reaction)])
        if trouble := linkage_objection(cell.robot, poses, q):
            return f"Stopped short of {trouble}"
        if (watches["floor"] < self._margins).any():
            self._tighten(q, bases)
        rest = self._at_rest(poses, bases, np.arange(-1, len(poses) - 1).clip(0))
        watches["bound"] = 0.0
        found = cell.scan(rest, watches)
        if not found.stopped:
            return None
        if found.jammed:
            return "Stopped short of a dead point of the linkage"
        before = min(int(found.row), len(poses) - 2)
        share = found.row - before
        there = (1 - share) * poses[before] + share * poses[before + 1]
        if bases is None:
            measured = cell.measure_at(cell.robot.at_rest(there[None]))
        else:
            measured = cell.measure_at(rest, found.row)
        one, other = cell.gap_of(measured, found.pair).pair
        return f"Stopped short of a collision: {one} was heading for {other}"

    def _at_rest(self, poses: Array, bases: BaseState | None, rows: Indices) -> Rest:
        """Return the joints' poses, each on one of the `rows` of `bases`."""
        if bases is None:
            return self._cell.robot.at_rest(poses)
        return self._cell.at_rest(poses, BaseState(bases.position[rows], bases.quaternion[rows]))

    def _tighten(self, q: Array, bases: BaseState | None) -> None:
        cell = self._cell
        floors = self._watches["floor"]
        if bases is not None:
            # A noisy position seems to come closer by itself, so a gain is not held against it.
            floors[~self._own & (floors < self._margins)] = _UNWATCHED
        enough = max(0.1 * cell.size, 2 * self._margins.max(initial=0.0))
        here = self._at_rest(q[None], bases, np.array([0]))
        gaps = cell.measure_at(here, enough=enough).gaps
        allowed = np.where(gaps > 10 * cell.resolution, 0.8 * gaps, _UNWATCHED)
        floors[:] = np.maximum(floors, np.minimum(allowed, self._margins))
