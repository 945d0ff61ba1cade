"""Turning a command into what may be sent to a machine."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..twin import Robot
from ..twin.arrays import Array, Indices, Mask
from ..twin.plant import POSITION

LOOKAHEAD = 0.2  # s of travel at full speed: how far a target may be put from its joint
BRAKING_SHARE = 0.4  # of the acceleration limit, for a loop that is closed over the wire
POSITION_GAIN = 0.2  # per period, likewise


class Limited(NamedTuple):
    targets: Array
    speeds: Array  # for the joints that are commanded by speed
    command: Array  # what is left of the command, in its own mode


@dataclass
class Limits:
    """Each joint's limits, which a protocol may narrow to what its frames can carry.

    A joint is led by position targets a short way ahead, so that it stops when they do. One that
    is `by_speed` is sent speeds, and relies on the machine's own watchdog instead.
    """

    lower: Array
    upper: Array
    speed: Array
    acceleration: Array
    by_speed: Mask
    lag: Array  # s by which a joint trails its target at full speed, where that is known

    @classmethod
    def of(cls, robot: Robot) -> Self:
        acceleration = np.array([joint.max_acceleration for joint in robot._config.joints])
        own = (robot.lower.copy(), robot.upper.copy(), robot.max_speed.copy())
        lag = [1.2 / j.position_gain if j.drive == "valve" else 0.0 for j in robot._config.joints]
        return cls(*own, acceleration, np.zeros(len(acceleration), dtype=bool), np.array(lag))

    def lead(self, dt: float) -> Array:
        """Return how far ahead a target may be. A joint that lags or brakes slowly needs more."""
        trailing = np.maximum(self.lag, self.speed / (1.6 * self.acceleration))
        return self.speed * np.maximum(LOOKAHEAD, dt + trailing)

    def apply(
        self, values: Array, codes: Indices, position: Array, last: Array, dt: float
    ) -> Limited:
        """Limit a command, given where the joints are, and their `last` targets."""
        stride, lead, placing = self.speed * dt, self.lead(dt), codes == POSITION
        travel = np.where(placing, values - last, values * dt)
        targets = np.clip(last + np.clip(travel, -stride, stride), position - lead, position + lead)
        # A joint that reads just outside its range may come back, but is not pulled back.
        targets = np.clip(targets, np.minimum(self.lower, last), np.maximum(self.upper, last))
        led = np.where(placing, targets, (targets - last) / dt)

        goals = np.clip(values, self.lower, self.upper)
        speeds = np.where(placing, self._approach(goals - position, dt), values)
        least, most = (self._approach(end - position, dt) for end in (self.lower, self.upper))
        speeds = np.clip(speeds, np.minimum(least, 0.0), np.maximum(most, 0.0))
        return Limited(
            targets, speeds, np.where(self.by_speed, np.where(placing, goals, speeds), led)
        )

    def _approach(self, distance: Array, dt: float) -> Array:
        braked = np.sqrt(2 * BRAKING_SHARE * self.acceleration * abs(distance))
        speed = np.minimum(np.minimum(braked, POSITION_GAIN / dt * abs(distance)), self.speed)
        return np.copysign(speed, distance)
