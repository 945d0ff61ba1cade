"""Giving a batch of twins the commands of a log, and never correcting them."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..model.log_settings import Controller
from ..model.robot import Robot
from ..model.water import Water, own_water
from ..plant import DUTY, MODES, POSITION, VELOCITY
from ..support.arrays import Array, Indices, Mask
from ..twin import Twin
from .jams import JamWatch
from .legs import AnyLog, Leg, Span, legs
from .log import Log
from .machine_loop import MachineLoop

PERIOD = 0.01  # s
STEPS_AT_ONCE = 2000


class Stretch(NamedTuple):
    """Rows of a log through which a twin runs, having started at the first of them.

    Attributes:
        log: the whole log.
        rows: the rows that belong to the stretch.
        conditions: the payload, current and so on that the last reset recorded.
        controller: the machine's own loop, if that is what followed the targets.
        period: how long (s) each target was held, if the log does not say so itself.
    """

    log: Log
    rows: slice
    conditions: dict[str, Any]
    controller: Controller | None
    period: float | None

    @property
    def times(self) -> Array:
        """The times (s) of its rows."""
        return self.log.times[self.rows]

    @property
    def leg(self) -> Leg:
        times = self.times
        return Leg(times[0], times[-1], self.conditions, self.controller, self.period)


class Followed(NamedTuple):
    """Where twins were at some rows of a log.

    Attributes:
        window: the part of the log that holds those rows.
        rows: the rows, within the window.
        found: simulations × position and effort × rows × joints.
    """

    window: Log
    rows: slice
    found: Array


def stretches(robot: Robot, log: Log, skipped: Sequence[Span] = ()) -> list[Stretch]:
    """Return the rows of each leg of a log."""
    found = []
    for start, end, conditions, controller, period in legs(robot, log, skipped):
        first, last = np.searchsorted(log.times, [start, end]).tolist()
        found.append(Stretch(log, slice(first, last + 1), conditions, controller, period))
    return found


class Twins:
    """Batches of one robot, each made when a stretch first needs its water and its period."""

    def __init__(self, robot: Robot, water: Water | None, size: int) -> None:
        self._robot = robot
        self._water = water
        self._size = size
        self._made: dict[tuple[bool, float], Twin] = {}

    def staged_for(self, stretch: Stretch | Leg) -> Twin:
        """Return the batch for a stretch, with the payload, current and wind of that stretch."""
        robot = self._robot
        conditions = stretch.conditions
        dry = bool(conditions.get("dry", self._water is None))
        period = stretch.controller.period if stretch.controller else stretch.period or PERIOD
        if (dry, period) not in self._made:
            water = None if dry else (self._water or own_water(robot.config) or Water())
            self._made[dry, period] = Twin(robot, water, dt=period, batch_size=self._size)
        twin = self._made[dry, period]
        mass, volume = np.resize(conditions.get("payload", robot.config.logs.payload), 2)
        twin.set_payload(mass, volume)
        if twin.water is not None:
            twin.set_current(conditions.get("current", twin.water.current))
            twin.set_wind(conditions.get("wind", twin.water.wind))
        return twin


def replay(twin: Twin, stretch: Stretch, latencies: Array, watch: JamWatch | None = None) -> Array:
    """Return position and effort at the stretch's times: simulations × 2 × rows × joints."""
    pieces = follow(twin, stretch.log, stretch.leg, latencies, watch)
    return np.concatenate([piece.found for piece in pieces], axis=2)


