"""Finding collisions from poses alone, which works on a machine as well as on a twin."""

import math

import numpy as np
import scipy  # which loads each of its parts when it is first used

from ..twin import BaseState, JointState, Workcell
from ..twin.collision.braking import braking_poses
from ..twin.collision.linkage_limits import linkage_objection
from ..twin.support.arrays import Array, Indices, Mask
from .outcome import REACTION

STOPPING_TIME = 1.0  # s for which a floating base is assumed to go on as it moves


class CollisionWatch:
    """Follows each simulation from step to step, so that it cannot jump through an obstacle.

    A floating base's `poses` are a row of position and quaternion for each row of joints. Without
    them, the base stays where the cell holds it.

    Attributes:
        cell: the robot in its scene.
        postures: each simulation's joints, as they were last seen.
    """

    def __init__(self, cell: Workcell, size: int, dt: float) -> None:
        self.cell = cell
        self.postures = np.repeat([cell.robot.home], size, axis=0)
        self._poses = np.zeros((size, 7))  # as they were last seen
        self._dt = dt
        self._watches = np.tile(cell.watches(0.0), (size, 1))
        self._watches["cap"] = -math.inf  # the least clearance is not needed

    def restart(self, sims: Indices, starts: Array, poses: Array | None = None) -> None:
        self.postures[sims] = starts
        if poses is not None:
            self._poses[sims] = poses
        self._watches["bound"][sims] = 0.0

    def collided(self, sims: Indices, positions: Array, poses: Array | None = None) -> Mask:
        """Return which of `sims` have touched something on the way to their row of `positions`."""
        moves = _move(self.postures, sims, positions)
        ways = None if poses is None else _move(self._poses, sims, poses)
        robot = self.cell.robot
        if robot.hanging_lines or robot.joint_map.has_loops:  # the batched scan follows neither
            pairs = [slice(row, row + 2) for row in range(0, len(moves), 2)]
            return np.array(
                [self._is_blocked(moves[two], None if ways is None else ways[two]) for two in pairs]
            )
        return self.cell.blocked_moves(self.cell.at_rest_on(moves, ways).qpos, sims, self._watches)

    def touching(self, position: Array, base: BaseState | None = None) -> tuple[str, str] | None:
        """Return the names of two things that touch in one pose, or None."""
        gap = self.cell.clearance(position, base)
        return gap.pair if gap.distance <= self.cell.resolution else None

    def cannot_stop(self, state: JointState, speeds: Array, base: BaseState | None = None) -> bool:
        """Say whether one machine, asked for these speeds, would touch before it could stop."""
        position = state.position[0]
        velocity = state.velocity[0]
        reaction = REACTION * self._dt
        path = braking_poses(self.cell.robot, position, velocity, speeds, reaction)
        if linkage_objection(self.cell.robot, path, position):
            return True
        if base is None:
            return self._is_blocked(path, None)
        return self._is_blocked(path, self.cell.checked_poses(_run_on(base, len(path)), len(path)))

    def _is_blocked(self, path: Array, poses: Array | None) -> bool:
        joints = self.cell.robot.joint_map
        if joints.has_loops and not joints.closes(path).all():
            return True
        return self.cell.scan(self.cell.at_rest_on(path, poses), self.cell.watches(0.0)).stopped


def _move(kept: Array, sims: Indices, rows: Array) -> Array:
    """Return two rows for each of `sims`: the one that was kept, and the one that replaces it."""
    pairs = np.empty((2 * len(sims), kept.shape[1]))
    pairs[0::2] = kept[sims]
    pairs[1::2] = kept[sims] = rows
    return pairs


def _run_on(base: BaseState, count: int) -> BaseState:
    """Return `count` poses of one base, from now until it could have been stopped."""
    rotation = scipy.spatial.transform.Rotation.from_quat(base.quaternion[0], scalar_first=True)
    velocity = rotation.apply(np.nan_to_num(base.velocity[0]))  # it may have no sensor
    times = np.linspace(0.0, STOPPING_TIME, count)
    return BaseState(base.position + np.outer(times, velocity), base.quaternion[0])
