"""Kirchhoff's equations: the loads of an inertia that differs from axis to axis.

They give the loads of the water that a hull carries along, at one instant.
"""

from typing import NamedTuple

from ..support.compiled import helper
from ..support.vectors import Vec, add, cross, scale, sub, times


class Inertia(NamedTuple):
    """An inertia along its principal axes.

    Attributes:
        mass: kg along each axis.
        moments: kg·m² about each axis.
        flow: m/s, the velocity at which it has no momentum: the water's, for added mass.
        munk_scale: the share of the ideal Munk moment that acts.
    """

    mass: Vec
    moments: Vec
    flow: Vec
    munk_scale: float


class Motion(NamedTuple):
    """How a point of a link moves, along axes that turn with the link.

    Attributes:
        velocity: m/s over the ground.
        spin: rad/s.
        velocity_rate: m/s², the rate of `velocity` if no joint changed its speed.
        spin_rate: rad/s², likewise.
    """

    velocity: Vec
    spin: Vec
    velocity_rate: Vec
    spin_rate: Vec


@helper
def inertial_loads(inertia: Inertia, motion: Motion) -> tuple[Vec, Vec]:
    """Return the force (N) and torque (N·m) on a link, but for its joints' accelerations."""
    slip = sub(motion.velocity, inertia.flow)
    momentum = times(inertia.mass, slip)
    coriolis_force = cross(momentum, motion.spin)
    gyroscopic_moment = cross(times(inertia.moments, motion.spin), motion.spin)
    munk_moment = scale(cross(momentum, slip), inertia.munk_scale)
    # Seen from axes that turn, even a steady flow changes.
    turning_flow_force = times(inertia.mass, cross(inertia.flow, motion.spin))
    transport_force = times(inertia.mass, motion.velocity_rate)
    transport_moment = times(inertia.moments, motion.spin_rate)
    force = sub(add(coriolis_force, turning_flow_force), transport_force)
    torque = sub(add(gyroscopic_moment, munk_moment), transport_moment)
    return force, torque
