"""What a machine did and was told, from whatever file, and reading that from CSV."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask
from .errors import InputError, unknown_name
from .plant import DUTY, EFFORT, POSITION, VELOCITY
from .robot import Robot
from .tables import Column, read_table, table_text

LONGEST_LOG = 7 * 86_400  # s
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


class Event(NamedTuple):
    time: float
    kind: str
    text: str


class Commands(NamedTuple):
    """Rows of values, each with its mode as an index into MODES. NaN is no command."""

    times: Array
    values: Array
    modes: Indices


@dataclass
class Log:
    """Joint state at rising times (s). What was not logged is NaN.

    Attributes:
        state: position, velocity and effort, each rows × joints.
        held: whether a command lasts until the next; else positions are interpolated.
        about: what the file says of itself, such as its `robot`.
        notes: what was mended or left out in reading it.
    """

    joints: tuple[str, ...]
    times: Array
    state: Array
    commands: Commands
    held: bool = False
    events: list[Event] = field(default_factory=list)
    about: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def position(self) -> Array:
        return self.state[0]

    @property
    def commanded(self) -> Mask:
        """Which joints were ever given a command."""
        return np.asarray(np.isfinite(self.commands.values).any(axis=0))

    def position_at(self, times: Array) -> Array:
        return _interpolated(times, self.times, self.position)

    def commands_at(self, times: Array) -> Commands:
        """Return the command that stands at each time."""
        own = self.commands
        if not len(own.times):
            shape = (len(times), len(self.joints))
            return Commands(times, np.full(shape, np.nan), np.zeros(shape, np.int64))
        rows = np.searchsorted(own.times, times, side="right") - 1
        values = np.where((rows >= 0)[:, None], own.values[rows], np.nan)
        modes = own.modes[rows.clip(0)]
        if not self.held:
            targets = np.where(own.modes == POSITION, own.values, np.nan)
            values = np.where(modes == POSITION, _interpolated(times, own.times, targets), values)
        return Commands(times, values, modes)

    def of(self, robot: Robot) -> "Log":
        """Return the log with a robot's joints, in its order."""
        if not set(self.joints) & set(robot.joint_names):
            raise InputError(
                f"The log's joints ({', '.join(self.joints)}) are none of {robot.name}'s: "
                f"{', '.join(robot.joint_names)}"
            )
        order = [self.joints.index(n) if n in self.joints else -1 for n in robot.joint_names]

        def arranged(rows: np.ndarray, blank: float) -> np.ndarray:
            return np.where(np.array(order) >= 0, rows[..., order], blank)

        times, values, modes = self.commands
        commands = Commands(times, arranged(values, np.nan), arranged(modes, 0))
        rest = (self.held, self.events, self.about, self.notes)
        return Log(robot.joint_names, self.times, arranged(self.state, np.nan), commands, *rest)


def _interpolated(times: Array, known: Array, rows: Array) -> Array:
    columns = [
        np.interp(times, known[given], column[given]) if given.any() else np.nan * times
        for column, given in zip(rows.T, np.isfinite(rows).T, strict=True)
    ]
    return np.column_stack(columns)


def tidied(log: Log, place: object) -> Log:
    """Keep the last of the rows that share a time, drop steps back, and start the clock at zero."""

    def rising(times: Array) -> Indices:
        ahead = np.flatnonzero(times >= np.maximum.accumulate(times))
        return ahead[np.diff(times[ahead], append=np.inf) > 0]

    kept, ordered = rising(log.times), rising(log.commands.times)
    if len(kept) < 2:
        raise InputError(f"{place}: a log needs joint positions at two times or more")
    if np.count_nonzero(log.times < np.maximum.accumulate(log.times)) > max(len(log.times) / 10, 2):
        raise InputError(f"{place}: its time goes back for many rows. Split it where it restarts")
    if dropped := len(log.times) - len(kept):
        log.notes.append(f"{dropped} rows that repeat a time, or step back, were left out")
    start = log.times[kept[0]]
    if log.times[kept[-1]] - start > LONGEST_LOG:
        raise InputError(f"{place}: it lasts over a week. Is the time in seconds?")
    log.times, log.state = log.times[kept] - start, log.state[:, kept]
    times, values, modes = log.commands
    log.commands = Commands(times[ordered] - start, values[ordered], modes[ordered].astype(int))
    log.events = [event._replace(time=event.time - start) for event in log.events]
    return log


