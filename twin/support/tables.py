"""The one reader of tables. It takes them as spreadsheets save them, or says why it cannot."""

import csv
import fnmatch
import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .errors import InputError, warn
from .files import require_file
from .table_headers import (
    UNITS,
    Column,
    Place,
    only_place,
    places_in,
    unused_note,
    with_row_of_units,
)
from .table_numbers import PLAIN_NUMBER, NumberReader
from .table_rows import Row, Sheet, is_workbook, open_sheets
from .text_streams import text_lines

__all__ = [
    "MAX_TABLE_BYTES",
    "UNITS",
    "Column",
    "Row",
    "Table",
    "is_numbers",
    "read_table",
    "table_blocks",
    "table_head",
    "table_text",
    "width_of",
]

MAX_TABLE_BYTES = 256 * 2**20  # for a table that is read whole
BLOCK_CELLS = 200_000


class Table(NamedTuple):
    """The numbers that were read.

    Attributes:
        values: a column for each one that was asked for, in SI units.
        rows: the number of each row in the file.
        cells: the text of each whole row. `read_table` keeps only that of the first rows.
        headings: the cells of the header, if there is one.
        positions: where each column that was found stands in a row, by its name.
    """

    values: Array
    rows: list[int]
    cells: list[list[str]]
    headings: list[str]
    positions: dict[str, int]

    @property
    def unused(self) -> list[str]:
        """The headings of the columns that were not asked for."""
        used = set(self.positions.values())
        return [text for index, text in enumerate(self.headings) if text and index not in used]


class _Layout(NamedTuple):
    """Where a table is in its file.

    Attributes:
        sheet: the sheet, or the delimiter, that shows it.
        first: its first row.
        has_header: whether that row is a header.
        places: every place that bears the name of each column.
    """

    sheet: Sheet
    first: Row
    has_header: bool
    places: list[list[Place]]

    @property
    def found(self) -> int:
        """The number of columns that it has."""
        return sum(map(bool, self.places))


def read_table(path: Path, columns: Sequence[Column], known: Sequence[str] = ()) -> Table:
    """Read columns of numbers by name, in any order and letter case, among any others.

    A warning names the other columns, except those whose headings match a `known` pattern.
    """
    if not is_workbook(path):
        require_file(path, MAX_TABLE_BYTES)
    blocks = table_blocks(path, columns, known, MAX_TABLE_BYTES)
    first = next(blocks)
    values = [first.values]
    rows = list(first.rows)
    for block in blocks:
        values.append(block.values)
        rows += block.rows
    return first._replace(values=np.concatenate(values), rows=rows)


def table_blocks(
    path: Path, columns: Sequence[Column], known: Sequence[str] = (), limit: float = math.inf
) -> Iterator[Table]:
    """Read as `read_table` does, some thousand rows at a time, in memory that does not grow."""
    with open_sheets(path, limit) as sheets:
        layout = _find_table(path, sheets, columns)
        try:
            for index, block in enumerate(_blocks(path, layout, columns)):
                if index == 0:
                    _warn_of_unused(path, block, columns, known)
                yield block
        except csv.Error as error:
            raise InputError(f"{path}: {error}. Is a quotation mark left open?") from error


def table_head(path: Path) -> list[Row]:
    """Return a table's first rows, by the delimiter or from the sheet that shows most numbers."""

    def digits(rows: list[Row]) -> int:
        cells = (cell for row in rows if len(row.cells) > 1 for cell in row.cells)
        return sum(sum(map(str.isdigit, cell)) for cell in cells if PLAIN_NUMBER.fullmatch(cell))

    with open_sheets(path) as sheets:
        return max((sheet.top() for sheet in sheets), key=digits)


def table_text(path: Path) -> str:
    """Return a text file whole, in whichever encoding it was saved."""
    require_file(path, MAX_TABLE_BYTES)
    return "".join(text_lines(path, MAX_TABLE_BYTES))


def is_numbers(row: Row) -> bool:
    """Return whether a row holds numbers and nothing else."""
    return all(map(PLAIN_NUMBER.fullmatch, row.cells[: width_of(row)]))


def width_of(row: Row) -> int:
    """Return the number of a row's cells, without the empty ones at its end."""
    return max(index for index, cell in enumerate(row.cells) if cell) + 1


