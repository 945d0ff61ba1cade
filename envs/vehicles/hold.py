"""Station keeping: take a vehicle to a pose, and hold it there."""

import math

import numpy as np

from ...twin import JointState, Robot
from ...twin.rendering.camera import Marker
from ...twin.support.arrays import Array
from ..outcome import RUNNING
from .station import GOAL_COLOUR, SECONDS, StationTask

DEPTH = 4.0  # m, of the middle of the starts
START_SPREAD = 0.5  # m each way, along each axis
DISTANCES = (1.0, 2.0)  # m, on the level
CLIMB = 0.5  # m each way
SHALLOWEST = 1.0  # m
POINTER = 0.4  # m: the length of the line that shows the heading


class RovHold(StationTask):
    """Take a tethered vehicle to a pose and hold it there, in a current that varies.

    Actions are the axes of thrust. Any arm holds still. `docs/environments.md` has more.
    """

    tolerance = 0.1
    angle_tolerance = math.radians(5.0)
    hold_time = 5.0

    def __init__(self, robot: Robot, size: int, dt: float, seconds: float = SECONDS) -> None:
        super().__init__(robot, size, dt, seconds)
        self.joints = np.arange(0)
        x, y, _ = robot.link_pose(robot.home, robot.base_link)[:3, 3]
        self._site = np.array([x, y, self.surface - DEPTH])

    def draw_start(self, rng: np.random.Generator) -> tuple[Array, float]:
        position = self._site + rng.uniform(-START_SPREAD, START_SPREAD, 3)
        return position, rng.uniform(-math.pi, math.pi)

    def draw_goal(self, rng: np.random.Generator, start: Array) -> tuple[Array, float]:
        direction = rng.uniform(-math.pi, math.pi)
        way = rng.uniform(*DISTANCES) * np.array([math.cos(direction), math.sin(direction), 0.0])
        goal = start + way
        goal[2] = min(start[2] + rng.uniform(-CLIMB, CLIMB), self.surface - SHALLOWEST)
        return goal, rng.uniform(-math.pi, math.pi)

    def foresee(self, state: JointState, command: Array) -> int:
        return RUNNING  # the water is open, and no joint moves

    def markers(self, sim: int) -> list[Marker]:
        goal = self.stations["goal"][sim]
        heading = self.stations["heading"][sim]
        ahead = goal + POINTER * np.array([math.cos(heading), math.sin(heading), 0.0])
        return [Marker(np.array([goal, ahead]), 0.015, GOAL_COLOUR), *super().markers(sim)]
