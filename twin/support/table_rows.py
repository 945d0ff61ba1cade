"""The rows of a table's file, as text: CSV with any delimiter, or the sheets of a workbook."""

import csv
import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .errors import InputError, unknown_name
from .text_streams import first_bytes, text_lines
from .workbooks import SheetReader, open_workbook

MAX_TITLE_ROWS = 50
DELIMITERS = ",;\t| "

_TOP_LINES = 1000  # searched for a header, with empty rows and comments
_NAMED_SHEET = re.compile(r"(.*\.xls[xm])#(.+)", re.IGNORECASE)
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
# Spreadsheets write errors as #N/A and #REF!, and people number rows as #1.
_COMMENT = re.compile(r"```|#(?!\d|N/A|[A-Z/0]+[!?]|#*$)")


class Row(NamedTuple):
    """A row of a file: its number, counted from one, and the text of its cells."""

    number: int
    cells: list[str]

    def cell(self, position: int) -> str:
        """Return a cell's text, which is empty beyond the end of the row."""
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def is_remark(self) -> bool:
        """Whether it starts as a comment does. A header may start so too."""
        return self.cells[0].startswith("# ")


class Sheet(NamedTuple):
    """One way to see a file as rows: a workbook's sheet, or text split at one delimiter.

    Attributes:
        name: the name of a workbook's sheet; empty for text.
        delimiter: what parts the cells of text; empty for a workbook.
        rows: goes through the rows that are not empty, as far as the line that it is given.
    """

    name: str
    delimiter: str
    rows: Callable[[int | None], Iterator[Row]]

    def top(self) -> list[Row]:
        """Return the first rows, which are enough to hold the header and some numbers."""
        try:
            return list(itertools.islice(self.rows(_TOP_LINES), MAX_TITLE_ROWS + 3))
        except csv.Error:  # With the wrong delimiter, a long line is one huge cell.
            return []


def is_workbook(path: Path) -> bool:
    """Return whether a path names a workbook, or one of its sheets as `BOOK.xlsx#SHEET`."""
    file, _ = _file_and_sheet(path)
    return first_bytes(file).startswith((_ZIP, _OLD_OFFICE))


@contextmanager
def open_sheets(path: Path, limit: float = math.inf) -> Iterator[list[Sheet]]:
    """Yield each way to see a file as rows. `limit` is the most characters of text."""
    if not is_workbook(path):
        yield [Sheet("", mark, partial(_text_rows, path, limit, mark)) for mark in DELIMITERS]
        return
    file, chosen = _file_and_sheet(path)
    if first_bytes(file).startswith(_OLD_OFFICE):
        raise InputError(f"{file}: an .xls or encrypted workbook. Save it as plain .xlsx or CSV")
    with open_workbook(file) as readers:
        names = [name for name in readers if chosen.casefold() in ("", name.casefold())]
        if not names:
            raise InputError(f"{file}: {unknown_name('sheet', chosen, readers)}")
        yield [Sheet(name, "", partial(_sheet_rows, readers[name])) for name in names]


def _file_and_sheet(path: Path) -> tuple[Path, str]:
    named = _NAMED_SHEET.fullmatch(path.name)
    if named and not os.path.exists(path):  # noqa: PTH110 - never raises
        return path.with_name(named[1]), named[2]
    return path, ""


def _sheet_rows(read: SheetReader, last_line: int | None) -> Iterator[Row]:
    return _with_content(itertools.starmap(Row, enumerate(itertools.islice(read(), last_line), 1)))


def _text_rows(path: Path, limit: float, delimiter: str, last_line: int | None) -> Iterator[Row]:
    lines = itertools.islice(text_lines(path, limit), last_line)
    if delimiter == " ":
        rows = enumerate(map(_words, lines), 1)
        return _with_content(itertools.starmap(Row, rows))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return _with_content(Row(reader.line_num, list(map(str.strip, cells))) for cells in reader)


def _words(line: str) -> list[str]:
    """Split a line at its spaces. A unit in brackets stays with its heading, as does a `#`."""
    words: list[str] = []
    for word in next(
        csv.reader([line.strip().expandtabs(1)], delimiter=" ", skipinitialspace=True)
    ):
        is_unit = word.startswith(("(", "[")) and words and not words[-1].endswith((")", "]"))
        if is_unit or words == ["#"]:
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _with_content(rows: Iterable[Row]) -> Iterator[Row]:
    """Leave out empty rows, and rows that hold only a comment."""
    for row in rows:
        if any(row.cells) and not (_COMMENT.match(row.cells[0]) and not any(row.cells[1:])):
            yield row
