"""A judge: Fossen's (2011) equations of one rigid vehicle, in 6 × 6 matrices, integrated by SciPy.

It shares no code with the twin's kernels, which work hull by hull in MuJoCo's coordinates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from ..model.config import Hull
from ..plant import BaseState
from ..support.arrays import Array

# Stated here, not imported, so that a mistake in the twin's own constants fails a check.
SEAWATER = 1025.0
GRAVITY = 9.81


@dataclass(frozen=True)
class Vehicle:
    """A rigid body in air, or deep in a steady current. Its hulls' drag is taken axis by axis.

    Attributes:
        mass: kg.
        inertia: kg·m² about the centre of mass, along the body's axes.
        centre_of_mass: m, in the body's frame.
        hulls: what the water acts on.
        density: kg/m³ of the water; zero is air.
        current: m/s, in the world's axes.
    """

    mass: float
    inertia: tuple[float, float, float]
    centre_of_mass: tuple[float, float, float] = (0.0, 0.0, 0.0)
    hulls: Sequence[Hull] = ()
    density: float = 0.0
    current: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @cached_property
    def mass_matrix(self) -> Array:
        """M_RB + M_A about the body's origin."""
        shift = _transform(self.centre_of_mass)
        matrix = shift.T @ np.diag([self.mass] * 3 + list(self.inertia)) @ shift
        for hull, shift in self._placed_hulls:
            added = np.diag(hull.added_mass + hull.added_inertia) * self.density / SEAWATER
            matrix += shift.T @ added @ shift
        return matrix

    def load(self, twist: Array, up: Array) -> Array:
        """Return −C(ν)·ν − D(ν)·ν − g at a twist through the water. All is in the body's axes."""
        weight = -self.mass * GRAVITY * up
        load = np.concatenate([weight, _skew(self.centre_of_mass) @ weight])
        load -= _coriolis(self.mass_matrix @ twist) @ twist
        for hull, shift in self._placed_hulls:
            load += shift.T @ self._hull_load(hull, shift @ twist, shift[:3, :3] @ up)
        return load

    def path(self, start: BaseState, times: Array, thrust: Array | float = 0.0) -> BaseState:
        """Return the states at `times` (s), under a steady force and torque in the body's axes."""
        inverse = np.linalg.inv(self.mass_matrix)

        # In a steady current the equations hold for the velocity through the water.
        def rates(_: float, state: Array) -> Array:
            quaternion = state[3:7]
            twist = state[7:]
            rotation = Rotation.from_quat(quaternion, scalar_first=True).as_matrix()
            load = thrust + self.load(twist, up=rotation[2])
            spin = twist[3:]
            vector = quaternion[1:]
            turning = [-vector @ spin, *(quaternion[0] * spin + _skew(vector) @ spin)]
            travel = rotation @ twist[:3] + self.current
            return np.concatenate([travel, 0.5 * np.array(turning), inverse @ load])

        slip = start.velocity - self._stream(start.quaternion)
        first = np.concatenate([start.position, start.quaternion, slip, start.spin])
        span = (0.0, times[-1])
        states = solve_ivp(rates, span, first, "DOP853", times, rtol=1e-7, atol=1e-9).y.T
        position, quaternion, slip, spin = np.split(states, [3, 7, 10], axis=1)
        return BaseState(position, quaternion, slip + self._stream(quaternion), spin)

    @cached_property
    def _placed_hulls(self) -> list[tuple[Hull, Array]]:
        return [(hull, _transform(hull.centre, hull.quat)) for hull in self.hulls]

    def _stream(self, quaternion: ArrayLike) -> Array:
        """Return the current in the body's axes."""
        return Rotation.from_quat(quaternion, scalar_first=True).apply(self.current, inverse=True)

    def _hull_load(self, hull: Hull, twist: Array, up: Array) -> Array:
        """Return a hull's buoyancy and damping, less the Munk moment that it is said to lack."""
        linear = np.array(hull.linear_drag + hull.linear_spin_drag)
        quadratic = np.array(hull.quadratic_drag + hull.quadratic_spin_drag)
        load = -(linear + quadratic * abs(twist)) * twist
        load[:3] += SEAWATER * GRAVITY * hull.volume * up
        load[3:] += (1 - hull.munk_scale) * _skew(twist[:3]) @ (hull.added_mass * twist[:3])
        return load * self.density / SEAWATER


def _skew(vector: ArrayLike) -> Array:
    x, y, z = np.asarray(vector)
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def _transform(point: ArrayLike, quaternion: ArrayLike = (1.0, 0.0, 0.0, 0.0)) -> Array:
    """Return the matrix that takes a twist from the body's frame to one at `point`."""
    back = Rotation.from_quat(quaternion, scalar_first=True).as_matrix().T
    return np.block([[back, -back @ _skew(point)], [np.zeros((3, 3)), back]])


def _coriolis(momentum: Array) -> Array:
    """Return Fossen's skew-symmetric C(ν), given the momentum M·ν."""
    matrix = np.zeros((6, 6))
    matrix[:3, 3:] = matrix[3:, :3] = -_skew(momentum[:3])
    matrix[3:, 3:] = -_skew(momentum[3:])
    return matrix
