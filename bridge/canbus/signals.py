"""A robot's DBC file, and the signals that its `robot.toml` picks from it."""

import codecs
import logging
import math
from pathlib import Path
from typing import Any, NamedTuple

import can
import cantools
from cantools.database import Database, Message

from ...twin import InputError, Robot
from ...twin.errors import problems_in, unknown_name
from ...twin.files import decode_text, read_bytes
from ...twin.wiring import CanSignal, CanWire
from ..mapped import COMMANDS, STATE, Scaled, raw_range

MAX_DBC_BYTES = 16 * 2**20

logging.getLogger("cantools").addHandler(logging.NullHandler())


class Frame(NamedTuple):
    """A message of the DBC; of a multiplexed one, the page with one value of its multiplexer."""

    message: str
    page: tuple[str, int] | None

    def __str__(self) -> str:
        return (
            self.message
            if self.page is None
            else f"{self.message} ({self.page[0]} = {self.page[1]})"
        )


class Channel(Scaled):
    """One signal of a frame."""

    def __init__(self, message: Message, signal: Any, mapping: CanSignal) -> None:
        page = (
            (signal.multiplexer_signal, signal.multiplexer_ids[0])
            if signal.multiplexer_ids
            else None
        )
        self.frame, self.name = Frame(message.name, page), signal.name
        low, high = raw_range(signal.length, signal.is_signed, signal.is_float)
        if (
            signal.minimum is not None
            and signal.maximum is not None
            and signal.minimum < signal.maximum
        ):
            stated = sorted(
                (bound - signal.offset) / signal.scale for bound in (signal.minimum, signal.maximum)
            )
            if not signal.is_float:
                stated = [math.ceil(stated[0] - 1e-6), math.floor(stated[1] + 1e-6)]
            low, high = max(low, stated[0]), min(high, stated[1])
        offset = mapping.scale * signal.offset + mapping.offset
        super().__init__(mapping.scale * signal.scale, offset, (low, high), signal.is_float)


