"""A hull's drag and added mass: estimated from a solid, or taken from Fossen's coefficients."""

import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import elliprd

from ..geometry.solid import Solid
from ..model.config import SEAWATER_DENSITY
from ..support.arrays import Array

DRAG_COEFFICIENT = 1.1  # between a cube's and a cylinder's across the flow, on the projected area
LINEAR_DRAG_SPEED = 0.02  # m/s, below which linear drag outweighs quadratic

# The full extents of each shape, in standard deviations of its volume.
_WIDTHS = {
    "box": (math.sqrt(12),) * 3,
    "cylinder": (math.sqrt(12), 4.0, 4.0),
    "ellipsoid": (math.sqrt(20),) * 3,
}

# The keys of a hull that the diagonal of each of Fossen's matrices gives.
_FOSSEN_KEYS = {
    "added_mass": ("added_mass", "added_inertia"),
    "linear_damping": ("linear_drag", "linear_spin_drag"),
    "quadratic_damping": ("quadratic_drag", "quadratic_spin_drag"),
}
FOSSEN_MATRICES = tuple(_FOSSEN_KEYS)


def fossen_hull(diagonals: dict[str, Array]) -> dict[str, Any]:
    """Return the keys of a `[[hulls]]` table for the diagonals of some of `FOSSEN_MATRICES`.

    Each holds surge, sway, heave, roll, pitch and yaw along the link's own axes, in either sign.
    """
    hull: dict[str, Any] = {"quat": (1.0, 0.0, 0.0, 0.0), "strips": 1, "drag_law": "fossen"}
    for matrix, diagonal in diagonals.items():
        linear_key, angular_key = _FOSSEN_KEYS[matrix]
        hull[linear_key] = abs(diagonal[:3])
        hull[angular_key] = abs(diagonal[3:])
    return hull


def estimate_hull(solid: Solid) -> dict[str, Any]:
    """Return the keys of a `[[hulls]]` table for a solid."""
    deviations = np.sqrt(np.diag(solid.axes.T @ solid.spread @ solid.axes))
    shape = _shape(solid)
    size = deviations * _WIDTHS[shape]
    drag = 0.5 * SEAWATER_DENSITY * DRAG_COEFFICIENT * solid.areas
    # Strips along x give the drag of every rotation but that about x. Only a flat shape has that.
    flatness = 1.0 - min(size[1:]) / max(size[1:])
    spin_drag = flatness * (drag[2] * size[1] ** 3 + drag[1] * size[2] ** 3) / 32
    added_mass, added_inertia = ellipsoid_added_mass(math.sqrt(5) * deviations)
    displaced = SEAWATER_DENSITY * solid.volume
    return {
        "volume": solid.volume,
        "centre": solid.centre,
        "quat": Rotation.from_matrix(solid.axes).as_quat(canonical=True, scalar_first=True),
        "shape": shape,
        "size": size,
        "linear_drag": LINEAR_DRAG_SPEED * drag,
        "quadratic_drag": drag,
        "quadratic_spin_drag": np.array([spin_drag, 0.0, 0.0]),
        "added_mass": displaced * added_mass,
        "added_inertia": displaced * added_inertia,
    }


def ellipsoid_added_mass(radii: Array) -> tuple[Array, Array]:
    """Return an ellipsoid's added mass and inertia (m²) per unit of displaced mass (Lamb 1932)."""
    squares = radii**2
    second = np.roll(squares, -1)
    third = np.roll(squares, -2)
    alpha = 2 / 3 * radii.prod() * elliprd(second, third, squares)
    gap = second - third
    difference = np.roll(alpha, -2) - np.roll(alpha, -1)
    with np.errstate(all="ignore"):
        inertia = gap**2 * difference / (10 * gap - 5 * (second + third) * difference)
    # A round section carries no water about its own axis; the formula is 0/0 there.
    is_oblong = abs(gap) > 0.02 * (second + third)
    return alpha / (2 - alpha), np.where(is_oblong, inertia, 0.0)


def _shape(solid: Solid) -> str:
    """Choose the shape that stands in for the solid where it breaks the surface."""
    face_fill = solid.areas * solid.extents / solid.extents.prod()
    if face_fill[0] > 0.9:
        return "box"
    return "cylinder" if max(face_fill[1:]) > 0.82 else "ellipsoid"
