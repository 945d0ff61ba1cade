"""The cells of an .xlsx workbook, as text."""

import datetime
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .errors import InputError

MAX_UNPACKED_BYTES = 256 * 2**20
MAX_PACKING_RATIO = 200  # sheets of numbers shrink about tenfold
MAX_ROWS = 2**20  # as in Excel
MAX_CELLS = 20_000_000
MAX_SHEETS = 100
_HARMLESS_BYTES = 4 * 2**20

_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_THREE_DECIMALS = re.compile(r"-?\d+\.\d{3}")

type SheetReader = Callable[[], Iterator[list[str]]]


@contextmanager
def open_workbook(path: Path) -> Iterator[dict[str, SheetReader]]:
    """Yield, by the name of each visible sheet, a function that goes through its rows.

    A formula reads as its saved result. If it has none it reads as itself, starting with `=`.
    """
    import openpyxl  # which takes a while

    with ExitStack() as stack:
        with _as_input_error(path), warnings.catch_warnings(action="ignore"):
            zeros_are_stale = _inspect(path)
            # openpyxl gives either the results or the formulas, so the file is opened for each.
            books = []
            for data_only in (True, False):
                file = stack.enter_context(path.open("rb"))
                book = openpyxl.load_workbook(file, read_only=True, data_only=data_only)
                books.append(stack.enter_context(closing(book)))
            results, formulas = books
        visible = [sheet for sheet in results.worksheets if sheet.sheet_state == "visible"]
        if len(visible) > MAX_SHEETS:
            raise InputError(f"{path}: over the limit of {MAX_SHEETS} sheets")
        yield {
            sheet.title: partial(_rows, path, sheet, formulas[sheet.title], zeros_are_stale)
            for sheet in visible
        }


@contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{path}: not a readable .xlsx workbook ({error!s:.100}). Save it as .xlsx or CSV"
        ) from error


def _inspect(path: Path) -> bool:
    """Refuse an archive that unpacks to too much, and return whether it was never calculated.

    Some libraries save 0 as the result of every formula, and ask Excel to calculate on opening.
    """
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        plausible = max(MAX_PACKING_RATIO * path.stat().st_size, _HARMLESS_BYTES)
        limit = min(plausible, MAX_UNPACKED_BYTES)
        if unpacked > limit:
            raise InputError(
                f"{path}: it unpacks to {unpacked >> 20} MiB, over the limit of {limit >> 20} for "
                "a workbook of its size. Save the sheet as CSV"
            )
        return bool(_NOT_CALCULATED.search(archive.read("xl/workbook.xml")))


def _rows(path: Path, results: Any, formulas: Any, zeros_are_stale: bool) -> Iterator[list[str]]:
    # The size that a sheet states is often wrong, and rows beyond it would be lost.
    results.reset_dimensions()
    formulas.reset_dimensions()
    cell_count = 0
    with _as_input_error(path):
        pairs = _quietly(zip(results.rows, formulas.rows, strict=True))
        for number, (row, sources) in enumerate(pairs, 1):
            cell_count += len(row)
            if number > MAX_ROWS or cell_count > MAX_CELLS:
                raise InputError(
                    f"{path}: over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
                )
            yield [_text(*pair, zeros_are_stale) for pair in zip(row, sources, strict=True)]


def _quietly[Item](items: Iterator[Item]) -> Iterator[Item]:
    """Go through items without openpyxl's warnings, which are about what it could not save."""
    while True:
        with warnings.catch_warnings(action="ignore"):
            batch = list(itertools.islice(items, 100))
        if not batch:
            return
        yield from batch


def _text(cell: Any, source: Any, zeros_are_stale: bool) -> str:
    value = cell.value
    is_unsaved = value is None and cell.data_type == "n"
    if source.data_type == "f" and (is_unsaved or (zeros_are_stale and not value)):
        return source.value if isinstance(source.value, str) else "=…"
    match value:
        case None:
            return ""
        case datetime.timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        case float() if _THREE_DECIMALS.fullmatch(repr(value)):
            return f"{value!r}0"  # so that its point cannot be taken to group thousands
        case _:
            return str(value).strip()
