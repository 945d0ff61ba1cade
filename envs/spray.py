"""Spray: lay a layer of concrete on a section of a random tunnel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..twin import JointState, Robot, Twin
from ..twin.equipment.flex.bending import bending_of
from ..twin.equipment.sprayer.clearance import Clearance
from ..twin.equipment.sprayer.section import PROFILES, Section, profile_section
from ..twin.equipment.sprayer.table import nozzle_of
from ..twin.equipment.sprayer.wall import Wall, jet_radius
from ..twin.rendering.camera import Marker
from ..twin.support.arrays import Array, Indices
from .outcome import (
    ENDINGS,
    FAILURE_REWARD,
    FIRST_FAILURE,
    RUNNING,
    SUCCESS,
    TIME_LIMIT,
    Outcome,
    bounded,
    steps_in,
)
from .task import Task

CONTACT = FIRST_FAILURE
TOO_THICK = FIRST_FAILURE + 1
THICKNESS = 0.1  # m
COVERED = 0.95  # the share of the section that must have that thickness
MAX_EXCESS = 0.3  # of the mean thickness over THICKNESS
START_SPREAD = 0.3  # s at top speed: how far from home a joint may start
DEPTH = 2.0  # m of tunnel to be covered
STARTS = (9.0, 10.5)  # m: where along the tunnel it begins
PUMP_RATES = (24 / 3600, 30 / 3600)  # m³/s
PUMP_DISTANCE = 0.15  # m from the section's first corner, at which the pump starts
LEAD = 0.45  # s at top speed: how far a target may be from its joint
TIME_LIMIT_S = 1200.0


class Spray(Task):
    """Spray 10 cm on a section of a random tunnel.

    Actions move the targets that the boom's controller follows. `docs/environments.md` has more.

    Attributes:
        nozzle: the robot's nozzle.
        overrun: how far (m) a pattern must pass the section's ends.
    """

    ending_names = (*ENDINGS, "contact", "too thick")
    options = ("profile", "start")
    settable = ()
    mode = "position"
    period = 0.1
    water = None

    def __init__(self, robot: Robot, size: int, dt: float) -> None:
        self.nozzle = nozzle_of(robot)
        super().__init__(robot, size, dt)
        count = len(robot.joint_names)
        self.joints = np.arange(count)
        self.action_scale = robot.max_speed * dt
        self.fields = dict.fromkeys(("position", "target", "velocity"), count)
        self.fields |= {"nozzle": 3, "jet": 3, "tunnel": 3, "pump": 1, "covered": 1, "thickness": 1}
        self.overrun = jet_radius(self.nozzle)
        self._bending = bending_of(robot)
        self._clearance = Clearance(robot, self.nozzle.road)
        self._twin: Twin | None = None
        self._walls: dict[int, Wall] = {}
        self._profiles = np.zeros(size, dtype=np.int64)  # indices into PROFILES
        self._section_starts = np.zeros(size)  # m
        self._pump_rates = np.zeros(size)  # m³/s
        self._first_corners = np.zeros((size, 3))
        self._targets = np.zeros((size, count))
        self._positions = np.zeros((size, count))
        self._pumping = np.zeros(size, dtype=bool)
        self._steps = np.zeros(size, dtype=np.int64)
        self._covered = np.zeros(size)

    def section(self, profile: int, start: float) -> Section:
        """Return the section that a pattern must cover, overrun included."""
        name = list(PROFILES)[profile]
        return profile_section(name, start - self.overrun, self.nozzle.stand_off, self.nozzle.road)

    def make_twin(self, threads: int) -> Twin:
        self._twin = self._twin_of(self.robot, threads, contacts=False)
        return self._twin

    def stage(
        self, twin: Twin, sims: Indices, rngs: Sequence[np.random.Generator], options: Any
    ) -> dict[str, Array]:
        offsets = [rng.uniform(-START_SPREAD, START_SPREAD, len(self.joints)) for rng in rngs]
        starts = self.robot.home + self.robot.max_speed * np.array(offsets)
        twin.reset(starts, sims)
        return self._begin(sims, starts, rngs, options)

    def adopt(self, state: JointState, rng: np.random.Generator, options: Any) -> dict[str, Array]:
        return self._begin(np.arange(1), state.position.copy(), [rng], options)

    def command(self, actions: Array) -> Array:
        lead = LEAD * self.robot.max_speed
        moved = self._targets + super().command(actions)
        near = np.clip(moved, self._positions - lead, self._positions + lead)
        self._targets = np.clip(near, self.robot.lower, self.robot.upper)
        return self._targets

    def foresee(self, state: JointState, command: Array) -> int:
        ahead = np.array([command + state.velocity[0] * LEAD])
        gaps, *_ = self._clearance(self._walls[0], ahead, self._bend(ahead))
        return CONTACT if gaps[0] <= 0 else RUNNING

    def judge(self, state: JointState, sims: Indices, stepped: bool) -> Outcome:
        robot = self.robot
        q = state.position[sims]
        self._positions[sims] = q
        # Encoders do not see bending. A twin knows it; of a machine, only the droop is known.
        rigid_poses = robot.tool_pose(q)
        bend = self._bend(q, sims)
        poses = rigid_poses if self._bending is None else self._bending.link_poses(q, bend)
        if stepped:
            self._steps[sims] += 1
            self._spray(sims, poses)
        walls = [self._walls[sim] for sim in sims.tolist()]
        covered = np.zeros(len(sims))
        thickness = np.zeros(len(sims))
        for row in np.flatnonzero(self._pumping[sims]).tolist():
            covered[row], thickness[row] = walls[row].coverage(THICKNESS)
        gaps = self._clearance.of_each(walls, q, bend)
        excess = thickness / THICKNESS - 1
        reward = 100 * (covered - self._covered[sims]) - 0.02 * self.dt
        self._covered[sims] = covered
        ending = np.full(len(sims), RUNNING)
        if stepped:
            ending[self._steps[sims] >= steps_in(TIME_LIMIT_S, self.dt)] = TIME_LIMIT
            ending[covered >= COVERED] = SUCCESS
            ending[excess >= MAX_EXCESS] = TOO_THICK
            ending[gaps <= 0] = CONTACT
        reward[ending >= FIRST_FAILURE] = FAILURE_REWARD

        middle = robot.pose_range.mean(axis=0)
        half_range = np.ptp(robot.pose_range, axis=0) / 2
        tunnels: Array = np.column_stack([self._profiles, self._section_starts, self._pump_rates])
        observation = bounded(
            (q - middle) / half_range,
            (self._targets[sims] - middle) / half_range,
            state.velocity[sims] / robot.max_speed,
            rigid_poses[:, :3, 3] / robot.reach,
            rigid_poses[:, :3, 2],
            tunnels[sims] / self.tunnel_scale,
            np.column_stack([self._pumping[sims], covered, thickness / THICKNESS]),
        )
        measures = {"covered": covered, "excess": excess, "clearance": gaps}
        return Outcome(observation, reward, ending, measures)

    @property
    def tunnel_scale(self) -> Array:
        """What the profile's number, the section's start and the pump's rate are divided by."""
        return np.array([len(PROFILES) - 1, self.robot.reach, max(PUMP_RATES)])

    def layer(self, sim: int) -> Wall:
        return self._walls[sim]

    def markers(self, sim: int) -> list[Marker]:
        """Draw the tunnel as ribs, and the layer as blobs as thick as it is."""
        wall = self._walls[sim]
        drawn = []
        for x in np.arange(0.0, wall.xs[-1], 2.5):
            rib = np.column_stack([np.full(len(wall.rows), x), wall.rows[:, :2]])[::6]
            above_road = rib[rib[:, 2] > self.nozzle.road]
            drawn.append(Marker(above_road, radius=0.03, rgba=(0.35, 0.33, 0.3, 1.0)))
        for row, column in 3 * np.argwhere(wall.thickness[::3, ::3] > THICKNESS / 4):
            place = np.array([wall.xs[column], *wall.rows[row, :2]])
            radius = min(wall.thickness[row, column], 0.2)
            drawn.append(Marker(place, radius, rgba=(0.6, 0.6, 0.58, 1.0)))
        return drawn

    def _spray(self, sims: Indices, poses: Array) -> None:
        """Start the pumps whose nozzles have come to the section, and spray for one period."""
        to_corner = np.linalg.norm(poses[:, :3, 3] - self._first_corners[sims], axis=1)
        self._pumping[sims] |= to_corner < PUMP_DISTANCE
        for row in np.flatnonzero(self._pumping[sims]).tolist():
            sim = int(sims[row])
            self._walls[sim].spray(poses[row : row + 1], self._pump_rates[sim] * self.dt)

    def _bend(self, q: Array, sims: Indices | None = None) -> Array:
        if self._bending is None:
            return np.zeros(len(q))
        if self._twin is None or sims is None:
            return self._bending.deflection(q, np.zeros(len(q)))
        return self._twin.engine.batch.qpos[sims][:, self._bending.addresses]

    def _begin(
        self, sims: Indices, starts: Array, rngs: Sequence[np.random.Generator], options: Any
    ) -> dict[str, Array]:
        for sim, rng in zip(sims, rngs, strict=True):
            self._draw_tunnel(sim, rng, options)
        self._targets = self._targets.copy()  # the plant was handed the old array
        self._targets[sims] = starts
        self._positions[sims] = starts
        self._pumping[sims] = False
        self._steps[sims] = 0
        self._covered[sims] = 0.0
        return {
            "start": starts,
            "profile": np.array(list(PROFILES), dtype=object)[self._profiles[sims]],
            "section_start": self._section_starts[sims],
            "pump_rate": self._pump_rates[sims],
        }

    def _draw_tunnel(self, sim: int, rng: np.random.Generator, options: Any) -> None:
        profile = int(rng.integers(len(PROFILES)))
        start = rng.uniform(*STARTS)
        self._pump_rates[sim] = rng.uniform(*PUMP_RATES)
        if "profile" in options:
            profile_section(options["profile"], 0.0, 0.0, 0.0)  # refuses an unknown name
            profile = list(PROFILES).index(options["profile"].upper())
        self._profiles[sim] = profile
        self._section_starts[sim] = options.get("start", start)
        section = self.section(profile, self._section_starts[sim])
        self._walls[sim] = Wall(section, DEPTH + 2 * self.overrun, self.nozzle, self.overrun)
        points, *_ = section.at(np.zeros(1))
        self._first_corners[sim] = section.start, *points[0]
