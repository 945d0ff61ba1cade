"""What a vehicle did and was told, in our axes, from whatever file."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from ...plant import BaseState
from ...support.arrays import Array, Mask
from ...support.errors import InputError

LONGEST_GAP = 1.0  # s between rows, across which the motion still counts as known
MOST_ROWS = 2_000_000


@dataclass
class VehicleLog:
    """The state of a floating base, and its thrust. What was not logged is NaN.

    Attributes:
        name: the file, for messages.
        times: the rising times (s) of the rows, from zero.
        base: the state, with a row for each time.
        command_times: when each row of `thrust` was given (s).
        thrust: six axes, from -1 to 1.
        held: whether a command lasts until the next. If not, the rows are samples of a signal.
        joints: rows × the robot's joints, or None if their positions were not logged.
        currents: the water's velocity (m/s) at each row, if the file states it.
        breaks: times (s) at which a twin was reset, which no prediction may span.
        notes: what was assumed, mended or left out in reading it.
    """

    name: str
    times: Array
    base: BaseState
    command_times: Array
    thrust: Array
    held: bool = False
    joints: Array | None = None
    currents: Array | None = None
    breaks: tuple[float, ...] = ()
    notes: list[str] = field(default_factory=list)

    @property
    def has_attitude(self) -> Mask:
        """Which rows have an attitude."""
        return np.asarray(np.isfinite(self.base.quaternion).all(axis=1))

    def thrust_at(self, times: Array) -> Array:
        """Return the six axes at these times (s), which may have any shape."""
        if self.held:
            rows = np.searchsorted(self.command_times, times, side="right") - 1
            return np.where((rows >= 0)[..., None], self.thrust[rows], np.nan)
        axes = [np.interp(times, self.command_times, axis) for axis in self.thrust.T]
        return np.stack(axes, axis=-1)


def interpolated(times: Array, known: Array, rows: Array) -> Array:
    """Return each column at these times, from the rows that have it. A long gap gives NaN."""
    result = np.full((*times.shape, rows.shape[1]), np.nan)
    for index, column in enumerate(rows.T):
        given = np.isfinite(column)
        if given.any():
            at = known[given]
            after = np.searchsorted(at, times - 1e-9).clip(max=len(at) - 1)
            before = (np.searchsorted(at, times + 1e-9) - 1).clip(min=0)
            is_near = (abs(at[after] - times) + abs(times - at[before])) <= LONGEST_GAP
            is_inside = (times >= at[0] - 1e-9) & (times <= at[-1] + 1e-9)
            values = np.interp(times, at, column[given])
            result[..., index] = np.where(is_near & is_inside, values, np.nan)
    return result


def rotations(quaternions: Array) -> Rotation:
    """Return rotations from w, x, y, z. A row that is unknown counts as level."""
    is_known = np.isfinite(quaternions).all(axis=-1, keepdims=True)
    return Rotation.from_quat(np.where(is_known, quaternions, (1, 0, 0, 0)), scalar_first=True)


def rates_of_pose(log: VehicleLog) -> tuple[Array, Array]:
    """Return the velocity in the world's axes and the spin in the body's, from the poses."""
    times = log.times
    position = interpolated(times, times, log.base.position)
    attitude = rotations(log.base.quaternion)
    turns = (attitude[:-1].inv() * attitude[1:]).as_rotvec()
    turns[~(log.has_attitude[:-1] & log.has_attitude[1:])] = np.nan
    steps = np.diff(times)[:, None]
    steps[steps > LONGEST_GAP] = np.nan
    steps[np.isin(np.arange(1, len(times)), np.searchsorted(times, log.breaks))] = np.nan
    return _at_rows(np.diff(position, axis=0), steps), _at_rows(turns, steps)


def completed(log: VehicleLog) -> VehicleLog:
    """Return the log with all that a prediction needs at its start, and notes of what that took."""
    if len(log.times) < 3 or not log.has_attitude.any():
        raise InputError(f"{log.name}: it needs at least three rows with the vehicle's attitude")
    position, quaternion, velocity, spin = log.base
    notes = list(log.notes)
    if not np.isfinite(position[:, :2]).any():
        scored = "depth and attitude" if np.isfinite(position).any() else "attitude"
        notes.append(f"{log.name} has no horizontal position, so it is scored on {scored} alone")
    travel, turning = rates_of_pose(log)
    if not np.isfinite(spin).any():
        notes.append(f"{log.name} has no spin, so that is taken from its attitudes")
        spin = turning
    if not np.isfinite(velocity).any():
        unseen = ~np.isfinite(travel).any(axis=0)
        note = f"{log.name} has no velocity, so that is taken from its positions"
        notes.append(f"{note}, and as zero where there are none" if unseen.any() else note)
        travel[:, unseen] = 0.0
        velocity = rotations(quaternion).apply(travel, inverse=True)
    # A slower sensor is absent from some rows.
    filled = [interpolated(log.times, log.times, part) for part in (position, velocity, spin)]
    return replace(log, base=BaseState(filled[0], quaternion, *filled[1:]), notes=notes)


def _at_rows(changes: Array, steps: Array) -> Array:
    """Return the rate at each row, by a parabola through it and its two neighbours."""
    rates = changes / steps
    weighted = rates[:-1] * steps[1:] + rates[1:] * steps[:-1]
    return np.vstack([rates[:1], weighted / (steps[:-1] + steps[1:]), rates[-1:]])
