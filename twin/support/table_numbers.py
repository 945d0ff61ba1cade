"""Turning a table's cells into numbers, with one decimal mark from its start to its end."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from .arrays import Array
from .errors import InputError
from .table_headers import Column, Place, factor_of
from .table_rows import Row

LARGEST = 1e19  # above any date in nanoseconds

PLAIN_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([., '])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_NOT_ORDINARY = re.compile(r"[^-+0-9.eEna\n]")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*")
_OTHER_MARK = {".": ",", ",": "."}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2019": "'", "\uff0d": "-", "\uff0e": "."})
_ACCOUNTANTS_MINUS = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")

type _Cell = tuple[int, int]  # a row and a column of one block


class NumberReader:
    """Converts one table's rows, a block at a time, and remembers how its numbers are written."""

    def __init__(
        self, path: Path, columns: Sequence[Column], places: Sequence[Place], delimiter: str
    ) -> None:
        self._path = path
        self._columns = columns
        self._positions = [place.position for place in places]
        self._factors = np.array(list(map(factor_of, columns, places, strict=True)))
        self._optional = np.array([column.optional for column in columns])
        self._usual_mark = "," if delimiter == ";" else "."
        self._mark = ""  # until a number has shown one
        self._groups_thousands = False
        self._clocks: list[bool] | None = None  # which columns hold dates or times of day

    def read(self, rows: Sequence[Row]) -> Array:
        """Return the numbers of some rows, in SI units."""
        width = max(self._positions) + 1
        padded = (row.cells + [""] * (width - len(row.cells)) for row in rows)
        texts = [[cells[position] or "nan" for position in self._positions] for cells in padded]
        if self._clocks is None:
            self._clocks = [
                column.unit == "s" and _seconds(text) is not None
                for column, text in zip(self._columns, texts[0], strict=True)
            ]
        values = None if any(self._clocks) else self._read_ordinary(texts)
        if values is None:
            values = self._read_with_care(rows, texts, self._clocks)
        return values * np.where(self._clocks, 1.0, self._factors)

    def _read_ordinary(self, texts: list[list[str]]) -> Array | None:
        """Convert at once a block in which no cell needs a closer look, or else return None."""
        joined = "\n".join(map("\n".join, texts))
        mark = self._mark or self._usual_mark
        if _OTHER_MARK[mark] in joined or ("," in joined and not self._mark):
            return None
        ordinary = joined.replace(",", ".")
        if _NOT_ORDINARY.search(ordinary):
            return None
        try:
            values = np.array(ordinary.split("\n"), float).reshape(len(texts), len(texts[0]))
        except ValueError:
            return None
        if (abs(values) > LARGEST).any() or np.isnan(values[:, ~self._optional]).any():
            return None
        if mark in joined:
            self._mark = mark
        return values

    def _read_with_care(
        self, rows: Sequence[Row], texts: list[list[str]], clocks: list[bool]
    ) -> Array:
        values = np.full((len(rows), len(self._columns)), np.nan)
        numbers: dict[_Cell, str] = {}
        for cell in np.ndindex(len(rows), len(self._columns)):
            row, column = cell
            text = _tidied(texts[row][column])
            if self._columns[column].optional and text.lower() == "nan":
                continue
            if clocks[column]:
                seconds = _seconds(text)
                if seconds is None:
                    raise self._refusal(rows, cell, "is not a date or time, as in the first row")
                values[cell] = seconds
            elif PLAIN_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text):
                numbers[cell] = text
            else:
                raise self._refusal(rows, cell, _why_no_number(text))
        mark = self._agreed_mark(rows, numbers)
        table = str.maketrans({mark: ".", _OTHER_MARK[mark]: None, " ": None, "'": None})
        for cell, text in numbers.items():
            values[cell] = float(text.translate(table))
            if abs(values[cell]) > LARGEST:
                raise self._refusal(rows, cell, "is too large")
        return values

    def _agreed_mark(self, rows: Sequence[Row], numbers: dict[_Cell, str]) -> str:
        """Return the decimal mark that these numbers and all before them agree on."""
        doubtful: dict[str, _Cell] = {}  # the first cell such as "1,234", for each mark
        for cell, text in numbers.items():
            plain = PLAIN_NUMBER.fullmatch(text)
            grouped = _GROUPED.fullmatch(text)
            if grouped and not plain:
                separator, decimal_mark = grouped.groups()
                mark = decimal_mark or _OTHER_MARK.get(separator, "")
                self._groups_thousands |= separator in _OTHER_MARK
            else:
                mark = "." if "." in text else "," if "," in text else ""
            if plain and grouped:
                doubtful.setdefault(mark, cell)
            elif mark and self._mark and mark != self._mark:
                raise self._refusal(rows, cell, "has another decimal mark than the rows before")
            elif mark:
                self._mark = mark
        mark = self._mark or self._usual_mark
        # Thousands are believed only where the table groups them beyond doubt as well.
        if _OTHER_MARK[mark] in doubtful and not self._groups_thousands:
            raise self._refusal(
                rows,
                doubtful[_OTHER_MARK[mark]],
                "may be a decimal, or thousands. Save the table without thousands separators, "
                "and with one kind of decimal mark",
            )
        if doubtful:
            self._mark = mark
        return mark

    def _refusal(self, rows: Sequence[Row], cell: _Cell, cause: str) -> InputError:
        row, column = cell
        text = rows[row].cell(self._positions[column])
        place = f"{self._path}, row {rows[row].number}, column {self._columns[column].name}"
        return InputError(f"{place}: {text!r:.40} {cause}" if text else f"{place}: empty")


def _tidied(text: str) -> str:
    """Return a cell with plain spaces and signs. A spreadsheet may show -5 as (5) or as 5-."""
    text = " ".join(text.translate(_TYPOGRAPHY).split())
    negative = _ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _seconds(text: str) -> float | None:
    """Return the seconds in `H:MM:SS`, or from 1970 to an ISO date, which is UTC unless it says."""
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if _DATE.fullmatch(text):
        with suppress(ValueError, OverflowError):
            moment = datetime.datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    return None


def _why_no_number(text: str) -> str:
    if text.startswith("="):
        return "is a formula with no saved result. Open the file in a spreadsheet, and save it"
    if _seconds(text) is not None:
        return "is a date or time, not a number. A spreadsheet may have changed what was typed"
    return "is not a number"
