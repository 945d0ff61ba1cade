"""What the tasks of a vehicle share: keeping a point of it at a goal, in a varying current."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...twin import BaseState, InputError, JointState, Robot, Twin, Water
from ...twin.model.vehicle_config import AXES
from ...twin.rendering.camera import Camera, Marker
from ...twin.support.arrays import Array, Indices, shaped
from ..outcome import COLLISION_ENDINGS, Outcome, steps_in
from ..randomisation import USUAL
from ..state import base_readings, poses_of
from ..task import Task
from .currents import VaryingCurrent, draw_gusts, streaks
from .judging import ANGLE, DISTANCE, FIELDS, REWARD, RULES, STATION, judge_stations
from .navigation import scatter_of
from .tether import tethered

CURRENTS = (0.1, 0.4)  # m/s
SECONDS = 30.0
DEAREST_EPISODE = 30.0  # less than a failure costs, so that crashing never pays
LONGEST_TIMESTEP = 0.05  # s: vehicles are slow, and their forces are integrated implicitly
VIEW_DISTANCE = 3.0  # of the vehicle's lengths, besides what it takes to show its way
STREAKS_WIDTH = 5.0  # m round the goal, in which pictures show the current
GOAL_COLOUR = (0.2, 0.9, 0.35, 0.5)
SENSOR_OF = {
    "position": "an acoustic position",
    "quaternion": "an IMU",
    "velocity": "a DVL",
}
_NO_TRUTH = np.zeros((1, 0))


class StationTask(Task, ABC):
    """A tethered vehicle is to keep one of its points at a goal, and perhaps level on a heading.

    A subclass says where episodes start and what their goals are.

    Attributes:
        tolerance: how near (m) the goal the point must stay.
        angle_tolerance: how near (rad) the attitude must stay; infinite if it is free.
        hold_time: for how long (s).
        currents: what varies the twin's current.
        stations: each simulation's goal, progress and estimate, as records of STATION.
    """

    tolerance: float
    angle_tolerance = math.inf
    hold_time: float
    current_directions = (-math.pi, math.pi)
    options = ("goal", "heading", "current", "start_position", "start_quaternion")
    ending_names = (*COLLISION_ENDINGS, "navigation lost")
    # A vehicle is trimmed before it dives, so its weight in water is known well.
    usual = replace(USUAL, mass=(0.99, 1.01), volume=(0.99, 1.01))

    def __init__(self, robot: Robot, size: int, dt: float, seconds: float = SECONDS) -> None:
        robot.require_thrusters()
        if not robot.is_floating or robot.config.water.dry:
            raise InputError(f"This task needs a vehicle that floats in water, not {robot.name}")
        super().__init__(tethered(robot), size, dt)
        self.seconds = seconds
        self.surface = robot.config.water.surface or 0.0
        self.water = Water(robot.config.water.density, surface=self.surface)
        self.fields = dict(FIELDS)
        self.currents = VaryingCurrent(size, dt)
        self.stations = np.zeros(size, STATION)
        self._rules = np.zeros(1, RULES)
        self._starts = np.zeros((size, 3))
        self._length = max((max(hull.size) for hull in robot.config.hulls), default=1.0)
        self._twin: Twin | None = None  # its own; a twin that it is given is left as it is set

    @abstractmethod
    def draw_start(self, rng: np.random.Generator) -> tuple[Array, float]:
        """Return the position (m) and the heading (rad) at which a twin starts."""

    @abstractmethod
    def draw_goal(self, rng: np.random.Generator, start: Array) -> tuple[Array, float]:
        """Return a goal (m) and a heading (rad), for a vehicle that is at `start`."""

    def validate(self) -> None:
        super().validate()
        step_limit = steps_in(float(self.seconds), self.dt)
        rules = self._rules
        rules["dt"] = self.dt
        rules["tolerance"] = self.tolerance
        rules["angle_tolerance"] = self.angle_tolerance
        rules["judged_turns"] = [axis in self.axes for axis in AXES[3:]]
        rules["cost"] = min(self.dt, DEAREST_EPISODE / step_limit)
        rules["hold_steps"] = steps_in(self.hold_time, self.dt)
        rules["step_limit"] = step_limit
        rules["gust_interval"] = self.currents.interval
        rules["scatter"] = scatter_of(self.robot)
        self._width = sum(self.fields.values())

    def make_twin(self, threads: int) -> Twin:
        options = {"contacts": False, "rigid_hand": True, "timestep": LONGEST_TIMESTEP}
        self._twin = self._twin_of(self.robot, threads, **options)
        return self._twin

    def stage(
        self, twin: Twin, sims: Indices, rngs: Sequence[np.random.Generator], options: Any
    ) -> dict[str, Array]:
        conditions = _stacked([self._draw_conditions(rng) for rng in rngs])
        conditions |= _chosen(options, conditions)
        starts = zip(rngs, conditions["start_position"], strict=True)
        goals = _stacked([self._draw_goal_conditions(rng, start) for rng, start in starts])
        conditions |= goals | _chosen(options, goals)
        base = BaseState(conditions["start_position"], conditions["start_quaternion"])
        self.check_start(conditions["start"], base)
        if "payload" in conditions:
            twin.set_payload(conditions["payload"], sims=sims)
        self.currents.restart(twin, sims, conditions["current"], conditions["gusts"])
        twin.reset(conditions["start"], sims, base=base)
        self._sensed_start(sims)
        self._begin(sims, conditions)
        return conditions

    def adopt(self, state: JointState, rng: np.random.Generator, options: Any) -> dict[str, Array]:
        sims = np.arange(1)
        base = self._sensed_start(sims)
        goals = _stacked([self._draw_goal_conditions(rng, base.position[0])])
        conditions = goals | _chosen(options, goals)
        conditions["start"] = state.position.copy()
        conditions["start_position"] = base.position
        conditions["start_quaternion"] = base.quaternion
        self.check_start(state.position, base)
        self._begin(sims, conditions)
        return conditions

    def check_start(self, joints: Array, base: BaseState) -> None:
        """Raise `InputError` if episodes cannot start from these rows of joints and base."""

    def judge(self, state: JointState, sims: Indices, stepped: bool) -> Outcome:
        count = len(sims)
        observations = np.empty((count, self._width), np.float32)
        endings = np.empty(count, np.int64)
        figures = np.empty((3, count))
        plant = self.plant
        is_gust_due = judge_stations(
            sims,
            stepped,
            self._rules,
            self.stations,
            base_readings(plant),
            self.thrust,
            plant.engine.qpos if isinstance(plant, Twin) else _NO_TRUTH,
            observations,
            endings,
            figures,
        )
        if is_gust_due and self._twin is not None:
            self.currents.follow(self._twin, sims, self.stations["steps"][sims])
        measures = {"distance": figures[DISTANCE], "angle": figures[ANGLE]}
        return Outcome(observations, figures[REWARD], endings, measures)

    def estimated_base(self) -> BaseState:
        """Return each simulation's base, as the task has worked it out from the sensors."""
        estimates = self.stations["estimate"]
        return BaseState(*(estimates[part].copy() for part in BaseState._fields))

    def judged_poses(self, sims: Indices) -> Array:
        """Return position and quaternion in a row for each of `sims`: on a twin, the true ones."""
        if isinstance(self.plant, Twin) and (base := self.plant.engine.base):
            return self.plant.engine.qpos[sims, base.pose]
        return poses_of(self.estimated_base())[sims]

    def aim(self, camera: Camera, sim: int) -> None:
        goal = self.stations["goal"][sim]
        start = self._starts[sim]
        camera.view.lookat = (goal + start) / 2
        camera.view.distance = VIEW_DISTANCE * self._length + 1.5 * np.linalg.norm(goal - start)

    def markers(self, sim: int) -> list[Marker]:
        goal = self.stations["goal"][sim].copy()
        drawn = [Marker(goal, self.tolerance, GOAL_COLOUR)]
        if isinstance(self.plant, Twin):
            drawn += streaks(self.plant, sim, goal, STREAKS_WIDTH)
        return drawn

    def _draw_conditions(self, rng: np.random.Generator) -> dict[str, Any]:
        position, heading = self.draw_start(rng)
        speed = self.within("current", CURRENTS, rng.random())
        direction = rng.uniform(*self.current_directions)
        drawn = {
            "start": self.robot.home,
            "start_position": position,
            "start_quaternion": (math.cos(heading / 2), 0.0, 0.0, math.sin(heading / 2)),
            "current": speed * np.array([math.cos(direction), math.sin(direction), 0.0]),
            "gusts": draw_gusts(rng),
        }
        if self.ranges.payload is not None:
            drawn["payload"] = rng.uniform(*self.ranges.payload)
        return drawn

    def _draw_goal_conditions(self, rng: np.random.Generator, start: Array) -> dict[str, Any]:
        goal, heading = self.draw_goal(rng, start)
        return {"goal": goal, "heading": heading}

    def _sensed_start(self, sims: Indices) -> BaseState:
        """Return what the sensors give, and refuse to start unless they give it all."""
        base = self.read_base()
        for part, sensor in SENSOR_OF.items():
            if not np.isfinite(getattr(base, part)[sims]).all():
                raise InputError(
                    f"The sensors of {self.robot.name} do not give its {part}, so this task "
                    f"cannot start. It needs {sensor}, under water and within range"
                )
        return base

    def _begin(self, sims: Indices, conditions: Mapping[str, Array]) -> None:
        if (conditions["goal"][:, 2] > self.surface).any():
            raise InputError(
                f"options['goal'] is above the surface, which is at z = {self.surface:g}. "
                "The z axis points up"
            )
        self.stations["goal"][sims] = conditions["goal"]
        self.stations["heading"][sims] = conditions["heading"]
        self._starts[sims] = conditions["start_position"]
        base = self.plant.engine.base if isinstance(self.plant, Twin) else None
        self._rules["first_position"] = -1 if base is None else base.pose.start


def _stacked(draws: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    return {name: np.array([drawn[name] for drawn in draws], float) for name in draws[0]}


def _chosen(options: Mapping[str, Any], drawn: Mapping[str, Array]) -> dict[str, Array]:
    """Return the options that replace any of these conditions, with a row for each simulation."""
    return {
        name: shaped(value, drawn[name].shape, f"options[{name!r}]").copy()
        for name, value in options.items()
        if name in drawn
    }
