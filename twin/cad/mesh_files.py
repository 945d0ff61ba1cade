"""Reading mesh files into coloured parts."""

import logging
from pathlib import Path

import numpy as np
import trimesh

from ..errors import InputError
from .description import GREY, Colour, Part

MESH_SUFFIXES = (".stl", ".obj", ".dae", ".ply", ".glb", ".gltf")
MAX_MESH_BYTES = 512 * 2**20
MAX_TRIANGLES = 5_000_000  # in one file
MAX_COLOURS = 12  # that one surface is split into

# trimesh logs what it can work round, with tracebacks.
logging.getLogger("trimesh").addHandler(logging.NullHandler())


def read_mesh(path: Path) -> list[Part]:
    """Return the parts of a mesh file, one a colour, in the file's own coordinates."""
    return [part for parts in read_named_parts(path).values() for part in parts]


def read_named_parts(path: Path) -> dict[str, list[Part]]:
    """Return the parts of a mesh file by the names of its nodes."""
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise InputError(f"{path}: not a mesh format that is read ({', '.join(MESH_SUFFIXES)})")
    if path.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_MESH_BYTES >> 20} MiB")
    try:
        scene = trimesh.load_scene(path, file_type=path.suffix[1:].lower(), process=False)
    except Exception as error:  # its loaders raise whatever their parsing trips on
        raise InputError(f"{path}: unreadable mesh ({type(error).__name__}: {error})") from error
    placed = []
    for node in scene.graph.nodes_geometry:
        pose, name = scene.graph[node]
        mesh = scene.geometry[name]
        if isinstance(mesh, trimesh.Trimesh) and len(mesh.faces):
            placed.append((str(node), mesh, pose))
    triangles = sum(len(mesh.faces) for _, mesh, _ in placed)
    if not 0 < triangles <= MAX_TRIANGLES:
        raise InputError(f"{path}: holds {triangles:,} triangles; 1 to {MAX_TRIANGLES:,} are read")
    parts: dict[str, list[Part]] = {}
    for node, mesh, pose in placed:
        if not np.isfinite(mesh.vertices).all() or mesh.faces.max() >= len(mesh.vertices):
            raise InputError(f"{path}: a vertex is missing, or is not a finite number")
        for colour, faces in _by_colour(mesh):
            surface = trimesh.Trimesh(mesh.vertices.copy(), faces).apply_transform(pose)
            parts.setdefault(node, []).append(Part(surface, colour))
    return parts


def _by_colour(mesh: trimesh.Trimesh) -> list[tuple[Colour, np.ndarray]]:
    """Group a mesh's faces by colour. A texture gives the colours at the faces' corners."""
    visual = mesh.visual
    if visual.kind == "texture":
        material = visual.material
        image = getattr(material, "image", None) or getattr(material, "baseColorTexture", None)
        if image is None or visual.uv is None or len(visual.uv) != len(mesh.vertices):
            return [(_colour(material.main_color), mesh.faces)]
        colours = trimesh.visual.uv_to_color(visual.uv[mesh.faces].mean(axis=1), image)
    elif visual.kind is None:
        return [(GREY, mesh.faces)]
    else:
        colours = visual.face_colors
    palette, counts = np.unique(colours, axis=0, return_counts=True)
    if len(palette) > MAX_COLOURS:
        palette, counts = np.unique(colours // 32 * 32 + 16, axis=0, return_counts=True)
        palette = palette[np.argsort(-counts, kind="stable")[:MAX_COLOURS]]
    nearest = np.argmin([abs(colours - entry.astype(int)).sum(axis=1) for entry in palette], axis=0)
    return [(_colour(palette[index]), mesh.faces[nearest == index]) for index in np.unique(nearest)]


def _colour(rgba: np.ndarray) -> Colour:
    # Exporters disagree on what alpha means, and an invisible link helps nobody.
    red, green, blue = (round(float(part) / 255, 3) for part in rgba[:3])
    return (red, green, blue, 1.0)
