"""Deploy: lay a rope round the cleats of two rings, or take it off again."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..twin import InputError, JointState, Robot, Twin, Water, Waves, load_robot
from ..twin.equipment.rope_gantry.layout import CLAMP, FULL_SCALE, GANTRY, RING, Layout
from ..twin.equipment.rope_gantry.rope import SHUT, Rope
from ..twin.equipment.rope_gantry.rope_pull import RopePull
from ..twin.equipment.rope_gantry.table import rings_of
from ..twin.physics.motors import Homing
from ..twin.rendering.camera import Marker
from ..twin.support.arrays import Array, Indices, Mask
from .outcome import ENDINGS, FAILURE_REWARD, FIRST_FAILURE, RUNNING, SUCCESS, TIME_LIMIT, Outcome
from .randomisation import Ranges
from .task import Task

CLEAT_TOUCHED = FIRST_FAILURE
SWITCH_TOUCHED = FIRST_FAILURE + 1
SPREAD = 0.15  # by which friction and the rope's stiffness vary
CLEAT_ERROR = 0.125  # of the tool's diameter, along the ring
WAVE_HEIGHT = 0.5  # m
WAVE_PERIOD = 6.0  # s
AT_REST = 0.02  # of a motor's top speed
MOTORS = slice(CLAMP)  # the joints before the clamp


class Deploy(Task):
    """Home, then lay a tight rope round every cleat.

    Actions are the two motors' duties, and the clamp. `docs/environments.md` has more.

    Attributes:
        layout: where the rings and their cleats are.
        cleats: how many the rope goes round, inner and outer together.
        harvest: whether the rope is to be taken off.
        scales: what the observed positions, speeds and efforts are divided by.
    """

    ending_names = (*ENDINGS, "cleat touched", "limit switch touched")
    options = ()
    mode = ("duty", "duty", "position")
    settable = ("current",)

    def __init__(
        self,
        robot: Robot,
        size: int,
        dt: float,
        cleats: int | None = None,
        harvest: bool = False,
        full_scale: bool = False,
        current: float = 0.5,
        time_limit: float | None = None,
    ) -> None:
        if full_scale and robot.folder:
            robot = load_robot(robot.folder / FULL_SCALE)
        if "rings" not in robot.equipment:
            raise InputError(f"{robot.name} lays no rope: its robot.toml has no [rings] table")
        super().__init__(robot, size, dt)
        self.layout = Layout(rings_of(robot))
        most = self.layout.rings.outer_cleats
        if cleats is not None and cleats not in range(1, most + 1):
            raise InputError(f"cleats counts the outer ones, from 1 to {most}, not {cleats!r}")
        if not 0 <= current <= 10:
            raise InputError(f"current must be from 0 to 10 m/s, not {current}")
        if time_limit is not None and not 0 < time_limit <= 1e9:
            raise InputError(f"time_limit must be above 0 and at most 1e9 s, not {time_limit}")
        self.cleats = 2 * int(cleats or most) - 1
        self.harvest = harvest
        water = robot.config.water
        waves = None if water.surface is None else Waves(WAVE_HEIGHT, WAVE_PERIOD)
        self.water = None if water.dry else Water(water.density, surface=water.surface, waves=waves)
        self.joints = np.arange(3)
        self.action_scale = np.array([1.0, 1.0, robot.upper[CLAMP]])
        self.fields = dict.fromkeys(("position", "velocity", "effort"), 3)
        self.fields |= {"switch": 2, "homed": 2, "contact": 1, "time": 1}
        self.scales = np.array([robot.upper - robot.lower, robot.max_speed, robot.max_effort])
        self._current = current
        self._step_limit = math.ceil((time_limit or self._usual_time_limit()) / dt)
        self._homing = Homing(robot, size)
        self._rope = Rope(self.layout, size)
        self._simulated = False
        self._following = False  # whether a machine's rope has been laid out to match it
        self._steps = np.zeros(size, dtype=np.int64)
        self._done = np.zeros(size, dtype=np.int64)  # cleats

    def make_twin(self, threads: int) -> Twin:
        twin = self._twin_of(self.robot, threads, contacts=False)
        assert twin.engine.stiction
        self._pull = twin.force_model(RopePull)
        self._rope = self._pull.rope
        self._nominal_frictions = twin.engine.stiction.frictions[0].copy()
        self._simulated = True
        return twin

    def stage(
        self, twin: Twin, sims: Indices, rngs: Sequence[np.random.Generator], options: Any
    ) -> dict[str, Array]:
        starts = np.zeros((len(sims), 3))
        currents = np.zeros((len(sims), 3))
        for row, (sim, rng) in enumerate(zip(sims, rngs, strict=True)):
            starts[row] = self._draw_start(rng)
            self._vary_plant(twin, sim, rng)
            heading = rng.uniform(0, 2 * np.pi)
            speed = rng.uniform(*self.ranges.current) if self.ranges.current else self._current
            currents[row, :2] = speed * np.array([np.cos(heading), np.sin(heading)])
        if self.water:
            twin.set_current(currents, sims)
        twin.reset(starts, sims)
        for sim, start in zip(sims, starts, strict=True):
            self._lay(sim, start)
        self._begin(sims, starts)
        return {"start": starts, "current": currents * (self.water is not None)}

    def adopt(self, state: JointState, rng: np.random.Generator, options: Any) -> dict[str, Array]:
        self._following = False
        self._begin(np.arange(1), state.position)
        return {}

    def judge(self, state: JointState, sims: Indices, stepped: bool) -> Outcome:
        switches = self.plant.switches()
        homed = np.asarray(self._homing.homed.all(axis=1))
        position = self._homing.positions(state.position, switches)
        if not self._simulated and homed[0]:
            self._follow_machine(sims, position)
        self._steps[sims] += stepped
        switch = (1.0 * switches.upper - switches.lower).reshape(-1, 3)[:, MOTORS]
        contact = np.reshape(switches.contact, -1)
        rounded, finished = self._progress(state)
        done = rounded * homed

        ending = np.where(self._steps >= self._step_limit, TIME_LIMIT, RUNNING)
        ending[homed & finished & (done == self.cleats)] = SUCCESS
        ending[homed & switch.any(axis=1)] = SWITCH_TOUCHED
        ending[contact] = CLEAT_TOUCHED
        reward = done - self._done - 0.01 * self.dt
        reward[ending >= FIRST_FAILURE] = FAILURE_REWARD
        self._done[sims] = done[sims]
        if not stepped:
            ending[:] = RUNNING

        sensed = np.stack([position, state.velocity, state.effort], axis=1) / self.scales
        parts = [
            sensed.reshape(self.size, -1),
            switch,
            self._homing.homed[:, MOTORS],
            contact[:, None],
            self._steps[:, None] / self._step_limit,
        ]
        observation = np.hstack(parts)[sims].astype(np.float32)
        measures = {"cleats": done[sims].astype(float)}
        return Outcome(observation, reward[sims], ending[sims], measures)

    def foresee(self, state: JointState, command: Array) -> int:
        """Foresee nothing: until it is homed, the machine does not know where it is."""
        return RUNNING

    def markers(self, sim: int) -> list[Marker]:
        radius = self.layout.rings.outer_radius / 350
        points = self._pull.line_points(sim)[0] if self._simulated else self._rope.points(sim)
        return [Marker(points, radius, rgba=(0.9, 0.25, 0.1, 1.0))]

    def _usual_time_limit(self) -> float:
        """Return ample time (s) for homing and for every cleat."""
        robot = self.robot
        ring_time, gantry_time, _ = (robot.upper - robot.lower) / robot.max_speed
        pitch_time = self.layout.rings.pitch / robot.max_speed[RING]
        for_each_cleat = 15 + 6 * (gantry_time + pitch_time)
        return float(12 * (ring_time + gantry_time) + self.cleats * for_each_cleat)

    def _draw_start(self, rng: np.random.Generator) -> Array:
        """Draw a place between the rings, a little beyond the end of the rope."""
        rings = self.layout.rings
        start = np.zeros(3)
        if self.harvest:
            rope_end = self.layout.corners(self.cleats)[-1, 1, RING]
            start[RING] = rope_end + rng.uniform(0.1, 1.2) * rings.pitch
        else:
            start[RING] = rings.start + rng.uniform(0.1, 3) * rings.pitch
        start[GANTRY] = rng.uniform(0.2, 0.8) * self.layout.travel
        return start

    def _vary_plant(self, twin: Twin, sim: int, rng: np.random.Generator) -> None:
        """Draw the friction, the rope's stiffness and the cleats' places."""
        rings = self.layout.rings
        frictions = self._nominal_frictions * rng.uniform(1 - SPREAD, 1 + SPREAD, (3, 1))
        if self.ranges == Ranges():  # otherwise the friction has been drawn already
            assert twin.engine.stiction
            twin.engine.stiction.frictions[sim] = frictions
        stiffness = rings.rope_stiffness * rng.uniform(1 - SPREAD, 1 + SPREAD)
        errors = CLEAT_ERROR * rings.tool_diameter * rng.uniform(-1, 1, self.layout.count)
        self._rope.ropes["stiffness"][sim] = stiffness
        self._rope.pegs[sim] = self.layout.pegs(errors)

    def _follow_machine(self, sims: Indices, position: Array) -> None:
        """Work out a machine's rope from its encoders."""
        if not self._following:
            self._lay(0, position[0])
            self._following = True
        shut = position[:, CLAMP] >= SHUT * self.robot.upper[CLAMP]
        self._rope.move(sims, self.layout.to_cartesian(position), shut)

    def _progress(self, state: JointState) -> tuple[Indices, Mask]:
        """Return how many cleats each simulation has dealt with, and whether it has finished."""
        ropes = self._rope.ropes
        if self.harvest:
            return self.cleats - ropes["rounded"], ropes["last"] == 0
        outer_tensions = self._rope.held[:, : self.cleats : 2]
        tight = (outer_tensions >= self.layout.rings.tight).all(axis=1)
        at_rest = (abs(state.velocity) < AT_REST * self.robot.max_speed)[:, MOTORS].all(axis=1)
        finished = (ropes["last"] == 2 * self.cleats) & tight & at_rest
        return np.minimum(ropes["rounded"], self.cleats), finished

    def _lay(self, sim: int, q: Array) -> None:
        route = self.layout.route(self.cleats if self.harvest else 0, q[MOTORS])
        self._rope.lay(sim, route, 2 * self.layout.rings.tight)

    def _begin(self, sims: Indices, readings: Array) -> None:
        self._homing.restart(sims, readings, np.zeros(3))
        self._steps[sims] = 0
        self._done[sims] = 0
