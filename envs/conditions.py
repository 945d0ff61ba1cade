"""The conditions of each simulation's episode, as a task has drawn them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..twin import BaseState, InputError, Robot
from ..twin.support.arrays import Indices, finite, shaped

Episode = dict[str, NDArray[Any]]

# `info` and `episode` use these names for other things.
RESERVED = ("time", "is_success", "ending", "reset_mask", "final_obs", "final_info", "episode")


class Conditions:
    """An array for each condition, with a row for each simulation.

    The first draw sets each condition's shape. Whole numbers and truth values stay so, and can
    be used as indices and masks. Every episode has a "start", which is home unless it is drawn.

    Attributes:
        names: the conditions' names.
    """

    def __init__(self, robot: Robot, size: int, sample: Mapping[str, Any]) -> None:
        self._defaults = {"start": np.array(robot.home)}
        special_shapes = {"start": robot.home.shape, "current": (3,), "payload": ()}
        if robot.is_floating:
            special_shapes |= {"start_position": (3,), "start_quaternion": (4,)}
        self._rows: Episode = {}
        for name, value in {**self._defaults, **as_mapping(sample, "draw")}.items():
            if name in RESERVED:
                raise InputError(f"draw() returns {name!r}, a name that Fieldrig uses itself")
            shape = special_shapes.get(name, finite(value, f"draw()[{name!r}]").shape)
            kind = np.asarray(value).dtype
            is_whole = kind.kind in "bi" and name not in special_shapes
            self._rows[name] = np.zeros((size, *shape), kind if is_whole else float)
        self.names = tuple(self._rows)

    def of(self, sims: Indices | int) -> Episode:
        """Return a copy of the conditions of some simulations."""
        return {name: rows[sims].copy() for name, rows in self._rows.items()}

    def take_draw(self, sim: int, drawn: Mapping[str, Any]) -> None:
        """Keep what a task has drawn for one simulation."""
        drawn = {**self._defaults, **as_mapping(drawn, "draw")}
        if drawn.keys() != self._rows.keys():
            differing = ", ".join(sorted(drawn.keys() ^ self._rows.keys()))
            raise InputError(f"draw() must return the same names each time; {differing} varies")
        self.update(np.array([sim]), drawn, "draw()[{!r}]")

    def update(self, sims: Indices, changes: Mapping[str, Any], label: str) -> None:
        """Set conditions, to one value or to a row each. `label` formats a name for errors."""
        for name, value in changes.items():
            what = label.format(name)
            if name not in self._rows:
                raise InputError(f"{what} is no condition: draw() must return its first value")
            rows = self._rows[name]
            values = shaped(value, (len(sims), *rows.shape[1:]), what)
            if (values.astype(rows.dtype) != values).any():
                raise InputError(
                    f"{what} cannot be {value}, because draw() first gave it as {rows.dtype}. "
                    "If it may be any number, draw it as a float"
                )
            rows[sims] = values


def start_base(robot: Robot, conditions: Mapping[str, Any]) -> BaseState | None:
    """Return where conditions start a floating base: by default at home. None if it is fixed."""
    if not robot.is_floating:
        return None
    first = robot.model.jnt_qposadr[robot.model.body(robot.base_link).jntadr[0]]
    home = robot.qpos(robot.home)[first : first + 7]
    position = conditions.get("start_position", home[:3])
    quaternion = conditions.get("start_quaternion", home[3:])
    batch = np.shape(conditions.get("start", robot.home))[:-1]
    still = np.zeros((2, *batch, 3))
    return BaseState(np.full((*batch, 3), position), np.full((*batch, 4), quaternion), *still)


def as_mapping(returned: Any, method: str) -> Mapping[str, Any]:
    """Return what a task's method has returned, refusing anything but a dict with names."""
    if not isinstance(returned, Mapping) or not all(isinstance(key, str) for key in returned):
        kind = type(returned).__name__
        raise InputError(f"{method}() must return a dict with names as its keys, not this {kind}")
    return returned
