"""Reading a URDF's links: their masses, shapes and colours."""

import functools
import xml.etree.ElementTree as ET

import numpy as np

from ...geometry.description import GREY, Colour, Part
from ...geometry.mesh_files import read_mesh, upright_turn
from ...geometry.primitives import primitive_part
from ...support.arrays import Array
from ...support.errors import InputError
from ..description import LinkSketch
from .packages import MissingPackageError, Packages
from .urdf_file import ZERO, UrdfFile
from .xml_values import quoted

_LINK_TAGS = ("inertial", "visual", "collision", "material", "sensor", "origin")
_COLLISION_TAGS = ("origin", "geometry", "material")


class LinkReader:
    """Reads links, and keeps their meshes for a second reading.

    Attributes:
        tilted: the suffixes of the meshes that say that their up axis is not z.
    """

    def __init__(self, packages: Packages, mesh_scale: float) -> None:
        self._packages = packages
        self._mesh_scale = mesh_scale
        self._read_mesh = functools.cache(read_mesh)
        self._turned: set[str] = set()
        self._palette: dict[str | None, Colour] = {}
        self.tilted: set[str] = set()

    def read(self, file: UrdfFile, turned: set[str]) -> list[LinkSketch]:
        """Return the links, honouring the up axis of the meshes with a suffix in `turned`."""
        self._turned = turned
        self._packages.expect(mesh.get("filename", "") for mesh in file.root.iter("mesh"))
        for material in file.root.iter("material"):
            if (colour := self._colour(material)) and material.get("name"):
                self._palette.setdefault(material.get("name"), colour)
        return [self._link(file, element) for element in file.root.findall("link")]

    def _link(self, file: UrdfFile, element: ET.Element) -> LinkSketch:
        link = LinkSketch(file.enter(element))
        file.warn_of_other_tags(element, _LINK_TAGS)
        if (inertial := element.find("inertial")) is not None:
            _read_inertial(file, inertial, link)
        for collision in element.findall("collision"):
            file.warn_of_other_tags(collision, _COLLISION_TAGS)
            for shape in collision.findall("geometry/*")[:1]:
                try:
                    link.collisions += self._parts(file, collision, shape)
                except InputError as error:
                    file.note(shape, str(error))
        for visual in element.findall("visual"):
            for shape in visual.findall("geometry/*")[:1]:
                try:
                    link.visuals += self._parts(file, visual, shape)
                except InputError as error:
                    _lose_visual(file, shape, link, error)
        return link

    def _colour(self, material: ET.Element | None) -> Colour | None:
        if material is None:
            return None
        if (colour := material.find("color")) is None:
            return self._palette.get(material.get("name"))
        try:
            rgb = np.array(colour.get("rgba", "").replace(",", " ").split()[:3], dtype=float)
        except ValueError:
            return None
        if len(rgb) < 3 or not np.isfinite(rgb).all():
            return None
        full_scale = 255 if rgb.max() > 2 else 1
        red, green, blue = (rgb / full_scale).clip(0, 1).tolist()
        return (red, green, blue, 1.0)

    def _parts(self, file: UrdfFile, element: ET.Element, shape: ET.Element) -> list[Part]:
        pose = file.origin(element)
        colour = self._colour(element.find("material"))
        if shape.tag == "mesh":
            return self._mesh_parts(file, shape, pose, colour)
        radius = file.number(shape, "radius")
        half_length = file.number(shape, "length") / 2
        sizes = {
            "box": tuple((file.numbers(shape, "size", ZERO) / 2).tolist()),
            "sphere": (radius,),
            "cylinder": (radius, half_length),
            "capsule": (radius, half_length),
            "ellipsoid": tuple(file.number(shape, key) for key in "abc"),
        }
        kind = shape.tag.removeprefix("drake:")
        if kind not in sizes:
            raise InputError(f"<{shape.tag}> is no shape that is read: mesh, {', '.join(sizes)}")
        if min(sizes[kind]) < 0:
            raise InputError(f"a <{shape.tag}> has a negative size")
        if kind == "capsule" and half_length <= 1e-5:
            kind = "sphere"
        if min(sizes[kind]) <= 1e-5:  # a placeholder
            return []
        return [primitive_part(kind, sizes[kind], pose, colour or GREY)]

    def _mesh_parts(
        self, file: UrdfFile, shape: ET.Element, pose: Array, colour: Colour | None
    ) -> list[Part]:
        scale = file.numbers(shape, "scale", (1.0, 1.0, 1.0)) * self._mesh_scale
        path = self._packages.resolve(shape.get("filename", ""))
        parts = self._read_mesh(path)
        pose = pose @ np.diag([*scale, 1.0])
        if (turn := upright_turn(path)) is not None:
            self.tilted.add(path.suffix.lower())
            pose = pose @ turn if path.suffix.lower() in self._turned else pose
        # As in rviz, the file's material only paints a mesh that has no colour of its own.
        return [
            Part(
                part.mesh.copy().apply_transform(pose),
                colour if colour and part.colour is GREY else part.colour,
            )
            for part in parts
            if scale.all()
        ]


def _read_inertial(file: UrdfFile, inertial: ET.Element, link: LinkSketch) -> None:
    file.warn_of_other_tags(inertial, ("origin", "mass", "inertia"))
    pose = file.origin(inertial)
    tensor = inertial.find("inertia")
    if (mass := inertial.find("mass")) is not None:
        link.mass = file.number(mass, "value")
        if link.mass < 0:
            file.note(mass, "its mass is negative")
    if link.mass:
        link.centre_of_mass = pose[:3, 3]
        moments = [[file.number(tensor, f"i{min(a, b)}{max(a, b)}") for a in "xyz"] for b in "xyz"]
        axes = pose[:3, :3]
        link.inertia = axes @ moments @ axes.T if np.any(moments) else None


def _lose_visual(file: UrdfFile, shape: ET.Element, link: LinkSketch, error: InputError) -> None:
    """Warn of a visual shape that cannot be read, or refuse if more than looks depends on it."""
    # In a file without collision shapes, the visual ones take their place.
    stands_alone = file.root.find("link/collision") is None
    gives_mass = file.root.find("link/inertial/mass") is None
    if stands_alone and (gives_mass or isinstance(error, MissingPackageError)):
        file.note(shape, str(error))
        return
    outcome = "" if link.collisions else ", and the link has no <collision> to take its place"
    file.warn(f"the visual {quoted(shape, 'filename')} is left out{outcome} ({error})")
