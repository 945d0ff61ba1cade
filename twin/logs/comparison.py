"""How far a twin that is given the commands of a log strays from what was logged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.robot import Robot
from ..model.water import Water
from ..support.arrays import Array
from ..support.errors import warn
from .jams import Jam, JamWatch
from .legs import Span
from .log import Log
from .replay import Twins, replay, stretches


class Comparison(NamedTuple):
    """How a twin compares with a log. Both arrays are rows × joints, with NaN where unknown.

    Attributes:
        predicted: the twin's positions at the log's times.
        errors: those positions less the logged ones.
    """

    predicted: Array
    errors: Array

    def rms(self) -> Array:
        """Return each joint's root mean square error."""
        return rms(self.errors)


def rms(errors: Array) -> Array:
    """Return the root mean square over rows, the last axis but one, of all that is known."""
    known = np.isfinite(errors)
    with np.errstate(invalid="ignore"):
        return np.sqrt((np.where(known, errors, 0) ** 2).sum(axis=-2) / known.sum(axis=-2))


def compare(
    robot: Robot, log: Log, water: Water | None, skipped: Sequence[Span] = ()
) -> Comparison:
    """Start the twin at the first row of each of the log's stretches, and never correct it.

    It warns if the twin jams on itself.
    """
    predicted, jams = _follow_whole(robot, log, water, skipped)
    for jam in jams:
        warn(f"{jam.description()} {jam.advice()}")
    # A joint that was never commanded in the log has nothing to be predicted from.
    return Comparison(predicted, np.where(log.commanded, predicted - log.position, np.nan))


def find_jams(
    robot: Robot, log: Log, water: Water | None, skipped: Sequence[Span] = ()
) -> list[Jam]:
    """Return where a twin that is given the log's commands jams on itself."""
    _, jams = _follow_whole(robot, log, water, skipped)
    return jams


def _follow_whole(
    robot: Robot, log: Log, water: Water | None, skipped: Sequence[Span]
) -> tuple[Array, list[Jam]]:
    """Return the twin's positions at the log's times, and its jams."""
    predicted = np.full_like(log.position, np.nan)
    twins = Twins(robot, water, 1)
    latency = np.array([robot.config.logs.latency])
    watch = JamWatch(robot)
    for stretch in stretches(robot, log, skipped):
        [(positions, _)] = replay(twins.staged_for(stretch), stretch, latency, watch)
        predicted[stretch.rows] = positions
    return predicted, watch.jams
