"""Reading the tags with which Drake, Isaac Sim, URDF+ and PyBullet's users close loops in URDF."""

import xml.etree.ElementTree as ET
from typing import Literal

import numpy as np

from ...support.arrays import Array
from ..description import Closure, Description, JointSketch
from .linkage import CLOSURE_KINDS, closure_at
from .urdf_file import ZERO, UrdfFile
from .urdf_joints import WORLD, read_drive
from .xml_values import quoted

# The tags of a loop joint's two ends, in each dialect.
_ENDS = (("link1", "link2"), ("parent", "child"), ("predecessor", "successor"))
LOOP_TAGS = (
    *("drake:ball_constraint", "drake:linear_bushing_rpy", "frame"),
    *("loop_joint", "loop", "constraint"),
)


def read_loop_tags(file: UrdfFile, robot: Description) -> None:
    """Add a closure for each loop tag, or warn that its loop is left open."""
    for number, element in enumerate(file.root, start=1):
        if element.tag not in LOOP_TAGS or element.tag == "frame":
            continue
        name = element.get("name") or f"{element.tag.removeprefix('drake:')}_{number}"
        file.about("loop", name)
        try:
            if element.tag == "drake:ball_constraint":
                robot.closures.append(_ball_constraint(file, element, name, robot))
            elif element.tag == "drake:linear_bushing_rpy":
                robot.closures.append(_bushing(file, element, name, robot))
            else:
                _read_loop_joint(file, element, name, robot)
        except LookupError as error:
            file.warn(f"{quoted(element, 'type')} is left out, so the loop is open: {error}")


def _link(name: str, robot: Description) -> str:
    if any(link.name == name for link in robot.links):
        return name
    if name == WORLD and not robot.floating:
        return robot.links[0].name
    raise LookupError(f"{name!r} is no link")


def _named(parent: ET.Element, tag: str) -> str:
    child = parent.find(tag)
    return "" if child is None else child.get("name", "")


def _ball_constraint(file: UrdfFile, element: ET.Element, name: str, robot: Description) -> Closure:
    def end(body: str, point: str) -> tuple[str, Array]:
        pose = np.eye(4)
        pose[:3, 3] = file.numbers(element.find(f"{element.tag}_p_{body}{point}"), "value", ZERO)
        return _link(_named(element, f"{element.tag}_body_{body}"), robot), pose

    return Closure(name, "ball", *end("A", "P"), *end("B", "Q"))


def _bushing(file: UrdfFile, element: ET.Element, name: str, robot: Description) -> Closure:
    """Return the joint that a bushing stands for: it is free where it has no stiffness."""

    def end(letter: str) -> tuple[str, Array]:
        wanted = _named(element, f"drake:bushing_frame{letter}")
        for frame in file.root.findall("frame"):
            if frame.get("name") == wanted:
                return _link(frame.get("link", ""), robot), file.pose(frame)
        return _link(wanted, robot), np.eye(4)

    turns = file.numbers(element.find("drake:bushing_torque_stiffness"), "value", ZERO) == 0
    slides = file.numbers(element.find("drake:bushing_force_stiffness"), "value", ZERO) == 0
    closure = Closure(name, "weld", *end("A"), *end("C"))
    # A planar linkage needs no stiffness along its hinges' axis, so that is often left at zero.
    if turns.sum() == 1 and not (slides & ~turns).any():
        closure.kind = "hinge"
        closure.axis = turns.astype(float)
    elif turns.all() and not slides.any():
        closure.kind = "ball"
    elif slides.sum() == 1 and not turns.any():
        closure.kind = "slide"
        closure.axis = slides.astype(float)
    elif turns.any() or slides.any():
        raise LookupError("its stiffnesses are those of no hinge, ball, slide or weld")
    file.warn(
        f"<{element.tag}> between {closure.first!r} and {closure.second!r} is taken as a rigid "
        f"{closure.kind}; its stiffness and damping are left out"
    )
    return closure


def _read_loop_joint(file: UrdfFile, element: ET.Element, name: str, robot: Description) -> None:
    pairs = ([end for end in element if end.tag in tags] for tags in _ENDS)
    ends = next((pair for pair in pairs if len(pair) == 2), None)
    if ends is None:
        raise LookupError("it does not name two links")
    ends.sort(key=lambda end: end.tag in ("link2", "child", "successor"))
    first, second = (_link(end.get("link") or end.get("name", ""), robot) for end in ends)
    stated_kind = element.get("type", "").lower()
    if stated_kind not in CLOSURE_KINDS:
        raise LookupError(f"nothing of that type can join {first!r} to {second!r}")
    kind = CLOSURE_KINDS[stated_kind]
    first_pose, second_pose = (_end_pose(file, element, end) for end in ends)
    if first_pose is None and element.find("origin") is not None:
        first_pose = file.origin(element)
    if first_pose is not None and second_pose is not None:
        closure = Closure(name, kind, first, first_pose, second, second_pose)
    elif first_pose is not None:
        reverse = closure_at(robot, name, kind, second, first, first_pose)
        closure = Closure(name, kind, first, first_pose, second, reverse.first_pose)
    elif second_pose is not None:
        closure = closure_at(robot, name, kind, first, second, second_pose)
    else:
        closure = Closure(name, kind, first, np.eye(4), second, np.eye(4))
    closure.axis = file.numbers(element.find("axis"), "xyz", (1.0, 0.0, 0.0))
    if kind in ("hinge", "slide") and not closure.axis.any():
        raise LookupError("its <axis> has zero length")
    robot.closures.append(closure)
    known = {"origin", "axis", *(end.tag for end in ends), *(f"{end.tag}_origin" for end in ends)}
    limit = element.find("limit[@lower][@upper]")
    if limit is not None and (kind == "slide" or stated_kind == "revolute"):
        travel = (file.number(limit, "lower"), file.number(limit, "upper"))
        motion: Literal["hinge", "slide"] = "slide" if kind == "slide" else "hinge"
        closure.joint = JointSketch(
            name, motion, closure.axis, travel, drive=read_drive(file, element)
        )
        known |= {"limit", "dynamics"}
    file.warn_of_other_tags(element, known)


def _end_pose(file: UrdfFile, element: ET.Element, end: ET.Element) -> Array | None:
    """Return the joint's frame in the link at one end, wherever the dialect states it."""
    for holder in (end.find("origin"), element.find(f"{end.tag}_origin")):
        if holder is not None:
            return file.pose(holder)
    return file.pose(end) if {"xyz", "rpy"} & end.attrib.keys() else None
