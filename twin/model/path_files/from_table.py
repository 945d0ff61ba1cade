"""Paths in tables: a row for each pose, and a column for each joint."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...support.table_headers import name_key, near_miss, unused_note
from ...support.table_numbers import PLAIN_NUMBER
from ...support.tables import Column, Row, Table, is_numbers, read_table, width_of
from ..robot import Robot
from .base_columns import base_columns, read_base
from .waypoints import Waypoints

_FROM_START = "time_from_start"
_SECONDS = Column(
    "time",
    "s",
    (f"{_FROM_START}.sec", f"{_FROM_START}.secs", _FROM_START, "sec", "secs", "time", "t"),
    optional=True,
)
_FRACTIONS = ("nanosec", "nanosecs", "nsec", "nsecs")
_NANOSECONDS = Column(
    "nanosec",
    "s",
    tuple(stem + name for stem in (f"{_FROM_START}.", "time.", "") for name in _FRACTIONS),
    optional=True,
    factor=1e-9,
)
_NUMBERED_POSITION = re.compile(r"positions?[_\[]?(\d{1,4})\]?")
_NUMBERED_NAME = re.compile(r"(?:joint_)?names?[_\[]?(\d{1,4})\]?")
_LIKE_A_TIME = re.compile(r"time|stamp|duration|delay|dwell|(^|_)(dt|sec\w*)($|_)|[(\[]m?s[)\]]")
_LIKE_A_COUNTER = re.compile(r"(way_?)?point|index|idx|i|id|n|no_?|nr_?|number|step|pose|row|seq|")


def read_table_path(path: Path, robot: Robot, head: list[Row]) -> Waypoints:
    """Read a path from a table, whose first rows are `head`."""
    if robot.joint_names and head and is_numbers(head[0]) and width_of(head[0]) > 1:
        return _read_bare(path, robot, head[0])
    headings, notes = _numbered_headings(path, robot, head)
    columns = _joint_columns(robot, headings)
    # Some makers call a joint T.
    joints = set(map(name_key, robot.joint_names))
    aliases = tuple(alias for alias in _SECONDS.aliases if alias not in joints)
    seconds = _SECONDS._replace(aliases=aliases)
    of_base = base_columns(robot)
    table = read_table(path, [seconds, _NANOSECONDS, *columns, *of_base], known=("*",))
    missing = [name for name in robot.joint_names if name not in table.positions]
    unused = [name for name in table.unused if not _NUMBERED_NAME.fullmatch(name_key(name))]
    if missing and not headings:
        _check_left_out(path, robot, table, missing)
    if unused:
        notes.append(unused_note(path, unused, missing))
    base_values = {}
    for column, values in zip([*columns, *of_base], table.values[:, 2:].T, strict=True):
        if column.name in table.positions:
            _refuse_gaps(path, table, column, values)
            if column in of_base:
                base_values[column.name] = values
    base = read_base(path, table, base_values, notes)
    places = [f"row {row}" for row in table.rows]
    q = table.values[:, 2 : 2 + len(columns)]
    return Waypoints(_times(path, table), q, places, notes, base=base)


def _joint_columns(robot: Robot, headings: dict[str, str]) -> list[Column]:
    """Return a column for each joint, under its entry in `headings` or else its usual names."""
    columns = []
    taken = set(map(name_key, robot.joint_names))
    for name, unit in zip(robot.joint_names, robot.units, strict=True):
        usual = (f"{name}_target", name, f"{name}_position", f"{name}_pos")
        free = tuple(alias for alias in usual if alias == name or name_key(alias) not in taken)
        aliases = (headings[name],) if name in headings else free
        columns.append(Column(name, unit, aliases, optional=True))
    return columns


def _read_bare(path: Path, robot: Robot, first: Row) -> Waypoints:
    """Read a table with no header: every joint in order, with or without the time before them."""
    joints = list(map(Column, robot.joint_names, robot.units, strict=True))
    is_timed = width_of(first) != len(joints)
    table = read_table(path, [Column("time", "s"), *joints] if is_timed else joints)
    places = [f"row {row}" for row in table.rows]
    if is_timed:
        return Waypoints(table.values[:, 0], table.values[:, 1:], places)
    if _rises(table.values[:, 0]):
        raise InputError(
            f"{path}: with no header, its first column may be the time or {joints[0].name}. "
            "Add a row that names the columns"
        )
    return Waypoints(None, table.values, places, [_order_note(path, robot)])


def _numbered_headings(
    path: Path, robot: Robot, head: list[Row]
) -> tuple[dict[str, str], list[str]]:
    """Return each joint's heading in a table of `positions[0]` and so on, and notes on them."""
    joints = {name_key(name): name for name in robot.joint_names}
    for index, header in enumerate(head):
        positions = _numbered(header, _NUMBERED_POSITION)
        if not positions or joints.keys() & set(map(name_key, header.cells)):
            continue
        headings = [re.sub(r"\s*\(.*", "", header.cells[place]) for place in positions]
        names = _numbered(header, _NUMBERED_NAME)
        if not names and len(positions) == len(joints):
            return dict(zip(robot.joint_names, headings, strict=True)), [_order_note(path, robot)]
        orders = {tuple(map(row.cell, names)) for row in head[index + 1 :]}
        orders = {order for order in orders if any(name.strip("-") for name in order)}
        if len(names) != len(positions) or len(orders) != 1:
            raise InputError(
                f"{path}, row {header.number}: it does not say which joints its {len(positions)} "
                f"positions are for. Head each with one of {', '.join(robot.joint_names)}"
            )
        order = orders.pop()
        named = {joints.get(name_key(name), "") for name in order} - {""}
        if len(named) < len(order):
            raise InputError(
                f"{path}: it names the joints {', '.join(order)}, but {robot.name} has "
                f"{', '.join(robot.joint_names)}"
            )
        pairs = zip(order, headings, strict=True)
        return {joints[name_key(name)]: heading for name, heading in pairs}, []
    return {}, []


