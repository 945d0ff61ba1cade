"""Refusing a command after which a machine could no longer stop short of a collision."""

import numpy as np

from ...twin import Workcell
from ...twin.collision.braking import braking_poses
from ...twin.collision.linkage_limits import linkage_objection
from ...twin.support.arrays import Array

OWN_MARGIN = 0.001  # of the reach
SCENE_MARGIN = 0.005  # of the reach
REACTION = 2  # periods: the one that a command lasts, and one for the halt to take hold
_UNWATCHED = -1e9


class Veto:
    """Scans the way to rest, and the way to the target that would stand if this process died.

    A pair that is inside its margin at arming may come no more than a fifth closer, and one that
    touches is let be until it parts. So a machine can always be backed out.
    """

    def __init__(self, cell: Workcell, dt: float) -> None:
        self._cell = cell
        self._reaction = REACTION * dt
        own = np.arange(len(cell.pairs)) < cell.own_pair_count
        self._margins = np.where(own, OWN_MARGIN, SCENE_MARGIN) * cell.size
        self._watches = cell.watches(0.0)
        self._watches["cap"] = _UNWATCHED  # no least clearance is sought

    def restart(self, q: Array) -> None:
        """Take a pose as the machine's own. This also compiles whatever a cycle will need."""
        self._watches["floor"] = _UNWATCHED
        self._tighten(q)
        self.objection(q, 0 * q, q, 0 * q)

    def objection(self, q: Array, velocity: Array, targets: Array, speeds: Array) -> str | None:
        """Say what a command would lead into, if anything."""
        cell = self._cell
        watches = self._watches
        poses = np.vstack([targets, braking_poses(cell.robot, q, velocity, speeds, self._reaction)])
        if trouble := linkage_objection(cell.robot, poses, q):
            return f"Stopped short of {trouble}"
        if (watches["floor"] < self._margins).any():
            self._tighten(q)
        rest = cell.robot.at_rest(poses)
        watches["bound"] = 0.0
        found = cell.scan(rest, watches)
        if not found.stopped:
            return None
        if found.jammed:
            return "Stopped short of a dead point of the linkage"
        before = min(int(found.row), len(poses) - 2)
        share = found.row - before
        there = (1 - share) * poses[before] + share * poses[before + 1]
        measured = cell.measure_at(cell.robot.at_rest(there[None]))
        one, other = cell.gap_of(measured, found.pair).pair
        return f"Stopped short of a collision: {one} was heading for {other}"

    def _tighten(self, q: Array) -> None:
        cell = self._cell
        watches = self._watches
        gaps = cell.measure_at(cell.robot.at_rest(q[None]), enough=0.1 * cell.size).gaps
        allowed = np.where(gaps > 10 * cell.resolution, 0.8 * gaps, _UNWATCHED)
        watches["floor"] = np.maximum(watches["floor"], np.minimum(allowed, self._margins))