def _find_table(path: Path, sheets: list[Sheet], columns: Sequence[Column]) -> _Layout:
    """Return the one table in a file that has the columns."""
    is_numbered = any(column.number for column in columns)
    search = _by_number if is_numbered else _by_name
    layouts = [layout for sheet in sheets if (layout := search(sheet, columns))]
    complete = [layout for layout in layouts if _is_complete(layout, columns)]
    complete = [layout for layout in complete if layout.has_header] or complete
    if len(complete) > 1 and complete[0].sheet.name:
        names = [layout.sheet.name for layout in complete]
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, names))} each hold such a table. "
            f"Choose one, as in '{path.name}#{names[0]}'"
        )
    if complete:
        return max(complete, key=lambda layout: layout.found)
    if is_numbered:
        raise InputError(f"{path}: no row has numbers in all of the columns that are numbered")
    nearest = max(layouts, key=lambda layout: layout.found, default=None)
    places = nearest.places if nearest else [[] for _ in columns]
    lacking = [column for column, found in zip(columns, places, strict=True) if not found]
    needed = [column for column in lacking if not column.optional] or lacking[:8]
    wanted = ", ".join(column.name for column in needed)
    if nearest is None:
        raise InputError(f"{path}: no header row with the columns {wanted}")
    headings = ", ".join(nearest.first.cells)
    raise InputError(
        f"{path}, row {nearest.first.number}: no column {wanted} among {headings:.500}"
    )


def _is_complete(layout: _Layout, columns: Sequence[Column]) -> bool:
    """Return whether a table has every column that is needed, and more than a title might."""
    pairs = zip(columns, layout.places, strict=True)
    has_needed = all(places or column.optional for column, places in pairs)
    return has_needed and (layout.found >= min(2, len(columns)) or not layout.has_header)


def _by_name(sheet: Sheet, columns: Sequence[Column]) -> _Layout | None:
    """Return a sheet's first complete table, or else the row that has most of the columns."""
    rows = sheet.top()
    nearest = None
    for row in itertools.filterfalse(is_numbers, rows):
        layout = _Layout(sheet, row, True, places_in(row, columns))
        if _is_complete(layout, columns):
            return layout
        if layout.found > (nearest.found if nearest else 0):
            nearest = layout
    if rows and is_numbers(rows[0]) and width_of(rows[0]) == len(columns):
        return _Layout(sheet, rows[0], False, [[Place(index)] for index in range(len(columns))])
    return nearest


def _by_number(sheet: Sheet, columns: Sequence[Column]) -> _Layout | None:
    """Return the table that starts at the first row with a number in each numbered column."""
    places = [[Place(column.number - 1)] if column.number else [] for column in columns]
    positions = [place.position for found in places for place in found]
    for row in sheet.top():
        if all(PLAIN_NUMBER.fullmatch(row.cell(position)) for position in positions):
            return _Layout(sheet, row, False, places)
    return None


def _blocks(path: Path, layout: _Layout, columns: Sequence[Column]) -> Iterator[Table]:
    places = {
        index: place
        for index, (column, found) in enumerate(zip(columns, layout.places, strict=True))
        if (place := only_place(path, layout.first, column, found))
    }
    body = _body(path, layout, check_widths=not any(column.number for column in columns))
    start = list(itertools.islice(body, 1))
    units_row = None
    if (
        layout.has_header
        and start
        and (units := with_row_of_units(path, start[0], places, columns))
    ):
        places = units
        units_row = start.pop().cells
    rows = (row for row in itertools.chain(start, body) if row.cells != units_row)
    present = [columns[index] for index in places]
    numbers = NumberReader(path, present, list(places.values()), layout.sheet.delimiter)
    headings = layout.first.cells if layout.has_header else []
    positions = {columns[index].name: place.position for index, place in places.items()}
    block_rows = BLOCK_CELLS // max(len(layout.first.cells), len(columns), 20) + 1
    block = None
    for block in itertools.batched(rows, block_rows, strict=False):
        values = np.full((len(block), len(columns)), np.nan)
        values[:, list(places)] = numbers.read(block)
        row_numbers = [row.number for row in block]
        yield Table(values, row_numbers, [row.cells for row in block], headings, positions)
    if block is None:
        raise InputError(f"{path}: no rows of numbers follow the header")


def _body(path: Path, layout: _Layout, check_widths: bool) -> Iterator[Row]:
    """Yield the rows below the header. Refuse a wider one, since its cells may have shifted."""
    first = layout.first
    width = width_of(first)
    delimiter = layout.sheet.delimiter
    for row in layout.sheet.rows(None):
        # A table that was printed may repeat its header on each page.
        is_header = layout.has_header and row.cells == first.cells
        if row.number < first.number or is_header or row.is_remark:
            continue
        # The cells of a workbook cannot shift, so what stands beside its table is a note.
        if check_widths and delimiter and any(row.cells[width:]):
            message = f"{path}, row {row.number}: more cells than the header's {width}"
            if delimiter == ",":
                message += ": decimal commas need quotes, or semicolons between the cells"
            raise InputError(message)
        yield row


def _warn_of_unused(
    path: Path, table: Table, columns: Sequence[Column], known: Sequence[str]
) -> None:
    unused = [
        heading
        for heading in table.unused
        if not any(fnmatch.fnmatchcase(heading.casefold(), pattern) for pattern in known)
    ]
    if unused:
        missing = [column.name for column in columns if column.name not in table.positions]
        warn(unused_note(path, unused, missing))
