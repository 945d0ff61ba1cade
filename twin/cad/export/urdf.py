"""Writing a robot as URDF."""

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np

from ...geometry.description import Part, Primitive
from ...model.robot import Robot
from ...support.arrays import Array
from ...support.errors import InputError
from ..carried import CARRIED, carried_text
from ..description import Description, LinkSketch, Mimic
from ..from_model import describe_model
from ..mjcf_writer import file_stem, numbers, xml_text
from ..zeros import move_zeros
from .angles import roll_pitch_yaw
from .gazebo import add_gazebo_blocks, closing_zeros
from .thrusters import add_thruster_plugins, make_propellers

MESHES = "urdf_meshes"


def write_urdf(robot: Robot, folder: Path, package: str | None = None) -> list[str]:
    """Write `robot.urdf` and its meshes, and return what the format could not carry."""
    sketch = _with_frames(describe_model(robot.model, robot.name, "", driven=robot.joint_names))
    zeros = closing_zeros(robot, sketch)
    gravcomp = {link.name: link.gravcomp for link in sketch.links if link.gravcomp}
    propellers = make_propellers(robot, sketch)
    carried = carried_text(
        robot,
        sketch,
        couplings=tuple(sketch.couplings),
        gravcomp=gravcomp,
        zeros=zeros,
        propellers={name: link.name for name, link in propellers.items()},
    )
    sketch.links += propellers.values()
    _fill_limits(sketch, robot)
    move_zeros(sketch, zeros)
    root = ET.Element("robot", name=robot.name)
    prefix = f"package://{package}/" if package else ""
    (folder / MESHES).mkdir()
    for number, link in enumerate(sketch.links):
        element = ET.SubElement(root, "link", name=link.name)
        _add_inertial(element, link)
        for role, parts in (("visual", link.visuals), ("collision", link.collisions)):
            for index, part in enumerate(parts):
                name = f"{number}_{file_stem(link.name)}_{role}_{index}"
                _add_shape(ET.SubElement(element, role), part, name, folder, prefix)
    names = {link.joint.name for link in sketch.links if link.joint}
    for link in sketch.links[1:]:
        _add_joint(root, link, names)
    lost_to_others = add_gazebo_blocks(root, sketch, names)
    lost_to_others += add_thruster_plugins(root, robot, list(propellers.values()))
    ET.SubElement(root, CARRIED).text = carried
    (folder / "robot.urdf").write_text('<?xml version="1.0"?>\n' + xml_text(root), "utf-8")

    lost = ["Buoyancy, drag and added mass", "Rotor inertia, gains and acceleration limits"]
    lost.append("The home pose, and which links never collide")
    if sketch.floating:
        lost.append("The floating base: load it with a free base")
    if any(link.joint and link.joint.mimic for link in sketch.links):
        lost.append(
            "Mimic joints are marked, but PyBullet, and Pinocchio by default, leave them free"
        )
    lost += lost_to_others
    if zeros:
        moved = ", ".join(f"{name} by {zero:.6g}" for name, zero in zeros.items())
        lost.append(f"Joints' zeros, which are moved so that the loops close there: {moved}")
    if package is None:
        lost.append("Mesh paths are relative; for rviz, export again with --package NAME")
    return lost


def _with_frames(sketch: Description) -> Description:
    """Add the link `tool`, and a root at the origin if the base is not there."""
    assert sketch.tool is not None
    names = {link.name for link in sketch.links}
    carrier, pose = sketch.tool
    if "tool" not in names:
        sketch.links.append(LinkSketch("tool", carrier, pose))
    elif carrier != "tool" or not np.allclose(pose, np.eye(4)):
        raise InputError("A link named 'tool' is not the tool frame: rename it in robot.xml")
    if not np.allclose(sketch.links[0].pose, np.eye(4)):
        sketch.links[0].parent = "world"
        sketch.links.insert(0, LinkSketch("world"))
    return sketch


def _add_origin(parent: ET.Element, pose: Array) -> None:
    ET.SubElement(parent, "origin", xyz=numbers(pose[:3, 3]), rpy=numbers(roll_pitch_yaw(pose)))


