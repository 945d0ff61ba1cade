"""Finding collisions from the joints alone, which works on a machine as well as on a twin."""

import math

import numpy as np

from ..twin import JointState, Workcell
from ..twin.collision.braking import braking_poses
from ..twin.collision.linkage_limits import linkage_objection
from ..twin.support.arrays import Array, Indices, Mask
from .outcome import REACTION


class CollisionWatch:
    """Follows each simulation from step to step, so that it cannot jump through an obstacle.

    Attributes:
        cell: the robot in its scene.
        postures: each simulation's joints, as they were last seen.
    """

    def __init__(self, cell: Workcell, size: int, dt: float) -> None:
        self.cell = cell
        self.postures = np.tile(cell.robot.home, (size, 1))
        self._dt = dt
        self._watches = np.tile(cell.watches(0.0), (size, 1))
        self._watches["cap"] = -math.inf  # the least clearance is not needed

    def restart(self, sims: Indices, starts: Array) -> None:
        self.postures[sims] = starts
        self._watches["bound"][sims] = 0.0

    def collided(self, sims: Indices, positions: Array) -> Mask:
        """Return which of `sims` have touched something on the way to their row of `positions`."""
        moves = np.stack([self.postures[sims], positions], axis=1)
        self.postures[sims] = positions
        robot = self.cell.robot
        if robot.hanging_lines or robot.joint_map.has_loops:  # the batched scan follows neither
            return np.array([self._is_blocked(move) for move in moves])
        return self.cell.blocked_steps(moves, sims, self._watches)

    def touching(self, position: Array) -> tuple[str, str] | None:
        """Return the names of two things that touch in one pose, or None."""
        gap = self.cell.clearance(position)
        return gap.pair if gap.distance <= self.cell.resolution else None

    def cannot_stop(self, state: JointState, speeds: Array) -> bool:
        """Say whether one machine, asked for these speeds, would touch before it could stop."""
        position = state.position[0]
        velocity = state.velocity[0]
        reaction = REACTION * self._dt
        poses = braking_poses(self.cell.robot, position, velocity, speeds, reaction)
        return bool(linkage_objection(self.cell.robot, poses, position)) or self._is_blocked(poses)

    def _is_blocked(self, poses: Array) -> bool:
        joints = self.cell.robot.joint_map
        if joints.has_loops and not joints.closes(poses).all():
            return True
        return self.cell.scan(self.cell.robot.at_rest(poses), self.cell.watches(0.0)).stopped