def follow(
    twin: Twin, log: AnyLog, leg: Leg, latencies: Array, watch: JamWatch | None = None
) -> Iterator[Followed]:
    """Run twins through a leg, a piece at a time, so that its length costs no memory."""
    robot = twin.robot
    dt = twin.dt
    last_reset = _last_reset(log, leg.start)
    opening = log.window(leg.start, leg.start + 2 * dt)
    start = opening.position_at(np.array([leg.start]))[0]
    start = np.where(np.isfinite(start), start, robot.home).clip(robot.lower, robot.upper)
    [targets], [first_modes] = _commands(opening, leg, np.array([leg.start]), dt, last_reset)
    # Joints that turn for ever may be logged with another count of turns than their targets.
    turned = (first_modes == POSITION) & (not log.held)
    whole_turns = (robot.nearest_turn(targets, start) - targets) * turned
    state = twin.reset(start)
    if watch:
        watch.begin(twin, leg.start)
    loop = None
    if leg.controller:
        targets = np.tile(targets + whole_turns, (len(latencies), 1))
        loop = MachineLoop(robot, leg.controller, state.position, targets)
    delays = (latencies + (leg.period or 0.0)).clip(0) / dt
    count = max(math.ceil((leg.end - leg.start) / dt - 1e-6), 1)
    for first in range(0, count, STEPS_AT_ONCE):
        last = min(first + STEPS_AT_ONCE, count)
        in_flight = min(first, int(delays.max()) + 1)  # earlier commands that a delay still holds
        steps = leg.start + dt * np.arange(first - in_flight, last)
        window = log.window(steps[0], steps[-1] + 2 * dt)
        values, modes = _commands(window, leg, steps, dt, last_reset)
        values += whole_turns * (modes == POSITION)
        begins = leg.start + dt * first
        track = [(state.position.copy(), state.effort.copy())]
        for command, codes in islice(_delayed(values, modes, delays), in_flight, None):
            if loop and (codes[loop.joints] == POSITION).all():
                command = loop.commands(command, state.position)
                codes = codes.copy()
                codes[loop.joints] = DUTY
            state = twin.step(command, [MODES[code] for code in codes.tolist()])
            if watch:
                watch.look(begins + dt * len(track), window)
            track.append((state.position.copy(), state.effort.copy()))
        ends = leg.start + dt * last if last < count else np.nextafter(leg.end, np.inf)
        rows = slice(*np.searchsorted(window.times, [begins, ends]).tolist())
        yield Followed(window, rows, _between(np.array(track), (window.times[rows] - begins) / dt))


def _between(track: Array, fractional_steps: Array) -> Array:
    """Interpolate steps × 2 × simulations × joints, giving simulations × 2 × rows × joints."""
    before = np.minimum(fractional_steps.astype(int), len(track) - 2)
    share = (fractional_steps - before)[:, None, None, None]
    return ((1 - share) * track[before] + share * track[before + 1]).transpose(2, 1, 0, 3)


def _last_reset(log: AnyLog, time: float) -> float:
    """Return the time (s) of the last reset up to this one."""
    past = bisect_right(log.events, time + 1e-6, key=lambda event: event.time)
    latest_first = (log.events[index] for index in reversed(range(past)))
    return next((event.time for event in latest_first if event.kind == "reset"), -np.inf)


def _commands(
    log: Log, leg: Leg, steps: Array, period: float, last_reset: float
) -> tuple[Array, Indices]:
    """Return the command for each step, and its mode. A joint without one holds still."""
    # A drive's loop follows a target all through a step; a program's samples it at the start.
    # Held targets are taken a period early, and delayed by it again, so a latency may be negative.
    if leg.controller:
        lead = 0.0
    elif leg.period:
        lead = period + 1e-6
    else:
        lead = period / 2
    _, values, modes = log.commands_at(steps + lead)
    if log.held:  # A command from before the last reset does not apply to this leg.
        fresh = log.commands.times[log.commands.times >= last_reset - 1e-6]
        first_fresh = fresh[0] if len(fresh) else np.inf
        values[steps + period / 2 < first_fresh] = np.nan
    return np.nan_to_num(values), np.where(np.isfinite(values), modes, VELOCITY)


def _delayed(values: Array, modes: Indices, delays: Array) -> Iterator[tuple[Array, Indices]]:
    """Yield each step's commands, with a row for each simulation.

    `delays` are in steps. A fraction of a step blends two commands.
    """
    share, whole = np.modf(delays[:, None])
    joints = np.arange(values.shape[1])
    whole = whole.astype(int)
    # A batch shares its modes, so a delay reaches back no farther than the last change of mode.
    changed: Mask = np.diff(modes, axis=0, prepend=-1) != 0
    since = np.maximum.accumulate(changed * np.arange(len(modes))[:, None])
    for step, first in enumerate(since):
        newer = values[np.maximum(step - whole, first), joints]
        older = values[np.maximum(step - whole - 1, first), joints]
        yield newer + share * (older - newer), modes[step]
