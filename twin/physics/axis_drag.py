"""Drag axis by axis: Fossen's law, and the dampers that keep a free hull's drag stable."""

import math

from ..model.config import AIR_DENSITY
from ..support.arrays import Records
from ..support.compiled import helper
from ..support.vectors import ZERO, Mat, Vec, add, norm, scale, sub, times, unrotate, vec

# A rod that spins about its middle has the drag torque of one that moves, all along, at the speed
# of the point that is this share of its length from the middle.
_SPIN_STATION = 3 / 8


@helper
def _fossen_damping(linear: Vec, root: Vec, velocity: Vec) -> Vec:
    """Return l + c·|u| on each axis, given the square roots of the quadratic terms c."""
    speeds = (abs(velocity[0]), abs(velocity[1]), abs(velocity[2]))
    quadratic_damping = times(times(root, root), speeds)
    return add(linear, quadratic_damping)


@helper
def fossen_drag(
    hull: Records, sea: Records, axes: Mat, velocity: Vec, spin: Vec, flow: Vec, wet: float
) -> tuple[Vec, Vec]:
    """Return the force (N) and torque (N·m) of −(l + c·|u|)·u on each axis, in seawater."""
    stream = sub(flow, velocity)
    damping = _fossen_damping(vec(hull.linear_drag), vec(hull.root_drag), stream)
    spin_damping = _fossen_damping(vec(hull.linear_drag, 3), vec(hull.root_drag, 3), spin)
    drag_force = scale(times(damping, stream), wet)
    drag_moment = scale(times(spin_damping, spin), -wet)
    wind_force = ZERO
    if wet < 1.0:
        wind = sub(unrotate(axes, vec(sea.wind)), velocity)
        wind_damping = _fossen_damping(ZERO, vec(hull.root_drag), wind)
        wind_force = scale(times(wind_damping, wind), (1.0 - wet) * AIR_DENSITY / sea.density)
    return add(drag_force, wind_force), drag_moment


@helper
def _blended_damping(linear: Vec, root: Vec, velocity: Vec) -> Vec:
    """Return the drag per unit of speed on each axis, under the law of the strips."""
    return add(linear, scale(root, norm(times(root, velocity))))


@helper
def dampers(hull: Records, slip: Vec, spin: Vec) -> tuple[Vec, Vec]:
    """Return a wet hull's drag per unit of speed in seawater, along its axes and about them.

    Applied to the change of velocity in a step, these make the drag implicit: it may then stop a
    body, however light, but never throws it back.
    """
    linear = vec(hull.linear_drag)
    root = vec(hull.root_drag)
    spin_linear = vec(hull.linear_drag, 3)
    spin_root = vec(hull.root_drag, 3)
    if hull.is_fossen:
        return _fossen_damping(linear, root, slip), _fossen_damping(spin_linear, spin_root, spin)
    length = hull.size[0] if hull.strips > 1 else 0.0
    sweep = scale(spin, _SPIN_STATION * length)
    speeds = (slip[0], math.hypot(slip[1], sweep[2]), math.hypot(slip[2], sweep[1]))
    along = _blended_damping(linear, root, speeds)
    from_strips = scale((0.0, along[2], along[1]), length**2 / 12)
    return along, add(from_strips, _blended_damping(spin_linear, spin_root, spin))
