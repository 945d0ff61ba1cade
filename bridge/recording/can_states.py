"""Turning a log of CAN frames into joint states and commands, through a robot's DBC file."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...twin import InputError, Robot
from ...twin.logs.log import with_notes
from ...twin.logs.series import Series
from ...twin.logs.stored import StoredLog
from ...twin.model.wiring.can import CanWire
from ...twin.plant import POSITION, VELOCITY
from ..canbus.codec import Codec, Raws
from ..canbus.dbc import Frame
from ..canbus.signals import SignalMap
from ..catalogue import wired
from ..mapped import STATE
from .can_logs import frames_in


def read_can_log(path: Path, robot: Robot, buses: Sequence[str] = ()) -> StoredLog:
    """Read every sample of a robot's signals, from the chosen buses or the one that has them."""
    if not isinstance(robot.config.wire, CanWire):
        raise InputError(f"{path} is a log of CAN frames, but {robot.name} has no DBC file")
    signals = SignalMap(wired(robot))
    codec = Codec(signals)
    log = StoredLog(path, robot.joint_names, held=True)
    cycles = _Cycles(signals, log.states)
    frames_on = Counter[str]()
    bus_of: dict[Frame, str] = {}
    timed = None
    for frame in frames_in(path, log.notes, buses):
        bus = str(frame.channel)
        frames_on[bus] += 1
        decoded = {} if frame.is_error_frame else codec.decode(frame)
        if not decoded:
            continue
        for known in decoded:
            if bus_of.get(known) != bus:
                _check_bus(path, known, bus, bus_of, chosen=bool(buses))
                bus_of[known] = bus
        if timed is not None and timed != math.isfinite(frame.timestamp):
            raise InputError(f"{path}: only some of its frames have a time. Split it between them")
        timed = math.isfinite(frame.timestamp)
        time = frame.timestamp if timed else cycles.counted_time(decoded)
        cycles.see(time, decoded)
        if orders := list(codec.commands_in(decoded)):
            row = log.commands.new_row(time)
            for quantity, joint, value in orders:
                by_speed = joint in signals.channels["target_velocity"]
                if by_speed == (quantity == "target_velocity"):
                    row[:, joint] = value, VELOCITY if by_speed else POSITION
    cycles.close()
    misses = [f"{name} {miss}" for name, miss in codec.near_misses.items()]
    absent = [str(frame) for frame in signals.state_frames if frame not in bus_of]
    if not bus_of.keys() & set(signals.position_frames):
        problem = (
            f"{path}: its {frames_on.total():,} frames do not hold the state of {robot.name}, "
            f"which is in {', '.join(absent)}"
        )
        raise InputError(with_notes(problem, misses))
    if absent:
        log.notes.append(f"These frames of {robot.name} never come: {', '.join(absent)}")
    log.notes += misses
    if others := [bus for bus in frames_on if bus not in bus_of.values()]:
        used = ", ".join(dict.fromkeys(bus_of.values()))
        log.notes.append(f"Read bus {used}. No frame of {robot.name} is on {', '.join(others)}")
    if not timed:
        log.notes.append(
            f"It has no times, so the machine's period of {signals.wire.period:g} s is used"
        )
    return log.finish()


def _check_bus(
    path: Path, frame: Frame, bus: str, bus_of: Mapping[Frame, str], chosen: bool
) -> None:
    """Refuse to merge buses, unless they were chosen and carry different frames."""
    if frame in bus_of:
        raise InputError(
            f"{path}: {frame} comes on both bus {bus_of[frame]} and bus {bus}. Choose one, "
            f"as in --bus {bus_of[frame]}"
        )
    if not chosen and (other := next(iter(bus_of.values()), bus)) != bus:
        raise InputError(
            f"{path}: the robot's frames come on both bus {other} and bus {bus}. Choose one with "
            f"--bus, or if one machine uses both, give --bus {other} --bus {bus}"
        )


class _Cycles:
    """Gathers the frames of one cycle into a row. A slower signal is absent from some rows."""

    def __init__(self, signals: SignalMap, states: Series) -> None:
        self._states = states
        self._period = signals.wire.period
        self._position_frames = set(signals.position_frames)
        self._channels = [
            (part, joint, channel)
            for part, quantity in enumerate(STATE[:3])
            for joint, channel in signals.channels[quantity].items()
        ]
        self._counts = Counter[Frame]()
        self._time = 0.0
        self._values: dict[tuple[int, int], float] = {}  # by the part of the state, and the joint

    def counted_time(self, decoded: Mapping[Frame, Raws]) -> float:
        """Return the time (s) of a frame that has none, by the most frequent position frame."""
        self._counts.update(self._position_frames.intersection(decoded))
        return self._period * (max(self._counts.values(), default=1) - 1)

    def see(self, time: float, decoded: Mapping[Frame, Raws]) -> None:
        values = {
            (part, joint): channel.value(decoded[channel.frame][channel.name])
            for part, joint, channel in self._channels
            if channel.frame in decoded
        }
        if not values:
            return
        if values.keys() & self._values or abs(time - self._time) > self._period / 2:
            self.close()
        if not self._values:
            self._time = time
        self._values |= values

    def close(self) -> None:
        if self._values:
            row = self._states.new_row(self._time)
            for place, value in self._values.items():
                row[place] = value
            self._values = {}
