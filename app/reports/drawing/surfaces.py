"""A robot's links as coloured surfaces, and where they stand."""

from collections import defaultdict

import mujoco
import numpy as np
import trimesh

from ....twin import Robot, Workcell
from ....twin.collision.scenes.solids import Solid
from ....twin.collision.self_collision import solid_geoms
from ....twin.collision.shapes import geom_kind, geom_pose
from ....twin.geometry.description import Colour, Part
from ....twin.geometry.solid import welded
from ....twin.support.arrays import Array

# The parts of each link. The last link is the tool's frame, which holds the payload.
LinkParts = dict[int, list[Part]]
_COLLISION_GROUP = 3


def link_parts(cell: Workcell, colliding: bool = False) -> LinkParts:
    """Return what is seen of each link, or what really collides, with one part a colour."""
    model = cell.robot.model
    solid = solid_geoms(model)
    seen = [geom for geom in range(model.ngeom) if model.geom_group[geom] < _COLLISION_GROUP]
    # A link that has no visual geom is drawn by its collision geoms.
    seen += [geom for geom in solid if model.geom_bodyid[geom] not in model.geom_bodyid[seen]]
    meshes: dict[tuple[int, Colour], list[trimesh.Trimesh]] = defaultdict(list)
    for geom in solid if colliding else seen:
        if (mesh := _geom_mesh(model, geom, colliding)) is not None:
            material = model.geom_matid[geom]
            rgba = model.mat_rgba[material] if material >= 0 else model.geom_rgba[geom]
            meshes[int(model.geom_bodyid[geom]), tuple(rgba.tolist())].append(mesh)
    parts: LinkParts = defaultdict(list)
    for (body, colour), alike in meshes.items():
        parts[body].append(Part(trimesh.util.concatenate(alike), colour))
    for held in cell.scene.payload:
        parts[model.nbody] += _pieces(held) if colliding and held.item.file else held.parts
    return dict(parts)


def _pieces(held: Solid) -> list[Part]:
    corners = held.shapes.corners()
    clouds = np.split(corners, held.shapes.records["first_vertex"][1:])
    return [Part(trimesh.convex.convex_hull(cloud)) for cloud in clouds]


def _geom_mesh(model: mujoco.MjModel, geom: int, hull: bool) -> trimesh.Trimesh | None:
    kind = geom_kind(model, geom)
    size = model.geom_size[geom]
    if kind == "mesh":
        data = model.mesh(model.geom_dataid[geom])
        vertices = model.mesh_vert[data.vertadr[0] : data.vertadr[0] + data.vertnum[0]]
        faces = model.mesh_face[data.faceadr[0] : data.faceadr[0] + data.facenum[0]]
        mesh = trimesh.convex.convex_hull(vertices) if hull else trimesh.Trimesh(vertices, faces)
    elif kind == "box":
        mesh = trimesh.creation.box(2 * size)
    elif kind == "cylinder":
        mesh = trimesh.creation.cylinder(size[0], 2 * size[1], sections=32)
    elif kind == "capsule":
        mesh = trimesh.creation.capsule(2 * size[1], size[0], count=(8, 16))
    elif kind in ("sphere", "ellipsoid"):
        mesh = trimesh.creation.icosphere(3).apply_scale(size if kind == "ellipsoid" else size[0])
    else:
        return None
    return mesh.apply_transform(geom_pose(model, geom))


def creased(mesh: trimesh.Trimesh) -> trimesh.Trimesh:
    """Split a mesh's vertices at its sharp edges, so that only its curves are shaded smooth."""
    mesh = welded([mesh])
    normals = mesh.face_normals
    shared = mesh.vertex_normals[mesh.faces]
    smooth = np.einsum("fx,fcx->fc", normals, shared) > 0.9
    # A corner is shared among the faces that are near its mean normal, or else near one another.
    facing = np.round(1.5 * normals + 2) @ (25, 5, 1)
    keys = mesh.faces * 256 + np.where(smooth, 255, facing[:, None]).astype(np.int64)
    kept, faces = np.unique(keys, return_inverse=True)
    return trimesh.Trimesh(mesh.vertices[kept // 256], faces.reshape(-1, 3), process=False)


def tube(points: Array, radius: float) -> trimesh.Trimesh:
    """Return a thin three-sided tube through points."""
    steps = np.diff(points, axis=0)
    across = np.cross(steps, (0.31, 0.17, 0.94))
    sides = np.stack([across, np.cross(steps, across)], axis=1)
    sides *= radius / (np.linalg.norm(sides, axis=2, keepdims=True) + 1e-30)
    outline = np.array([(1.0, 0.0), (-0.5, 0.87), (-0.5, -0.87)]) @ sides
    vertices = np.concatenate([points[:-1, None] + outline, points[1:, None] + outline], axis=1)
    faces = np.array([(0, 1, 4), (0, 4, 3), (1, 2, 5), (1, 5, 4), (2, 0, 3), (2, 3, 5)])
    faces = faces + 6 * np.arange(len(steps))[:, None, None]
    return trimesh.Trimesh(vertices.reshape(-1, 3), faces.reshape(-1, 3), process=False)


def placed(points: Array, pose: Array) -> Array:
    """Move points from a link's frame to the base's, by the link's row from `Poser`."""
    return points @ pose[3:].reshape(3, 3).T + pose[:3]


class Poser:
    """Places the links for a whole position vector, a floating base included."""

    def __init__(self, robot: Robot) -> None:
        self._model = robot.model
        self._data = mujoco.MjData(robot.model)

    @property
    def site_positions(self) -> Array:
        """Where the last call put each site (m)."""
        return np.array(self._data.site_xpos)

    def __call__(self, qpos: Array) -> Array:
        """Return a row for each body and then the tool: its position, and its flat rotation."""
        data = self._data
        data.qpos = qpos
        mujoco.mj_kinematics(self._model, data)
        tool = data.site("tool")
        return np.vstack([np.hstack([data.xpos, data.xmat]), [*tool.xpos, *tool.xmat]])
