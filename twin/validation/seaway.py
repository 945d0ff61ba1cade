"""Judges for the water's checks: a textbook wave, and hulls as clouds of points.

They share no code with the twin's water, and take other routes to their answers.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.stats.qmc import Sobol

from ..model.water import Waves
from ..support.arrays import Array

# Stated here, not imported, so that a mistake in the twin's own constants fails a check.
RHO = 1025.0
G = 9.81

_MOMENT = 1e-4  # s, for central differences


@dataclass(frozen=True)
class Seaway:
    """An Airy wave in water of finite depth, whose still surface is at z = 0.

    Its figures are those of `Waves`. Points are arrays whose last axis holds x, y and z.
    """

    height: float
    period: float
    direction: float
    depth: float

    @property
    def waves(self) -> Waves:
        """The same wave, for a twin."""
        return Waves(self.height, self.period, self.direction, self.depth)

    @property
    def frequency(self) -> float:
        return 2 * math.pi / self.period

    @cached_property
    def wavenumber(self) -> float:
        return brentq(lambda k: G * k * math.tanh(k * self.depth) - self.frequency**2, 1e-4, 1e3)

    @property
    def heading(self) -> Array:
        return np.array([math.cos(self.direction), math.sin(self.direction), 0.0])

    def phase(self, points: Array, time: float) -> Array:
        return self.wavenumber * (points @ self.heading) - self.frequency * time

    def elevation(self, points: Array, time: float) -> Array:
        return self.height / 2 * np.cos(self.phase(points, time))

    def velocity(self, points: Array, time: float) -> Array:
        """Return the water's velocity (m/s). In a crest it is that at the still level."""
        phase = self.phase(points, time)[..., None]
        above_bed = self.wavenumber * (np.minimum(points[..., 2:], 0.0) + self.depth)
        forward = np.cosh(above_bed) * np.cos(phase) * self.heading
        upward = np.sinh(above_bed) * np.sin(phase) * (0.0, 0.0, 1.0)
        speed = self.height / 2 * self.frequency / math.sinh(self.wavenumber * self.depth)
        return speed * (forward + upward)

    def acceleration(self, points: Array, time: float) -> Array:
        """Return the water's acceleration (m/s²), by following it for a moment each way."""
        travel = _MOMENT * self.velocity(points, time)
        after = self.velocity(points + travel, time + _MOMENT)
        before = self.velocity(points - travel, time - _MOMENT)
        return (after - before) / (2 * _MOMENT)


def filling_points(shape: str, size: ArrayLike, count: int) -> Array:
    """Return points (m) that fill a shape evenly, out of `count` that fill the box round it.

    `count` must be a power of two.
    """
    points = Sobol(3, scramble=False).random(count) + 0.5 / count - 0.5
    round_axes = {"box": [], "cylinder": [1, 2], "ellipsoid": [0, 1, 2]}[shape]
    inside = (points[:, round_axes] ** 2).sum(axis=1) <= 0.25
    return points[inside] * np.asarray(size)
