"""The source of an import as a MuJoCo model, which shares no kinematics with `Robot`."""

import copy
import warnings
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from ..carried import CARRIED, has_moved_zeros
from ..description import Closure, Coupling, Description

BY_MUJOCO = "MuJoCo"
BY_READER = "Fieldrig's reader"
NO_MASS = 1e-12  # kg: MuJoCo wants some mass in whatever moves

_JOINT_TYPES = {"hinge": mujoco.mjtJoint.mjJNT_HINGE, "slide": mujoco.mjtJoint.mjJNT_SLIDE}


@dataclass
class Witness:
    """A source file, as it was read before the import changed anything.

    Attributes:
        reader: who read the file's links, joints and masses.
        model: those, with the equalities of an MJCF file.
        closures, couplings: the loops and mimics of a format in which MuJoCo does not see them.
    """

    reader: str
    model: mujoco.MjModel
    closures: list[Closure] = field(default_factory=list)
    couplings: list[Coupling] = field(default_factory=list)


def mjcf_witness(text: str, path: Path, mesh_scale: float) -> Witness | None:
    """Have MuJoCo read an MJCF file. Return None if it cannot without Fieldrig's help."""
    try:
        has_includes = "<include" in text or "<model " in text
        spec = (
            mujoco.MjSpec.from_file(str(path)) if has_includes else mujoco.MjSpec.from_string(text)
        )
        spec.modelfiledir = f"{path.resolve().parent}/"
        _drop_looks(spec)
        for mesh in spec.meshes:
            mesh.scale = mesh.scale * mesh_scale
        return Witness(BY_MUJOCO, _compiled(spec))
    except ValueError:
        return None


def urdf_witness(root: ET.Element, sketch: Description) -> Witness | None:
    """Have MuJoCo read the links and joints of a URDF file. Return None if it cannot."""
    if root.find(".//origin[@quat_xyzw]") is not None:
        return None  # MuJoCo would take such a frame as not turned
    if has_moved_zeros(root.findtext(CARRIED)):
        return None  # MuJoCo would count the joints from other zeros
    bare = ET.Element("robot", name="source")
    for element in (*root.findall("link"), *root.findall("joint")):
        kept = ET.SubElement(bare, element.tag, element.attrib)
        tags = ("inertial", "origin", "parent", "child", "axis")
        kept.extend(child for child in element if child.tag in tags)
    try:
        spec = mujoco.MjSpec.from_string(ET.tostring(bare, encoding="unicode"))
        if not all(spec.body(link.name) for link in sketch.links):
            return None  # Gazebo's tags have added links
        return _completed(BY_MUJOCO, spec, sketch)
    except ValueError:
        return None


def sketch_witness(sketch: Description) -> Witness:
    """Model what one of our own readers found in a file."""
    spec = mujoco.MjSpec()
    bodies: dict[str | None, mujoco.MjsBody] = {None: spec.worldbody}
    for link in sketch.links:
        body = bodies[link.parent].add_body(name="" if link.name == "world" else link.name)
        bodies[link.name] = body
        body.pos = link.pose[:3, 3]
        body.quat = Rotation.from_matrix(link.pose[:3, :3]).as_quat(scalar_first=True)
        body.explicitinertial = True
        body.mass = link.mass or 0.0
        body.ipos = np.zeros(3) if link.centre_of_mass is None else link.centre_of_mass
        if joint := link.joint:
            axis = joint.axis / np.linalg.norm(joint.axis)
            body.add_joint(name=joint.name, type=_JOINT_TYPES[joint.kind], axis=axis)
    return _completed(BY_READER, spec, sketch)


def _completed(reader: str, spec: mujoco.MjSpec, sketch: Description) -> Witness:
    """Add to a tree of bodies the springs, gravity, loops and mimics that our reader found."""
    spec.compiler.degree = False
    if sketch.gravity is not None:
        spec.option.gravity = sketch.gravity
    couplings = copy.deepcopy(sketch.couplings)
    for link in sketch.links:
        if link.gravcomp and (body := spec.body(link.name)):
            body.gravcomp = link.gravcomp
        if link.joint is None or (joint := spec.joint(link.joint.name)) is None:
            continue
        joint.stiffness[0] = link.joint.drive.get("spring", 0.0)
        joint.springref = link.joint.drive.get("spring_rest", 0.0)
        if mimic := link.joint.mimic:
            weights = {joint.name: (1.0,), mimic.leader: (-mimic.ratio,)}
            couplings.append(Coupling(joint.name, dict(weights), mimic.offset))
    return Witness(reader, _compiled(spec), copy.deepcopy(sketch.closures), couplings)


def _drop_looks(spec: mujoco.MjSpec) -> None:
    """Remove the textures, and the meshes that weigh nothing. They are slow, or may be missing."""
    for material in spec.materials:
        material.textures = [""] * len(material.textures)
    weighs_all_geoms = (
        spec.compiler.inertiafromgeom == mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_TRUE
    )
    for geom in spec.geoms:
        is_overruled = geom.parent.explicitinertial and not weighs_all_geoms
        if geom.meshname and (is_overruled or geom.mass == 0 or geom.parent.name == "world"):
            geom.type = mujoco.mjtGeom.mjGEOM_SPHERE
            geom.meshname = ""
            geom.size = [0.01, 0.0, 0.0]
    needed = {geom.meshname for geom in spec.geoms}
    unused = [mesh for mesh in spec.meshes if (mesh.name or Path(mesh.file).stem) not in needed]
    for asset in (*spec.textures, *unused):
        spec.delete(asset)


def _compiled(spec: mujoco.MjSpec) -> mujoco.MjModel:
    """Compile a spec with all of its bodies, in a vacuum, and with no contacts."""
    compiler = spec.compiler
    compiler.fusestatic = compiler.discardvisual = False
    compiler.balanceinertia = True
    compiler.boundmass = max(compiler.boundmass, NO_MASS)
    compiler.boundinertia = max(compiler.boundinertia, NO_MASS)
    with warnings.catch_warnings(action="ignore"):  # The reader has passed on what matters.
        model = spec.compile()
    model.opt.density = model.opt.viscosity = 0.0
    model.opt.jacobian = mujoco.mjtJacobian.mjJAC_SPARSE  # keeps the same rows in every pose
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    return model
