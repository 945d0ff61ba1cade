"""Making the drawn and the colliding parts of a link from a body's geoms."""

import mujoco
import numpy as np
import trimesh

from ...geometry.description import Colour, Part
from ...geometry.primitives import primitive_part
from ...support.arrays import Array
from ..description import LinkSketch
from .reading import pose_of

# How many numbers give the size of each primitive.
_PRIMITIVES = {"sphere": 1, "capsule": 2, "cylinder": 2, "ellipsoid": 3, "box": 3}
_MUJOCO_GREY = (0.5, 0.5, 0.5, 1.0)


def add_parts(
    model: mujoco.MjModel, body: int, shift: Array, link: LinkSketch, colours: dict[str, Colour]
) -> None:
    """Add a body's geoms to its link, in which the body has the pose `shift`."""
    for geom in np.flatnonzero(model.geom_bodyid == body).tolist():
        part = _part(model, geom, shift, colours)
        if part is None:
            continue
        if collides(model, geom):
            link.collisions.append(part)
        if not collides(model, geom) or model.geom_group[geom] < 3:  # MuJoCo shows groups 0 to 2.
            link.visuals.append(part)


def collides(model: mujoco.MjModel, geom: int) -> bool:
    """Return whether a geom can touch another, by its masks or as one of a `<pair>`."""
    is_paired = geom in model.pair_geom1 or geom in model.pair_geom2
    return bool(model.geom_contype[geom] or model.geom_conaffinity[geom] or is_paired)


def geom_type(model: mujoco.MjModel, geom: int) -> str:
    """Return a geom's `type`, as MJCF spells it."""
    return str(mujoco.mjtGeom(model.geom_type[geom]).name).removeprefix("mjGEOM_").lower()


def _part(
    model: mujoco.MjModel, geom: int, shift: Array, colours: dict[str, Colour]
) -> Part | None:
    kind = geom_type(model, geom)
    pose = shift @ pose_of(model.geom_pos[geom], model.geom_quat[geom])
    rgba = model.geom_rgba[geom]
    material = model.geom_matid[geom]
    unpainted = tuple(rgba) == _MUJOCO_GREY
    if unpainted and material >= 0:
        rgba = model.mat_rgba[material]
    red, green, blue = rgba[:3].astype(float).round(3).tolist()
    colour = (red, green, blue, 1.0)
    if kind in _PRIMITIVES:
        size = tuple(model.geom_size[geom, : _PRIMITIVES[kind]].tolist())
        return primitive_part(kind, size, pose, colour)
    if kind not in ("mesh", "sdf"):
        return None
    mesh = model.mesh(model.geom_dataid[geom])
    vertices = model.mesh_vert[mesh.vertadr[0] : mesh.vertadr[0] + mesh.vertnum[0]]
    faces = model.mesh_face[mesh.faceadr[0] : mesh.faceadr[0] + model.mesh_facenum[mesh.id]]
    surface = trimesh.Trimesh(vertices.astype(float), faces.copy()).apply_transform(pose)
    if unpainted and material < 0:
        colour = colours.get(mesh.name, colour)
    return Part(surface, colour)
