"""The figures of a vehicle that can be fitted, and where each one stands in `robot.toml`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.config import SEAWATER_DENSITY, Hull
from ...model.robot import Robot
from ...model.variants import variant
from ...model.vehicle_config import AXES
from ...support.arrays import Array
from ...support.errors import InputError, unknown_name

# A list to one side is more often the log's than the vehicle's, so it is fitted only on request.
DEFAULT_FIGURES = (
    "added_mass",
    "linear_drag",
    "quadratic_drag",
    "volume",
    "buoyancy_centre:z",
    "drag_centre:x",
    "drag_centre:z",
    "munk_scale",
    "thruster_lag",
    "thruster_height",
)
# For each kind: its keys and units along the axes and about them, and a small value of it, as a
# multiple of the vehicle's own inertia.
_PER_AXIS = {
    "added_mass": (("added_mass", "kg", 0.5), ("added_inertia", "kg·m²", 0.5)),
    "linear_drag": (("linear_drag", "N·s/m", 0.5), ("linear_spin_drag", "N·m·s/rad", 2.0)),
    "quadratic_drag": (
        ("quadratic_drag", "N·s²/m²", 2.0),
        ("quadratic_spin_drag", "N·m·s²/rad²", 1.0),
    ),
}
_HULL_LOADS = tuple(key for keys in _PER_AXIS.values() for key, _, _ in keys)
_OFFSET_SPREAD = 0.06  # of the hull's length
_VOLUME_SPREAD = 0.03  # of the volume that floats the vehicle
_SMALL_LAG = 0.05  # s
_LEAST_SCALE = 0.01
_UPRIGHT = 0.9  # the cosine of a thruster's tilt, beyond which its height hardly matters


class Place(NamedTuple):
    """A number in `robot.toml` that is `offset` + `gain` × a figure.

    Attributes:
        tables, row, key: it is in `[[tables]]` number `row`, under `key`.
        part: its index in a list, or None.
    """

    tables: str
    row: int
    key: str
    part: int | None = None
    gain: float = 1.0
    offset: float = 0.0


class Figure(NamedTuple):
    """A figure to fit. It is searched in steps, each of which is one deviation of its prior.

    Attributes:
        start: its value before the fit.
        spread: what a step adds to it. If it has a `least` value, a step multiplies it by e once
            it is well above this.
        least: its lower bound, if it has one.
    """

    name: str
    unit: str
    start: float
    spread: float
    places: tuple[Place, ...]
    least: float | None = None

    @property
    def least_steps(self) -> float:
        """The steps that take it to its lower bound."""
        if self.least is None:
            return -math.inf
        return math.asinh(self.least / self.spread) - math.asinh(self.start / self.spread)

    def after(self, steps: float) -> float:
        """Return its value this many steps from the start."""
        if self.least is None:
            return self.start + self.spread * steps
        grown = self.spread * math.sinh(math.asinh(self.start / self.spread) + min(steps, 50.0))
        return max(grown, self.least)


def choose_figures(robot: Robot, names: Sequence[str]) -> tuple[Robot, list[Figure]]:
    """Return the figures that these names stand for, and the robot that they are figures of.

    That is `robot`, with its drag moved to a second hull if drag is to have a centre of its own.
    """
    wanted = [name.strip() for name in names] or DEFAULT_FIGURES
    if any(name.startswith(("drag_centre", "buoyancy_centre")) for name in wanted):
        robot = _with_drag_apart(robot)
    figures = list(_all_figures(robot))
    kinds = [figure.name.partition(":")[0] for figure in figures]
    known = dict.fromkeys([*kinds, *(figure.name for figure in figures)])
    for name in wanted:
        if names and name not in known:
            raise unknown_name("figure of a vehicle", name, known)
    pairs = zip(kinds, figures, strict=True)
    return robot, [figure for kind, figure in pairs if kind in wanted or figure.name in wanted]


def with_values(robot: Robot, figures: Sequence[Figure], values: Array) -> Robot:
    """Return the robot with these values for its figures."""
    changed: dict[str, list[Any]] = {
        "hulls": list(robot.config.hulls),
        "thrusters": list(robot.config.thrusters),
    }
    for figure, value in zip(figures, values.tolist(), strict=True):
        for place in figure.places:
            table = changed[place.tables][place.row]
            new: Any = place.offset + place.gain * value
            if place.part is not None:
                old = getattr(table, place.key)
                new = (*old[: place.part], new, *old[place.part + 1 :])
            changed[place.tables][place.row] = table.model_copy(update={place.key: new})
    return variant(robot, lambda spec: None, **{key: tuple(rows) for key, rows in changed.items()})


def _main_hulls(robot: Robot) -> tuple[int, int]:
    """Return the base's hull with the most volume, and the one with the most drag."""
    hulls = robot.config.hulls
    rows = [row for row, hull in enumerate(hulls) if hull.link == robot.base_link]
    if not rows:
        raise InputError(
            f"{robot.name} has no hull on its base, {robot.base_link!r}, so there is nothing to "
            "fit: add one to robot.toml"
        )
    floating = max(rows, key=lambda row: hulls[row].volume)
    dragging = max(rows, key=lambda row: (_resistance(hulls[row]), row == floating))
    return floating, dragging


