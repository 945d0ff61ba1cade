"""Boxes, cylinders and the like, as parts that keep their exact shape for collision."""

import numpy as np
import trimesh

from ..support.arrays import Array
from .description import Colour, Part, Primitive

_SECTIONS = 64


def primitive_part(kind: str, size: tuple[float, ...], pose: Array, colour: Colour) -> Part:
    """Return a part for one of MuJoCo's shapes, with half sizes as MuJoCo gives them."""
    if kind == "box":
        mesh = trimesh.creation.box(2 * np.array(size))
    elif kind == "cylinder":
        radius, half_length = size[:2]
        mesh = trimesh.creation.cylinder(radius, 2 * half_length, sections=_SECTIONS)
    elif kind == "capsule":
        radius, half_length = size[:2]
        mesh = trimesh.creation.capsule(2 * half_length, radius, count=(32, _SECTIONS))
    else:
        mesh = trimesh.creation.icosphere(4).apply_scale(size if kind == "ellipsoid" else size[0])
    return Part(mesh.apply_transform(pose), colour, Primitive(kind, size, pose))


def primitive_moments(primitive: Primitive) -> tuple[float, Array, Array]:
    """Return a shape's exact volume (m³), its centre, and the volume's covariance about that."""
    size = np.array(primitive.size)
    if primitive.kind == "box":
        volume = 8 * size.prod()
        variances = size**2 / 3
    elif primitive.kind in ("cylinder", "capsule"):
        radius, half_length = size[:2]
        tube = 2 * np.pi * radius**2 * half_length
        ends = 4 / 3 * np.pi * radius**3 if primitive.kind == "capsule" else 0.0
        volume = tube + ends
        across = (tube / 4 + ends / 5) * radius**2
        along = tube * half_length**2 / 3
        along += ends * (half_length**2 + 3 / 4 * half_length * radius + radius**2 / 5)
        variances = np.array([across, across, along]) / volume
    else:
        radii = size if primitive.kind == "ellipsoid" else np.full(3, size[0])
        volume = 4 / 3 * np.pi * radii.prod()
        variances = radii**2 / 5
    axes = primitive.pose[:3, :3]
    return float(volume), primitive.pose[:3, 3], axes @ np.diag(variances) @ axes.T
