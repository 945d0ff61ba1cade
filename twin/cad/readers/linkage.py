"""Looking up and changing the joints of a description, for tags that refer to them by name."""

from typing import Literal

import numpy as np

from ...support.arrays import Array
from ..description import Closure, Description, JointSketch, LinkSketch
from ..tree import joint_motion

type ClosureKind = Literal["ball", "hinge", "slide", "weld"]

# The names that URDF, SDF and their extensions give to the joints that can close a loop.
CLOSURE_KINDS: dict[str, ClosureKind] = {
    "ball": "ball",
    "spherical": "ball",
    "point2point": "ball",
    "revolute": "hinge",
    "continuous": "hinge",
    "prismatic": "slide",
    "fixed": "weld",
}


def find_link(robot: Description, name: str) -> LinkSketch | None:
    """Return the link of this name. As in ROS, a slash at either end does not count."""
    alike = (link for link in robot.links if link.name.strip("/") == name.strip("/"))
    return min(alike, key=lambda link: link.name != name, default=None)


def find_joint(robot: Description, name: str) -> JointSketch | None:
    """Return the moving joint of this name. As in ROS, a slash at either end does not count."""
    joints = [link.joint for link in robot.links if link.joint]
    joints += [closure.joint for closure in robot.closures if closure.joint]
    alike = (joint for joint in joints if joint.name.strip("/") == name.strip("/"))
    return min(alike, key=lambda joint: joint.name != name, default=None)


def bodies(robot: Description) -> dict[str, str]:
    """Return, for each link, the first link of the rigid body that it is a part of."""
    heads: dict[str, str] = {}
    for link in robot.links:
        limits = link.joint.range if link.joint and not link.joint.mimic else None
        locked = limits is not None and limits[0] == limits[1]
        welded = link.joint is None or locked
        heads[link.name] = heads[link.parent] if welded and link.parent else link.name
    return heads


def weld_joint(robot: Description, name: str, at: float = 0.0) -> None:
    """Fix a joint at a position, and the joints that mimic it where they then stand."""
    waiting = [(name, at)]
    for held, position in waiting:
        for link in robot.links:
            joint = link.joint
            if joint and joint.name == held:
                joint.axis = joint.axis / (np.linalg.norm(joint.axis) or 1.0)
                link.pose = link.pose @ joint_motion(joint, position)
                link.joint = None
            elif joint and joint.mimic and joint.mimic.leader == held:
                waiting.append((joint.name, joint.mimic.offset + joint.mimic.ratio * position))


def closure_at(
    robot: Description, name: str, kind: ClosureKind, first: str, second: str, pose: Array
) -> Closure:
    """Return a closure that is closed with every joint at zero, at `pose` in the second link."""
    poses = robot.zero_poses()
    first_pose = np.linalg.inv(poses[first]) @ poses[second] @ pose
    return Closure(name, kind, first, first_pose, second, pose)


def add_freedom(robot: Description, closure: Closure, joint: JointSketch) -> None:
    """Give a closure one more freedom: it starts from a new link, which `joint` moves."""
    name = f"{joint.name}_link"
    while find_link(robot, name):
        name += "_"
    parent = robot.link(closure.first)
    # Directly after its parent, the new link keeps the list depth first.
    index = next(index for index, link in enumerate(robot.links) if link is parent)
    robot.links.insert(
        index + 1, LinkSketch(name, parent.name, closure.first_pose, joint, mass=0.0)
    )
    closure.first = name
    closure.first_pose = np.eye(4)
