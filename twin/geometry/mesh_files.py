"""Reading mesh files into coloured parts."""

import io
import logging
import re
import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import trimesh

from ..support.arrays import Array
from ..support.errors import InputError, import_extra
from .description import GREY, Colour, Part
from .dropped import dropped_geometry

MESH_SUFFIXES = (".stl", ".obj", ".dae", ".ply", ".glb", ".gltf")
GLTF_SUFFIXES = (".glb", ".gltf")
MAX_MESH_BYTES = 512 * 2**20
MAX_TRIANGLES = 5_000_000  # in one file
MAX_COLOURS = 12  # that one surface is split into
_STL_HEADER = 84  # bytes in a binary file, ending with the count of triangles
_STL_TRIANGLE = 50  # bytes
# What OpenCASCADE calls an instance that has no name, such as "=>[0:1:1:4]", and such a body.
_UNNAMED_INSTANCE = re.compile(r"=>\[|NAUO\d|\d+(_\w+)?$")
_UNNAMED_BODY = re.compile(r"(SOLID|COMPSOLID|COMPOUND|SHELL|FACE)(_\w+)?")
# The rotations that turn each up axis to z.
UPRIGHT = {
    "z": np.eye(3),
    "y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "x": np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]]),
}

# trimesh logs what it can work round, with tracebacks.
logging.getLogger("trimesh").addHandler(logging.NullHandler())


def read_mesh(path: Path, dropped: list[str] | None = None) -> list[Part]:
    """Return the parts of a mesh file, one for each colour, in the file's own coordinates.

    `dropped` gains a phrase for each kind of geometry in the file that was not read.
    """
    return [part for parts in read_named_parts(path, dropped).values() for part in parts]


def read_upright_mesh(path: Path) -> list[Part]:
    """Return the parts of a mesh file, with a COLLADA file's up axis turned to z."""
    parts = read_mesh(path)
    turn = upright_turn(path)
    if turn is not None and path.suffix.lower() == ".dae":
        for part in parts:
            part.mesh.apply_transform(turn)
    return parts


def upright_turn(path: Path) -> Array | None:
    """Return the pose that stands a mesh's up axis along z, if its format says it is another."""
    up = stated_up(path) or "z"
    if up == "z":
        return None
    turn = np.eye(4)
    turn[:3, :3] = UPRIGHT[up]
    return turn


def stated_up(path: Path) -> str | None:
    """Return the axis that is up by a mesh's own file, or by the standard of its format."""
    if path.suffix.lower() in GLTF_SUFFIXES:
        return "y"
    return _collada_asset(path).up if path.suffix.lower() == ".dae" else None


class _ColladaAsset(NamedTuple):
    metres_per_unit: float
    up: str | None


def _collada_asset(path: Path) -> _ColladaAsset:
    """Return a COLLADA file's metres per unit and its up axis, which trimesh does not apply."""
    with path.open("rb") as file:
        head = file.read(2**16).split(b"</asset>")[0]
    unit = re.search(rb"<unit[^>]*meter\s*=\s*[\"']\s*(\d*[.,]?\d+(?:[eE][-+]?\d+)?)", head)
    up = re.search(rb"<up_axis>\s*([XYZ])_UP", head)
    metres = float(unit[1].replace(b",", b".")) if unit else 1.0
    return _ColladaAsset(metres, up[1].decode().lower() if up else None)


def read_named_parts(path: Path, dropped: list[str] | None = None) -> dict[str, list[Part]]:
    """Return the parts of a mesh file by the names of its nodes."""
    if path.suffix.lower() not in MESH_SUFFIXES:
        raise InputError(f"{path}: not a mesh format that is read ({', '.join(MESH_SUFFIXES)})")
    if path.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_MESH_BYTES >> 20} MiB")
    data = path.read_bytes()
    if data.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: a Git LFS pointer, not the mesh. Run: git lfs pull")
    if path.suffix.lower() == ".stl" and len(data) >= _STL_HEADER:
        triangle_count = int.from_bytes(data[80:_STL_HEADER], "little")
        size = _STL_HEADER + _STL_TRIANGLE * triangle_count
        if size == _STL_HEADER == len(data):
            return {}  # CAD exporters write this for a link that is only a frame.
        if 0 < len(data) - size < _STL_TRIANGLE:  # Some exporters pad the file.
            data = data[:size]
    unit = np.eye(4)
    if path.suffix.lower() == ".dae":
        import_extra("collada", "cad")
        unit[:3, :3] *= _collada_asset(path).metres_per_unit
    scene = _load_scene(path, data)
    placed = []
    for node, label in _labels(scene).items():
        pose, name = scene.graph[node]
        placed.append((label, scene.geometry[name], unit @ pose))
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
    if dropped is not None:
        dropped += dropped_geometry(data, path.suffix.lower(), scene)
    return parts