class SignalMap:
    """Turns frames into joint values and back.

    Attributes:
        channels: for each quantity, the channel of each joint that has one, by the joint's index.
        switches: the channels of the operator's `button` and `manual` mode, where there are any.
    """

    def __init__(self, robot: Robot) -> None:
        wire = robot._config.wire
        assert isinstance(wire, CanWire)
        assert robot.folder is not None
        self.wire, path = wire, robot.folder / wire.dbc
        self._database = _read_dbc(path)
        self.channels: dict[str, dict[int, Channel]] = {key: {} for key in (*STATE, *COMMANDS)}
        self._constants: list[tuple[Channel, float]] = []
        problems: list[str] = []
        for joint, name in enumerate(robot.joint_names):
            for quantity, mapping in wire.joints[name]:
                if mapping and (
                    channel := self._find(mapping, f"wire.joints.{name}.{quantity}", problems)
                ):
                    self.channels[quantity][joint] = channel
        for name, value in wire.constants.items():
            if channel := self._find(CanSignal(signal=name), "wire.constants", problems):
                self._constants.append((channel, value))
        self.switches: dict[str, Channel] = {}
        for key, signal in (("button", wire.button), ("manual", wire.manual)):
            if signal and (channel := self._find(signal, f"wire.{key}", problems)):
                self.switches[key] = channel
        if problems:
            raise problems_in(f"{robot.folder / 'robot.toml'}, with {path.name},", problems)
        self.state_frames, self.command_frames = self._frames_of(STATE), self._frames_of(COMMANDS)
        messages = {frame.message for frame in self.command_frames}
        extra = [
            c.frame for c, _ in self._constants if c.frame.page or c.frame.message not in messages
        ]
        self.command_frames = list(dict.fromkeys(self.command_frames + extra))
        sent = {frame.message for frame in self.command_frames}
        if both := sent & {frame.message for frame in self.state_frames}:
            raise InputError(
                f"{path}: {', '.join(sorted(both))} cannot carry both state and commands"
            )
        self._wanted = {
            (message.frame_id, message.is_extended_frame): message
            for message in self._database.messages
            if message.name in sent
            or any(frame.message == message.name for frame in self.state_frames)
        }

    def encode(self, frame: Frame, values: dict[Scaled, float]) -> can.Message:
        """Pack a frame. Signals that have no value get the DBC's initial one."""
        message = self._database.get_message_by_name(frame.message)
        raws = {signal.name: signal.raw_initial or 0 for signal in message.signals}
        for channel, value in (*self._constants, *values.items()):
            assert isinstance(channel, Channel)
            if channel.frame in (frame, Frame(frame.message, None)):
                raws[channel.name] = channel.raw(value)
        raws |= dict([frame.page] if frame.page else [])
        data = message.encode(raws, scaling=False, strict=False)
        return can.Message(
            arbitration_id=message.frame_id,
            is_extended_id=message.is_extended_frame,
            is_fd=message.is_fd,
            data=data,
        )

    def decode(self, received: can.Message) -> dict[Frame, dict[str, float]]:
        """Return a message's raw signals, by the frames that it is; none if it is not ours."""
        message = self._wanted.get((received.arbitration_id, received.is_extended_id))
        if message is None or received.is_remote_frame:
            return {}
        try:
            raws: Any = message.decode(bytes(received.data), decode_choices=False, scaling=False)
        except cantools.database.DecodeError:
            return {}
        pages = [
            (s.name, raws[s.name]) for s in message.signals if s.is_multiplexer and s.name in raws
        ]
        return {Frame(message.name, page): raws for page in (None, *pages)}

    def bus_load(self, dt: float) -> float:
        """Return the bits a second that state and commands take, with the worst bit stuffing."""

        def bits(frames: list[Frame]) -> float:
            messages = [self._database.get_message_by_name(frame.message) for frame in frames]
            return sum((80 if m.is_extended_frame else 55) + 10 * m.length for m in messages)

        return bits(self.state_frames) / self.wire.period + bits(self.command_frames) / dt

    def _frames_of(self, quantities: tuple[str, ...]) -> list[Frame]:
        frames = [channel.frame for key in quantities for channel in self.channels[key].values()]
        frames += [channel.frame for channel in self.switches.values() if quantities is STATE]
        paged = {frame.message for frame in frames if frame.page}
        return [
            frame for frame in dict.fromkeys(frames) if frame.page or frame.message not in paged
        ]

    def _find(self, mapping: CanSignal, place: str, problems: list[str]) -> Channel | None:
        signals = {f"{m.name}.{s.name}": (m, s) for m in self._database.messages for s in m.signals}
        matches = [name for name in signals if mapping.signal in (name, name.split(".")[1])]
        if len(matches) > 1:
            problems.append(f"{place}: {mapping.signal!r} may be any of {', '.join(matches)}")
        elif not matches:
            problems.append(f"{place}: {unknown_name('signal', mapping.signal, signals)}")
        elif signals[matches[0]][1].scale == 0:
            problems.append(f"{place}: {matches[0]} has a factor of zero")
        else:
            return Channel(*signals[matches[0]], mapping)
        return None


def _read_dbc(path: Path) -> Database:
    data = read_bytes(path, MAX_DBC_BYTES)
    try:
        encoding = codecs.decode(data, "utf-8") and "utf-8"
    except UnicodeDecodeError:
        encoding = "latin-1"  # as DBC editors on Windows write; names are ASCII either way
    database = Database(strict=True)
    try:
        database.add_dbc_string(decode_text(data, path, encoding or "utf-8"))
    except InputError:
        raise
    except Exception as error:  # its parser and its checks raise several kinds
        raise InputError(f"{path}: not a valid DBC file: {' '.join(str(error).split())}") from error
    return database
