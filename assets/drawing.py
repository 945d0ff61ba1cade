"""Solids for the scripts that draw the shipped robots. Needs the `cad` extra."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
import trimesh
from manifold3d import CrossSection, Manifold
from numpy.typing import ArrayLike

Colour = tuple[int, int, int]
Drawing = dict[str, tuple[Manifold, Colour]]

SEGMENTS = 32


def rod(start: ArrayLike, end: ArrayLike, radius: float, chamfer: float = 0.0) -> Manifold:
    """Return a cylinder between two points, with its rims chamfered."""
    axis = np.subtract(end, start, dtype=float)
    length = float(np.linalg.norm(axis))
    profile = [(0, 0), (radius - chamfer, 0), (radius, chamfer), (radius, length - chamfer)]
    profile += [(radius - chamfer, length), (0, length)]
    pose = trimesh.geometry.align_vectors((0, 0, 1), axis)
    pose[:3, 3] = start
    segments = SEGMENTS if radius > 8 else 12
    return CrossSection([profile]).revolve(segments).transform(pose[:3])


def along(
    axis: str, centre: tuple[float, float], ends: tuple[float, float], radius: float
) -> Manifold:
    """Return a chamfered cylinder along one axis, centred in the other two."""
    first, second = (np.insert(centre, "xyz".index(axis), end) for end in ends)
    return rod(first, second, radius, chamfer=min(3.0, abs(ends[1] - ends[0]) / 4, radius / 4))


def block(low: Sequence[float], high: Sequence[float]) -> Manifold:
    """Return the box between two corners."""
    return Manifold.cube(np.subtract(high, low)).translate(low)


def plate(outline: Sequence[tuple[float, float]], bottom: float, top: float) -> Manifold:
    """Return an outline in x and y, extruded between two heights."""
    section = CrossSection([outline]) + CrossSection([outline[::-1]])  # either winding
    return section.extrude(top - bottom).translate((0, 0, bottom))


def union(*solids: Manifold) -> Manifold:
    """Return the union of solids."""
    return sum(solids[1:], solids[0])


def blend(*solids: Manifold) -> Manifold:
    """Return the convex hull of solids: the casting that joins two housings."""
    return Manifold.batch_hull(list(solids))


def as_mesh(solid: Manifold) -> trimesh.Trimesh:
    """Return a solid as a triangle mesh."""
    mesh = solid.to_mesh()
    return trimesh.Trimesh(mesh.vert_properties[:, :3], mesh.tri_verts)


def save(parts: Drawing, joints: dict[str, Any] | None = None) -> None:
    """Write the parts, and a joints file, to the folder that the command line names."""
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for name, (solid, colour) in parts.items():
        mesh = as_mesh(solid)
        mesh.visual.face_colors = (*colour, 255)
        mesh.export(folder / f"{name}.ply")
    if joints is not None:
        (folder / "joints.toml").write_text(tomlkit.dumps(joints), encoding="utf-8")


def save_meshes(meshes: dict[str, Manifold], folder: Path) -> None:
    """Write solids in millimetres as STL files in metres, for a `robot.xml` that names them."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, solid in meshes.items():
        as_mesh(solid).apply_scale(1e-3).export(folder / f"{name}.stl")


def duct(radius: float, length: float) -> Manifold:
    """Return a thruster's nozzle, along z and centred on the origin."""
    half = length / 2
    profile = [(0.86, -half), (0.9, -half), (1.0, 0.5 * half), (0.97, half), (0.86, 0.6 * half)]
    return CrossSection([[(share * radius, z) for share, z in profile]]).revolve(24)


def propeller(radius: float) -> Manifold:
    """Return three blades round the z axis."""
    outline = [(0.2, -0.12), (0.75, -0.36), (1.0, -0.1), (0.95, 0.22), (0.2, 0.14)]
    thickness = 0.025 * radius
    blade = plate([(radius * x, radius * y) for x, y in outline], -thickness, thickness)
    return union(*(blade.rotate((25, 0, turn)) for turn in (0, 120, 240)))


def aimed(solid: Manifold, position: ArrayLike, direction: ArrayLike) -> Manifold:
    """Return a solid that was drawn along z, moved to a position and turned to a direction."""
    pose = trimesh.geometry.align_vectors((0, 0, 1), direction)
    pose[:3, 3] = position
    return solid.transform(pose[:3])
