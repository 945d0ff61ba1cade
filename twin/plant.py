"""The one interface of twins and machines."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .model.robot import Robot
from .support.arrays import Array, Indices, Mask, finite
from .support.errors import InputError, unknown_name

Mode = Literal["position", "velocity", "effort", "duty"]
MODES: tuple[Mode, ...] = ("position", "velocity", "effort", "duty")
POSITION, VELOCITY, EFFORT, DUTY = range(4)

DEFAULT_PERIOD = 0.05  # s


class JointState(NamedTuple):
    """The joints at one moment, in the order of `robot.joint_names`. The arrays are the caller's.

    Attributes:
        time: s since the last reset.
        position: rad or m. A continuous joint does not wrap.
        velocity: rad/s or m/s.
        effort: N·m or N that the drive supplies, before gear friction.
        command: the last command after limiting, in its own mode; zero after a reset or a stop.
    """

    time: float | Array
    position: Array
    velocity: Array
    effort: Array
    command: Array


class BaseState(NamedTuple):
    """A floating base at one moment. The world has z up; the base has x forward, y left and z up.

    The parts are arrays, with a leading axis in a batch. `Twin.reset` also takes lists and tuples,
    and a part that is left out stands for the world's origin, level, or at rest.

    Attributes:
        position: m, of the base's origin in the world.
        quaternion: w, x, y, z, which turns the base's axes into the world's.
        velocity: m/s, of the base's origin over the ground, in the base's axes.
        spin: rad/s, about the base's axes.
    """

    position: Any = (0.0, 0.0, 0.0)
    quaternion: Any = (1.0, 0.0, 0.0, 0.0)
    velocity: Any = (0.0, 0.0, 0.0)
    spin: Any = (0.0, 0.0, 0.0)


def unknown_base(batch: tuple[int, ...] = ()) -> BaseState:
    """Return what a plant reads when nothing senses its base: NaN throughout."""
    return BaseState(*(np.full((*batch, len(part)), np.nan) for part in BaseState()))


class Switches(NamedTuple):
    """Each joint's limit switches, and the tool's contact sensor."""

    lower: Mask
    upper: Mask
    contact: Any


class Observer:
    """Is told what passes through a plant, by one thread at a time. Times (s) only rise."""

    def see_state(self, time: float, state: JointState) -> None:
        pass

    def see_command(self, time: float, values: Array, modes: Indices) -> None:
        """Take what was really sent, with each joint's mode as an index into MODES."""

    def see_base(self, time: float, base: BaseState) -> None:
        """Take a floating base's state, just before the `see_state` of the same time."""

    def see_thrust(self, time: float, thrust: Array) -> None:
        """Take the six axes that were really sent, just before the `see_command` of that time."""

    def see_event(self, time: float, kind: str, text: str) -> None:
        pass


class Plant(ABC):
    """Takes joint commands and returns joint state, in SI units. Closes itself in a `with`.

    Attributes:
        robot: what is simulated, or connected to.
        dt: the control period (s).
        modes: the modes that `step` takes.
    """

    modes: tuple[Mode, ...] = MODES

    def __init__(self, robot: Robot, dt: float) -> None:
        if not 0 < finite(dt, "dt") <= 10:
            raise InputError(f"dt must be a control period between 0 and 10 s, not {dt}")
        self.robot = robot
        self.dt = float(dt)
        self.observers: list[Observer] = []

    @abstractmethod
    def reset(self) -> JointState:
        """Start afresh, at rest. A machine starts from where it stands."""

    @abstractmethod
    def read(self) -> JointState:
        """Return the present state, commanding nothing."""

    @abstractmethod
    def step(
        self,
        command: ArrayLike,
        mode: Mode | Sequence[Mode] = "position",
        thrust: ArrayLike | None = None,
    ) -> JointState:
        """Apply a command, one mode for all joints or one each, and return the state `dt` later.

        A vehicle also takes `thrust`: surge, sway, heave, roll, pitch and yaw, each from -1 to 1,
        along and about x forward, y left and z up. None is neutral.
        """

    @abstractmethod
    def stop(self) -> None:
        """Bring the joints to rest and hold them there. Thrust becomes neutral."""

    @abstractmethod
    def close(self) -> None:
        """Stop, and let go of whatever is held. Closing twice is harmless."""

    def read_base(self) -> BaseState:
        """Return what the sensors give of the base's state, with NaN for all that none measures."""
        return unknown_base()

    def await_operator(self) -> None:
        """Return once an operator lets work go on. Tasks and paths call this before each step."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def abort(self, reason: str) -> None:
        """Stop because the controller has failed. A machine stays stopped until it is armed."""
        self.stop()

    def _tell_state(self, time: float, state: JointState) -> None:
        for observer in self.observers:
            observer.see_state(time, state)

    def _tell_command(self, time: float, values: Array, modes: Indices) -> None:
        for observer in self.observers:
            observer.see_command(time, values, modes)

    def _tell_base(self, time: float, base: BaseState) -> None:
        for observer in self.observers:
            observer.see_base(time, base)

    def _tell_thrust(self, time: float, thrust: Array) -> None:
        for observer in self.observers:
            observer.see_thrust(time, thrust)

    def _tell_event(self, time: float, kind: str, text: str = "") -> None:
        for observer in self.observers:
            observer.see_event(time, kind, text)

    def knows_its_pose(self) -> bool:
        """Whether positions count from the joints' true zeros, which a bare motor must find."""
        return True

    def switches(self) -> Switches:
        """Return the switches as they were at the last state."""
        raise InputError(f"This connection to {self.robot.name} reports no limit switches")

    def mode_codes(self, mode: Mode | Sequence[Mode]) -> Indices:
        """Return each joint's mode as an index into MODES."""
        count = len(self.robot.joint_names)
        modes: list[Any] = list(mode) if np.ndim(mode) else [mode] * count
        if len(modes) != count:
            raise InputError(f"{len(modes)} modes were given for {count} joints")
        for name in modes:
            if name not in self.modes:
                raise unknown_name("mode for this plant", str(name), self.modes)
        return np.array([MODES.index(name) for name in modes], dtype=np.int64)