def _add_inertial(element: ET.Element, link: LinkSketch) -> None:
    # Even a frame gets one, because PyBullet gives a link without one a mass of 1 kg.
    inertial = ET.SubElement(element, "inertial")
    centre = np.zeros(3) if link.centre_of_mass is None else link.centre_of_mass
    inertia = np.zeros((3, 3)) if link.inertia is None else link.inertia
    ET.SubElement(inertial, "origin", xyz=numbers(centre), rpy="0 0 0")
    ET.SubElement(inertial, "mass", value=numbers([link.mass or 0.0]))
    entries = {
        f"i{'xyz'[a]}{'xyz'[b]}": f"{inertia[a, b]:.12g}" for a in range(3) for b in range(a, 3)
    }
    ET.SubElement(inertial, "inertia", entries)


def _add_shape(element: ET.Element, part: Part, name: str, folder: Path, prefix: str) -> None:
    primitive = part.primitive
    if primitive and primitive.kind in ("box", "cylinder", "sphere"):
        _add_origin(element, primitive.pose)
        geometry = ET.SubElement(element, "geometry")
        ET.SubElement(geometry, primitive.kind, _dimensions(primitive))
    else:
        part.mesh.export(folder / MESHES / f"{name}.stl")
        geometry = ET.SubElement(element, "geometry")
        ET.SubElement(geometry, "mesh", filename=f"{prefix}{MESHES}/{name}.stl")
    if element.tag == "visual":
        material = ET.SubElement(element, "material", name=name)
        ET.SubElement(material, "color", rgba=numbers(part.colour))


def _dimensions(primitive: Primitive) -> dict[str, str]:
    """Return the attributes of a box, a cylinder or a sphere. URDF gives full lengths."""
    if primitive.kind == "box":
        return {"size": numbers(2 * np.array(primitive.size))}
    if primitive.kind == "sphere":
        return {"radius": numbers(primitive.size[:1])}
    radius, half_length = primitive.size
    return {"radius": numbers([radius]), "length": numbers([2 * half_length])}


def _add_joint(root: ET.Element, link: LinkSketch, taken: set[str]) -> None:
    joint = link.joint
    name = joint.name if joint else f"{link.name}_mount"
    while not joint and name in taken:
        name += "_"
    taken.add(name)
    element = ET.SubElement(root, "joint", name=name, type="fixed")
    ET.SubElement(element, "parent", link=str(link.parent))
    ET.SubElement(element, "child", link=link.name)
    _add_origin(element, link.pose)
    if joint is None:
        return
    ET.SubElement(element, "axis", xyz=numbers(joint.axis))
    travel = np.array(joint.range or (-np.inf, np.inf))
    if joint.kind == "slide":
        kind = "prismatic"
    else:
        kind = "revolute" if np.isfinite(travel).all() else "continuous"
    element.set("type", kind)
    limit = ET.SubElement(element, "limit")
    for attribute, key in (("effort", "max_effort"), ("velocity", "max_speed")):
        limit.set(attribute, numbers([joint.drive.get(key, 0.0)]))
    if kind != "continuous":
        lower, upper = travel.clip(-1e6, 1e6)
        limit.attrib |= {"lower": f"{lower + 0.0:.16g}", "upper": f"{upper + 0.0:.16g}"}
    losses = {
        "friction": joint.drive.get("friction", 0),
        "damping": joint.drive.get("viscous_friction", 0),
    }
    ET.SubElement(element, "dynamics", {key: numbers([value]) for key, value in losses.items()})
    if mimic := joint.mimic:
        ratio = numbers([mimic.ratio])
        offset = numbers([mimic.offset])
        ET.SubElement(element, "mimic", joint=mimic.leader, multiplier=ratio, offset=offset)


def _fill_limits(sketch: Description, robot: Robot) -> None:
    """Give each driven joint its range, effort and speed, and each mimic those of its leader."""
    for joint in (link.joint for link in sketch.links if link.joint):
        mimic = joint.mimic or Mimic(joint.name)
        if mimic.leader not in robot.joint_names:
            continue
        index = robot.joint_names.index(mimic.leader)
        own = np.array([robot.lower[index], robot.upper[index]])
        lower, upper = np.sort(mimic.offset + mimic.ratio * own).tolist()
        joint.range = (lower, upper)
        joint.drive["max_effort"] = robot.max_effort[index] / abs(mimic.ratio)
        joint.drive["max_speed"] = robot.max_speed[index] * abs(mimic.ratio)
