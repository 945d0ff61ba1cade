"""Kirchhoff's equations over a finite step, in a form that keeps impulse and energy.

They follow from a discrete Lagrangian (Marsden and West 2001): the kinetic energy of the step's
mean velocity, averaged over the attitudes at its two ends. So the impulse is kept exactly, and the
error in energy does not grow. As the step shortens, the loads become those of `kirchhoff.py`.
"""

import math

from ..support.compiled import helper
from ..support.vectors import (
    Mat,
    Vec,
    add,
    cross,
    norm,
    rotate,
    scale,
    sub,
    times,
    unrotate,
)
from .kirchhoff import Inertia


@helper
def _rotation_vector(turn: Mat) -> Vec:
    """Return a rotation's axis times its angle (rad)."""
    sine = scale((turn[2][1] - turn[1][2], turn[0][2] - turn[2][0], turn[1][0] - turn[0][1]), 0.5)
    cosine = 0.5 * (turn[0][0] + turn[1][1] + turn[2][2] - 1.0)
    size = norm(sine)
    return scale(sine, math.atan2(size, cosine) / size) if size > 0.0 else sine


@helper
def step_loads(
    inertia: Inertia, velocity: Vec, spin: Vec, shift: Vec, turn: Mat, duration: float
) -> tuple[Vec, Vec]:
    """Return the force (N) and torque (N·m) that a step at steady joint speeds gives at its start.

    Args:
        inertia: The inertia that moves. All vectors are along its axes at the start.
        velocity: Its velocity (m/s) at the start.
        spin: Its spin (rad/s) then.
        shift: How far (m) it moves in the step.
        turn: How it turns.
        duration: s; negative for the step that led here.
    """
    half = 0.5 * duration
    mean_velocity = scale(shift, 1.0 / duration)
    slip = sub(mean_velocity, inertia.flow)
    momentum = times(inertia.mass, slip)
    turned_momentum = rotate(turn, times(inertia.mass, unrotate(turn, slip)))
    coriolis_force = scale(sub(momentum, turned_momentum), 1.0 / duration)
    transport_force = scale(times(inertia.mass, sub(velocity, mean_velocity)), 1.0 / half)
    munk_moment = scale(cross(momentum, slip), inertia.munk_scale)

    mean_spin = scale(_rotation_vector(turn), 1.0 / duration)
    gyroscopic_moment = cross(times(inertia.moments, mean_spin), mean_spin)
    # The next term of the series for the slope of the exponential map.
    curvature_moment = scale(cross(mean_spin, gyroscopic_moment), duration / 6.0)
    transport_moment = scale(times(inertia.moments, sub(spin, mean_spin)), 1.0 / half)

    force = add(coriolis_force, transport_force)
    torque = add(add(munk_moment, transport_moment), add(gyroscopic_moment, curvature_moment))
    return force, torque
