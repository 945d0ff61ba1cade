"""Readings of a vehicle's base that cannot be right: impossible, leaping or frozen ones."""

from dataclasses import dataclass

import numpy as np

from ....twin import BaseState, HardwareError, Robot
from ....twin.support.arrays import Array
from .navigation import Estimate, fix_noise, is_known
from .response import ANGULAR, LINEAR

DEEPEST_SEA = 11_000.0  # m
HIGHEST_DECK = 5.0  # m above the surface, as a pressure sensor could have it in any weather
FASTEST = 3.0  # m/s: assumed of a vehicle whose speed is neither measured nor limited
JUMP = 1.5  # times the pace at which a reading should change
TIMING_SLACK = 0.15  # s by which a reading may be older than it seems
DEVIATIONS = 8  # of a sensor's noise, between two of its readings
SAME = 1e-5  # readings that are this close differ only by the wire's rounding
STILL = 0.02  # m/s or rad/s: a slower pace may be noise
MISSED_UPDATES = 3


@dataclass
class _Channel:
    """One sensor's reading, and what has happened since it last changed.

    Attributes:
        slack: the pace that is allowed beyond the known one, in `unit` a second.
        noticeable: a change that the sensor could not fail to show.
        patience: s for which it may stay the same in any case.
        pace, push: how fast it was changing, and the thrust's acceleration, when it last changed.
        gained: the pace that a change of thrust should have added since.
        due: how far it should have changed since.
    """

    name: str
    unit: str
    slack: float
    noticeable: float
    patience: float
    value: Array | None = None
    read_at: float = 0.0
    changed_at: float = 0.0
    pace: float = 0.0
    push: Array | float = 0.0
    gained: float = 0.0
    due: float = 0.0


def check_possible(base: BaseState) -> None:
    """Raise `HardwareError` for a reading that no vehicle could give."""
    if any(np.isinf(part).any() for part in base):
        raise HardwareError("The vehicle reports an infinite position, attitude or speed")
    if abs(np.linalg.norm(base.quaternion) - 1) > 0.01:
        raise HardwareError("The vehicle reports an attitude that is no rotation")
    depth = -base.position[2]
    if depth < -HIGHEST_DECK or depth > DEEPEST_SEA:
        raise HardwareError(
            f"The vehicle reads a depth of {depth:.4g} m. Check its pressure sensor, and the "
            "surface pressure that it was calibrated to"
        )


class ReadingChecks:
    """Compares each reading with those before it, with the other sensors, and with the thrust."""

    def __init__(self, robot: Robot) -> None:
        self._sensors = robot.config.sensors
        self._top_speed = robot.config.vehicle.max_speed or FASTEST
        self.restart()

    def restart(self) -> None:
        """Forget the readings so far."""
        self._depth = _Channel(
            "depth", "m", slack=0.5, noticeable=0.05, patience=self._patience("depth", 0.5)
        )
        self._position = _Channel(
            "position", "m", slack=0.5, noticeable=0.3, patience=self._patience("acoustic", 1.0)
        )
        self._speed = _Channel(
            "speed", "m/s", slack=2.0, noticeable=0.1, patience=self._patience("dvl", 1.0)
        )
        self._attitude = _Channel(
            "attitude", "rad", slack=1.0, noticeable=0.05, patience=self._patience("imu", 0.3)
        )

    def follow(self, time: float, base: BaseState, estimate: Estimate, push: Array) -> None:
        """Take the next reading. `push` is the acceleration from the thrust, on the six axes."""
        speed = float(np.linalg.norm(estimate.velocity))
        most_speed = speed if estimate.measures_velocity else self._top_speed
        spin = float(np.linalg.norm(np.nan_to_num(estimate.spin)))
        world_push = np.nan_to_num(estimate.attitude) @ push[LINEAR]

        depth = self._depth
        noise = self._noise("depth", "noise")
        self._check_leap(depth, time, base.position[2:], most_speed, noise)
        pace = abs(estimate.velocity[2])
        self._check_frozen(depth, time, base.position[2:], pace, world_push[2:])

        position = self._position
        noise = fix_noise(self._sensors, base.position)
        self._check_leap(position, time, base.position[:2], most_speed, noise)
        # Noisy fixes alone would give a vehicle at rest some pace.
        pace = float(np.linalg.norm(estimate.velocity[:2])) * estimate.measures_velocity
        self._check_frozen(position, time, base.position[:2], pace, world_push[:2])

        # Only the size of the velocity is independent of the attitude's own noise.
        measured = np.linalg.norm(base.velocity, keepdims=True)
        hardest = float(np.linalg.norm(push[LINEAR]))
        self._check_leap(self._speed, time, measured, hardest, self._noise("dvl", "noise"))
        self._check_frozen(self._speed, time, measured, 0.0, push[LINEAR])

        # For a small turn, this matrix moves by the angle of the turn.
        turn = estimate.attitude.ravel() / np.sqrt(2)
        noise = self._noise("imu", "heading_noise") + self._noise("imu", "tilt_noise")
        self._check_leap(self._attitude, time, turn, spin, noise)
        self._check_frozen(self._attitude, time, turn, spin, push[ANGULAR])

    def _check_leap(
        self, channel: _Channel, time: float, value: Array, pace: float, noise: float
    ) -> None:
        if channel.value is None:
            return
        waited = time - channel.changed_at
        change = float(np.linalg.norm(value - channel.value))
        fastest = JUMP * max(pace, channel.pace) + channel.slack
        # A sensor that has long shown no change was at rest, unless it simply was not read.
        span = min(waited, channel.patience + time - channel.read_at)
        if change > fastest * (span + TIMING_SLACK) + DEVIATIONS * noise:
            raise HardwareError(
                f"The vehicle's {channel.name} jumped by {change:.3g} {channel.unit} in "
                f"{waited:.2g} s. Check its sensor"
            )

    def _check_frozen(
        self, channel: _Channel, time: float, value: Array, pace: float, push: Array
    ) -> None:
        elapsed = time - channel.read_at
        channel.read_at = time
        if not is_known(value):
            channel.value = None
            return
        if channel.value is None or abs(value - channel.value).max() > SAME:
            channel.value = value
            channel.changed_at = time
            channel.pace = pace
            channel.push = push
            channel.gained = 0.0
            channel.due = 0.0
            return
        channel.gained += float(np.linalg.norm(push - channel.push)) * elapsed
        expected = max(pace, channel.pace, channel.gained)
        if channel is self._speed:
            channel.due = channel.gained
        elif expected > STILL:
            channel.due += expected * elapsed
        waited = time - channel.changed_at
        if channel.due > channel.noticeable and waited > channel.patience:
            raise HardwareError(
                f"The vehicle's {channel.name} has not changed for {waited:.2g} s, although it "
                "should have: its reading is frozen, or the vehicle is stuck"
            )

    def _patience(self, sensor: str, least: float) -> float:
        table = getattr(self._sensors, sensor, None)
        if table is None:
            return least
        slowest: float = min([table.rate, *(rate for _, rate in getattr(table, "rates", ()))])
        return max(least, MISSED_UPDATES / slowest)

    def _noise(self, sensor: str, key: str) -> float:
        return getattr(getattr(self._sensors, sensor, None), key, 0.0)
