"""A twin that is given a vehicle's thrust, to tell how far the vehicle strays from its model."""

import math
from typing import NamedTuple

import numpy as np

from ..twin import BaseState, InputError, RefusedError, Robot, SimulationError, Twin
from ..twin.model.base_poses import turn_between
from ..twin.model.water import own_water
from ..twin.support.arrays import Array
from ..twin.support.errors import warn
from .safety.plausibility import Finding

WINDOW = 2.0  # s for which the twin runs on its own
LASTING = 2  # windows in a row for which a mismatch must stand
# Estimates of what a sound vehicle in still water stays within, at the end of a window.
DISTANCE_ALLOWED = 0.3  # m
TURN_ALLOWED = math.radians(15)
SCATTER = 3 * math.sqrt(2)  # standard deviations of one fix, since a window has one at each end


class BaseStray(NamedTuple):
    """How far a vehicle was from the twin at the end of the last window; NaN if that is unknown.

    Attributes:
        distance: m, along those axes of the world that a sensor gives.
        turn: rad.
    """

    distance: float = math.nan
    turn: float = math.nan


class BaseShadow:
    """Starts the twin at the measured base, gives it the same thrust, and compares after a window.

    A vehicle has nothing that holds it in place, so any twin would drift away if it were never put
    back. For what no sensor gives, the twin keeps its own figure.

    Attributes:
        stray: the result of the last window.
    """

    def __init__(self, robot: Robot, dt: float) -> None:
        self._robot = robot
        self._twin = Twin(robot, own_water(robot.config), dt=dt, contacts=False)
        self._twin.step(robot.home)  # which compiles what it needs
        self._elapsed: float | None = None  # s of this window
        self._bad_windows = 0
        self.stray = BaseStray()

    def restart(self) -> None:
        self._elapsed = None
        self._bad_windows = 0
        self.stray = BaseStray()

    def follow(self, base: BaseState, q: Array, thrust: Array, elapsed: float) -> list[Finding]:
        """Take a reading, with the thrust that stood before it (NaN if that is unknown)."""
        if np.isnan(thrust).any() or np.isnan(base.quaternion).any():
            self.restart()
            return []
        q = q.clip(self._robot.lower, self._robot.upper)
        try:
            self._advance(base, q, thrust, elapsed)
        except (SimulationError, InputError, RefusedError) as error:  # it cannot take that state
            if isinstance(error, SimulationError):
                warn(f"The twin of {self._robot.name} diverged: a mismatch may have gone unnoticed")
            self.restart()
        return [self._finding()] if self._bad_windows >= LASTING else []

    def _advance(self, base: BaseState, q: Array, thrust: Array, elapsed: float) -> None:
        twin = self._twin
        if self._elapsed is not None:
            self._elapsed += elapsed
            for _ in range(round((self._elapsed - float(twin.read().time)) / twin.dt)):
                twin.step(q, thrust=thrust)
            if self._elapsed < WINDOW - twin.dt / 2:
                return
            self._compare(base)
        own = twin.base_state()
        start = (np.where(np.isnan(read), kept, read) for read, kept in zip(base, own, strict=True))
        twin.reset(q, base=BaseState(*start), thrust=thrust)
        self._elapsed = 0.0

    def _compare(self, base: BaseState) -> None:
        own = self._twin.base_state()
        apart = base.position - own.position
        measured = apart[np.isfinite(apart)]
        distance = float(np.linalg.norm(measured)) if measured.size else math.nan
        self.stray = BaseStray(distance, float(turn_between(base.quaternion, own.quaternion)))
        allowed = DISTANCE_ALLOWED + SCATTER * self._fix_noise(base.position)
        is_bad = distance > allowed or self.stray.turn > TURN_ALLOWED
        self._bad_windows = self._bad_windows + 1 if is_bad else 0

    def _fix_noise(self, position: Array) -> float:
        """Return the standard deviation (m) of an acoustic fix here; zero if there is none."""
        sensors = self._robot.config.sensors
        if sensors is None or sensors.acoustic is None or np.isnan(position).any():
            return 0.0
        acoustic = sensors.acoustic
        distance = float(np.linalg.norm(position - acoustic.receiver))
        shares = math.hypot(acoustic.range_noise, acoustic.bearing_noise)
        return math.hypot(acoustic.noise, distance * shares)

    def _finding(self) -> Finding:
        message = (
            f"The vehicle strays {stray_text(self.stray)}: a current, a snagged tether, a failed "
            "thruster or a change of trim"
        )
        return Finding(self._robot.base_link, "mismatch", message)


def stray_text(stray: BaseStray) -> str:
    """Write a known stray for a message."""
    distance = "" if math.isnan(stray.distance) else f"{stray.distance:.2f} m and "
    return f"{distance}{math.degrees(stray.turn):.0f}° from the twin in {WINDOW:g} s"
