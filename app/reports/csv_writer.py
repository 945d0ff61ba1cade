"""Writing tables as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...twin import InputError, JointPath, Robot
from ...twin.model.path_files.base_columns import PLACE, QUATERNION
from ...twin.support.files import FileLike, read_bytes, replacing, write_text
from ...twin.support.tables import MAX_TABLE_BYTES
from .output_files import claim


def write_csv(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    write_text(path, csv_text(rows))


def write_rows(path: Path, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> int:
    """Write rows as they come, with cells as `csv_text` has them, and return their number."""
    count = 0
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, headings))
        for row in rows:
            writer.writerow(map(_cell, row))
            count += 1
    return count


def csv_text(rows: Sequence[dict[str, Any]]) -> str:
    """Lay out rows that share their keys. NaN is left empty, and text cannot become a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue()


def path_rows(robot: Robot, path: JointPath) -> list[dict[str, Any]]:
    """Return the rows of a path's CSV file, with units in the headings."""
    names = ["time (s)", *map("{} ({})".format, robot.joint_names, robot.units, strict=True)]
    table = np.column_stack(path)
    if path.base is not None:
        names += [*map("{} (m)".format, PLACE), *QUATERNION]
        table = np.hstack([table, path.base])
    return [dict(zip(names, row, strict=True)) for row in table]


def check_plan_file(out: Path, inputs: Iterable[FileLike] = ()) -> None:
    """Refuse an `--out` that would replace anything but an earlier plan, and warn of that."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out must name a .csv file, not {out}")
    if out.is_file() and not read_bytes(out, MAX_TABLE_BYTES).startswith(b"time (s),"):
        raise InputError(f"{out} exists, and is no plan to replace: give another --out")
    claim(out, inputs=inputs)  # This warns, since a person may have written the earlier plan.


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return "" if math.isnan(value) else f"{float(value):z.12g}"
