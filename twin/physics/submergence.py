"""How much of a hull is under the surface, and where the middle of that part is.

Still water cuts a hull by a plane, which is exact. Under a wave the hull is divided into pieces
that are short beside it, and each is cut by the plane that best fits the surface over that piece.
"""

import math

from ..support.arrays import Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    ZERO,
    Mat,
    Vec,
    add,
    clamp,
    norm,
    rotate,
    scale,
    sub,
    times,
    unrotate,
    vec,
)
from .plane_cuts import BOX, CYLINDER, ELLIPSOID, SHAPES, cut
from .sea import phase_at

__all__ = ["SHAPES", "even_extents", "submerged_part", "wet_share"]

PIECES_PER_WAVE = 12
MAX_PIECES = 32  # along one axis
_ELLIPSOID_SLICES = 16  # with fewer, its outline would be too coarse


@helper
def wet_share(depth: float, size: Vec, axes: Mat) -> float:
    """Return roughly the wet share of a box whose middle is `depth` (m) below the surface."""
    height = norm(times(axes[2], size))  # of an upright box whose volume is spread as widely
    return clamp(0.5 + depth / max(height, 1e-9), 0.0, 1.0)


@helper
def even_extents(shape: int, size: Vec) -> Vec:
    """Return the extents (m) of the box whose volume is spread as widely as that of a shape."""
    if shape == BOX:
        return size
    if shape == CYLINDER:
        return times(size, (1.0, math.sqrt(12 / 16), math.sqrt(12 / 16)))
    return scale(size, math.sqrt(12 / 20))


@helper
def _cut_by_wave(
    shape: int, size: Vec, sea: Records, middle: Vec, axes: Mat, time: float
) -> tuple[float, Vec]:
    """Cut a shape by the plane that fits the wave over it, by least squares."""
    heading = unrotate(axes, (sea.heading_x, sea.heading_y, 0.0))
    span = max(0.5 * sea.wavenumber * norm(times(heading, even_extents(shape, size))), 1e-3)
    # What is left of a wave's height and slope, when averaged from −span to span of its phase.
    height_left = math.sin(span) / span
    slope_left = 3.0 * (height_left - math.cos(span)) / (span * span)
    phase = phase_at(sea, middle, time)
    elevation = sea.amplitude * height_left * math.cos(phase)
    slope = -sea.amplitude * sea.wavenumber * slope_left * math.sin(phase)
    up = sub(axes[2], scale(heading, slope))
    return cut(shape, size, up, sea.level + elevation - middle[2])


@helper
def _piece_count(sea: Records, length: float) -> int:
    waves = length * sea.wavenumber / (2.0 * math.pi)
    return 1 + int(min(waves * PIECES_PER_WAVE, MAX_PIECES - 1))


@kernel
def _sum_pieces(
    hull: Records, sea: Records, centre: Vec, axes: Mat, time: float
) -> tuple[float, Vec]:
    """Return the share of a hull that is under a wave, and that share times its centre (m)."""
    size = vec(hull.size)
    along = _piece_count(sea, size[0])
    across = _piece_count(sea, size[1]) if hull.shape == BOX else 1
    layers = _piece_count(sea, size[2]) if hull.shape == BOX else 1
    # The slices of an ellipsoid are taken as cylinders of the same volume.
    is_sliced = hull.shape == ELLIPSOID and along > 1
    shape = CYLINDER if is_sliced else hull.shape
    along = max(along, _ELLIPSOID_SLICES) if is_sliced else along
    share = 0.0
    moment = ZERO
    for i in range(along):
        x = (i + 0.5) / along - 0.5
        section = 1.0 - 4.0 * x * x - 1.0 / (3 * along * along) if is_sliced else 1.0
        weight = (1.5 * section if is_sliced else 1.0) / (along * across * layers)
        girth = math.sqrt(section)
        piece = times(size, (1.0 / along, girth / across, girth / layers))
        for j in range(across):
            for k in range(layers):
                offset = times(size, (x, (j + 0.5) / across - 0.5, (k + 0.5) / layers - 0.5))
                middle = add(centre, rotate(axes, offset))
                wet, own_moment = _cut_by_wave(shape, piece, sea, middle, axes, time)
                offset_moment = scale(offset, wet)
                share += weight * wet
                moment = add(moment, scale(add(own_moment, offset_moment), weight))
    return share, moment


@helper
def submerged_part(
    hull: Records, sea: Records, centre: Vec, axes: Mat, time: float
) -> tuple[float, Vec]:
    """Return the submerged share of a hull's volume, and its centre along the hull's axes (m)."""
    depth = sea.level - centre[2]
    if depth == math.inf:
        return 1.0, ZERO
    x, y, z = times(axes[2], vec(hull.size))
    clear = 0.5 * (abs(x) + abs(y) + abs(z)) + sea.amplitude
    if abs(depth) >= clear:
        return (1.0 if depth >= 0.0 else 0.0), ZERO
    if sea.amplitude == 0.0:
        share, moment = cut(hull.shape, vec(hull.size), axes[2], depth)
    else:
        share, moment = _sum_pieces(hull, sea, centre, axes, time)
    if share < 1e-12:
        return 0.0, ZERO
    if share > 1.0 - 1e-12:
        return 1.0, ZERO
    return share, scale(moment, 1.0 / share)
