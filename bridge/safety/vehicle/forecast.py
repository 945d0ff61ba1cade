"""The poses that a vehicle would pass through if its thrust ended now, for the collision veto."""

import numpy as np
from scipy.spatial.transform import Rotation

from ....twin import BaseState
from ....twin.support.arrays import Array
from .navigation import Estimate
from .response import ANGULAR, LINEAR, Response

STEADY = 1.5  # s over which thrust that brings no change of speed is put down to the water
SHARES = np.linspace(0.0, 1.0, 5)[:, None]  # of the way to rest


class Forecast:
    """Tells thrust that is about to move a vehicle from thrust that only holds it in a current."""

    def __init__(self, response: Response, dt: float) -> None:
        self._response = response
        self._dt = dt
        self._reaction = response.reaction(dt)
        self._recent_push = np.zeros(6)
        self._steady_push = np.zeros(6)
        self._steady_twist = np.zeros(6)

    def restart(self, estimate: Estimate) -> None:
        self._recent_push = np.zeros(6)
        self._steady_push = np.zeros(6)
        self._steady_twist = _twist(estimate)

    def follow(self, elapsed: float, estimate: Estimate, push: Array) -> None:
        """Take a reading, and the acceleration on the six axes that thrust gave until then."""
        self._recent_push = _smoothed(self._recent_push, push, elapsed / self._reaction)
        self._steady_push = _smoothed(self._steady_push, push, elapsed / STEADY)
        self._steady_twist = _smoothed(self._steady_twist, _twist(estimate), elapsed / STEADY)

    def poses(self, estimate: Estimate, push: Array) -> BaseState:
        """Return rows from the present pose to rest, if `push` lasts for one more command."""
        twist = _twist(estimate)
        resistance = self._steady_push - (twist - self._steady_twist) / STEADY
        # Two periods of it, since the command that ends it may be lost.
        coming = _smoothed(self._recent_push, push, 2 * self._dt / self._reaction)
        gained = (coming - resistance) * self._reaction
        reaction = self._reaction + estimate.delay(estimate.velocity)
        way = self._response.run_out(
            twist[LINEAR], gained[LINEAR], reaction, LINEAR, resistance[LINEAR]
        )
        turn = self._response.run_out(twist[ANGULAR], gained[ANGULAR], self._reaction, ANGULAR)
        # A stop would only take away the thrust that is braking.
        if way @ push[LINEAR] < -0.5 * np.linalg.norm(way) * np.linalg.norm(push[LINEAR]):
            way = np.zeros(3)
        attitudes = Rotation.from_matrix(estimate.attitude) * Rotation.from_rotvec(SHARES * turn)
        positions = estimate.position + SHARES * (estimate.attitude @ way)
        return BaseState(positions, attitudes.as_quat(scalar_first=True))


def _twist(estimate: Estimate) -> Array:
    """Return the velocity and the spin in body axes, with zero for what is unknown."""
    return np.nan_to_num(np.append(estimate.velocity @ estimate.attitude, estimate.spin))


def _smoothed(old: Array, new: Array, time_constants: float) -> Array:
    smoothed: Array = new + (old - new) * np.exp(-time_constants)
    return smoothed
