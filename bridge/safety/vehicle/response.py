"""How a vehicle answers its thrusters, and how far it coasts, by the figures of its own model."""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.transform import Rotation

from ....twin import Robot
from ....twin.support.arrays import Array

LINEAR = slice(0, 3)  # of the six axes
ANGULAR = slice(3, 6)
CREEP = 0.01  # m/s or rad/s: any slower counts as at rest
READING_AGE = 0.15  # s
REACTION = 2  # periods: the one that a command lasts, and one for the next to take hold
COASTING_RESERVE = 1.3  # a safety factor on the distance that drag takes to stop the vehicle
SLOWEST_DECAY = 60.0  # s: the time constant that is assumed where the model has no drag


class Response(NamedTuple):
    """A vehicle as six uncoupled axes, with its joints at home. Each array follows those axes.

    Attributes:
        inertia: kg or kg·m², with the added mass.
        linear_drag, quadratic_drag: the hulls' coefficients, in SI units.
        lag: s, of the slowest thruster.
    """

    inertia: Array
    linear_drag: Array
    quadratic_drag: Array
    lag: float

    @classmethod
    def of(cls, robot: Robot) -> Self:
        model = robot.model
        first = int(model.body(robot.base_link).dofadr[0])
        inertia = model.dof_M0[first : first + 6].copy()
        linear = np.zeros(6)
        quadratic = np.zeros(6)
        to_base = np.linalg.inv(robot.link_pose(robot.home, robot.base_link))
        for hull in robot.config.hulls:
            link = (to_base @ robot.link_pose(robot.home, hull.link))[:3, :3]
            cosines = abs(link @ Rotation.from_quat(hull.quat, scalar_first=True).as_matrix())
            both = np.kron(np.eye(2), cosines)
            inertia += both**2 @ [*hull.added_mass, *hull.added_inertia]
            linear += both**2 @ [*hull.linear_drag, *hull.linear_spin_drag]
            quadratic += both**3 @ [*hull.quadratic_drag, *hull.quadratic_spin_drag]
        lag = max(thruster.lag for thruster in robot.config.thrusters)
        return cls(inertia, linear, quadratic, lag)

    def reaction(self, dt: float) -> float:
        """Return the time (s) from a motion to the end of the thrust that is withheld for it."""
        return READING_AGE + REACTION * dt + self.lag

    def run_out(
        self,
        velocity: Array,
        gained: Array,
        reaction: float,
        axes: slice = LINEAR,
        resistance: Array | None = None,
    ) -> Array:
        """Return the way to rest, if a velocity changes by `gained`, runs on, and then coasts.

        All is in body axes. Thrust that brakes may end at any moment, so it is not counted on.
        `resistance` is the deceleration that the water gives now, if that has been observed.
        """
        later = velocity + gained
        fastest = np.where(abs(later) > abs(velocity), later, velocity)
        coasting = abs(self._coasting(fastest, axes))
        if resistance is not None:
            # Against a current, some drag remains even at rest, and ends the coasting sooner.
            upstream = self._speed_for(resistance * np.sign(fastest), axes) - abs(velocity)
            braking = self.slowing(np.maximum(upstream, 0.0), axes)
            coasting = np.minimum(coasting, fastest**2 / (2 * braking + 1e-12))
        return fastest * reaction + np.copysign(COASTING_RESERVE * coasting, fastest)

    def slowing(self, velocity: Array, axes: slice) -> Array:
        """Return the deceleration that drag gives a linear or angular velocity, in body axes."""
        drag = self.linear_drag[axes] + self.quadratic_drag[axes] * abs(velocity)
        return drag * velocity / self.inertia[axes]

    def _speed_for(self, deceleration: Array, axes: slice) -> Array:
        """Return the speed through the water at which drag gives this deceleration."""
        force = np.maximum(deceleration, 0.0) * self.inertia[axes]
        linear = self.linear_drag[axes]
        root = np.sqrt(linear**2 + 4 * self.quadratic_drag[axes] * force)
        speed: Array = 2 * force / (linear + root + 1e-12)
        return speed

    def _coasting(self, velocity: Array, axes: slice) -> Array:
        """Return how far (m or rad) it coasts from a velocity in still water, in body axes."""
        mass = self.inertia[axes]
        linear = np.maximum(self.linear_drag[axes], mass / SLOWEST_DECAY)
        quadratic = np.maximum(self.quadratic_drag[axes], 1e-6 * linear)
        lost = np.maximum(abs(velocity) - CREEP, 0.0)
        # The integral of m·v dv / (linear·v + quadratic·v²), from a creep up to this speed.
        distance = mass / quadratic * np.log1p(quadratic * lost / (linear + quadratic * CREEP))
        return np.copysign(distance, velocity)