def _resistance(hull: Hull) -> float:
    """Return the drag (N) at 1 m/s, summed over the axes."""
    return sum(hull.linear_drag) + sum(hull.quadratic_drag)


def _with_drag_apart(robot: Robot) -> Robot:
    floating, dragging = _main_hulls(robot)
    if floating != dragging:
        return robot
    hulls = list(robot.config.hulls)
    whole = hulls[floating]
    hulls[floating] = whole.model_copy(update=dict.fromkeys(_HULL_LOADS, (0.0, 0.0, 0.0)))
    hulls.append(whole.model_copy(update={"volume": 0.0}))
    return variant(robot, lambda spec: None, hulls=tuple(hulls))


def _all_figures(robot: Robot) -> Iterator[Figure]:
    floating, dragging = _main_hulls(robot)
    hulls = robot.config.hulls
    offset = _OFFSET_SPREAD * (max(hulls[dragging].size) or 1.0)
    yield from _per_axis_figures(robot, dragging)
    volume_spread = _VOLUME_SPREAD * robot.mass / SEAWATER_DENSITY
    volume = (Place("hulls", floating, "volume"),)
    yield Figure("volume", "m³", hulls[floating].volume, volume_spread, volume)
    for kind, row in (("buoyancy_centre", floating), ("drag_centre", dragging)):
        for part, axis in enumerate("xyz"):
            centre = (Place("hulls", row, "centre", part),)
            yield Figure(f"{kind}:{axis}", "m", hulls[row].centre[part], offset, centre)
    munk = (Place("hulls", dragging, "munk_scale"),)
    yield Figure("munk_scale", "", hulls[dragging].munk_scale, 0.5, munk, least=0.0)
    yield from _thruster_figures(robot, offset)


def _per_axis_figures(robot: Robot, row: int) -> Iterator[Figure]:
    hull = robot.config.hulls[row]
    inertias = (robot.mass, float(robot.model.body(robot.base_link).inertia.mean()))
    for kind, keys in _PER_AXIS.items():
        for index, axis in enumerate(AXES):
            group, part = divmod(index, 3)
            key, unit, small = keys[group]
            start = getattr(hull, key)[part]
            places = (Place("hulls", row, key, part),)
            yield Figure(f"{kind}:{axis}", unit, start, small * inertias[group], places, least=0.0)


def _thruster_figures(robot: Robot, offset: float) -> Iterator[Figure]:
    """Yield figures that all thrusters share, and that keep the differences between them."""
    thrusters = dict(enumerate(robot.config.thrusters))
    lag = float(np.mean([each.lag for each in thrusters.values()]))
    lags = tuple(
        Place("thrusters", row, "lag", gain=each.lag / lag if lag else 1.0)
        for row, each in thrusters.items()
    )
    yield Figure("thruster_lag", "s", lag, _SMALL_LAG, lags, least=0.0)
    scales = tuple(
        Place("thrusters", row, "scale", gain=each.scale) for row, each in thrusters.items()
    )
    yield Figure("thruster_scale", "", 1.0, 0.1, scales, least=_LEAST_SCALE)
    heights = {
        row: each.position[2]
        for row, each in thrusters.items()
        if each.link == robot.base_link
        and abs(each.direction[2]) < _UPRIGHT * math.hypot(*each.direction)
    }
    if heights:
        mean = float(np.mean(list(heights.values())))
        places = tuple(
            Place("thrusters", row, "position", 2, offset=height - mean)
            for row, height in heights.items()
        )
        yield Figure("thruster_height", "m", mean, offset, places)
