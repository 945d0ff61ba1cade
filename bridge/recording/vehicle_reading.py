"""Reading a floating base's state, and its thrust, from one of Fieldrig's recordings."""

from array import array
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...twin import InputError
from ...twin.logs.log import Event
from ...twin.support.arrays import Array
from .bags import storage_of
from .mcap_logs import mcap_messages, recording_facts
from .messages import BASE, EVENTS, STATES, THRUST
from .ros_messages import Decoder, Kind

MOST_ROWS = 2_000_000


class VehicleRecording(NamedTuple):
    """A floating base's motion and commands. What no sensor gave is NaN.

    Attributes:
        time: s from the first state.
        position, quaternion, velocity, spin: as in a `BaseState`, with a row for each time.
        command_time, command: when each thrust was sent (s), and its six axes.
        events: resets and other events, in order of time.
        notes: what was left out in reading it.
        has_joints: whether the robot has joints too, which `store_log` reads.
    """

    time: Array
    position: Array
    quaternion: Array
    velocity: Array
    spin: Array
    command_time: Array
    command: Array
    events: list[Event]
    notes: list[str]
    has_joints: bool

    @property
    def poses(self) -> Array:
        """The position and the quaternion, as rows of seven numbers."""
        return np.hstack([self.position, self.quaternion])

    @property
    def thrust(self) -> Array:
        """The thrust that stood from each row on; NaN before the first was sent."""
        rows = np.searchsorted(self.command_time, self.time + 1e-9)
        return np.vstack([np.full(6, np.nan), self.command])[rows]

    @property
    def resets(self) -> Array:
        """The times (s) at which a twin was reset, so that its pose may jump."""
        return np.array([event.time for event in self.events if event.kind == "reset"])


def records_a_base(path: Path) -> bool:
    """Return whether a file is one of Fieldrig's recordings, and of a floating robot."""
    is_mcap = path.is_file() and storage_of(path) == ".mcap"
    return is_mcap and recording_facts(path).get("floating") == "true"


def read_vehicle_recording(path: Path) -> VehicleRecording:
    """Read a recording's base and thrust, on the same clock as the log of its joints."""
    gathered = _Gathered(path)
    notes = []
    try:
        for kind, stamp, data in mcap_messages(path):
            gathered.add(kind, stamp, data)
    except InputError:
        raise
    except Exception:  # A cut or damaged file trips the reader in many ways.
        notes.append("The file is cut short or damaged, and was read up to there")
    if not gathered.states:
        raise InputError(f"{path}: holds no state of a floating base, on {BASE}")
    start = gathered.first_state or 0.0
    states = _last_of_each_time(np.array(gathered.states).reshape(-1, 14))
    commands = _last_of_each_time(np.array(gathered.commands).reshape(-1, 7))
    position, quaternion, velocity, spin = np.split(states[:, 1:], [3, 7, 10], axis=1)
    return VehicleRecording(
        time=states[:, 0] - start,
        position=position,
        quaternion=quaternion,
        velocity=velocity,
        spin=spin,
        command_time=commands[:, 0] - start,
        command=commands[:, 1:],
        events=sorted(event._replace(time=event.time - start) for event in gathered.events),
        notes=notes,
        has_joints=recording_facts(path).get("hinges") != "[]",
    )


class _Gathered:
    """The messages so far. Times are seconds from the first message, and lead each row."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._decoders: dict[Kind, Decoder] = {}
        self._origin: int | None = None
        self.first_state: float | None = None
        self.states = array("d")
        self.commands = array("d")
        self.events: list[Event] = []

    def add(self, kind: Kind, stamp: int, data: bytes) -> None:
        if self._origin is None:
            self._origin = stamp
        time = (stamp - self._origin) / 1e9
        if kind.topic == STATES and self.first_state is None:
            self.first_state = time
        if kind.topic not in (BASE, THRUST, EVENTS):
            return
        if kind not in self._decoders:
            self._decoders[kind] = Decoder(kind)
        message = self._decoders[kind].message(data)
        if kind.topic == BASE:
            pose = message.pose.pose
            turn = pose.orientation
            twist = _six(message.twist.twist)
            self.states.extend([time, *_three(pose.position), turn.w, *_three(turn), *twist])
        elif kind.topic == THRUST:
            self.commands.extend([time, *_six(message.twist)])
        else:
            self.events.append(Event(time, message.kind, message.text))
        if len(self.states) > 14 * MOST_ROWS:
            raise InputError(f"{self._path} has more than {MOST_ROWS:,} states of its base")


def _three(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]


def _six(twist: Any) -> list[float]:
    return _three(twist.linear) + _three(twist.angular)


def _last_of_each_time(rows: Array) -> Array:
    """Return rows in order of their first column, with the last of any that share it."""
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    return rows[np.diff(rows[:, 0], append=np.inf) > 0]
