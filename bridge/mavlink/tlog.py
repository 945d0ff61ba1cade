"""Telemetry logs (.tlog), as ground stations write them: each frame follows its time of arrival."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...twin import InputError
from ...twin.support.arrays import Array, Mask
from ...twin.support.errors import warn
from . import ardusub, messages
from .axes import attitude_of, flipped
from .channels import Channels, pulses_in, thrust_of
from .frames import HEADER_SIZES, START, header_at, message_at
from .layout import Layout, Message
from .messages import LAYOUTS

LARGEST_LOG = 200 * 2**20  # bytes
STAMP_SIZE = 8  # µs since 1970, big-endian
LONGEST_GAP = 2.0  # s between two readings, across which a value is still interpolated
OVERRIDE_LIFETIME = 3.0  # s
DEFAULT_GAIN = 0.5


class Entry(NamedTuple):
    time: float  # s since 1970
    message: Message


class VehicleTelemetry(NamedTuple):
    """A vehicle's motion and commands, in our axes. A row is one report of its attitude.

    Attributes:
        time: s from the first row.
        position: m, with z = 0 at the surface. x and y are NaN without a position source.
        quaternion: w, x, y, z, from body to world.
        velocity, spin: in body axes. The velocity is NaN without a position source.
        thrust: from -1 to 1. It is zero while disarmed, and NaN where the autopilot chose it.
        armed: as the last heartbeat said.
        command_time, command: `thrust` at every change, which may fall between rows.
    """

    time: Array
    position: Array
    quaternion: Array
    velocity: Array
    spin: Array
    thrust: Array
    armed: Mask
    command_time: Array
    command: Array


def read_entries(path: str | Path) -> list[Entry]:
    """Return every known message in a log. Damaged parts are passed over, with a warning."""
    data = _contents(Path(path))
    entries = []
    damaged = 0  # bytes
    record = 0  # where the next stamp is expected
    while found := START.search(data, record + STAMP_SIZE):
        start = found.start()
        header = header_at(data, start)
        if header is None:
            break
        message = message_at(data, start, header)
        following = data[header.end + STAMP_SIZE : header.end + STAMP_SIZE + 1]
        fits = following[0] in HEADER_SIZES if following else header.end == len(data)
        stamp_at = start - STAMP_SIZE
        if message:
            entries.append(Entry(int.from_bytes(data[stamp_at:start]) / 1e6, message))
        is_whole = message is not None or (fits and header.id not in LAYOUTS)
        damaged += stamp_at - record + (not is_whole)
        record = header.end if is_whole else stamp_at + 1
    if not entries:
        raise InputError(f"{path} is not a telemetry log: it holds no MAVLink message")
    if damaged := damaged + len(data) - record:
        warn(f"{path}: {damaged} damaged bytes were passed over")
    return entries


def read_tlog(path: str | Path) -> VehicleTelemetry:
    """Return the pose and commands of the ArduSub vehicle in a log."""
    entries = read_entries(path)
    system = _vehicle_in(entries, path)
    reports: dict[Layout, list[Entry]] = defaultdict(list)
    for entry in entries:
        if (entry.message.system, entry.message.component) == (system, ardusub.AUTOPILOT):
            reports[entry.message.layout].append(entry)
    parameters = {m.param_id: m.param_value for _, m in reports[messages.PARAM_VALUE]}

    time, attitude = _series(
        reports[messages.ATTITUDE], "roll pitch yaw rollspeed pitchspeed yawspeed"
    )
    if len(time) < 2:
        raise InputError(f"{path} does not hold the vehicle's attitude: it lacks ATTITUDE messages")
    rotation = attitude_of(attitude[:, :3])
    local = _at(time, *_series(reports[messages.LOCAL_POSITION_NED], "x y z vx vy vz"))
    position = flipped(local[:, :3])
    if pressures := reports[messages.SCALED_PRESSURE2]:
        position[:, 2] = -_depths(time, pressures, parameters, path)

    command_time, command, armed = _commands(entries, system, parameters)
    held = np.searchsorted(command_time, time, side="right") - 1
    return VehicleTelemetry(
        time=time - time[0],
        position=position,
        quaternion=rotation.as_quat(scalar_first=True),
        velocity=rotation.apply(flipped(local[:, 3:]), inverse=True),
        spin=flipped(attitude[:, 3:]),
        thrust=command[held],
        armed=armed[held],
        command_time=command_time - time[0],
        command=command,
    )


def _contents(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_LOG:
            raise InputError(f"{path} is larger than {LARGEST_LOG >> 20} MB: split it first")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}") from error


def _vehicle_in(entries: Sequence[Entry], path: str | Path) -> int:
    systems = {
        message.system
        for _, message in entries
        if message.layout is messages.HEARTBEAT and message.type == ardusub.TYPE_SUBMARINE
    }
    if len(systems) != 1:
        raise InputError(
            f"{path} must hold the heartbeats of one submarine, but has {len(systems)}"
        )
    return systems.pop()


def _series(entries: Sequence[Entry], names: str) -> tuple[Array, Array]:
    """Return rising times, and a row of fields for each. Rows that are no numbers are left out."""
    fields = names.split()
    rows = [[time, *(message.values[name] for name in fields)] for time, message in entries]
    table = np.array(rows, dtype=float).reshape(-1, 1 + len(fields))
    table = table[np.isfinite(table).all(axis=1)]
    times, first = np.unique(table[:, 0], return_index=True)
    return times, table[first, 1:]


def _at(time: Array, known_time: Array, known: Array) -> Array:
    """Interpolate rows of values, with NaN before the first, after the last and in long gaps."""
    if len(known_time) < 2:
        return np.full((len(time), known.shape[1]), np.nan)
    values = np.column_stack([np.interp(time, known_time, c, np.nan, np.nan) for c in known.T])
    after = np.clip(np.searchsorted(known_time, time), 1, len(known_time) - 1)
    values[known_time[after] - known_time[after - 1] > LONGEST_GAP] = np.nan
    return values


def _depths(
    time: Array, pressures: Sequence[Entry], parameters: dict[str, float], path: str | Path
) -> Array:
    if "BARO2_GND_PRESS" not in parameters:
        warn(f"{path} lacks the pressure at the surface, so its depths may all be off by 0.3 m")
    surface = parameters.get("BARO2_GND_PRESS", ardusub.STANDARD_PRESSURE)
    specific_gravity = parameters.get("BARO_SPEC_GRAV") or 1.0
    known_time, hectopascals = _series(pressures, "press_abs")
    depths = [
        ardusub.depth_at(100 * each, surface, specific_gravity) for each in hectopascals[:, 0]
    ]
    return _at(time, known_time, np.reshape(depths, (-1, 1)))[:, 0]


def _commands(
    entries: Sequence[Entry], system: int, parameters: dict[str, float]
) -> tuple[Array, Array, Mask]:
    """Return the times at which the thrust or the arming changed, and both from each time on.

    The vehicle reports its channels only twice a second, so the pilot's messages fill the gaps.
    """
    pilot = parameters.get("SYSID_MYGCS", ardusub.GROUND_STATION)
    gain = parameters.get("JS_GAIN_DEFAULT", DEFAULT_GAIN)
    channels = Channels()
    heartbeat = None
    in_order = sorted(entries, key=lambda entry: entry.time)
    times = [in_order[0].time]
    thrusts = [np.full(6, np.nan)]
    armings = [False]
    for time, message in in_order:
        layout = message.layout
        if (message.system, message.component) == (system, ardusub.AUTOPILOT):
            if layout is messages.HEARTBEAT:
                heartbeat = message
            elif layout is messages.RC_CHANNELS:
                channels.set_axes(pulses_in(message), time)
            elif layout is messages.NAMED_VALUE_FLOAT and message.name == "PilotGain":
                gain = message.value
            else:
                continue
        elif message.system != pilot:
            continue
        elif layout is messages.MANUAL_CONTROL and message.target == system:
            channels.take_sticks(message, time, gain, parameters.get("JS_THR_GAIN", 1.0))
        elif layout is messages.RC_CHANNELS_OVERRIDE and message.target_system in (0, system):
            channels.take_override(message, time)
        if heartbeat is None:
            continue
        armed = bool(heartbeat.base_mode & ardusub.ARMED)
        if armed and heartbeat.custom_mode == ardusub.FlightMode.MANUAL:
            thrust = thrust_of(channels.pulses(time, OVERRIDE_LIFETIME))
        else:
            thrust = np.full(6, np.nan if armed else 0.0)
        if armed != armings[-1] or not np.array_equal(thrust, thrusts[-1], equal_nan=True):
            times.append(time)
            thrusts.append(thrust)
            armings.append(armed)
    return np.array(times), np.array(thrusts), np.array(armings)
