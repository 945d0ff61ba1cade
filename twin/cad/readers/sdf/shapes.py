"""The shapes of SDF's visuals and collisions."""

from pathlib import Path

import numpy as np
import trimesh

from ....geometry.description import GREY, Colour, Part
from ....geometry.extrusion import extruded
from ....geometry.mesh_files import read_mesh
from ....geometry.primitives import primitive_part
from ....geometry.submeshes import read_submesh
from ....support.arrays import Array
from ....support.errors import InputError
from ..packages import Packages
from .elements import Element

MAX_POLYLINE_POINTS = 1000
_SMALLEST = 1e-5  # m; anything smaller is a placeholder
_CONE_SECTIONS = 128


class Shapes:
    """Turns `<visual>` and `<collision>` elements into parts, reading each mesh once."""

    def __init__(self, packages: Packages, mesh_scale: float) -> None:
        self._packages = packages
        self._mesh_scale = mesh_scale
        self._meshes: dict[tuple[Path, str], list[Part]] = {}

    def parts(self, element: Element, pose: Array) -> list[Part]:
        """Return the parts of a visual or a collision that has this pose in its link."""
        shape = element.child("geometry/*")
        colour = _colour(element.child("material"))
        if not shape or shape.tag == "empty":
            return []
        if shape.tag == "mesh":
            return self._mesh_parts(element, pose, colour)
        if shape.tag == "polyline":
            return [Part(mesh.apply_transform(pose), colour) for mesh in _prisms(element)]
        size = _half_sizes(shape)
        if size is None:
            element.warn(f"a <{element.tag}> with the shape <{shape.tag}> is left out")
        elif min(size) < 0:
            _fault(element, f"a <{shape.tag}> has a negative size")
        elif min(size) > _SMALLEST and shape.tag == "cone":
            return [Part(_cone(*size).apply_transform(pose), colour)]
        elif min(size) > _SMALLEST:
            return [primitive_part(shape.tag, size, pose, colour)]
        return []

    def _mesh_parts(self, element: Element, pose: Array, colour: Colour) -> list[Part]:
        shape = element.child("geometry/mesh")
        scale = shape.child("scale").numbers(1, 1, 1) * self._mesh_scale
        try:
            parts = self._read(shape)
        except InputError as error:
            _fault(element, str(error))
            return []
        if not (parts and scale.all()):
            return []
        centring = np.eye(4)
        if shape.flag("submesh/center"):
            corners = np.concatenate([part.mesh.bounds for part in parts])
            centring[:3, 3] = -(corners.min(axis=0) + corners.max(axis=0)) / 2
        placing = pose @ np.diag([*scale, 1.0]) @ centring
        return [
            Part(
                part.mesh.copy().apply_transform(placing), part.colour if colour is GREY else colour
            )
            for part in parts
        ]

    def _read(self, shape: Element) -> list[Part]:
        """Return a mesh in its own coordinates. As in Gazebo, its up axis is not applied."""
        path = self._packages.resolve(shape.child("uri").text, beside=shape.path.parent)
        submesh = shape.child("submesh/name").text
        if (path, submesh) not in self._meshes:
            self._meshes[path, submesh] = (
                read_submesh(path, submesh) if submesh else read_mesh(path)
            )
        return self._meshes[path, submesh]


def _fault(element: Element, cause: str) -> None:
    """Note a shape that cannot be read. One that is only drawn does not stop the import."""
    if element.tag == "visual":
        element.warn(f"a <visual> is left out: {cause}")
    else:
        element.problem(cause)


def _half_sizes(shape: Element) -> tuple[float, ...] | None:
    """Return a simple shape's half sizes, or None for any other. The defaults are SDFormat's."""
    match shape.tag:
        case "box":
            return tuple((shape.child("size").numbers(1, 1, 1) / 2).tolist())
        case "ellipsoid":
            return tuple(shape.child("radii").numbers(1, 1, 1).tolist())
        case "sphere":
            return (shape.number("radius", 1.0),)
        case "cylinder":
            return shape.number("radius", 1.0), shape.number("length", 1.0) / 2
        case "capsule" | "cone":
            return shape.number("radius", 0.5), shape.number("length", 1.0) / 2
    return None


def _cone(radius: float, half_length: float) -> trimesh.Trimesh:
    cone: trimesh.Trimesh = trimesh.creation.cone(radius, 2 * half_length, sections=_CONE_SECTIONS)
    return cone.apply_translation((0, 0, -half_length))


def _prisms(element: Element) -> list[trimesh.Trimesh]:
    """Return the solid of a shape's polylines, of which the inner ones are holes."""
    polylines = element.all("geometry/polyline")
    outlines = [
        np.array([point.numbers(0, 0) for point in line.all("point")]) for line in polylines
    ]
    height = polylines[0].number("height", 1.0)
    counts = [len(outline) for outline in outlines]
    if min(counts) < 3 or sum(counts) > MAX_POLYLINE_POINTS or height <= 0:
        _fault(element, f"a <polyline> needs a height, and 3 to {MAX_POLYLINE_POINTS} points")
        return []
    return extruded(outlines, height)


def _colour(material: Element) -> Colour:
    for element in material.all("diffuse", "ambient"):
        try:
            red, green, blue = np.array(element.text.split()[:3], float).clip(0, 1).tolist()
        except ValueError:
            continue  # A colour is never a reason to refuse a file.
        if np.isfinite([red, green, blue]).all():
            return (red, green, blue, 1.0)
    return GREY
