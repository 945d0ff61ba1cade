"""Giving a twin the commands of a log, to see how far it strays from what was logged."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .errors import InputError
from .logs import Log
from .plant import MODES, POSITION, VELOCITY
from .robot import Robot
from .twin import Twin
from .water import Water, own_water

PERIOD = 0.01  # s


class Comparison(NamedTuple):
    """The twin's positions at the log's times, and their errors. NaN where nothing was logged."""

    predicted: Array
    errors: Array

    def rms(self) -> Array:
        known = np.isfinite(self.errors)
        with np.errstate(invalid="ignore"):
            return np.sqrt((np.where(known, self.errors, 0) ** 2).sum(axis=0) / known.sum(axis=0))


def compare(robot: Robot, log: Log, water: Water | None) -> Comparison:
    """Start the twin at the log's first row, and at each recorded reset, and never correct it."""
    if not np.isfinite(log.commands.values).any():
        raise InputError(
            "The log holds no commands to give the twin. In CSV, commanded positions are the "
            "columns JOINT_target"
        )
    predicted, twins = np.full_like(log.position, np.nan), dict[bool, Twin]()
    for rows, conditions in _stretches(log):
        dry = bool(conditions.get("dry", water is None))
        if dry not in twins:
            wet = water or own_water(robot._config) or Water()
            twins[dry] = Twin(robot, None if dry else wet, dt=PERIOD)
        _stage(twins[dry], conditions)
        predicted[rows] = _predict(twins[dry], log, log.times[rows])
    # A joint that was never commanded in the log has nothing to be predicted from.
    commanded = np.isfinite(log.commands.values).any(axis=0)
    return Comparison(predicted, np.where(commanded, predicted - log.position, np.nan))


def _stretches(log: Log) -> Iterator[tuple[slice, dict[str, Any]]]:
    starts: dict[int, dict[str, Any]] = {0: {}}
    for event in (event for event in log.events if event.kind == "reset"):
        try:
            conditions = dict(json.loads(event.text or "{}"))
        except (ValueError, TypeError) as error:
            raise InputError(
                f"The log's reset at {event.time:.2f} s is damaged: {error}"
            ) from error
        starts[int(np.searchsorted(log.times, event.time - 1e-6))] = conditions
    firsts = sorted(row for row in starts if row < len(log.times))
    for first, last in zip(firsts, [*firsts[1:], len(log.times)], strict=True):
        yield slice(first, last), starts[first]


def _stage(twin: Twin, conditions: dict[str, Any]) -> None:
    twin.set_payload(*np.resize(conditions.get("payload", 0.0), 2))
    if twin.water is not None:
        twin.set_current(conditions.get("current", twin.water.current))
        twin.set_wind(conditions.get("wind", twin.water.wind))


def _predict(twin: Twin, log: Log, times: Array) -> Array:
    robot = twin.robot
    start = log.position_at(times[:1])[0]
    start = np.where(np.isfinite(start), start, robot.home).clip(robot.lower, robot.upper)
    steps = times[0] + PERIOD * np.arange(math.ceil((times[-1] - times[0]) / PERIOD - 1e-6) + 1)
    _, values, modes = log.commands_at(steps + PERIOD / 2)
    if log.held:  # one from before a reset is not for this stretch
        since = np.append(log.commands.times[log.commands.times >= times[0] - 1e-6], np.inf)[0]
        values[steps + PERIOD / 2 < since] = np.nan
    modes = np.where(np.isfinite(values), modes, VELOCITY)
    values = np.nan_to_num(values)
    # Joints that turn for ever may be logged with another count of turns than their targets.
    if not log.held:
        placed = modes[0] == POSITION
        values += (robot._nearest_turn(values[0], start) - values[0]) * placed * (modes == POSITION)
    track = [twin.reset(start).position]
    for value, mode in zip(values[:-1], modes.tolist(), strict=False):
        track.append(twin.step(value, [MODES[code] for code in mode]).position)
    return np.column_stack([np.interp(times, steps, joint) for joint in np.transpose(track)])
