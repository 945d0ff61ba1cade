"""Logs as tables: what their columns are called, and reading one."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..model.robot import Robot
from ..plant import DUTY, EFFORT, POSITION, VELOCITY
from ..support.arrays import Array
from ..support.errors import InputError, unknown_name
from ..support.table_headers import name_key, unused_note
from ..support.tables import Column, Table, table_blocks, table_head
from .log import Event, Log, with_notes
from .stored import StoredLog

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
TIME_ALIASES = ("time", "__time", "%time", "timestamp", "stamp", "t")  # in order of preference
# A calendar time of this century in each of these units, as a count of seconds since 1970.
_CALENDAR_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_CALENDAR = (9e8, 5e9)


def columns_of(joints: Sequence[str], hinges: Sequence[bool]) -> list[Column]:
    """Return a log's columns after its time: for each suffix in turn, one for each joint."""
    suffixes = (*STATE_SUFFIXES, *COMMAND_SUFFIXES.values())
    return [
        Column(joint + suffix, hinge_unit if hinge else slide_unit, optional=True)
        for suffix, (hinge_unit, slide_unit) in zip(suffixes, _UNITS, strict=True)
        for joint, hinge in zip(joints, hinges, strict=True)
    ]


def read_csv_log(path: Path, robot: Robot | None, mapping: Mapping[str, str]) -> Log:
    """Read a whole table into memory, as `store_csv_log` reads it."""
    return store_csv_log(path, robot, mapping).whole()


def store_csv_log(path: Path, robot: Robot | None, mapping: Mapping[str, str]) -> StoredLog:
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
    aliases = tuple(name for name in TIME_ALIASES if name not in joints)
    columns = mapped_columns([Column("time", "s", aliases), *columns_of(joints, hinges)], mapping)
    log = StoredLog(path, joints, held=False)
    per_second = None
    for block in _from_first_reading(table_blocks(path, columns, known=("*",))):
        if per_second is None:
            for theirs in set(mapping.values()) - block.positions.keys():
                raise InputError(f"{path}: {unknown_name('column', theirs, block.headings)}")
            log.notes += _unused_notes(path, block, columns)
            per_second = ticks_per_second(block.values[0, 0], log.notes)
        _store(log, block, block.values[:, 0] / per_second)
    log.states.finish()
    if not np.isfinite(log.states.low[0]).any():
        problem = f"{path}: no column holds the position of any of {', '.join(joints)}"
        raise InputError(with_notes(problem, log.notes))
    return log.finish()


def _store(log: StoredLog, block: Table, times: Array) -> None:
    table = block.values[:, 1:].reshape(len(times), -1, len(log.joints))
    state, commanded = np.split(table, [len(STATE_SUFFIXES)], axis=1)
    log.states.add(times, state)
    given = np.isfinite(commanded)
    modes = given.argmax(axis=1, keepdims=True)
    values = np.take_along_axis(commanded, modes, axis=1)
    orders = np.hstack([values, np.where(np.isfinite(values), modes, np.nan)])
    rows = given.any(axis=(1, 2))
    log.commands.add(times[rows], orders[rows])
    for time, cells in zip(times, block.cells, strict=True):
        if match := _RESET.search(",".join(cells)):
            log.events.append(Event(time, "reset", match[1]))


def _from_first_reading(blocks: Iterator[Table]) -> Iterator[Table]:
    """Leave out repeated rows of nothing but zeros, which are a logger's empty buffer."""
    blanks = 0
    for block in blocks:
        readings = np.flatnonzero(np.nan_to_num(block.values).any(axis=1))
        if not len(readings):
            blanks += len(block.values)
            continue
        first = readings[0] if blanks + readings[0] > 1 else 0
        yield block._replace(values=block.values[first:], cells=block.cells[first:])
        yield from blocks


def _unused_notes(path: Path, block: Table, columns: Sequence[Column]) -> list[str]:
    unused = [heading for heading in block.unused if heading.casefold() != "event"]
    missing = [column.name for column in columns if column.name not in block.positions]
    return [unused_note(path, unused, missing)] if unused else []


def ticks_per_second(first_time: float, notes: list[str]) -> float:
    """Return 1, unless the time can only be a calendar time in a smaller unit."""
    for unit, ticks in _CALENDAR_UNITS.items():
        if _CALENDAR[0] < first_time / ticks < _CALENDAR[1]:
            notes.append(f"The time is taken as {unit} since 1970")
            return ticks
    return 1.0


def mapped_columns(columns: list[Column], mapping: Mapping[str, str]) -> list[Column]:
    """Return the columns under the names or numbers that the file has for them."""
    names = [column.name for column in columns]
    mapped = list(columns)
    for ours, theirs in mapping.items():
        if ours not in names:
            raise unknown_name("column to map", ours, names)
        index = names.index(ours)
        number = int(theirs) if theirs.isdecimal() and len(theirs) < 6 else 0
        may_be_empty = ours != "time" and not number
        mapped[index] = Column(theirs, columns[index].unit, optional=may_be_empty, number=number)
    numbered = [mapped[names.index(ours)].number for ours in ("time", *mapping)]
    if any(numbered) and not all(numbered):
        raise InputError("If one column is mapped by its number, the time and all others must be")
    return mapped


def _is_bare(path: Path, robot: Robot) -> bool:
    """Return whether a table has no header, which would name a joint."""
    if not robot.config.logs.columns:
        return False
    start = " ".join(map(name_key, itertools.chain(*(row.cells for row in table_head(path)))))
    return not any(name_key(name) in start for name in robot.joint_names)
