"""Cutting a log into the legs through which a twin runs without being corrected."""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..model.log_settings import Controller
from ..model.robot import Robot
from ..support.errors import InputError
from .log import Event, Log
from .stored import TOO_SHORT, StoredLog

LONGEST_GAP = 30.0  # s between rows. Nobody knows what a machine did in a longer one.

Span = tuple[float, float]  # s
AnyLog = Log | StoredLog


class Leg(NamedTuple):
    """A span of a log through which a twin runs, having started at its first row.

    Attributes:
        start, end: the times (s) of its first and last rows.
        conditions: the payload, current and so on that the last reset recorded.
        controller: the machine's own loop, if that is what followed the targets.
        period: how long (s) each target was held, if the log does not say so itself.
    """

    start: float
    end: float
    conditions: dict[str, Any]
    controller: Controller | None
    period: float | None


def legs(robot: Robot, log: AnyLog, skipped: Sequence[Span] = ()) -> list[Leg]:
    """Cut a log at each recorded reset and long gap, and round all that is left out."""
    if not log.commanded.any():
        raise InputError(
            "The log holds no commands to give the twin. In CSV, commanded positions are the "
            "columns JOINT_target; in a ROS log, name their topic with --commands"
        )
    resets = sorted(recorded_resets(log.events), key=lambda reset: reset[0])
    foreign = not (log.held or resets)  # Fieldrig did not record it.
    aside = list(_interludes(robot, log)) if foreign else []
    for start, end in aside:
        log.notes.append(f"Left out {start:.1f} to {end:.1f} s, where targets were not followed")
    controller = robot.config.logs.controller if foreign else None
    period = None if log.held or controller else robot.config.logs.period
    reset_times = [time for time, _ in resets]
    conditions = [{}, *(recorded for _, recorded in resets)]
    gaps = _Gaps()
    found = [
        Leg(start, end, conditions[episode], controller, period)
        for start, end, episode in _runs(log, reset_times, [*skipped, *aside], gaps)
        if end > start or not gaps.count  # A row by itself would be matched exactly.
    ]
    if gaps.count and not any(leg.end > leg.start for leg in found):
        raise InputError(
            f"Its rows are up to {gaps.longest:,.0f} s apart, and a twin follows only rows that "
            f"are at most {LONGEST_GAP:g} s apart. Is the time in seconds?"
        )
    if not found:
        raise InputError("All of the log is left out")
    if not any(leg.end > leg.start for leg in found):
        raise InputError(TOO_SHORT)
    if gaps.count:
        log.notes.append(
            f"The twin starts afresh after each gap of over {LONGEST_GAP:g} s. The log has "
            f"{gaps.count:,}, of up to {gaps.longest:,.0f} s"
        )
    return found


class _Gaps:
    """How many long gaps there have been, and the longest (s)."""

    count = 0
    longest = 0.0


def _runs(
    log: AnyLog, reset_times: Sequence[float], left_out: Sequence[Span], gaps: _Gaps
) -> Iterator[tuple[float, float, int]]:
    """Yield the first and last time of each run of rows, and the number of resets before it."""
    resets = np.array(reset_times) - 1e-6
    start = 0.0
    previous = math.nan
    episode = -1  # of the previous row; -1 marks a row that is left out
    for times in log.time_blocks():
        episodes = np.searchsorted(resets, times, side="right")
        for first, last in left_out:
            episodes[(times >= first) & (times <= last)] = -1
        intervals = np.diff(times, prepend=previous)
        is_cut = (np.diff(episodes, prepend=episode) != 0) | (intervals > LONGEST_GAP)
        for row in np.flatnonzero(is_cut):
            if intervals[row] > LONGEST_GAP:
                gaps.count += 1
                gaps.longest = max(gaps.longest, intervals[row])
            if episode >= 0:
                yield start, float(times[row - 1]) if row else previous, episode
            start = float(times[row])
            episode = int(episodes[row])
        previous = float(times[-1])
    if episode >= 0:
        yield start, previous, episode


def _interludes(robot: Robot, log: AnyLog) -> Iterator[Span]:
    """Yield the spans in which this machine is known not to follow its targets."""
    if robot.config.logs.interlude is None:
        return
    least_gap, longest = robot.config.logs.interlude
    gaps: list[Span] = []
    previous = math.nan
    for block in log.time_blocks():
        times = np.append(previous, block)
        gaps += [(times[row], times[row + 1]) for row in np.flatnonzero(np.diff(times) > least_gap)]
        previous = times[-1]
    for (_, start), (end, _) in pairwise([*gaps, (previous, math.inf)]):
        if end - start < longest:
            yield start, end


def recorded_resets(events: Sequence[Event]) -> Iterator[tuple[float, dict[str, Any]]]:
    """Yield the time (s) of each reset, and the conditions that it recorded."""
    for event in (event for event in events if event.kind == "reset"):
        try:
            conditions = dict(json.loads(event.text or "{}"))
        except (ValueError, TypeError) as error:
            raise InputError(
                f"The log's reset at {event.time:.2f} s is damaged: {error}"
            ) from error
        yield event.time, conditions
