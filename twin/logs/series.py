"""Samples in order of time, kept in a temporary file so that a log may be of any length."""

import tempfile
import weakref
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..plant import POSITION
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError

BLOCK_ROWS = 4096
_IN_MEMORY = 4 * 2**20  # bytes, beyond which the blocks go to disk


class Block(NamedTuple):
    """Where some rows are in the file, and the times (s) of the first and the last."""

    offset: int
    start: float
    end: float


class Series:
    """Rows × parts × joints, with NaN where a signal has no sample. A signal is a joint's part.

    Rows that come a little late are sorted in, and rows that share a time are merged. A sample
    is left out only if its own signal repeats a time or steps back.

    Attributes:
        count: the number of rows that are stored.
        repeats, steps_back: how many rows lost a sample for each of those reasons.
        low, high: each signal's extremes, as parts × joints. They are NaN if it has no sample.
    """

    def __init__(self, parts: int) -> None:
        self.blocks: list[Block] = []
        self.count = 0
        self.repeats = 0
        self.steps_back = 0
        self.low = np.empty((parts, 0))
        self.high = np.empty((parts, 0))
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - closed below
        weakref.finalize(self, self._file.close)
        self._blocks_with: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._latest = np.empty((parts, 0))  # the time of each signal's newest sample
        self._times = np.empty(0)  # the rows that wait to be stored
        self._rows = np.empty((0, parts, 0))
        self._single_times: list[float] = []  # the rows that came one by one
        self._single_rows = np.empty((BLOCK_ROWS, parts, 0))

    def widen(self, joints: int) -> None:
        """Make room for this many joints."""
        self.low = _widened(self.low, joints)
        self.high = _widened(self.high, joints)
        self._latest = _widened(self._latest, joints)
        self._rows = _widened(self._rows, joints)
        self._single_rows = _widened(self._single_rows, joints)

    def new_row(self, time: float) -> Array:
        """Return an empty row of parts × joints, to be filled before the next is asked for."""
        if len(self._single_times) == BLOCK_ROWS:
            self._add_single_rows()
        self._single_times.append(time)
        return self._single_rows[len(self._single_times) - 1]

    def add(self, times: Array, rows: Array) -> None:
        """Take rows in the order in which the file has them."""
        if not len(times):
            return
        times, rows = self._without_steps_back(times, np.where(np.isfinite(rows), rows, np.nan))
        times = np.concatenate([self._times, times])
        order = np.argsort(times, kind="stable")
        self._times, self._rows = self._merged(
            times[order], np.concatenate([self._rows, rows])[order]
        )
        while len(self._times) >= 2 * BLOCK_ROWS:  # One block waits for rows that come late.
            self._store_block()

    def finish(self) -> None:
        """Store all rows that wait."""
        self._add_single_rows()
        while len(self._times):
            self._store_block()

    def load(self, numbers: Sequence[int]) -> tuple[Array, Array]:
        """Return the times and rows of these blocks."""
        times = [self._times[:0]]
        rows = [self._rows[:0]]
        for number in numbers:
            self._file.seek(self.blocks[number].offset)
            times.append(np.load(self._file))
            sampled = np.load(self._file)
            block = np.full((len(times[-1]), *sampled.shape), np.nan)
            block[:, sampled] = np.load(self._file)
            rows.append(_widened(block, self.low.shape[1]))
        return np.concatenate(times), np.concatenate(rows)

    def blocks_around(self, start: float, end: float) -> list[int]:
        """Return the blocks of a span, and those with each signal's nearest samples outside it."""
        first = bisect_left(self.blocks, start, key=lambda block: block.end)
        after = bisect_right(self.blocks, end, key=lambda block: block.start)
        numbers = set(range(first, after))
        for having in self._blocks_with.values():
            before = bisect_left(having, first)
            beyond = bisect_left(having, after)
            numbers.update(having[max(before - 1, 0) : before], having[beyond : beyond + 1])
        return sorted(numbers)

    def _add_single_rows(self) -> None:
        self.add(np.array(self._single_times), self._single_rows[: len(self._single_times)])
        self._single_times.clear()
        self._single_rows.fill(np.nan)

    def _without_steps_back(self, times: Array, rows: Array) -> tuple[Array, Array]:
        sample_times = np.where(np.isnan(rows), np.nan, times[:, None, None])
        newest = np.fmax(np.fmax.accumulate(sample_times), self._latest)
        self._latest = newest[-1]
        stale = sample_times < newest
        rows[stale] = np.nan
        too_late = times <= (self.blocks[-1].end if self.blocks else -np.inf)
        stepped_back = stale.any(axis=(1, 2))
        self.steps_back += int(np.count_nonzero(stepped_back | too_late))
        kept = ~(too_late | (stepped_back & np.isnan(rows).all(axis=(1, 2))))
        return times[kept], rows[kept]

    def _merged(self, times: Array, rows: Array) -> tuple[Array, Array]:
        """Return one row for each time, with the last sample that each signal has at that time."""
        firsts = np.flatnonzero(np.diff(times, prepend=-np.inf))
        if len(firsts) == len(times):
            return times, rows
        sampled = ~np.isnan(rows)
        samples = np.add.reduceat(sampled, firsts, dtype=int)
        self.repeats += int((samples.max(axis=(1, 2), initial=1) - 1).sum())
        last = _last_rows(sampled)[np.append(firsts[1:], len(times)) - 1]
        return times[firsts], np.where(samples, np.take_along_axis(rows, last, axis=0), np.nan)

    def _completed(self, rows: Array) -> Array:
        """Return the next rows as they are to be stored."""
        return rows

    def _store_block(self) -> None:
        times, self._times = np.split(self._times, [BLOCK_ROWS])
        rows, self._rows = np.split(self._rows, [BLOCK_ROWS])
        rows = self._completed(rows)
        self.low = np.fmin(self.low, np.fmin.reduce(rows))
        self.high = np.fmax(self.high, np.fmax.reduce(rows))
        sampled = np.asarray(np.isfinite(rows).any(axis=0))
        for part, joint in np.argwhere(sampled).tolist():
            self._blocks_with[part, joint].append(len(self.blocks))
        try:
            self.blocks.append(Block(self._file.tell(), float(times[0]), float(times[-1])))
            for array in (times, sampled, rows[:, sampled]):
                np.save(self._file, array)
        except OSError as error:
            raise InputError(
                f"Cannot keep a long log in {tempfile.gettempdir()}: {error.strerror or error}. "
                "Set TMPDIR to a folder with more room"
            ) from error
        self.count += len(times)


