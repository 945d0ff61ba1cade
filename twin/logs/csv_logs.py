"""Logs as tables: what their columns are called, and reading one."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..model.robot import Robot
from ..plant import DUTY, EFFORT, POSITION, VELOCITY
from ..support.arrays import Array
from ..support.errors import InputError, unknown_name
from ..support.tables import Column, read_table, table_text
from .log import Commands, Event, Log, tidied

STATE_SUFFIXES = ("", "_velocity", "_effort")
COMMAND_SUFFIXES = {
    POSITION: "_target",
    VELOCITY: "_target_velocity",
    EFFORT: "_target_effort",
    DUTY: "_duty",
}
_RESET = re.compile(r"reset: (\{[^{}]*\})")  # as `fieldrig convert` writes a twin's
# The units of a hinge and of a slide, in the order of the suffixes above.
_UNITS = [("rad", "m"), ("rad/s", "m/s"), ("N m", "N")] * 2 + [("", "")]


def columns_of(joints: Sequence[str], hinges: Sequence[bool]) -> list[Column]:
    """Return a log's columns after its time: for each suffix in turn, one for each joint."""
    suffixes = (*STATE_SUFFIXES, *COMMAND_SUFFIXES.values())
    return [
        Column(joint + suffix, hinge_unit if hinge else slide_unit, optional=True)
        for suffix, (hinge_unit, slide_unit) in zip(suffixes, _UNITS, strict=True)
        for joint, hinge in zip(joints, hinges, strict=True)
    ]


def read_csv_log(path: Path, robot: Robot | None, mapping: Mapping[str, str]) -> Log:
    """Read a table. `mapping` gives, for our name of a column, the file's name or its number."""
    if robot and not mapping and _is_bare(path, robot):
        numbered = enumerate(robot.config.logs.columns, 1)
        mapping = {name: str(number) for number, name in numbered if name}
    suffixes = (*STATE_SUFFIXES[1:], *COMMAND_SUFFIXES.values())
    named = tuple(name for name in mapping if name != "time" and not name.endswith(suffixes))
    joints = robot.joint_names if robot else named
    if not joints:
        raise InputError(f"{path}: say which columns are joints, with a robot or with --map")
    hinges = robot.is_hinge.tolist() if robot else [True] * len(joints)
    columns = [Column("time", "s"), *columns_of(joints, hinges)]
    values, rows, *_ = read_table(path, _mapped(columns, mapping), known=("event",))
    # Rows of nothing but zeros, time included, are a logger's buffer before its first reading.
    if (blanks := int(np.argmax(np.nan_to_num(values).any(axis=1)))) > 1:
        values = values[blanks:]
        rows = rows[blanks:]
    times = values[:, 0]
    table = values[:, 1:].reshape(len(values), -1, len(joints)).swapaxes(0, 1)
    state = table[: len(STATE_SUFFIXES)]
    commanded = table[len(STATE_SUFFIXES) :]
    if not np.isfinite(state[0]).any():
        raise InputError(f"{path}: no column holds the position of any of {', '.join(joints)}")
    lines = table_text(path).split("\n")
    found = ((time, _RESET.search(lines[row - 1])) for time, row in zip(times, rows, strict=True))
    resets = [Event(time, "reset", match[1].replace('""', '"')) for time, match in found if match]
    return tidied(Log(joints, times, state, _commands(times, commanded), events=resets), path)


def _mapped(columns: list[Column], mapping: Mapping[str, str]) -> list[Column]:
    """Return the columns under the names or numbers that the file has for them."""
    names = [column.name for column in columns]
    mapped = list(columns)
    for ours, theirs in mapping.items():
        if ours not in names:
            raise unknown_name("column to map", ours, names)
        index = names.index(ours)
        number = int(theirs) if theirs.isdecimal() and len(theirs) < 6 else 0
        mapped[index] = Column(theirs, columns[index].unit, number=number)
    some_numbered = any(column.number for column in mapped)
    if some_numbered and not all(column.number for column in mapped if not column.optional):
        raise InputError("If one column is mapped by its number, the time and all others must be")
    return mapped


def _is_bare(path: Path, robot: Robot) -> bool:
    """Return whether a table has no header, which would name a joint."""
    start = table_text(path)[:10_000].lower()
    return not any(name.lower() in start for name in robot.joint_names)


def _commands(times: Array, commanded: Array) -> Commands:
    """Return the commands in an array of modes × rows × joints.

    An empty cell is interpolated if it is a target position. In other modes the last value holds.
    """
    given = np.asarray(np.isfinite(commanded).any(axis=0))
    latest = np.maximum.accumulate(np.where(given, np.arange(len(times))[:, None], 0))
    joints = np.arange(commanded.shape[2])
    modes = np.isfinite(commanded).argmax(axis=0)[latest, joints]
    values = np.where(given | (modes != POSITION), commanded[modes, latest, joints], np.nan)
    rows = given.any(axis=1)
    return Commands(times[rows], values[rows], modes[rows])
