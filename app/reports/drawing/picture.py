"""A workcell as triangles in the scene's frame, to photograph or to point at."""

from collections.abc import Collection, Sequence

import numpy as np
import trimesh
from PIL import Image as Pillow

from ....twin import Workcell
from ....twin.geometry.description import Part
from ....twin.rendering.camera import AIR, WATER, Image, Marker
from ....twin.support.arrays import Array
from .raster import Lens, render
from .surfaces import link_parts, placed, tube

ALARM = (0.9, 0.13, 0.1)
CABLE = (0.1, 0.1, 0.12, 1.0)


def is_submerged(cell: Workcell) -> bool:
    """Return whether there is water all round. A scene that draws its own water is in air."""
    water = cell.robot.config.water
    drawn = any(not solid.item.collide for solid in cell.scene.objects)
    if cell.robot.is_vehicle:
        return not water.dry
    return not (water.dry or water.surface is not None or drawn)


def link_name(cell: Workcell, link: int) -> str:
    model = cell.robot.model
    return str(model.body(link).name) if link < model.nbody else "payload"


class Picture:
    """A workcell's surfaces, which it places for each pose that is asked for.

    Attributes:
        parts: the surfaces of each link.
        sky: the backdrop's colours, at the top and at the bottom.
    """

    def __init__(self, cell: Workcell) -> None:
        self._cell = cell
        self.parts = link_parts(cell)
        self.sky = np.array(WATER if is_submerged(cell) else AIR)

    def triangles(
        self, poses: Array, markers: Sequence[Marker] = (), red: Collection[str] = ()
    ) -> tuple[Array, Array]:
        """Return the triangles, and an RGBA colour for each. What is named in `red` is red."""
        cell = self._cell
        triangles = [np.zeros((0, 3, 3))]
        colours = [np.zeros((0, 4))]

        def add(part: Part, corners: Array, alarming: bool = False) -> None:
            *_, opacity = part.colour
            colour = (*ALARM, opacity) if alarming else part.colour
            triangles.append(corners)
            colours.append(np.tile(colour, (len(corners), 1)))

        held = {solid.item.name for solid in cell.scene.payload}
        for link, parts in self.parts.items():
            names = held if link == len(poses) - 1 else {link_name(cell, link)}
            for part in parts:
                vertices = cell.to_scene(placed(part.mesh.vertices, poses[link]))
                add(part, vertices[part.mesh.faces], alarming=not names.isdisjoint(red))
        for solid in cell.scene.objects:
            for part in solid.parts:
                add(part, part.mesh.triangles)
        for points, radius, rgba in markers:
            if np.ndim(points) == 1:
                mesh = trimesh.creation.icosphere(2, radius).apply_translation(points)
            else:
                mesh = tube(points, radius)
            add(Part(mesh, rgba), cell.to_scene(mesh.triangles))
        return np.concatenate(triangles), np.concatenate(colours)

    def bounds(self, poses: Array) -> Array:
        """Return the lowest and the highest corner of a box round the robot, and its tool."""
        clouds = [poses[-1:, :3]]
        for link, parts in self.parts.items():
            corners = np.vstack([trimesh.bounds.corners(part.mesh.bounds) for part in parts])
            clouds.append(placed(corners, poses[link]))
        points = self._cell.to_scene(np.vstack(clouds))
        return np.array([points.min(axis=0), points.max(axis=0)])

    def shoot(self, drawn: tuple[Array, Array], lens: Lens, size: tuple[int, int]) -> Image:
        """Return a picture of what `triangles` returned, with smoothed edges."""
        width, height = size
        large = render(*drawn, lens, (2 * width, 2 * height), self.sky)
        return np.asarray(Pillow.fromarray(large).reduce(2))
