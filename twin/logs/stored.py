"""A log of any length, of which only a window is in memory at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..plant import MODES
from ..support.arrays import Array, Mask
from ..support.errors import InputError
from .log import LONGEST_LOG, Commands, Event, Log
from .series import CommandSeries, Series

MOST_IN_MEMORY = 20_000_000  # rows × joints, for what needs a whole log at once
TOO_SHORT = "a log needs joint positions at two times or more"
_CALENDAR_TIME = 1e6  # s: a clock that reads more than this has lost its digits below 1 µs


class StoredLog:
    """What a reader fills, and then finishes. After that its clock starts at its first state.

    Attributes:
        place: what an error calls it.
        states: rows of position, velocity and effort.
        commands: rows of value and mode.
        joints, held, events, about, notes: as in a `Log`.
    """

    def __init__(self, place: object, joints: Sequence[str], held: bool) -> None:
        self.place = place
        self.joints: tuple[str, ...] = ()
        self.held = held
        self.states = Series(parts=3)
        self.commands = CommandSeries(held, len(MODES))
        self.events: list[Event] = []
        self.about: dict[str, str] = {}
        self.notes: list[str] = []
        self._origin = 0.0
        self.add_joints(joints)

    def add_joints(self, names: Sequence[str]) -> None:
        self.joints += tuple(names)
        self.states.widen(len(self.joints))
        self.commands.widen(len(self.joints))

    def finish(self) -> StoredLog:
        """Check what was read, note what was left out, and start the clock at zero."""
        states = self.states
        states.finish()
        self.commands.finish()
        if states.steps_back > max((states.count + states.steps_back) / 10, 2):
            raise InputError(
                f"{self.place}: its time goes back for many rows. Split it where it restarts"
            )
        if states.count < 1 + bool(states.repeats):
            raise InputError(f"{self.place}: {TOO_SHORT}")
        if dropped := states.repeats + states.steps_back:
            self.notes.append(f"{dropped} rows that repeat a time, or step back, were left out")
        if self.commands.steps_back > states.steps_back:
            self.notes.append(f"{self.commands.steps_back} commands that step back were left out")
        self._origin = states.blocks[0].start
        if self.duration > LONGEST_LOG:
            raise InputError(
                f"{self.place}: it lasts over {LONGEST_LOG // 86_400} days. Is the time in seconds?"
            )
        moments = self._from_start(np.array([event.time for event in self.events])).tolist()
        self.events = [
            event._replace(time=time) for event, time in zip(self.events, moments, strict=True)
        ]
        return self

    @property
    def duration(self) -> float:
        """The time (s) of the last state."""
        return float(self._from_start(np.array(self.states.blocks[-1].end)))

    @property
    def commanded(self) -> Mask:
        """Which joints were ever given a command."""
        return np.asarray(self.commands.modes_used.any(axis=0))

    def time_blocks(self) -> Iterator[Array]:
        """Yield the times (s) of all states, some thousands at once."""
        for number in range(len(self.states.blocks)):
            yield self._from_start(self.states.load([number])[0])

    def block_starts(self) -> list[float]:
        """Return times (s) between which there are only some thousands of states and commands."""
        starts = [block.start for block in (*self.states.blocks, *self.commands.blocks)]
        return np.unique(self._from_start(np.array(starts))).tolist()

    def window(self, start: float, end: float) -> Log:
        """Return a log that is the same as the whole one between two times (s)."""
        span = (self._origin + start - 1e-5, self._origin + end + 1e-5)
        return self._log_of(self.states.blocks_around(*span), self.commands.blocks_around(*span))

    def whole(self) -> Log:
        """Return all of the log, in memory."""
        if self.states.count < 2:
            raise InputError(f"{self.place}: {TOO_SHORT}")
        rows = max(self.states.count, self.commands.count)
        most = MOST_IN_MEMORY // len(self.joints)
        if rows > most:
            raise InputError(
                f"{self.place}: its {rows:,} rows are more than the {most:,} that can be shown or "
                "fitted at once. Give a part of it; `convert` and `compare` take any length"
            )
        return self._log_of(range(len(self.states.blocks)), range(len(self.commands.blocks)))

    def _log_of(self, state_blocks: Sequence[int], command_blocks: Sequence[int]) -> Log:
        times, state = self.states.load(state_blocks)
        command_times, orders = self.commands.load(command_blocks)
        modes = np.nan_to_num(orders[:, 1]).astype(int)
        return Log(
            self.joints,
            self._from_start(times),
            state.swapaxes(0, 1),
            Commands(self._from_start(command_times), orders[:, 0], modes),
            self.held,
            self.events,
            self.about,
            self.notes,
        )

    def _from_start(self, times: Array) -> Array:
        elapsed = times - self._origin
        return elapsed.round(6) if abs(self._origin) > _CALENDAR_TIME else elapsed


def tidied(log: Log, place: object) -> Log:
    """Keep the last of the rows that share a time, drop steps back, and start the clock at zero."""
    stored = StoredLog(place, log.joints, log.held)
    stored.events = log.events
    stored.about = log.about
    stored.notes = log.notes
    stored.states.add(log.times, log.state.swapaxes(0, 1))
    times, values, modes = log.commands
    stored.commands.add(times, np.stack([values, modes], axis=1))
    return stored.finish().whole()
