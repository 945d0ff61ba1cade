"""Where a vehicle is and how it moves, from whichever sensors it has."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ....twin import BaseState
from ....twin.model.vehicle_config import SensorSet
from ....twin.support.arrays import Array

SMOOTHING = 2.0  # s over which acoustic fixes are averaged, while the velocity is measured
LEFT_BY_SMOOTHING = 0.4  # of a fix's noise
DEPTH_WINDOW = 0.3  # s over which an unmeasured speed is found from the depth
POSITION_WINDOW = 1.5  # s, likewise from the horizontal position


class Estimate(NamedTuple):
    """A vehicle's state in the world's axes. What no sensor gives is NaN.

    Attributes:
        position: m.
        attitude: the matrix that turns the base's axes into the world's.
        velocity: m/s. It is zero along an axis on which nothing tells of motion.
        spin: rad/s, about the base's axes.
        measures_velocity: whether a sensor gives the velocity, and not a change of position.
        scatter: m, the standard deviation of the horizontal position.
    """

    position: Array
    attitude: Array
    velocity: Array
    spin: Array
    measures_velocity: bool
    scatter: float

    @property
    def has_depth(self) -> bool:
        return is_known(self.position[2])

    @property
    def has_position(self) -> bool:
        return is_known(self.position[:2])

    @property
    def has_attitude(self) -> bool:
        return is_known(self.attitude)

    def delay(self, direction: Array) -> float:
        """Return the time (s) by which the velocity along a direction lags a measured one."""
        if self.measures_velocity:
            return 0.0
        return (POSITION_WINDOW if direction[:2].any() else DEPTH_WINDOW) / 2


def is_known(values: Array) -> bool:
    return bool(np.isfinite(values).all())


def fix_noise(sensors: SensorSet | None, position: Array) -> float:
    """Return the standard deviation (m) of one acoustic fix at a place."""
    if sensors is None or (acoustic := sensors.acoustic) is None:
        return 0.0
    distance = float(np.linalg.norm(np.nan_to_num(position - acoustic.receiver)))
    return acoustic.noise + distance * max(acoustic.range_noise, acoustic.bearing_noise)


class Navigation:
    """Smooths noisy fixes with the measured velocity, or else finds a velocity from the fixes."""

    def __init__(self, sensors: SensorSet | None) -> None:
        self._sensors = sensors
        self._track: deque[tuple[float, Array]] = deque()
        self._began = 0.0

    def restart(self) -> None:
        self._track.clear()

    def follow(self, time: float, base: BaseState) -> Estimate:
        """Take the next reading."""
        attitude = np.full((3, 3), np.nan)
        if is_known(base.quaternion):
            attitude = Rotation.from_quat(base.quaternion, scalar_first=True).as_matrix()
        position = np.array(base.position)
        velocity = attitude @ base.velocity
        measures_velocity = is_known(velocity)
        scatter = fix_noise(self._sensors, position)
        if not self._track:
            self._began = time
        elif scatter and measures_velocity:
            position[:2] = self._smoothed(time, position, velocity)[:2]
            scatter *= LEFT_BY_SMOOTHING
        self._track.append((time, position))
        while len(self._track) > 1 and time - self._track[1][0] >= POSITION_WINDOW:
            self._track.popleft()
        if not measures_velocity:
            velocity = np.append(self._pace(POSITION_WINDOW)[:2], self._pace(DEPTH_WINDOW)[2])
        return Estimate(position, attitude, velocity, base.spin, measures_velocity, scatter)

    def _smoothed(self, time: float, fix: Array, velocity: Array) -> Array:
        last_time, last_position = self._track[-1]
        elapsed = time - last_time
        reckoned = last_position + velocity * elapsed
        # At first this is the mean of the fixes so far.
        weight = elapsed / (min(time - self._began, SMOOTHING) + elapsed + 1e-9)
        return np.where(np.isnan(reckoned), fix, reckoned + weight * (fix - reckoned))

    def _pace(self, window: float) -> Array:
        now, position = self._track[-1]
        older = (entry for entry in reversed(self._track) if now - entry[0] >= window)
        then, former = next(older, self._track[0])
        pace: Array = np.nan_to_num((position - former) / max(now - then, window))
        return pace