def columns_of(joints: Sequence[str], hinges: Sequence[bool]) -> list[Column]:
    """Return a log's columns after its time: for each suffix in turn, one for each joint."""
    return [
        Column(joint + suffix, units[not hinge], optional=True)
        for suffix, units in zip((*STATE_SUFFIXES, *COMMAND_SUFFIXES.values()), _UNITS, strict=True)
        for joint, hinge in zip(joints, hinges, strict=True)
    ]


def read_csv_log(path: Path, robot: Robot | None, mapping: Mapping[str, str]) -> Log:
    """Read a table. `mapping` gives, for our name of a column, the file's name or its number."""
    if robot and not mapping and _is_bare(path, robot):
        mapping = {name: str(n) for n, name in enumerate(robot._config.logs.columns, 1) if name}
    suffixes = (*STATE_SUFFIXES[1:], *COMMAND_SUFFIXES.values())
    named = tuple(name for name in mapping if name != "time" and not name.endswith(suffixes))
    joints = robot.joint_names if robot else named
    if not joints:
        raise InputError(f"{path}: say which columns are joints, with a robot or with --map")
    hinges = robot._hinges.tolist() if robot else [True] * len(joints)
    columns = [Column("time", "s"), *columns_of(joints, hinges)]
    names = [column.name for column in columns]
    for ours, theirs in mapping.items():
        if ours not in names:
            raise unknown_name("column to map", ours, names)
        unit = columns[names.index(ours)].unit
        number = int(theirs) if theirs.isdecimal() and len(theirs) < 6 else 0
        columns[names.index(ours)] = Column(theirs, unit, number=number)
    if any(c.number for c in columns) and not all(c.number for c in columns if not c.optional):
        raise InputError("If one column is mapped by its number, the time and all others must be")
    values, rows = read_table(path, columns)
    # Rows of nothing but zeros, time included, are a logger's buffer before its first reading.
    if (blanks := int(np.argmax(np.nan_to_num(values).any(axis=1)))) > 1:
        values, rows = values[blanks:], rows[blanks:]
    times, table = values[:, 0], values[:, 1:].reshape(len(values), -1, len(joints)).swapaxes(0, 1)
    state, ordered = table[: len(STATE_SUFFIXES)], table[len(STATE_SUFFIXES) :]
    if not np.isfinite(state[0]).any():
        raise InputError(f"{path}: no column holds the position of any of {', '.join(joints)}")
    lines = table_text(path).split("\n")
    found = ((time, _RESET.search(lines[row - 1])) for time, row in zip(times, rows, strict=True))
    resets = [Event(time, "reset", match[1].replace('""', '"')) for time, match in found if match]
    return tidied(Log(joints, times, state, _commands(times, ordered), events=resets), path)


def _is_bare(path: Path, robot: Robot) -> bool:
    """Return whether a table has no header, which would name a joint."""
    start = table_text(path)[:10_000].lower()
    return not any(name.lower() in start for name in robot.joint_names)


def _commands(times: Array, ordered: Array) -> Commands:
    """From modes × rows × joints. An empty cell interpolates a target, and holds the rest."""
    given = np.asarray(np.isfinite(ordered).any(axis=0))
    latest = np.maximum.accumulate(np.where(given, np.arange(len(times))[:, None], 0))
    joints = np.arange(ordered.shape[2])
    modes = np.isfinite(ordered).argmax(axis=0)[latest, joints]
    values = np.where(given | (modes != POSITION), ordered[modes, latest, joints], np.nan)
    rows = given.any(axis=1)
    return Commands(times[rows], values[rows], modes[rows])
