"""Finding a table's header, and in it each column and its unit."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from .errors import InputError
from .table_rows import Row

_DEGREE = math.pi / 180
# What a header's unit is worth in the SI unit that is asked for.
UNITS = {
    "m": dict.fromkeys(("m", "metres", "meters"), 1.0)
    | {"cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048},
    "rad": {"rad": 1.0, "radians": 1.0} | dict.fromkeys(("deg", "degrees", "°"), _DEGREE),
    "s": dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0)
    | {"ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0},
    "rad/s": {"rad/s": 1.0, "deg/s": _DEGREE, "°/s": _DEGREE, "rpm": math.pi / 30},
    "m/s": {"m/s": 1.0, "mm/s": 0.001},
    "N m": dict.fromkeys(("n m", "nm", "n·m"), 1.0),
    "N": {"n": 1.0, "kn": 1000.0},
    "": {},
}
_MOST_NAMED = 12  # columns in one message
_LONGEST_HEADING = 200
_NEAR_MISS = 0.8  # by difflib's measure of likeness

_BRACKETED_UNIT = re.compile(r"(.*?)[\s_]*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED_UNIT = re.compile(r"(.*?)[\s_/.]+([a-zμ°]+)")
_NO_UNIT = re.compile(r":?[-\u2013\u2014]*:?")  # also the rule under a Markdown table's header


class Column(NamedTuple):
    """A column to read.

    Attributes:
        name: its heading.
        unit: the SI unit to convert it to, which is a key of `UNITS`.
        aliases: other headings, which are preferred to `name`.
        optional: whether it may be missing or have empty cells, which then read as NaN.
        number: its position, counted from one, in a table that has no header.
        factor: what its numbers are worth in SI units, if the table states no unit.
    """

    name: str
    unit: str
    aliases: tuple[str, ...] = ()
    optional: bool = False
    number: int = 0
    factor: float = 1.0


class Place(NamedTuple):
    """Where a column stands in a row, and the unit that the table states for it, if any."""

    position: int
    unit: str = ""


def folded(text: str) -> str:
    """Return text without differences of letter case, spacing or Unicode form."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u200b", "")
    return " ".join(plain.casefold().split())


def name_key(name: str) -> str:
    """Return what is compared of a name, so that `Wrist Roll` is the same as `wrist_roll`."""
    return re.sub(r"[ _./-]", "_", folded(name).lstrip("#' "))


def places_in(row: Row, columns: Sequence[Column]) -> list[list[Place]]:
    """Return, for each column, every place in a row that is headed with its name."""
    whole: dict[str, list[Place]] = {}
    with_unit: dict[str, list[Place]] = {}
    with_suffix: dict[str, list[Place]] = {}
    for position, text in enumerate(row.cells):
        heading = folded(text[:_LONGEST_HEADING])
        whole.setdefault(name_key(heading), []).append(Place(position))
        for pattern, index in ((_BRACKETED_UNIT, with_unit), (_SUFFIXED_UNIT, with_suffix)):
            if parts := pattern.fullmatch(heading):
                place = Place(position, _unit_in(parts[2]))
                index.setdefault(name_key(parts[1]), []).append(place)

    def places_of(column: Column) -> list[Place]:
        for name in (*column.aliases, column.name):
            key = name_key(name)
            # A suffix that is no unit makes it the name of another column.
            suffixed = [
                each for each in with_suffix.get(key, []) if each.unit in UNITS[column.unit]
            ]
            if places := whole.get(key, []) + with_unit.get(key, []) + suffixed:
                return places
        return []

    return [places_of(column) for column in columns]


def only_place(path: Path, header: Row, column: Column, places: list[Place]) -> Place | None:
    """Return a column's place, if it has one. Refuse a repeated heading or an unknown unit."""
    if len(places) > 1:
        raise InputError(
            f"{path}, row {header.number}: there is more than one column {column.name}"
        )
    for place in places:
        _check_unit(path, header, column, place)
        return place
    return None


def with_row_of_units(
    path: Path, row: Row, places: dict[int, Place], columns: Sequence[Column]
) -> dict[int, Place] | None:
    """Return the places with the units that a row gives, or None if it is not a row of units."""
    texts = {index: row.cell(place.position) for index, place in places.items()}
    units = {index: _unit_in(text) for index, text in texts.items()}
    has_unit = any(unit in UNITS[columns[index].unit] for index, unit in units.items())
    only_dashes = any(texts.values()) and not any(units.values())
    if not (has_unit or only_dashes) or any(re.search(r"\d", text) for text in texts.values()):
        return None
    found = {}
    for index, place in places.items():
        column = columns[index]
        found[index] = Place(place.position, units[index] or place.unit)
        _check_unit(path, row, column, found[index])
        if place.unit and factor_of(column, place) != factor_of(column, found[index]):
            raise InputError(
                f"{path}, row {row.number}: {column.name} is in {units[index]} here, but in "
                f"{place.unit} in the header"
            )
    return found


def factor_of(column: Column, place: Place) -> float:
    """Return what a column's numbers are worth in SI units."""
    return UNITS[column.unit][place.unit] if place.unit else column.factor


def near_miss(heading: str, names: Iterable[str]) -> str | None:
    """Return the name that a heading was probably meant to be."""
    by_key = {name_key(name): name for name in names}
    stem = name_key(re.sub(r"\s*[(\[].*", "", heading[:_LONGEST_HEADING]))
    closest = difflib.get_close_matches(stem, by_key, n=1, cutoff=_NEAR_MISS)
    return by_key[closest[0]] if closest else None


def unused_note(path: Path, unused: Sequence[str], missing: Sequence[str]) -> str:
    """Word a warning about headings, with those first that are nearly a `missing` column's."""
    meant = {heading: near_miss(heading, missing) for heading in unused}
    named = [f"{heading!r:.60} (did you mean {name!r}?)" for heading, name in meant.items() if name]
    named += [f"{heading!r:.60}" for heading, name in meant.items() if not name]
    listed = ", ".join(named[:_MOST_NAMED])
    if len(named) > _MOST_NAMED:
        listed += f" and {len(named) - _MOST_NAMED} more"
    return f"{path}: these columns are not used: {listed}"


def _unit_in(text: str) -> str:
    unit = folded(text).strip("()[] ")
    return "" if _NO_UNIT.fullmatch(unit) else unit


def _check_unit(path: Path, row: Row, column: Column, place: Place) -> None:
    known = UNITS[column.unit]
    if place.unit and place.unit not in known:
        raise InputError(
            f"{path}, row {row.number}: {row.cell(place.position)!r:.60} has an unknown unit for "
            f"{column.name}; use {', '.join(known) or 'none'}"
        )
