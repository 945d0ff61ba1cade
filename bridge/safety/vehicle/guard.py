"""What the supervisor asks about a vehicle: which thrust may go, and whether it must stop."""

from collections.abc import Callable

import numpy as np

from ....twin import BaseState, HardwareError, Robot
from ....twin.plant import unknown_base
from ....twin.support.arrays import Array
from .envelope import SCENE, SPEED, SPIN, SURFACE, Boundary, Envelope
from .forecast import Forecast
from .governor import Governor
from .navigation import Navigation, is_known
from .readings import ReadingChecks, check_possible
from .response import Response

OVERSPEED = 1.25  # times a limit of speed or spin: beyond this, withholding thrust has not worked
DISPENSABLE = (SPEED,)  # a Doppler log loses the seabed too often for that to be a fault


class VehicleGuard:
    """Each check raises `HardwareError`.

    A vehicle that is armed beyond a limit is no fault, so that it can be driven back. The limit
    becomes a fault again once the vehicle is inside it.

    Args:
        has_scene: whether there are obstacles, which can only be avoided from a known place.
        advise: takes a warning for the user.

    Attributes:
        estimate: the vehicle's state, as of the last reading since arming began.
        unguarded: a sentence for each limit that lacks a reading, by the limit's name.
    """

    def __init__(
        self, robot: Robot, dt: float, has_scene: bool, advise: Callable[[str], None]
    ) -> None:
        self.unguarded: dict[str, str] = {}
        self._has_scene = has_scene
        self._advise = advise
        self._envelope = Envelope(robot)
        response = Response.of(robot)
        self._governor = Governor(robot, self._envelope, response, dt)
        self._forecast = Forecast(response, dt)
        self._navigation = Navigation(robot.config.sensors)
        self.estimate = self._navigation.follow(0.0, unknown_base())
        self._readings = ReadingChecks(robot)
        self._inside: set[str] = set()
        self._read_at = 0.0

    def restart(self, time: float, base: BaseState) -> None:
        """Take a reading as the vehicle's own, whatever came before it."""
        check_possible(base)
        self._navigation.restart()
        self._readings.restart()
        self._inside.clear()
        self.estimate = self._navigation.follow(time, base)
        self._forecast.restart(self.estimate)
        self._read_at = time
        self.unguarded = self._lacking()

    def tell_unguarded(self) -> None:
        for sentence in self.unguarded.values():
            self._advise(sentence)

    def inspect(self, time: float, base: BaseState, thrust: Array) -> None:
        """Judge a reading that came while `thrust` was being given."""
        check_possible(base)
        self.estimate = self._navigation.follow(time, base)
        push = self._governor.push(thrust)
        self._forecast.follow(time - self._read_at, self.estimate, push)
        self._read_at = time
        self._readings.follow(time, base, self.estimate, push)
        self._check_senses()
        self._check_boundaries()
        self._check_paces()

    def limit(self, thrust: Array) -> Array:
        """Return as much of the thrust as may be sent."""
        if not thrust.any():
            return thrust
        allowed, names = self._governor.limit(thrust, self.estimate)
        for name in names:
            self._advise(f"Thrust is withheld near the {name}, so the vehicle gets less than asked")
        return allowed

    def poses_to_rest(self, thrust: Array) -> BaseState | None:
        """Return the poses ahead if thrust ends after this, or None if no scene is guarded."""
        if not self._has_scene or SCENE in self.unguarded:
            return None
        return self._forecast.poses(self.estimate, self._governor.push(thrust))

    def passed_limits(self) -> list[str]:
        """Say which limits on its place the vehicle is beyond. It may float at the surface."""
        return [
            _beyond(boundary)
            for boundary in self._envelope.boundaries(self.estimate)
            if boundary.room < 0 and boundary.name != SURFACE
        ]

    def _lacking(self) -> dict[str, str]:
        estimate = self.estimate
        lacking = self._envelope.unguarded(estimate)
        if self._has_scene and not (estimate.has_attitude and is_known(estimate.position)):
            lacking[SCENE] = "position" if estimate.has_attitude else "attitude"
        return {
            name: f"The {name} is not guarded, since the vehicle reports no {reading}"
            for name, reading in lacking.items()
        }

    def _check_senses(self) -> None:
        before = self.unguarded
        self.unguarded = self._lacking()
        for name, sentence in self.unguarded.items():
            if name not in before and name not in DISPENSABLE:
                raise HardwareError(f"A sensor was lost. {sentence}. Arm again to go on without it")
        self.tell_unguarded()

    def _check_boundaries(self) -> None:
        for boundary in self._envelope.boundaries(self.estimate):
            if boundary.name == SURFACE:  # a light vehicle floats up, and comes to no harm
                continue
            if boundary.room > boundary.margin / 2:
                self._inside.add(boundary.name)
            elif boundary.room < 0 and boundary.name in self._inside:
                raise HardwareError(f"{_beyond(boundary)}. Arm again to drive it back")

    def _check_paces(self) -> None:
        estimate = self.estimate
        speed = np.linalg.norm(estimate.velocity) if estimate.measures_velocity else np.nan
        for name, pace, limit, unit in (
            (SPEED, speed, self._envelope.max_speed, "m/s"),
            (SPIN, np.linalg.norm(estimate.spin), self._envelope.max_spin, "rad/s"),
        ):
            if limit and pace <= limit:
                self._inside.add(name)
            elif limit and pace > OVERSPEED * limit and name in self._inside:
                raise HardwareError(
                    f"The vehicle moves at {pace:.3g} {unit}, against its {name} of {limit:g}"
                )


def _beyond(boundary: Boundary) -> str:
    return f"The vehicle is {max(-boundary.room, 0.01):.2f} m beyond its {boundary.name}"
