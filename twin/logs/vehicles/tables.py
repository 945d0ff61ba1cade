"""A vehicle's log as a table: its columns, and the frame that they are in."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...model.robot import Robot
from ...model.vehicle_config import AXES
from ...plant import BaseState
from ...support.arrays import Array
from ...support.errors import InputError, unknown_name
from ...support.table_headers import name_key
from ...support.tables import Column, Table, read_table, table_head
from ..csv_logs import TIME_ALIASES, mapped_columns, ticks_per_second
from .log import MOST_ROWS, VehicleLog

FRAMES = {
    "enu": "z up, and the body's x forward, y left and z up",
    "ned": "z down, and the body's x forward, y right and z down",
}
POSITION = ("x", "y", "z")
QUATERNION = ("qw", "qx", "qy", "qz")
VELOCITY = ("u", "v", "w")
SPIN = ("p", "q", "r")
THRUST = tuple(f"thrust_{axis}" for axis in AXES)
# The autopilot's override channels in the order of our axes, and the sign of each.
CHANNELS = ("rc5_forward", "rc6_right", "rc3_up", "rc2_roll", "rc1_pitch", "rc4_yaw")
_CHANNEL_SIGNS = (1, -1, 1, 1, -1, -1)
_NEUTRAL_PULSE = 1500.0  # µs
_PULSE_TRAVEL = 400.0  # µs
_PULSE_RANGE = (800.0, 2200.0)  # µs
_HALF_TURN = (1, -1, -1)  # about x, which takes either frame to the other
_NORM_TOLERANCE = 0.1


def has_pose(path: Path, mapping: Mapping[str, str]) -> bool:
    """Return whether a table has a column for the attitude of a base."""
    wanted = name_key(mapping.get("qw", "qw"))
    cells = (cell for row in table_head(path) for cell in row.cells)
    return "qw" in mapping or wanted in map(name_key, cells)


def read_vehicle_table(
    path: Path, robot: Robot, mapping: Mapping[str, str], frame: str | None
) -> VehicleLog:
    """Read a table in one of `FRAMES`. With None, its commands show which, and a note says so."""
    if frame is not None and frame not in FRAMES:
        raise unknown_name("frame", frame, FRAMES)
    notes: list[str] = []
    columns = _Columns(path, robot, mapping, notes)
    has_channels = columns.has(CHANNELS)
    if has_channels == columns.has(THRUST):
        raise InputError(
            f"{path}: it needs one kind of command: either the columns {', '.join(THRUST)}, "
            f"or {', '.join(sorted(CHANNELS))}"
        )
    if frame is None:
        frame = "ned" if has_channels else "enu"
        reason = "it has override channels" if has_channels else "it has no override channels"
        notes.append(
            f"{path} is read as {frame.upper()} ({FRAMES[frame]}), since {reason}. "
            "--frame says which it is"
        )
    signs = np.array(_HALF_TURN if frame == "ned" else (1, 1, 1))
    if has_channels:
        pulses = columns.commands(CHANNELS, _NEUTRAL_PULSE, *_PULSE_RANGE)
        thrust = (pulses - _NEUTRAL_PULSE) / _PULSE_TRAVEL * _CHANNEL_SIGNS
    else:
        thrust = columns.commands(THRUST, 0.0, -1.0, 1.0) * np.tile(signs, 2)
    base = BaseState(
        position=columns.of(POSITION) * signs,
        quaternion=columns.quaternions() * (1, *signs),
        velocity=columns.of(VELOCITY) * signs,
        spin=columns.of(SPIN) * signs,
    )
    return VehicleLog(
        name=str(path),
        times=columns.times,
        base=base,
        command_times=columns.times,
        thrust=_held_over_blanks(thrust),
        # Commands that only some rows have were written when they were given.
        held=robot.config.logs.period is not None or not np.isfinite(thrust).all(),
        joints=columns.of(robot.joint_names) if columns.has(robot.joint_names) else None,
        notes=notes,
    )


class _Columns:
    """A table's columns by our names, without the rows whose time repeats or steps back."""

    def __init__(
        self, path: Path, robot: Robot, mapping: Mapping[str, str], notes: list[str]
    ) -> None:
        self._path = path
        self._notes = notes
        ours = _columns_of(robot)
        theirs = mapped_columns(ours, mapping)
        table = read_table(path, theirs, known=("event",))
        for name in set(mapping.values()) - table.positions.keys():
            raise InputError(f"{path}: {unknown_name('column', name, table.headings)}")
        if len(table.values) > MOST_ROWS:
            raise InputError(f"{path} has more than {MOST_ROWS:,} rows: split it first")
        stamps = table.values[:, 0] / ticks_per_second(table.values[0, 0], notes)
        rises = stamps > np.maximum.accumulate(np.append(-np.inf, stamps[:-1]))
        if not rises.all():
            notes.append(f"{path}: {(~rises).sum():,} rows repeat a time or step back: left out")
        self.times: Array = stamps[rises] - stamps[0]
        self._rows = np.array(table.rows)[rises]
        self._values = dict(zip((each.name for each in ours), table.values[rises].T, strict=True))
        self._found = _found(table, ours, theirs)

    def has(self, names: tuple[str, ...]) -> bool:
        return not self._found.isdisjoint(names)

    def of(self, names: tuple[str, ...]) -> Array:
        return np.column_stack([self._values[name] for name in names])

    def commands(self, names: tuple[str, ...], neutral: float, low: float, high: float) -> Array:
        """Return six commands. One whose column is missing is neutral."""
        values = self.of(names)
        if missing := [name for name in names if name not in self._found]:
            self._notes.append(f"{self._path} has no {', '.join(missing)}: taken as neutral")
            values[:, np.isin(names, missing)] = neutral
        for row, column in np.argwhere((values < low) | (values > high)):
            raise InputError(
                f"{self._path}, row {self._rows[row]}: {names[column]} is "
                f"{values[row, column]:g}, but must be from {low:g} to {high:g}"
            )
        return values

    def quaternions(self) -> Array:
        """Return unit quaternions, with NaN in the rows that are marked as spoiled."""
        if missing := [name for name in QUATERNION if name not in self._found]:
            raise InputError(
                f"{self._path}: no column {', '.join(missing)}. A vehicle's log needs its attitude "
                f"as {', '.join(QUATERNION)}; --map gives other names"
            )
        values = self.of(QUATERNION)
        is_spoiled = self._values["attitude_ok"] == 0
        if is_spoiled.any():
            self._notes.append(f"{self._path}: {is_spoiled.sum():,} rows have attitude_ok 0")
            values[is_spoiled] = np.nan
        norms = np.linalg.norm(values, axis=1)
        for row in np.flatnonzero(abs(norms - 1) > _NORM_TOLERANCE):
            raise InputError(
                f"{self._path}, row {self._rows[row]}: the quaternion's length is "
                f"{norms[row]:.3g}, not 1"
            )
        return values / norms[:, None]


def _held_over_blanks(commands: Array) -> Array:
    """Return the commands with each empty cell filled by the last one above it."""
    rows = np.where(np.isfinite(commands), np.arange(len(commands))[:, None], 0)
    return np.take_along_axis(commands, np.maximum.accumulate(rows), axis=0)


def _columns_of(robot: Robot) -> list[Column]:
    units = dict.fromkeys(POSITION, "m") | dict.fromkeys(VELOCITY, "m/s")
    units |= dict.fromkeys(SPIN, "rad/s")
    units |= dict.fromkeys((*QUATERNION, *THRUST, *CHANNELS, "attitude_ok"), "")
    units |= dict(zip(robot.joint_names, robot.units, strict=True))
    others = [Column(name, unit, optional=True) for name, unit in units.items()]
    return [Column("time", "s", TIME_ALIASES), *others]


def _found(table: Table, ours: list[Column], theirs: list[Column]) -> set[str]:
    """Return our names for the columns that a table has."""
    pairs = zip(ours, theirs, strict=True)
    return {our.name for our, their in pairs if their.name in table.positions}
