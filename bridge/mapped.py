"""What machines have in common whose wire is a map of scaled numbers: CAN and Modbus."""

from collections.abc import Callable, Mapping

import numpy as np

from ..twin import HardwareError, InputError, JointState, Robot
from ..twin.arrays import Array, Indices
from .clock import Clock
from .hardware import HardwarePlant
from .links import Link
from .operator_panel import OperatorPanel
from .safety.limits import Limits
from .safety.supervisor import Feedback, Senses

STATE = ("position", "velocity", "effort", "fault")
COMMANDS = ("target_position", "target_velocity")
SPEED_WINDOW = 0.1  # s over which a speed is taken from positions, where the machine sends none
OLD = 3  # times the patience: longer than it takes to find a link silent, or a controller hung
NEAR = 0.02  # s of travel at top speed: as much as a reading's noise may be
LARGEST_FLOAT = 3e38


class Scaled:
    """A number on the wire: SI = scale × raw + offset. It can carry from `least` to `most`."""

    def __init__(
        self, scale: float, offset: float, raw_range: tuple[float, float], is_float: bool
    ) -> None:
        self._scale, self._offset = scale, offset
        self._raw_range, self._is_float = raw_range, is_float
        self.least, self.most = sorted(self.value(raw) for raw in raw_range)

    def value(self, raw: float) -> float:
        return float(self._scale * raw + self._offset)

    def raw(self, value: float) -> float:
        """Return the raw value; beyond what can be carried, its end. It never wraps."""
        raw, (low, high) = (value - self._offset) / self._scale, self._raw_range
        return min(max(raw if self._is_float else round(raw), low), high)


# For each quantity, the channel of each joint that has one, by the joint's index.
Channels = Mapping[str, Mapping[int, Scaled]]


def raw_range(bits: int, signed: bool, is_float: bool) -> tuple[float, float]:
    if is_float:
        return -LARGEST_FLOAT, LARGEST_FLOAT
    return (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if signed else (0, 2**bits - 1)


def state_values(channels: Channels, state: JointState, faults: Indices) -> dict[Scaled, float]:
    """Return what a machine in this state would report."""
    return _by_channel(channels, STATE, (state.position, state.velocity, state.effort, faults))


def command_values(channels: Channels, targets: Array, speeds: Array) -> dict[Scaled, float]:
    return _by_channel(channels, COMMANDS, (targets, speeds))


def _by_channel(
    channels: Channels, quantities: tuple[str, ...], rows: tuple[Array | Indices, ...]
) -> dict[Scaled, float]:
    return {
        channel: float(row[joint])
        for quantity, row in zip(quantities, rows, strict=True)
        for joint, channel in channels[quantity].items()
    }


class MappedPlant(HardwarePlant):
    """Keeps commands to what their channels can carry, and makes feedback of the others."""

    def __init__(
        self,
        robot: Robot,
        link: Link,
        dt: float,
        clock: Clock,
        channels: Channels,
        watchdog: float | None,
        panel: OperatorPanel | None = None,
    ) -> None:
        if watchdog and dt > watchdog / 2:
            raise InputError(f"dt must be at most half of the machine's watchdog, {watchdog:g} s")
        self._channels = channels
        self._history: list[tuple[float, Array]] = []
        limits = Limits.of(robot)
        for joint, channel in channels["target_position"].items():
            limits.lower[joint] = max(limits.lower[joint], channel.least)
            limits.upper[joint] = min(limits.upper[joint], channel.most)
        for joint, channel in channels["target_velocity"].items():
            limits.speed[joint] = min(limits.speed[joint], channel.most, -channel.least)
            limits.by_speed[joint] = True
        super().__init__(robot, link, dt, clock, limits, panel)
        joints = np.arange(len(robot.joint_names))
        self._senses = Senses(*(np.isin(joints, list(channels[key])) for key in Senses._fields))

    def _check_ready(self) -> None:
        """A joint can be held only at a place that its target can name."""
        for joint, channel in self._channels["target_position"].items():
            position, near = self._feedback.position[joint], NEAR * self.robot.max_speed[joint]
            if not channel.least - near <= position <= channel.most + near:
                raise HardwareError(
                    f"Joint {self.robot.joint_names[joint]!r} reads {position:.4g}, but its "
                    f"targets go from {channel.least:.4g} to {channel.most:.4g}, so arming would "
                    "move it. Bring it inside with the machine's own controls"
                )

    def _look_before_halting(self) -> None:
        # An operator may have moved the machine since. If it does not answer, it is left alone:
        # after so long it has stopped on its last targets, or by its watchdog.
        now = self._clock.now()
        if self._channels["target_position"] and now - self._polled > OLD * self._patience:
            self._feedback = self._trusted = self._poll(now + self._patience)
            self._polled = self._clock.now()

    def _resting_places(self) -> Array:
        """Return where the joints would come to rest if they braked now."""
        position, velocity, _ = self._trusted
        rest = position + velocity * abs(velocity) / (2 * self._limits.acceleration)
        # A joint that reads just outside its range is held there, not pulled back.
        lower, upper = self._limits.lower, self._limits.upper
        return np.clip(rest, np.minimum(lower, position), np.maximum(upper, position))

    def _feedback_from(self, raw_of: Callable[..., float]) -> Feedback:
        names, channels = self.robot.joint_names, self._channels
        state = np.zeros((len(STATE), len(names)))
        for row, quantity in enumerate(STATE):
            for joint, channel in channels[quantity].items():
                state[row, joint] = channel.value(raw_of(channel))
        for joint in np.flatnonzero(~np.isfinite(state).all(axis=0)).tolist():
            raise HardwareError(f"Joint {names[joint]!r} sent a value that is no number")
        self._flags = {
            name: f"Joint {name!r} reports the fault {code:g}"
            for name, code in zip(names, state[3], strict=True)
            if code
        }
        now = self._clock.now()
        self._history = [entry for entry in self._history if now - entry[0] <= SPEED_WINDOW + 1e-9]
        if self._history and now > self._history[0][0]:
            then, position = self._history[0]
            unmeasured = ~self._senses.velocity
            state[1, unmeasured] = ((state[0] - position) / (now - then))[unmeasured]
        self._history.append((now, state[0]))
        return Feedback(*state[:3])
