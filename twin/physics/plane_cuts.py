"""The part of a box, a cylinder or an ellipsoid that lies below a plane.

Each shape is stretched to reach from −1 to 1 along its axes, which keeps planes flat and shares as
they are. A cut gives the share of the volume that is below, and that share times its centre.
"""

import math

from ..support.compiled import helper, kernel
from ..support.vectors import ZERO, Vec, add, clamp, norm, scale, times
from .quadrature import gauss_point

SHAPES = ("box", "cylinder", "ellipsoid")
BOX, CYLINDER, ELLIPSOID = range(len(SHAPES))

_TINY = 1e-12  # stands for zero in a divisor
_BOX_POINTS = 2  # exact, since a box's sections are cubic between its corners
_CYLINDER_POINTS = 10  # good to 1e-5 of the volume


@helper
def _cut_square(gentle: float, steep: float, level: float) -> Vec:
    """Cut a square by gentle·y + steep·z ≤ level. Return the share, and its moments in y and z."""
    # A part and the rest of the square have the same moments, so cut off the smaller.
    lower = -abs(level)
    corner_depth = max(lower + gentle + steep, 0.0)
    if corner_depth < 2.0 * gentle:  # a triangle
        side_y = corner_depth / gentle
        side_z = corner_depth / steep
        area = side_y * side_z / 8.0
        moment_y = area * (side_y / 3.0 - 1.0)
        moment_z = area * (side_z / 3.0 - 1.0)
    else:  # a trapezium
        top = lower / steep
        tilt = gentle / steep
        area = 0.5 * (1.0 + top)
        moment_y = -tilt / 6.0
        moment_z = 0.25 * (top * top + tilt * tilt / 3.0 - 1.0)
    return (area if level < 0.0 else 1.0 - area, moment_y, moment_z)


@helper
def _cut_square_by(up_y: float, up_z: float, level: float) -> Vec:
    """Do as `_cut_square` for any two positive slopes."""
    if up_y <= up_z:
        return _cut_square(up_y, up_z, level)
    area, moment_z, moment_y = _cut_square(up_z, up_y, level)
    return (area, moment_y, moment_z)


@helper
def _cut_disc(up_y: float, up_z: float, level: float) -> Vec:
    """Cut a disc by up_y·y + up_z·z ≤ level. Return the share, and its moments in y and z."""
    reach = math.sqrt(up_y * up_y + up_z * up_z)
    top = clamp(level / reach, -1.0, 1.0)
    half_chord = math.sqrt(1.0 - top * top)
    area = 0.5 + (math.asin(top) + top * half_chord) / math.pi
    moment_up = -2.0 * half_chord**3 / (3.0 * math.pi)
    return (area, moment_up * up_y / reach, moment_up * up_z / reach)


@helper
def _cut_prism(is_box: bool, up: Vec, level: float) -> tuple[float, Vec]:
    """Sum the sections of a box or a cylinder along x. Each part of `up` must be positive."""
    up_x, up_y, up_z = up
    # A section changes its law where the plane passes these heights above its middle.
    outer = up_y + up_z if is_box else math.sqrt(up_y * up_y + up_z * up_z)
    inner = abs(up_y - up_z) if is_box else outer
    points = _BOX_POINTS if is_box else _CYLINDER_POINTS
    start = clamp((level - outer) / up_x, -1.0, 1.0)
    # Sections before `start` are wholly below.
    share = 0.5 * (start + 1.0)
    moment = (0.25 * (start * start - 1.0), 0.0, 0.0)
    for height in (inner, -inner, -outer):
        end = clamp((level - height) / up_x, -1.0, 1.0)
        for index in range(points if end > start else 0):
            station, width, _ = gauss_point(points, index)
            x = start + (station + 0.5) * (end - start)
            weight = 0.5 * width * (end - start)
            if is_box:
                area, moment_y, moment_z = _cut_square_by(up_y, up_z, level - up_x * x)
            else:
                area, moment_y, moment_z = _cut_disc(up_y, up_z, level - up_x * x)
            share += weight * area
            moment = add(moment, scale((area * x, moment_y, moment_z), weight))
        start = end
    return share, moment


@helper
def _cut_ball(up: Vec, level: float) -> tuple[float, Vec]:
    top = clamp(level, -1.0, 1.0)
    share = 0.25 * (1.0 + top) ** 2 * (2.0 - top)
    moment = scale(up, -3.0 / 16.0 * (1.0 - top * top) ** 2)
    return share, moment


@kernel
def cut(shape: int, size: Vec, up: Vec, depth: float) -> tuple[float, Vec]:
    """Return the share of a shape where up·p ≤ depth, and that share times its centre (m).

    `size` holds its full extents (m), and p is measured from its middle along its own axes.
    """
    half = scale(size, 0.5)
    normal = times(up, half)
    if abs(depth) >= abs(normal[0]) + abs(normal[1]) + abs(normal[2]):
        return (1.0 if depth > 0.0 else 0.0), ZERO
    length = norm(normal)
    x, y, z = scale(normal, 1.0 / length)
    level = depth / length
    if shape == ELLIPSOID:
        share, moment = _cut_ball((x, y, z), level)
        return share, times(moment, half)
    # Mirror the shape so that the plane rises along each axis.
    mirror = (math.copysign(1.0, x), math.copysign(1.0, y), math.copysign(1.0, z))
    rising = (max(abs(x), _TINY), max(abs(y), _TINY), max(abs(z), _TINY))
    share, moment = _cut_prism(shape == BOX, rising, level)
    return share, times(times(moment, mirror), half)