class CommandSeries(Series):
    """Commands, whose two parts are a value and a mode. Each lasts until its joint's next.

    Attributes:
        held: whether that is so of target positions too. If not, they are left to be interpolated.
        modes_used: modes × joints, which says where there is a command.
        reach: each joint's target position of the greatest size, or 0.
    """

    def __init__(self, held: bool, modes: int) -> None:
        super().__init__(parts=2)
        self.held = held
        self.modes_used = np.zeros((modes, 0), dtype=bool)
        self.reach = np.zeros(0)
        self._standing = np.empty((1, 2, 0))

    def widen(self, joints: int) -> None:
        super().widen(joints)
        self.modes_used = _widened(self.modes_used, joints, False)
        self.reach = _widened(self.reach, joints, 0.0)
        self._standing = _widened(self._standing, joints)

    def _completed(self, rows: Array) -> Array:
        rows = np.concatenate([self._standing, rows])
        given = np.isfinite(rows[:, 1])
        rows = np.take_along_axis(rows, _last_rows(given)[:, None], axis=0)
        self._standing = rows[-1:].copy()
        values, modes = rows.swapaxes(0, 1)
        if not self.held:
            values[~given & (modes == POSITION)] = np.nan
        for mode, used in enumerate(self.modes_used):
            used |= ((modes == mode) & np.isfinite(values)).any(axis=0)
        targets = np.where(modes == POSITION, abs(values), np.nan)
        self.reach = np.fmax(self.reach, np.fmax.reduce(targets))
        return rows[1:]


def _last_rows(sampled: Mask) -> Indices:
    """Return for each cell the last row so far in which its column has a sample, or else 0."""
    numbers = np.arange(len(sampled)).reshape(-1, *[1] * (sampled.ndim - 1))
    return np.maximum.accumulate(np.where(sampled, numbers, 0))


def _widened(array: np.ndarray, joints: int, blank: float = np.nan) -> np.ndarray:
    if array.shape[-1] == joints:
        return array
    blanks = np.full((*array.shape[:-1], joints - array.shape[-1]), blank, array.dtype)
    return np.concatenate([array, blanks], axis=-1)
