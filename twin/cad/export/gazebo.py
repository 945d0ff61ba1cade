"""Writing what URDF lacks, and Gazebo has: closing joints, springs and weightless links."""

import xml.etree.ElementTree as ET

import numpy as np

from ...model.robot import Robot
from ..closures import loop_joints
from ..description import Closure, Description
from ..from_model import describe_model
from ..mjcf_text import numbers
from .angles import roll_pitch_yaw

_JOINT_TYPES = {"ball": "ball", "hinge": "revolute", "slide": "prismatic", "weld": "fixed"}
_AT_ZERO = 1e-8  # rad or m
_OPEN_LOOPS = (
    "Closed loops, except in a Gazebo whose engine supports them. Pinocchio, PyBullet, MoveIt and "
    "rviz ignore the closing joints"
)


def closing_zeros(robot: Robot, sketch: Description) -> dict[str, float]:
    """Return the joints that must be counted from another position, and that position.

    Gazebo joins two links where they stand with every joint at zero, so loops must close there.
    """
    if not sketch.closures:
        return {}
    model = robot.model
    addresses = {model.joint(joint).name: model.jnt_qposadr[joint] for joint in range(model.njnt)}
    looped = [name for closure in sketch.closures for name in loop_joints(sketch, closure)]
    qpos = robot.qpos(np.clip(0.0, robot.lower, robot.upper))
    positions = {name: float(qpos[addresses[name]]) for name in looped if name in addresses}
    # A strut that stands for a tendon has joints that the model lacks.
    if struts := [name for name in looped if name not in addresses]:
        posed = describe_model(model, robot.name, "", driven=robot.joint_names, home=qpos).home
        positions |= {name: (posed or {}).get(name, 0.0) for name in struts}
    return {name: position for name, position in positions.items() if abs(position) > _AT_ZERO}


def add_gazebo_blocks(root: ET.Element, sketch: Description, taken: set[str]) -> list[str]:
    """Add the blocks, and return what other programs lose. `taken` are the joints' names."""
    links = {link.name for link in sketch.links}
    for closure in sketch.closures:
        name = closure.name
        while name in taken or name in links:
            name += "_"
        taken.add(name)
        _add_closing_joint(ET.SubElement(root, "gazebo"), name, closure)
    sprung = [link.joint for link in sketch.links if link.joint and link.joint.drive.get("spring")]
    for joint in sprung:
        block = ET.SubElement(root, "gazebo", reference=joint.name)
        ET.SubElement(block, "implicitSpringDamper").text = "true"
        ET.SubElement(block, "springStiffness").text = numbers([joint.drive["spring"]])
        ET.SubElement(block, "springReference").text = numbers([joint.drive["spring_rest"]])
    weightless = [link.name for link in sketch.links if link.gravcomp == 1]
    for name in weightless:
        ET.SubElement(ET.SubElement(root, "gazebo", reference=name), "gravity").text = "false"

    loops = [closure.name for closure in sketch.closures]
    couplings = [coupling.name for coupling in sketch.couplings]
    lightened = [link.name for link in sketch.links if link.gravcomp not in (0, 1)]
    losses = {
        _OPEN_LOOPS: loops,
        "Couplings that are no mimics, so their joints move freely": couplings,
        "Springs, except in Gazebo": [joint.name for joint in sprung],
        "Gravity compensation, except in Gazebo": weightless,
        "Compensation of a share of the weight": lightened,
    }
    return [f"{loss}: {', '.join(names)}" for loss, names in losses.items() if names]


def _add_closing_joint(block: ET.Element, name: str, closure: Closure) -> None:
    joint = ET.SubElement(block, "joint", name=name, type=_JOINT_TYPES[closure.kind])
    ET.SubElement(joint, "parent").text = closure.first
    ET.SubElement(joint, "child").text = closure.second
    pose = closure.second_pose
    ET.SubElement(joint, "pose").text = numbers([*pose[:3, 3], *roll_pitch_yaw(pose)])
    if closure.kind in ("hinge", "slide"):
        ET.SubElement(ET.SubElement(joint, "axis"), "xyz").text = numbers(closure.axis)
