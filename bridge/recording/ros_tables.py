"""The tables that ROS tools write: `rostopic echo -p`, `ros2 topic echo --csv` and PlotJuggler."""

import csv
import itertools
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path

from ...twin import InputError
from ...twin.support.table_headers import unused_note
from ...twin.support.table_rows import Row, open_sheets
from ...twin.support.tables import Column, table_blocks, table_head, width_of
from .messages import STATES
from .ros_samples import Sample, Source, is_command_topic, joint_in_topic, parts_by_topic

PARTS = ("position", "velocity", "effort")
_TIME_HEADINGS = ("__time", "%time", "time", "timestamp")
_NUMBER = re.compile(r"[-−+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,3})?|nan|inf)", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}([.,'\s])\d{3}(\1\d{3})+")
_WHOLE = re.compile(r"(\d{1,20})([.,]0*)?")
_NAMED_SERIES = re.compile(r"(.+)/([^/]+)/(pos(?:ition)?|vel(?:ocity)?|eff(?:ort)?)", re.IGNORECASE)
_NUMBERED_SERIES = re.compile(r"(.+)/(name|position|velocity|effort)[.\[/](\d+)\]?", re.IGNORECASE)
_HEADER_SERIES = re.compile(
    r"(.+)/header/(stamp(?:/(?:n|nano)?secs?)?|seq|frame_id)", re.IGNORECASE
)


def table_source(path: Path, mapped: Collection[str]) -> Source | None:
    """Return the source of a table that a ROS tool wrote, unless `mapped` names its columns."""
    head = table_head(path)
    for row in head:
        headings = [cell.casefold() for cell in row.cells]
        time = next((name for name in _TIME_HEADINGS if name in headings), None)
        if time and any(name.isdecimal() or name.casefold() in headings for name in mapped):
            return None
        if "field.name0" in headings:
            return partial(_rostopic_samples, path, row)
        has_series = any(map(_NAMED_SERIES.fullmatch, headings)) or any(
            map(_NUMBERED_SERIES.fullmatch, headings)
        )
        if time and has_series:
            return partial(_plotjuggler_samples, path, row, time)
    echoes = [row for row in head if _is_echo(row)]
    if 2 * len(echoes) > len(head) and not any(name.isdecimal() for name in mapped):
        return partial(_echo_samples, path, echoes[0])
    return None


def _rows_from(path: Path, first: Row) -> Iterator[Row]:
    """Yield the rows from this one on, as they are split where that one was found."""
    with open_sheets(path) as sheets:
        sheet = next(sheet for sheet in sheets if first in sheet.top())
        try:
            for row in sheet.rows(None):
                if row.number >= first.number and not row.is_remark:
                    yield row
        except csv.Error as error:
            raise InputError(f"{path}: {error}. Is a quotation mark left open?") from error


def _names_in(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(itertools.takewhile(lambda cell: cell and not _NUMBER.fullmatch(cell), cells))


def _plain(path: Path, row: Row, text: str) -> str:
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{path}, row {row.number}: {text!r:.40} is not a number")
    return text.replace(",", ".").replace("−", "-")


def _numbers(path: Path, row: Row, cells: Sequence[str]) -> list[float]:
    return [float(_plain(path, row, cell)) if cell else math.nan for cell in cells]


def _nanoseconds(path: Path, row: Row, text: str) -> int:
    if _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text)
    time = Decimal(_plain(path, row, text))
    if not time.is_finite() or ("e" in text.lower() and len(time.as_tuple().digits) < 13):
        raise InputError(
            f"{path}, row {row.number}: the time {text!r:.40} has lost its digits, as it does in "
            "a spreadsheet. Give the file as ROS wrote it"
        )
    return int(time)


def _is_echo(row: Row) -> bool:
    """Return whether a row is seconds, nanoseconds, a frame, names, and a number for each name."""
    names = _names_in(row.cells[3:])
    values = row.cells[3 + len(names) :]
    return (
        bool(names)
        and all(map(_WHOLE.fullmatch, row.cells[:2]))
        and not _NUMBER.fullmatch(row.cells[2])
        and all(_NUMBER.fullmatch(cell) for cell in values if cell)
        and sum(map(bool, values)) >= len(names)
    )


def _echoed_lists(cells: list[str], joints: int) -> list[list[str]] | None:
    """Share out a row's numbers. Return None unless each list is whole, or one empty cell."""
    lists = []
    for _ in PARTS:
        size = joints if cells and cells[0] else 0
        if sum(map(bool, cells[:size])) < size:
            return None
        lists.append(cells[:size])
        cells = cells[size or 1 :]
    return None if any(cells) else lists


def _echo_samples(
    path: Path, first: Row, wanted: Callable[[str], bool], notes: list[str]
) -> Iterator[Sample]:
    """Read `ros2 topic echo --csv`, which has no header, and an empty cell for an empty list."""
    odd_rows = 0
    first_odd = 0
    unstamped = 0
    for row in _rows_from(path, first):
        if not wanted(STATES):
            continue
        names = _names_in(row.cells[3:])
        lists = _echoed_lists(row.cells[3 + len(names) :], len(names)) if _is_echo(row) else None
        if lists is None:
            odd_rows += 1
            first_odd = first_odd or row.number
            continue
        seconds, nanoseconds = (_nanoseconds(path, row, cell) for cell in row.cells[:2])
        stamp = seconds * 10**9 + nanoseconds
        if not stamp and row.number > first.number:  # A simulation's clock starts at zero.
            unstamped += 1
            continue
        yield Sample(STATES, stamp, stamp, names, [_numbers(path, row, cells) for cells in lists])
    if odd_rows:
        notes.append(f"{odd_rows:,} rows hold no joint state, the first being row {first_odd}")
    if unstamped:
        raise InputError(
            f"{path}: {unstamped:,} rows have a header stamp of zero, and this kind of table has "
            "no other time. Record a bag, which has the time of arrival"
        )


def _rostopic_samples(
    path: Path, header: Row, wanted: Callable[[str], bool], notes: list[str]
) -> Iterator[Sample]:
    """Read `rostopic echo -p`. Its header fits the first message, and others may differ."""
    headings = [cell.casefold() for cell in header.cells]

    def columns(field: str) -> list[int]:
        names = (f"field.{field}{index}" for index in itertools.count())
        return [headings.index(name) for name in itertools.takewhile(headings.__contains__, names)]

    name_columns = columns("name")
    part_columns = [columns(part) for part in PARTS]
    times = [
        headings.index(name) if name in headings else None
        for name in ("field.header.stamp", "%time")
    ]
    used = {*name_columns, *itertools.chain(*part_columns), *times}
    unused = [
        cell
        for index, cell in enumerate(header.cells)
        if cell and index not in used and not cell.casefold().startswith("field.header.")
    ]
    if unused:
        notes.append(unused_note(path, unused, []))
    doubtful = 0
    for row in _rows_from(path, header):
        is_heading = not any(map(_NUMBER.fullmatch, row.cells))  # repeated, or a row of units
        if is_heading or not wanted(STATES):
            continue
        names = _names_in([row.cell(index) for index in name_columns])
        listed = [[row.cell(index) for index in indices] for indices in part_columns]
        fits = len(names) == len(name_columns) and width_of(row) <= width_of(header)
        if not (fits and all(map(_NUMBER.fullmatch, itertools.chain(*listed)))):
            cells = row.cells[name_columns[0] : width_of(row)]
            names = _names_in(cells)
            listed, is_sure = _split_lists(cells[len(names) :], len(names), part_columns)
            doubtful += not is_sure
        stamp, received = (
            0 if at is None else _nanoseconds(path, row, row.cell(at)) for at in times
        )
        parts = [_numbers(path, row, cells) for cells in listed]
        yield Sample(STATES, stamp, received or stamp, names, parts)
    if doubtful:
        notes.append(
            f"{doubtful:,} rows do not fit the header, so at most their positions are read"
        )


def _split_lists(
    cells: list[str], joints: int, part_columns: list[list[int]]
) -> tuple[list[list[str]], bool]:
    """Share out the numbers of a row that does not fit the header, and say if that is sure."""
    if not joints or len(cells) % joints:
        return [], False
    lists = [list(each) for each in itertools.batched(cells, joints, strict=True)]
    if len(lists) == sum(map(bool, part_columns)):
        return [lists.pop(0) if columns else [] for columns in part_columns], True
    return (lists, True) if len(lists) in (1, len(PARTS)) else (lists[:1], False)


class _Series:
    """The columns of one topic in a PlotJuggler table, as indices into the values that are read.

    Attributes:
        stamps: the factor to ns of each column that is a part of the header's stamp.
        joints: the column of each part of each joint. A joint is a name, or a place in a list.
        names: for each place in a list, where its joint's name stands in a row.
    """

    def __init__(self) -> None:
        self.stamps: dict[int, float] = {}
        self.joints: dict[str, dict[int, int]] = {}
        self.names: dict[str, int] = {}

    def sample(self, topic: str, values: list[float], row: Row) -> Sample | None:
        names = []
        parts: list[list[float]] = [[] for _ in PARTS]
        for joint, columns in self.joints.items():
            found = [values[columns[part]] if part in columns else math.nan for part in range(3)]
            if not all(map(math.isnan, found)):
                names.append(row.cell(self.names[joint]) if joint in self.names else joint)
                for part, value in zip(parts, found, strict=True):
                    part.append(value)
        if not names:
            return None
        stamps = [(values[column], factor) for column, factor in self.stamps.items()]
        stamp = sum(_whole(value, factor) for value, factor in stamps if math.isfinite(value))
        return Sample(topic, stamp if stamps else None, _whole(values[0], 1e9), tuple(names), parts)


def _whole(value: float, factor: float) -> int:
    """Return a time in ns. A float holds a calendar time in seconds to about 1 µs."""
    return round(value * 1e6) * 1000 if factor == 1e9 else round(value * factor)


def _plotjuggler_samples(
    path: Path, header: Row, time: str, wanted: Callable[[str], bool], notes: list[str]
) -> Iterator[Sample]:
    """Read PlotJuggler's export, in which a row holds only the topics that came at that time."""
    columns = [Column(time, "s")]
    topics: dict[str, _Series] = {}
    unused = []

    def series(topic: str) -> _Series:
        return topics.setdefault(topic.casefold(), _Series())

    def column(heading: str) -> int:
        columns.append(Column(heading, "", optional=True))
        return len(columns) - 1

    for position, heading in enumerate(header.cells):
        if match := _HEADER_SERIES.fullmatch(heading):
            field = match[2].casefold()
            if field.startswith("stamp"):
                factor = 1.0 if field.startswith("stamp/n") else 1e9
                series(match[1]).stamps[column(heading)] = factor
        elif match := _NUMBERED_SERIES.fullmatch(heading):
            if match[2].casefold() == "name":
                series(match[1]).names[match[3]] = position
            else:
                part = PARTS.index(match[2].casefold())
                series(match[1]).joints.setdefault(match[3], {})[part] = column(heading)
        elif match := _NAMED_SERIES.fullmatch(heading):
            part = [part[:3] for part in PARTS].index(match[3][:3].casefold())
            series(match[1]).joints.setdefault(match[2], {})[part] = column(heading)
        elif is_command_topic(heading):
            part = len(parts_by_topic(heading, ())) - 1
            series(heading).joints[joint_in_topic(heading)] = {part: column(heading)}
        elif heading and heading.casefold() != time:
            unused.append(heading)
    if unused:
        known = [f"{topic}/{joint}" for topic in topics for joint in topics[topic].joints]
        notes.append(unused_note(path, unused, [f"{at}/{part}" for at in known for part in PARTS]))
    for block in table_blocks(path, columns, known=("*",)):
        for values, row in zip(
            block.values.tolist(), map(Row, block.rows, block.cells, strict=True), strict=True
        ):
            for topic, each in topics.items():
                if (sample := each.sample(topic, values, row)) and wanted(topic):
                    yield sample
