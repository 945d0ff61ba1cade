"""A task: what to do and how it is judged, written once, on arrays with a leading batch axis."""

import inspect
import os
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from ..twin import BaseState, InputError, JointState, Plant, Robot, Twin, Water, Workcell
from ..twin.collision.scenes.scene import SceneLike
from ..twin.model.vehicle_config import AXES
from ..twin.model.water import own_water
from ..twin.plant import DEFAULT_PERIOD, Mode
from ..twin.rendering.camera import Camera, Marker
from ..twin.support.arrays import Array, Indices, finite, not_finite
from ..twin.support.errors import unknown_name
from .actions import scale_actions, speeds_asked, usual_action_scale
from .conditions import Episode
from .outcome import COLLISION_AHEAD, OBSERVATION_BOUND, RUNNING, Outcome
from .randomisation import USUAL, Range, Ranges, between
from .referee import Referee, Seen
from .state import State, judged_base, sensed_base, state_of

if TYPE_CHECKING:
    from ..twin.equipment.sprayer.wall import Wall

MAX_SECONDS = 1e6
# Fieldrig applies these itself, to any task that leaves `judge` to it.
SHARED_ARGUMENTS = ("seconds", "scene", "wet")


class Task:
    """What a robot is to do, in a batch of simulations or on one machine.

    A subclass writes `observe` and `reward`, and usually `draw` and `endings`. Fieldrig supplies
    the spaces, the batch, seeding, the time limit, randomisation and the check for collisions.
    A task that needs full control writes `stage`, `adopt` and `judge` instead, and sets `fields`,
    `options` and `ending_names` itself.

    An action holds a number from -1 to 1 for each of `joints`. Times `action_scale`, that is a
    command in `mode`. The other joints hold still. On a vehicle, those numbers come after one for
    each of `axes`, which is the thrust on that axis.

    Attributes:
        robot: the robot.
        size: how many simulations there are.
        dt: the control period (s).
        plant: the twin or machine that it runs on, for sensors that belong to no joint.
        thrust: the six axes of thrust that the last action asked for, in each simulation.
        scene: a scene's name or file. Touching the scene ends an episode.
        seconds: the time limit.
        wet: True for water, False for air, and None for what the robot's own file says.
        mode: how the joints are commanded.
        period: the control period (s), unless the user chooses another.
        usual: the ranges that `randomise=True` stands for.
        ranges: the ranges in force.
        azimuth: the direction (° from x) in which pictures look, unless the usual one will do.
        settable: which of "current" and "payload" the user may give a range for.
    """

    plant: Plant
    scene: SceneLike = None
    seconds: float = 10.0
    wet: bool | None = None
    mode: Mode | tuple[Mode, ...] = "velocity"
    period = DEFAULT_PERIOD
    usual = USUAL
    ranges = Ranges()
    azimuth: float | None = None
    settable: tuple[str, ...] = ("current", "payload")

    def __init__(self, robot: Robot, size: int, dt: float) -> None:
        self.robot = robot
        self.size = size
        self.dt = dt
        self.thrust = np.zeros((size, len(AXES)))
        self._actions = np.zeros((size, 0))
        self._command = np.zeros((size, len(robot.joint_names)))

    # What an author writes. Every array has one row for each simulation that is being judged.

    def draw(self, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        """Return one episode's conditions. They appear in `info`, and `options` can set them.

        Three names also act on a twin: "start" (the joints), "current" (m/s) and "payload" (kg).
        So do "start_position" (m) and "start_quaternion", if the base floats.
        """
        return {}

    def observe(self, state: State, episode: Episode) -> Mapping[str, ArrayLike]:
        """Return the parts of the observation. `episode` has the conditions, and the "time"."""
        raise InputError(f"{type(self).__name__} needs a method observe(self, state, episode)")

    def reward(self, seen: Seen, action: Array) -> ArrayLike:
        """Return the reward for `action`, which led to the parts `seen`."""
        raise InputError(f"{type(self).__name__} needs a method reward(self, seen, action)")

    def endings(self, seen: Seen) -> Mapping[str, ArrayLike]:
        """Return whether each ending holds. Every name but "success" is a failure."""
        return {}

    def advance(self, state: State, episode: Episode) -> Mapping[str, ArrayLike]:
        """Return the conditions that a step has changed. This is how a task keeps its progress."""
        return {}

    def measures(self, seen: Seen) -> Mapping[str, ArrayLike]:
        """Return figures for `info`, one number a simulation under each name."""
        return {}

    def markers(self, sim: int) -> list[Marker]:
        """Return what a picture of one simulation shows besides the robot and the scene."""
        return []

    # What Fieldrig works out, unless a subclass sets it.

    @cached_property
    def joints(self) -> Indices:
        """The joints that actions command: by default, those that move the tool."""
        arm = self.robot.arm_joints
        return np.array(arm) if len(arm) else np.arange(len(self.robot.joint_names))

    @cached_property
    def axes(self) -> tuple[str, ...]:
        """The axes of thrust that actions command: by default, all that a vehicle has."""
        unserved = self.robot.mixer.unserved if self.robot.is_vehicle else AXES
        return tuple(axis for axis in AXES if axis not in unserved)

    @cached_property
    def axis_indices(self) -> Indices:
        """The place of each of `axes` among the six of a thrust."""
        return np.array([AXES.index(axis) for axis in self.axes], dtype=np.int64)

    @property
    def action_size(self) -> int:
        """How many numbers an action holds."""
        return len(self.axes) + len(self.joints)

    @cached_property
    def action_scale(self) -> Array:
        """The command that an action of one stands for, for each of `joints`."""
        return usual_action_scale(self.robot, self.joint_modes)[self.joints]

    @cached_property
    def joint_modes(self) -> Mode | tuple[Mode, ...]:
        """The modes that are sent. A joint that no action commands is asked for zero speed."""
        count = len(self.robot.joint_names)
        modes = (self.mode,) * count if isinstance(self.mode, str) else self.mode
        if len(modes) != count:
            raise InputError(f"mode has {len(modes)} entries, but the robot has {count} joints")
        sent: list[Mode] = ["velocity"] * count
        for joint in self.joints:
            sent[joint] = modes[joint]
        return tuple(sent) if len(set(sent)) > 1 else next(iter(sent), "velocity")

    @cached_property
    def water(self) -> Water | None:
        """What surrounds the twin; None is air."""
        own = own_water(self.robot.config)
        if self.wet is None:
            return own
        return (own or Water()) if self.wet else None

    @cached_property
    def workcell(self) -> Workcell:
        """The robot in its scene."""
        return Workcell(self.robot, self.scene)

    @cached_property
    def fields(self) -> dict[str, int]:
        """The parts of an observation, in order, with their lengths."""
        return self._referee.fields

    @cached_property
    def options(self) -> tuple[str, ...]:
        """The keys that `reset(options=...)` may have."""
        return self._referee.conditions.names

    @cached_property
    def ending_names(self) -> tuple[str, ...]:
        """What `info["ending"]` says for each number of an ending."""
        return self._referee.ending_names

    @cached_property
    def _referee(self) -> Referee:
        return Referee(self, self.workcell)

    def episode(self, sim: int) -> Episode:
        """Return the present conditions of one simulation, without a batch axis."""
        return self._referee.conditions.of(sim)

    # What runs an episode. A task that needs full control overrides these.

    def make_twin(self, threads: int) -> Twin:
        """Return the batch of simulations that it runs on."""
        return self._twin_of(self.robot, threads)

    def stage(
        self, twin: Twin, sims: Indices, rngs: Sequence[np.random.Generator], options: Any
    ) -> dict[str, Array]:
        """Draw new episodes, put the twin at their start, and return their conditions."""
        return self._referee.stage(twin, sims, rngs, options, self.ranges)

    def adopt(self, state: JointState, rng: np.random.Generator, options: Any) -> dict[str, Array]:
        """Draw an episode that starts where a machine stands, and return its conditions."""
        sensed = state_of(state, self.read_base())
        return self._referee.adopt(sensed, rng, options, self._base_in_scene())

    def judge(self, state: JointState, sims: Indices, stepped: bool) -> Outcome:
        """Return a row for each of `sims`: after a step, or at the start of their episodes."""
        actions = self._actions[sims].clip(-1.0, 1.0) if stepped else None
        sensed = state_of(state, self.read_base())
        return self._referee.judge(sensed, sims, actions, self._base_in_scene())

    def foresee(self, state: JointState, command: Array) -> int:
        """Return the failure that a machine could not avoid after this command, or RUNNING."""
        asked = speeds_asked(self.robot, state, command, self.joint_modes, self.dt)
        cannot_stop = self._referee.watch.cannot_stop(state, asked, self._base_in_scene())
        return COLLISION_AHEAD if cannot_stop else RUNNING

    def command(self, actions: Array) -> Array:
        """Turn a row of actions for each simulation into the joints' commands, and `thrust`."""
        expected = (self.size, self.action_size)
        if actions.shape != expected:
            raise InputError(f"action has shape {actions.shape}; expected {expected}")
        if not scale_actions(
            actions, self.axis_indices, self.joints, self.action_scale, self.thrust, self._command
        ):
            raise not_finite(actions[0] if self.size == 1 else actions, "action")
        self._actions = actions
        return self._command

    def read_base(self) -> BaseState:
        """Return what the sensors give of the base, with a row for each simulation."""
        return sensed_base(self.plant)

    def aim(self, camera: Camera, sim: int) -> None:
        """Point the camera, just before it takes a picture of one simulation."""

    def layer(self, sim: int) -> Wall | None:
        """Return the wall that one simulation coats, for a viewer that draws it whole."""
        return None

    # What environments and policies ask of any task.

    def spaces(self) -> tuple[Box, Box]:
        """Return the spaces of one observation and of one action."""
        width = sum(self.fields.values())
        observation_space = Box(-OBSERVATION_BOUND, OBSERVATION_BOUND, (width,))
        action_space = Box(-1.0, 1.0, (self.action_size,))
        return observation_space, action_space

    def split(self, observations: Array) -> dict[str, Array]:
        """Return the parts of observations by name."""
        ends = np.cumsum(list(self.fields.values()))[:-1]
        return dict(zip(self.fields, np.split(observations, ends, axis=-1), strict=True))

    def randomise(self, asked: bool | Mapping[str, Any]) -> None:
        """Take the usual ranges, or none, or the usual ones with some changed."""
        if not isinstance(asked, bool | Mapping):
            raise InputError(f"randomise must be True, False or a dict of ranges, not {asked!r}")
        if isinstance(asked, bool):
            self.ranges = self.usual if asked else Ranges()
        else:
            self.ranges = self.usual.changed(asked)
        if self.ranges.payload is not None and "payload" not in self.settable:
            raise InputError("This task has no payload to set")
        has_current = "current" in self.settable and self.water is not None
        if self.ranges.current is not None and not has_current:
            raise InputError("This task has no current to set")

    def within(self, name: str, own: Range, shares: ArrayLike) -> Array:
        """Spread shares, from 0 to 1, over the user's range for a condition, or else the task's."""
        return between(getattr(self.ranges, name) or own, shares)

    @classmethod
    def arguments(cls) -> dict[str, Any]:
        """Return the task's own arguments for `gym.make`, with their defaults."""
        parameters = list(inspect.signature(cls).parameters.values())[3:]
        shared = SHARED_ARGUMENTS if cls.judge is Task.judge else ()
        own = {parameter.name: parameter.default for parameter in parameters}
        return own | {name: getattr(cls, name) for name in shared if name not in own}

    @classmethod
    def beside_source(cls, place: Any) -> Any:
        """Return a relative path as one beside the task's own file, if there is such a one."""
        source = getattr(sys.modules.get(cls.__module__), "__file__", None)
        if source is None or not isinstance(place, str | os.PathLike):
            return place
        if isinstance(place, str) and place.isidentifier():  # the name of something shipped
            return place
        beside = Path(source).resolve().parent / place
        return str(beside) if os.path.exists(beside) else place  # noqa: PTH110 - never raises

    def validate(self) -> None:
        """Refuse settings that cannot be used, and convert lists to the arrays that are needed."""
        if np.ndim(self.seconds) or not 0 < finite(self.seconds, "seconds") <= MAX_SECONDS:
            raise InputError(f"seconds must be above 0, up to {MAX_SECONDS:g}, not {self.seconds}")
        if not isinstance(self.wet, bool | None):
            raise InputError(f"wet must be True or False, not {self.wet!r}")
        count = len(self.robot.joint_names)
        joints = np.atleast_1d(self.joints)
        are_indices = joints.ndim == 1 and (joints.dtype.kind in "iu" or not joints.size)
        if not are_indices or len(set(joints) & set(range(count))) != len(joints):
            raise InputError(f"joints must be distinct indices below {count}, not {self.joints}")
        self.joints = joints.astype(np.int64)
        scale = finite(self.action_scale, "action_scale")
        if scale.shape not in ((), joints.shape):
            raise InputError(f"action_scale has shape {scale.shape}; expected {joints.shape}")
        self.action_scale = np.full(joints.shape, scale)
        self._validate_axes()

    def _validate_axes(self) -> None:
        self.axes = (self.axes,) if isinstance(self.axes, str) else tuple(self.axes)
        for axis in self.axes:
            if axis not in AXES:
                raise unknown_name("axis of thrust", str(axis), AXES)
            if axis in self.robot.mixer.unserved:
                raise InputError(f"No thruster of {self.robot.name} serves the axis {axis}")
        if len(set(self.axes)) != len(self.axes):
            raise InputError(f"axes must be distinct, not {self.axes}")
        if not self.action_size:
            raise InputError(f"The task commands no joint and no thruster of {self.robot.name}")

    def _base_in_scene(self) -> BaseState | None:
        """Return the base as collisions are judged on it, or None if its pose does not matter."""
        matters = self.robot.is_floating and self.workcell.obstacles
        return judged_base(self.plant) if matters else None

    def _twin_of(self, robot: Robot, threads: int, **options: Any) -> Twin:
        return Twin(robot, self.water, dt=self.dt, batch_size=self.size, threads=threads, **options)
