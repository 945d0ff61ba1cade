"""The drag of water and wind, summed over strips along a hull. All is along the hull's axes."""

import math

from ..model.config import AIR_DENSITY
from ..support.arrays import Records
from ..support.compiled import helper
from ..support.vectors import ZERO, Mat, Vec, add, dot, rotate, scale, sub, times, unrotate, vec
from .quadrature import gauss_point
from .sea import depth_of, flow_at
from .submergence import wet_share


@helper
def drag(linear: Vec, root: Vec, velocity: Vec) -> Vec:
    """Return the drag at a relative velocity, given the square roots of the quadratic terms.

    Along one axis this is c·|v|·v. At an angle it is exact for a sphere, and for the cross flow
    of a slender body, which scaling each axis by itself is not.
    """
    weighted = times(root, velocity)
    linear_drag = times(linear, velocity)
    quadratic_drag = scale(weighted, math.sqrt(dot(weighted, weighted)))
    return add(linear_drag, quadratic_drag)


@helper
def strip_loads(
    hull: Records,
    sea: Records,
    centre: Vec,
    axes: Mat,
    velocity: Vec,
    spin: Vec,
    mean_flow: Vec,
    wet_centre: Vec,
    time: float,
) -> tuple[Vec, Vec]:
    """Return the drag's force (N) and torque (N·m) about the hull's centre, as in seawater."""
    force = ZERO
    torque = ZERO
    length = hull.size[0]
    flow = mean_flow
    for strip in range(hull.strips):
        station, share, middle = gauss_point(hull.strips, strip)
        x = station * length
        turning = (0.0, spin[2] * x, -spin[1] * x)
        moving = add(velocity, turning)
        wet = 1.0
        wind_drag = ZERO
        if sea.level < math.inf:
            depth = depth_of(sea, add(centre, rotate(axes, (middle * length, 0.0, 0.0))), time)
            wet = wet_share(depth, (share * length, hull.size[1], hull.size[2]), axes)
            wind = sub(unrotate(axes, vec(sea.wind)), moving)
            dry_density = (1.0 - wet) * AIR_DENSITY / sea.density
            wind_drag = scale(drag(ZERO, vec(hull.root_drag), wind), dry_density)
        if sea.amplitude > 0.0 and hull.strips > 1:
            point = add(centre, rotate(axes, (x, wet_centre[1], wet_centre[2])))
            flow = unrotate(axes, flow_at(sea, point, time)[0])
        water_drag = scale(drag(vec(hull.linear_drag), vec(hull.root_drag), sub(flow, moving)), wet)
        load = scale(add(water_drag, wind_drag), share)
        moment = (0.0, -x * load[2], x * load[1])
        force = add(force, load)
        torque = add(torque, moment)
    return force, torque