def _labels(scene: trimesh.Scene) -> dict[Hashable, str]:
    """Return the name of the part that each node with triangles belongs to."""
    labels = {}
    bodies: dict[Hashable, list[Hashable]] = {}  # the unnamed ones of each named node
    parents = scene.graph.transforms.parents
    for node in sorted(scene.graph.nodes_geometry, key=str):
        _, name = scene.graph[node]
        mesh = scene.geometry[name]
        if not (isinstance(mesh, trimesh.Trimesh) and len(mesh.faces)):
            continue
        labels[node] = str(name if _UNNAMED_INSTANCE.match(str(node)) else node)
        if _UNNAMED_BODY.fullmatch(labels[node]):
            owner = parents[node]
            while owner in parents and _UNNAMED_INSTANCE.match(str(owner)):
                owner = parents[owner]
            bodies.setdefault(owner, []).append(node)
    for owner, nodes in bodies.items():
        # The bodies of the file's only product have nothing to gain from its name.
        is_whole_file = len(nodes) == len(labels) > 1
        if owner != scene.graph.base_frame and not is_whole_file:
            for node in nodes:
                labels[node] = trimesh.util.unique_name(str(owner), set(labels.values()))
    return labels


def _load_scene(path: Path, data: bytes) -> trimesh.Scene:
    file_type = path.suffix.removeprefix(".").lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            resolver = trimesh.resolvers.FilePathResolver(str(path))
            return trimesh.load_scene(io.BytesIO(data), file_type, resolver, process=False)
    except Exception as error:  # On a bad file, trimesh's loaders may raise any exception.
        raise InputError(f"{path}: unreadable mesh ({type(error).__name__}: {error})") from error


def _by_colour(mesh: trimesh.Trimesh) -> list[tuple[Colour, np.ndarray]]:
    """Group a mesh's faces by colour. A texture gives the colours at the faces' corners."""
    visual = mesh.visual
    if visual.kind == "texture":
        material = visual.material
        image = getattr(material, "image", None) or getattr(material, "baseColorTexture", None)
        if image is not None and image.size == (2, 2):  # trimesh's stand-in for a missing one
            return [(GREY, mesh.faces)]
        if image is None or visual.uv is None or len(visual.uv) != len(mesh.vertices):
            plain = tuple(material.main_color) == tuple(trimesh.visual.DEFAULT_COLOR)
            return [(GREY if plain else _colour(material.main_color), mesh.faces)]
        colours = trimesh.visual.uv_to_color(visual.uv[mesh.faces].mean(axis=1), image)
    elif visual.kind is None:
        return [(GREY, mesh.faces)]
    else:
        colours = visual.face_colors
    palette, counts = np.unique(colours, axis=0, return_counts=True)
    if len(palette) > MAX_COLOURS:
        palette, counts = np.unique(colours // 32 * 32 + 16, axis=0, return_counts=True)
        palette = palette[np.argsort(-counts, kind="stable")[:MAX_COLOURS]]
    differences = [abs(colours - entry.astype(int)).sum(axis=1) for entry in palette]
    nearest = np.argmin(differences, axis=0)
    return [(_colour(palette[index]), mesh.faces[nearest == index]) for index in np.unique(nearest)]


def _colour(rgba: np.ndarray) -> Colour:
    # Exporters disagree on what alpha means, so it is ignored.
    red, green, blue = (round(float(part) / 255, 3) for part in rgba[:3])
    return (red, green, blue, 1.0)
