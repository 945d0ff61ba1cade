"""Setting a mechanism up for `assembly`: its followers, its idle freedoms and its branch."""

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from .assembly import LONGEST_STEP, PLAY, TOLERANCE, Linkage
from .chain import SLIDE
from .closures import Equations, loop_links
from .spins import with_spins_held

REDUNDANT = 1e-4  # a singular value below this is taken for zero
_TIED = 1e-3  # a driven joint that opens a loop faster than this is not free to move
_HOME_ITERATIONS = 200


def build_linkage(equations: Equations, driven: Indices, rough_home: Array) -> tuple[Linkage, Mask]:
    """Close the loops near `rough_home`, with the driven joints held.

    Returns:
        The mechanism, and which entries of `qpos` its idle freedoms can move.
    """
    weights = _weights(equations)
    # Each column moves one joint by as much as a radian counts.
    units = np.diag(1.0 / np.where(weights > 0.0, weights, 1.0))
    following = constrained(equations)
    inputs = int(following[driven].sum())
    following[driven] = False
    moves = units[:, following]
    home = _closed(equations, moves, rough_home)

    _, idle = _freedoms(equations, home, moves, units[:, driven])
    loose = np.zeros(len(home), dtype=bool)
    loose[following] = np.linalg.norm(idle, axis=0) > _TIED
    equations = with_spins_held(equations, home, idle @ moves.T)
    bound, idle = _freedoms(equations, home, moves, units[:, driven])
    modes = np.ascontiguousarray(bound @ moves.T if len(idle) else moves.T)
    return Linkage(equations, driven, modes, weights, home, inputs == 1), loose


def _freedoms(equations: Equations, home: Array, moves: Array, drives: Array) -> list[Array]:
    """Return the mixtures of the followers' `moves` that the equations bind, and those left idle.

    Raises:
        TiedJointsError: if the followers cannot make up for one of the moves in `drives`.
    """
    _, slopes = equations.at(home)
    # A fine screw's equation has small slopes, and yet is not redundant.
    sizes = np.linalg.norm(slopes @ moves, axis=1)
    sizes[: equations.rows - len(equations.sums)] = 1.0
    slopes = slopes / np.where(sizes > 0.0, sizes, 1.0)[:, None]
    openings, values, mixtures = np.linalg.svd(slopes @ moves)
    rank = int((values > REDUNDANT).sum())
    tied = np.linalg.norm(openings[:, rank:].T @ slopes @ drives, axis=0) > _TIED
    if tied.any():
        raise TiedJointsError(np.flatnonzero(tied))
    return np.split(mixtures, [rank])


class TiedJointsError(InputError):
    """The equalities do not let some driven joints move alone. `joints` has their indices."""

    def __init__(self, joints: Indices) -> None:
        super().__init__("the equalities do not let each driven joint move alone")
        self.joints = joints


def constrained(equations: Equations) -> Mask:
    """Return which entries of `qpos` take part in an equation."""
    return (_weights(equations) > 0.0) | equations.sums.any(axis=(0, 1))


def _weights(equations: Equations) -> Array:
    """Return the radians that a unit of each entry of `qpos` counts as, where it acts in curves."""
    curved = equations.polynomials[:, 2:].any(axis=1)
    weights = equations.sums[curved, 1].any(axis=0).astype(float)
    links = equations.links
    for closure in equations.closures:
        for link in links[loop_links(links, closure["one"]["link"], closure["other"]["link"])]:
            if link["driver"] >= 0:
                weight = 1.0 / closure["size"] if link["kind"] == SLIDE else 1.0
                weights[link["driver"]] = max(weights[link["driver"]], weight)
    return weights


def _closed(equations: Equations, moves: Array, start: Array) -> Array:
    """Return the position near `start` at which the equations hold, by damped Newton steps."""
    qpos = start.copy()
    curved = _weights(equations) @ moves > 0.0
    for _ in range(_HOME_ITERATIONS):
        errors, slopes = equations.at(qpos)
        spans, values, directions = np.linalg.svd(slopes @ moves, full_matrices=False)
        # The damping keeps a redundant equation from turning an idle freedom.
        damping = min(float(errors @ errors), REDUNDANT) * REDUNDANT + (0.1 * REDUNDANT) ** 2
        step = -(errors @ spans * values / (values**2 + damping)) @ directions
        if abs(step).max(initial=0.0) < 0.01 * TOLERANCE:
            break
        qpos += moves @ step * LONGEST_STEP / abs(step[curved]).max(initial=LONGEST_STEP)
    errors, _ = equations.at(qpos)
    if not np.linalg.norm(errors) < PLAY:
        raise OpenLoopError(_worst_equation(equations, errors))
    return qpos


class OpenLoopError(InputError):
    """An equality cannot hold at home. `equation` counts the closures, and then the couplings."""

    def __init__(self, equation: int) -> None:
        super().__init__("an equality cannot hold at home")
        self.equation = equation


def _worst_equation(equations: Equations, errors: Array) -> int:
    rows = [*equations.closures["kind"], *[1] * len(equations.sums)]
    return int(np.repeat(np.arange(len(rows)), rows)[abs(errors).argmax()])
