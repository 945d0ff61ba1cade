"""Finding collisions from poses alone, which works on a machine as well as on a twin."""

import math

import numpy as np
import scipy  # which loads each of its parts when it is first used

from ..twin import BaseState, JointState, Workcell
from ..twin.collision.braking import braking_poses
from ..twin.collision.linkage_limits import linkage_objection
from ..twin.support.arrays import Array, Indices, Mask
from .outcome import REACTION
from .state import rows_of

STOPPING_TIME = 1.0  # s for which a floating base is assumed to go on as it moves


class CollisionWatch:
    """Follows each simulation from step to step, so that it cannot jump through an obstacle.

    A `base` has a row for each row of joints. Without one, the base stays where the cell holds it.

    Attributes:
        cell: the robot in its scene.
        postures: each simulation's joints, as they were last seen.
    """

    def __init__(self, cell: Workcell, size: int, dt: float) -> None:
        self.cell = cell
        self.postures = np.tile(cell.robot.home, (size, 1))
        self._bases = np.zeros((size, 7))  # position and quaternion, as they were last seen
        self._dt = dt
        self._watches = np.tile(cell.watches(0.0), (size, 1))
        self._watches["cap"] = -math.inf  # the least clearance is not needed

    def restart(self, sims: Indices, starts: Array, base: BaseState | None = None) -> None:
        self.postures[sims] = starts
        if base is not None:
            self._bases[sims] = np.hstack([base.position, base.quaternion])
        self._watches["bound"][sims] = 0.0

    def collided(self, sims: Indices, positions: Array, base: BaseState | None = None) -> Mask:
        """Return which of `sims` have touched something on the way to their row of `positions`."""
        moves = np.stack([self.postures[sims], positions], axis=1)
        self.postures[sims] = positions
        robot = self.cell.robot
        ways = None if base is None else self._move_bases(sims, base)
        if robot.hanging_lines or robot.joint_map.has_loops:  # the batched scan follows neither
            bases = [ways and rows_of(ways, row) for row in range(len(sims))]
            return np.array([*map(self._is_blocked, moves, bases)])
        return self.cell.blocked_steps(moves, sims, self._watches, ways)

    def touching(self, position: Array, base: BaseState | None = None) -> tuple[str, str] | None:
        """Return the names of two things that touch in one pose, or None."""
        gap = self.cell.clearance(position, base)
        return gap.pair if gap.distance <= self.cell.resolution else None

    def cannot_stop(self, state: JointState, speeds: Array, base: BaseState | None = None) -> bool:
        """Say whether one machine, asked for these speeds, would touch before it could stop."""
        position = state.position[0]
        velocity = state.velocity[0]
        reaction = REACTION * self._dt
        poses = braking_poses(self.cell.robot, position, velocity, speeds, reaction)
        if linkage_objection(self.cell.robot, poses, position):
            return True
        return self._is_blocked(poses, base and _running_on(base, len(poses)))

    def _move_bases(self, sims: Indices, base: BaseState) -> BaseState:
        """Return each base's last pose and its new one, which is then kept."""
        poses = np.hstack([base.position, base.quaternion])
        ways = np.stack([self._bases[sims], poses], axis=1)
        self._bases[sims] = poses
        return BaseState(ways[..., :3], ways[..., 3:], *np.zeros((2, len(sims), 2, 3)))

    def _is_blocked(self, poses: Array, base: BaseState | None) -> bool:
        joints = self.cell.robot.joint_map
        if joints.has_loops and not joints.closes(poses).all():
            return True
        return self.cell.scan(self.cell.at_rest(poses, base), self.cell.watches(0.0)).stopped


def _running_on(base: BaseState, count: int) -> BaseState:
    """Return `count` poses of one base, from now until it could have been stopped."""
    rotation = scipy.spatial.transform.Rotation.from_quat(base.quaternion[0], scalar_first=True)
    velocity = rotation.apply(np.nan_to_num(base.velocity[0]))  # it may have no sensor
    times = np.linspace(0.0, STOPPING_TIME, count)
    return BaseState(base.position + np.outer(times, velocity), base.quaternion[0])