def _numbered(header: Row, pattern: re.Pattern[str]) -> list[int]:
    """Return the positions of the headings that match a pattern, in the order of their numbers."""
    keys = (name_key(re.sub(r"\s*\(.*", "", cell[:100])) for cell in header.cells)
    matches = enumerate(map(pattern.fullmatch, keys))
    numbered = sorted((int(match[1]), position) for position, match in matches if match)
    return [position for _, position in numbered]


def _order_note(path: Path, robot: Robot) -> str:
    return (
        f"{path} does not name its joints, so they are taken in the robot's order: "
        f"{', '.join(robot.joint_names)}. A planner may list them in another"
    )


def _check_left_out(path: Path, robot: Robot, table: Table, missing: Sequence[str]) -> None:
    """Refuse a table that seems to lack a joint by mistake, such as a misspelt heading."""
    lacks = f"{path}: no column {', '.join(missing)} among {', '.join(table.headings):.500}"
    for heading in table.unused:
        if meant := near_miss(heading, missing):
            raise InputError(f"{lacks}. Is {heading!r} meant to be {meant!r}?")
    known = tuple(f"{name_key(name)}_" for name in table.positions)
    for heading in table.unused:
        key = name_key(heading)
        is_explained = key.startswith(known) or _LIKE_A_COUNTER.fullmatch(key)
        if not is_explained and PLAIN_NUMBER.fullmatch(_texts(table, heading)[0]):
            raise InputError(
                f"{lacks}. Rename {heading!r} if it is one of these, or else remove it"
            )
    # A guessed arm joint would have another motion checked than the one that was meant.
    arm = {robot.joint_names[joint] for joint in robot.arm_joints}
    if arm.intersection(missing) or len(missing) == len(robot.joint_names):
        raise InputError(lacks)


def _times(path: Path, table: Table) -> Array | None:
    """Return the times (s), or None for a table that has none."""
    seconds, fractions = table.values[:, :2].T
    if np.isnan(seconds).all():
        _refuse_hidden_time(path, table)
        return None
    _refuse_gaps(path, table, _SECONDS, seconds)
    if _NANOSECONDS.name not in table.positions:
        return np.array(seconds)
    _refuse_gaps(path, table, _NANOSECONDS, fractions)
    return np.array(seconds + fractions)


def _refuse_hidden_time(path: Path, table: Table) -> None:
    """Refuse to time a path anew if a column that is not understood may hold its times."""
    for heading in table.unused:
        key = name_key(heading)
        texts = _texts(table, heading)
        numbers = [float(text.replace(",", ".")) for text in texts if PLAIN_NUMBER.fullmatch(text)]
        rises = _rises(np.array(numbers)) and not _LIKE_A_COUNTER.fullmatch(key)
        if rises or _LIKE_A_TIME.search(key) or near_miss(heading, ["time", _FROM_START]):
            raise InputError(
                f"{path}: no column time. If {heading!r} is the time from the start, head it "
                "'time'. Otherwise remove it, and the waypoints will be timed for you"
            )


def _refuse_gaps(path: Path, table: Table, column: Column, values: Array) -> None:
    for row in np.flatnonzero(np.isnan(values)):
        raise InputError(
            f"{path}, row {table.rows[row]}, column {column.name}: empty, or not a number"
        )


def _texts(table: Table, heading: str) -> list[str]:
    """Return the first cells under a heading."""
    position = table.headings.index(heading)
    return [Row(0, cells).cell(position) for cells in table.cells]


def _rises(values: Array) -> bool:
    return len(values) > 1 and values[0] >= 0 and bool((np.diff(values) > 0).all())
