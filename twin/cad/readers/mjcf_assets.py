"""Loading an MJCF model's meshes, and doing without the missing files that only affect looks."""

from pathlib import Path

import mujoco
import numpy as np

from ...geometry.description import GREY, Colour
from ...geometry.mesh_files import read_upright_mesh
from ...geometry.solid import welded
from ...support.errors import InputError, problems_in
from .packages import Packages

_MARKER_RADIUS = 0.001  # m, of the sphere that carries the stated mass of a missing mesh


def load_assets(
    spec: mujoco.MjSpec, path: Path, packages: Packages, scale: float, warnings: list[str]
) -> dict[str, Colour]:
    """Hand MuJoCo the vertices of every mesh file, in any format. Return their own colours."""
    _drop_looks(spec, path, warnings)
    colours = {}
    problems = []
    for mesh in list(spec.meshes):
        mesh.scale = mesh.scale * scale
        if not mesh.file or mesh.file.lower().endswith(".msh"):
            continue
        mesh.name = mesh.name or Path(mesh.file).stem
        try:
            colour = _load_mesh(mesh, packages)
        except InputError as error:
            if _only_shows(spec, mesh.name):
                warnings.append(f"The visual <mesh> {mesh.name!r} is left out: {error}")
                _drop_mesh(spec, mesh, warnings)
            else:
                problems.append(f"mesh {mesh.name!r}: {error}")
            continue
        if colour is not GREY:
            colours[mesh.name] = colour
    if problems:
        raise problems_in(path, problems)
    return colours


def _load_mesh(mesh: mujoco.MjsMesh, packages: Packages) -> Colour:
    """Replace a mesh's file by its triangles, and return the colour of its largest part."""
    is_absolute = "://" in mesh.file or Path(mesh.file).is_absolute()
    folder = "" if is_absolute else mesh.compiler.meshdir
    parts = read_upright_mesh(packages.resolve(f"{folder}/{mesh.file}" if folder else mesh.file))
    if not parts:
        raise InputError(f"{mesh.file} holds no triangles")
    whole = welded([part.mesh for part in parts])
    mesh.file = ""
    mesh.content_type = ""
    mesh.uservert = whole.vertices.ravel()
    mesh.userface = whole.faces.ravel()
    if abs(whole.volume) < 1e-6 * whole.area**1.5:
        mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
    return max(parts, key=lambda part: part.mesh.area).colour


def _only_shows(spec: mujoco.MjSpec, mesh: str) -> bool:
    """Return whether no geom of a body collides with this mesh."""
    paired = {name for pair in spec.pairs for name in (pair.geomname1, pair.geomname2)}
    return not any(
        geom.contype or geom.conaffinity or geom.name in paired
        for geom in spec.geoms
        if geom.meshname == mesh and geom.parent.name != "world"
    )


def _drop_mesh(spec: mujoco.MjSpec, mesh: mujoco.MjsMesh, warnings: list[str]) -> None:
    """Remove a mesh and its geoms. A geom that states its mass stays, as a speck."""
    first_group, last_group = spec.compiler.inertiagrouprange
    for geom in (geom for geom in spec.geoms if geom.meshname == mesh.name):
        body = geom.parent
        weighs = geom.density if np.isnan(geom.mass) else geom.mass
        is_counted = first_group <= geom.group <= last_group and not body.explicitinertial
        if weighs and is_counted and body.name != "world":
            lacks = "mass" if np.isnan(geom.mass) else "inertia and centre of mass"
            warnings.append(
                f"Body {body.name!r} has no <inertial>, so it lacks the {lacks} of the "
                f'geom with mesh="{mesh.name}"'
            )
        if weighs and is_counted and not np.isnan(geom.mass):
            _shrink(geom)
        else:
            spec.delete(geom)
    for site in (site for site in spec.sites if site.meshname == mesh.name):
        _shrink(site)
    spec.delete(mesh)


def _shrink(shape: mujoco.MjsGeom | mujoco.MjsSite) -> None:
    shape.type = mujoco.mjtGeom.mjGEOM_SPHERE
    shape.meshname = ""
    shape.size = [_MARKER_RADIUS, 0.0, 0.0]


def _drop_looks(spec: mujoco.MjSpec, path: Path, warnings: list[str]) -> None:
    """Remove textures, skins, sensors and the ground's height fields, which a twin never uses."""
    for texture in spec.textures:
        folder = path.parent / texture.compiler.texturedir
        if texture.file and not (folder / texture.file).is_file():
            warnings.append(f'The <texture> with file="{texture.file}" is missing, and not needed')
    for material in spec.materials:
        material.textures = [""] * len(material.textures)
    for light in spec.lights:
        light.texture = ""
    ground = [geom for geom in spec.worldbody.geoms if geom.hfieldname]
    for geom in ground:
        geom.type = mujoco.mjtGeom.mjGEOM_PLANE
        geom.hfieldname = ""
        geom.size = [1.0, 1.0, 1.0]
    used = {geom.hfieldname for geom in spec.geoms}
    unused = [field for field in spec.hfields if field.name not in used and ground]
    for element in (*spec.textures, *spec.skins, *spec.sensors, *spec.tuples, *unused):
        spec.delete(element)
