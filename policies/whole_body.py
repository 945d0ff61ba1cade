"""Whole-body control of a vehicle and its arm, by task priority (Antonelli and Chiaverini 1998).

The tool's position comes first. The arm is quick and exact, so it takes up whatever the vehicle
does. The vehicle is slow, and goes to where the arm can rest at home.
"""

import numpy as np
import scipy  # which loads each of its parts when it is first used

from ..envs.vehicles.reach import RovReach
from ..twin.support.arrays import Array, Mask
from .base import Policy
from .station_keeping import Positioner, Seen

TOOL_GAIN = 3.0  # 1/s
POSTURE_GAIN = 0.5  # 1/s
# These are shares of the arm's reach.
DAMPING = 0.03
PLAY = 0.2  # how far the tool may go from home. It is back home when its goal is twice as far
# The vehicle approaches within a funnel, and stands off until it is lined up.
STAND_OFF = 0.4  # m
FUNNEL_SLOPE = 1.5  # m of stand-off for each metre that it is to one side
# It closes in so slowly that, should its thrust fail, it would coast little past its place.
COASTING_TIME = 5.5  # s
OVERRUN = 0.12  # m


class WholeBody(Policy):
    """Lines the vehicle up before the goal, closes in, and keeps the tool there with the arm."""

    def __init__(self, task: RovReach) -> None:
        super().__init__(task)
        self._reach = task
        self._positioner = Positioner(task)
        self._home_tool = task.tool_at(task.robot.home)
        self._play = PLAY * task.robot.reach

    def _act(self, observations: Array, starting: Mask) -> Array:
        seen = self._task.split(observations)
        goal = seen["tool"] + seen["offset"]  # in the base's frame
        thrust = self._positioner.actions(seen, self._base_offset(goal, seen["turn"]), starting)
        return np.hstack([thrust, self._arm_actions(seen, goal)])

    def _base_offset(self, goal: Array, turn: Array) -> Array:
        """Return the way (m) to where the base is to be now, in its own axes."""
        aligned = scipy.spatial.transform.Rotation.from_rotvec(turn).as_matrix()
        way = np.vecmat(goal, aligned) - self._home_tool  # ahead, left and up on the final heading
        swing = np.linalg.norm(turn, axis=1) * np.linalg.norm(self._home_tool)
        aside = np.linalg.norm(way[:, 1:], axis=1) + swing
        stand_off = (FUNNEL_SLOPE * (aside - self._play)).clip(0.0, STAND_OFF)
        safe_speed = (abs(way[:, 0]) + OVERRUN) / COASTING_TIME
        way[:, 0] = np.minimum(way[:, 0] - stand_off, safe_speed / self._positioner.pose_gain)
        return np.matvec(aligned, way)

    def _arm_actions(self, seen: Seen, goal: Array) -> Array:
        task = self._reach
        stretch = goal - self._home_tool
        distance = np.linalg.norm(stretch, axis=1, keepdims=True)
        engaged = (2.0 - distance / self._play).clip(0.0, 1.0)
        carried = seen["velocity"] + np.cross(seen["spin"], seen["tool"])
        target = self._home_tool + engaged * stretch
        velocity = TOOL_GAIN * (target - seen["tool"]) - engaged * carried

        homeward = -POSTURE_GAIN * seen["joints"]
        jacobian = task.tool_jacobian(task.joint_positions(seen))
        damped = jacobian @ jacobian.mT + (DAMPING * task.robot.reach) ** 2 * np.eye(3)
        shortfall = velocity - np.matvec(jacobian, homeward)
        speeds = homeward + np.vecmat(
            np.linalg.solve(damped, shortfall[..., None])[..., 0], jacobian
        )
        actions = speeds / task.action_scale
        # Slowing all joints alike keeps the tool on its line.
        return actions / np.maximum(abs(actions).max(axis=1, keepdims=True), 1.0)
