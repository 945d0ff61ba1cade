"""Cutting a vehicle's log into windows: a measured state, the commands, and where they led.

Nothing pulls a free vehicle back to its logged path, so a replay of a whole log only shows drift.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Slerp

from ...model.robot import Robot
from ...plant import DEFAULT_PERIOD
from ...support.arrays import Array, Indices, Mask
from ...support.errors import InputError
from ..legs import Span
from .log import LONGEST_GAP, VehicleLog, interpolated, rotations

DEFAULT_LENGTH = 2.0  # s
LENGTHS = (0.2, 30.0)  # s
MARKS = 2  # poses that are compared in a window: at its middle, and at its end
MOST_WINDOWS = 2000  # of one log
_INSTANT = 1e-6  # s


class Windows(NamedTuple):
    """Windows of one length. Every array has a row for each.

    Attributes:
        times: when each starts (s), on its log's clock.
        position, quaternion, velocity, spin: the state then. An unknown coordinate is zero.
        current: the water's velocity (m/s) then; NaN if the log does not state it.
        running: the thrust just before.
        thrust: windows × steps × 6.
        joints: windows × (steps + 1) × joints: their positions at the start, and after each step.
        steps: windows × steps, the length (s) of each step. All are the same.
        positions, quaternions: windows × `MARKS` × 3 and 4, as logged. NaN is unknown.
    """

    times: Array
    position: Array
    quaternion: Array
    velocity: Array
    spin: Array
    current: Array
    running: Array
    thrust: Array
    joints: Array
    steps: Array
    positions: Array
    quaternions: Array

    @property
    def size(self) -> int:
        """The number of windows."""
        return len(self.times)

    @property
    def length(self) -> float:
        """The length (s) of each."""
        return round(float(self.steps[0].sum()), 9)

    def chosen(self, rows: Indices | Mask) -> Windows:
        return Windows(*(part[rows] for part in self))

    def thinned(self, most: int) -> Windows:
        """Return at most this many windows, evenly spread."""
        return self.chosen(_spread(self.size, most))


def joined(parts: Sequence[Windows]) -> Windows:
    return Windows(*map(np.concatenate, zip(*parts, strict=True)))


def split_off_end(windows: Windows) -> tuple[Windows, Windows]:
    """Return the windows to fit, and the last quarter to judge on. The two share no motion."""
    is_late = np.arange(windows.size) >= 3 * windows.size // 4
    is_early = windows.times + windows.length <= windows.times[is_late][0]
    return windows.chosen(is_early), windows.chosen(is_late)


def cut_windows(
    robot: Robot, log: VehicleLog, length: float = DEFAULT_LENGTH, skipped: Sequence[Span] = ()
) -> Windows:
    """Return a window from each row that is followed by `length` s of known motion and commands."""
    if not LENGTHS[0] <= length <= LENGTHS[1]:
        raise InputError(f"A window must last from {LENGTHS[0]} to {LENGTHS[1]:g} s, not {length}")
    usable = np.flatnonzero(_can_start(log) & _is_unbroken(log, length, skipped))
    rows = usable[_spread(len(usable), MOST_WINDOWS)]
    if not len(rows):
        raise InputError(
            f"{log.name}: no stretch of {length:g} s has known attitudes and commands, and rows "
            f"at most {LONGEST_GAP:g} s apart. Commands that an autopilot chose are not known"
        )
    starts = log.times[rows]
    count = MARKS * math.ceil(length / MARKS / DEFAULT_PERIOD - _INSTANT)
    edges = starts[:, None] + np.linspace(0.0, length, count + 1)
    marks = edges[:, count // MARKS :: count // MARKS].clip(max=log.times[-1])
    position, quaternion, velocity, spin = (part[rows] for part in log.base)
    is_placed = np.isfinite(position)[:, None]
    thrust = log.thrust_at((edges[:, :-1] + edges[:, 1:]) / 2)
    running = log.thrust_at(starts - _INSTANT)
    return Windows(
        times=starts,
        position=np.nan_to_num(position),
        quaternion=quaternion,
        velocity=velocity,
        spin=spin,
        current=np.full((len(rows), 3), np.nan) if log.currents is None else log.currents[rows],
        running=np.where(np.isfinite(running), running, thrust[:, 0]),
        thrust=thrust,
        joints=_joints_at(robot, log, edges),
        steps=np.full((len(rows), count), length / count),
        positions=np.where(is_placed, interpolated(marks, log.times, log.base.position), np.nan),
        quaternions=_attitudes_at(log, marks),
    )


def _can_start(log: VehicleLog) -> Mask:
    _, quaternion, velocity, spin = log.base
    return np.asarray(np.isfinite(np.hstack([quaternion, velocity, spin])).all(axis=1))


def _is_unbroken(log: VehicleLog, length: float, skipped: Sequence[Span]) -> Mask:
    """Mark the rows whose window meets no gap, spoiled row, reset or unknown command."""
    times = log.times
    is_spoiled = ~log.has_attitude
    is_bad_step = (np.diff(times) > LONGEST_GAP) | is_spoiled[:-1] | is_spoiled[1:]
    orders = np.append(log.command_times, np.inf)
    is_unknown = ~np.isfinite(log.thrust).all(axis=1)
    spans = np.vstack(
        [
            np.column_stack([times[:-1], times[1:]])[is_bad_step],
            np.column_stack([orders[:-1], orders[1:]])[is_unknown],
            np.reshape([(time - 3 * _INSTANT, time) for time in log.breaks], (-1, 2)),
            np.reshape(skipped, (-1, 2)),
            [(-np.inf, orders[0]), (times[-1], np.inf)],
        ]
    )
    firsts, lasts = np.sort(spans, axis=0).T
    begun = np.searchsorted(firsts, times + length - _INSTANT)
    over = np.searchsorted(lasts, times + _INSTANT)
    return np.asarray(begun == over)


def _attitudes_at(log: VehicleLog, times: Array) -> Array:
    known = log.times[log.has_attitude]
    attitude = Slerp(known, rotations(log.base.quaternion[log.has_attitude]))
    found = attitude(times.ravel().clip(known[0], known[-1])).as_quat(scalar_first=True)
    return np.reshape(found, (*times.shape, 4))


def _joints_at(robot: Robot, log: VehicleLog, times: Array) -> Array:
    """Return the logged positions of an arm's joints. One that was not logged is at home."""
    positions = np.tile(robot.home, (*times.shape, 1))
    for joint, column in enumerate(() if log.joints is None else log.joints.T):
        given = np.isfinite(column)
        if given.any():
            positions[..., joint] = np.interp(times, log.times[given], column[given])
    return positions.clip(robot.lower, robot.upper)


def _spread(count: int, most: int) -> Indices:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
