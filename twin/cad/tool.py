"""Guessing where a robot's tool is."""

import re
from dataclasses import replace

import numpy as np

from ..geometry.description import moved
from ..support.arrays import Array
from .closures import loop_joints, loop_sides
from .description import Description, LinkSketch, is_driven

# Names that descriptions give to a tool's frame, the most telling first.
_FRAME_NAMES = ("tool", "tcp", "grasp", "gripper_frame", "ee|eef|end_?effector", "tool0", "flange")
_FINGER = re.compile(r"finger|jaw|gripper|claw", re.IGNORECASE)
_CYLINDER = re.compile(r"cyl|barrel|piston|actuator|(^|[\W_])(ram|rod)($|[\W_\d])", re.IGNORECASE)
_PROPELLER = re.compile(r"propell?[eo]r|thruster|(^|[\W_])(prop|rotor)($|[\W_\d])", re.IGNORECASE)
_TIE_ROD_REACH = 0.8  # of its parent's
_FINGER_JOINTS = 4  # a branch with more driven joints than this is a limb


def guess_tool(robot: Description) -> tuple[str, Array]:
    """Return a link and a pose in it: a frame named as a tool, between fingers, or at the tip."""
    robot = _limbs(robot)
    hand, fingers = _hand(robot)
    bare = [link for link in robot.links if not link.surfaces and link.joint is None]
    if any(link.name == "tool" for link in bare):
        return "tool", np.eye(4)
    for pattern in _FRAME_NAMES:
        for link in bare:
            if _has_word(link, pattern) and _carrier(robot, link) is _carrier(robot, hand):
                robot.guesses.append(f"Tool frame: the frame {link.name}")
                return link.name, np.eye(4)
    pose = np.eye(4)
    if fingers:
        pose[:3, 3] = np.mean([_tip(robot, finger, hand) for finger in fingers], axis=0)
    else:
        pose[:3, 3] = _tip(robot, hand, hand)
    place = "at the fingertips of" if fingers else "at the tip of"
    robot.guesses.append(f"Tool frame: {place} {hand.name}; --tool LINK chooses another")
    return hand.name, pose


def _limbs(robot: Description) -> Description:
    """Return a view of the robot without its cylinders, tie rods and propellers.

    In it, a joint that a loop works counts as driven.
    """
    gone = {link.name for link in robot.links if _is_machinery(robot, link)}
    worked = {name for closure in robot.closures for name in loop_joints(robot, closure)}
    for closure in robot.closures:
        sides = loop_sides(robot, closure)
        beyond_first = [link for side in sides for link in side[1:]]
        gone |= {link.name for link in beyond_first if _is_tie_rod(robot, link, worked)}
        if all(any(link.joint for link in side) for side in sides):
            lesser = min(sides, key=lambda side: _claim_to_be_limb(robot, side))
            gone.add(next(link.name for link in lesser if link.joint))
    links = []
    for link in robot.links:
        if link.name in gone or link.parent in gone:
            gone.add(link.name)
        elif link.joint and link.joint.name in worked:
            links.append(replace(link, joint=replace(link.joint, passive=False)))
        else:
            links.append(link)
    return replace(robot, links=links)


def _is_machinery(robot: Description, link: LinkSketch) -> bool:
    """Return whether a link's names show it to be a propeller, or a cylinder beside a limb."""
    if link.joint is None or link.parent is None:
        return False
    names = f"{link.name} {link.joint.name}"
    kinds = [member.joint.kind for member in _carried(robot, link) if member.joint]
    if _PROPELLER.search(names):
        return len(kinds) <= 2
    siblings = [other for other in robot.children(link.parent) if other.joint]
    beside_limb = any(not _CYLINDER.search(other.name) for other in siblings if other is not link)
    return bool(_CYLINDER.search(names)) and kinds == ["hinge", "slide"] and beside_limb


def _is_tie_rod(robot: Description, link: LinkSketch, worked: set[str]) -> bool:
    """Return whether a link only leads back into its loop, from a parent that reaches farther."""
    carried = _carried(robot, link)
    joints = {member.joint.name for member in carried if member.joint}
    if link.joint is None or not joints <= worked:
        return False
    parent = robot.link(str(link.parent))
    own = [np.linalg.norm(mesh.vertices, axis=1).max() for mesh in parent.surfaces]
    # A mere pin, such as the stand-in that carries a closing joint, has nothing to hold a tool.
    if own and not any(member.surfaces or _is_tool_frame(member) for member in carried):
        return True
    reach = max(np.linalg.norm(_tip(robot, link, parent)), np.linalg.norm(link.pose[:3, 3]))
    return bool(reach < _TIE_ROD_REACH * max(own, default=0.0))


def _claim_to_be_limb(robot: Description, side: list[LinkSketch]) -> tuple[bool, bool, float]:
    """Rank one side of a loop: by a tool's frame, then by being no cylinder, then by its mass."""
    moving = [link for link in side if link.joint]
    carried = _carried(robot, moving[0])
    has_tool = any(map(_is_tool_frame, carried))
    kinds = [link.joint.kind for link in moving if link.joint]
    is_cylinder = kinds[0] == "hinge" and "slide" in kinds
    return has_tool, not is_cylinder, sum(link.mass or 0.0 for link in carried)


def _is_tool_frame(link: LinkSketch) -> bool:
    is_bare = not link.surfaces and link.joint is None
    return is_bare and any(_has_word(link, pattern) for pattern in _FRAME_NAMES)


def _has_word(link: LinkSketch, pattern: str) -> bool:
    return bool(re.search(rf"(^|[\W_])({pattern})($|[\W_])", link.name, re.IGNORECASE))


def _carried(robot: Description, start: LinkSketch) -> list[LinkSketch]:
    """Return a link and all that lie beyond it."""
    carried = [start]
    for link in carried:
        carried += robot.children(link.name)
    return carried


def _carrier(robot: Description, link: LinkSketch) -> LinkSketch | None:
    """Return the nearest link that has a joint, going from this one towards the base."""
    return next(
        (ancestor for ancestor in reversed(robot.lineage(link.name)) if ancestor.joint), None
    )


def _hand(robot: Description) -> tuple[LinkSketch, list[LinkSketch]]:
    """Follow the longest chain of joints to its last link, or to where fingers branch off."""
    # These count the driven joints, and all joints, in the longest chain from each link.
    driven: dict[str, int] = {}
    moving: dict[str, int] = {}
    for link in reversed(robot.links):
        children = [child.name for child in robot.children(link.name)]
        driven[link.name] = is_driven(link) + max((driven[name] for name in children), default=0)
        moving[link.name] = bool(link.joint) + max((moving[name] for name in children), default=0)
    link = robot.links[0]
    passed = 0
    while branches := [child for child in robot.children(link.name) if moving[child.name]]:
        longest = max(branches, key=lambda child: (driven[child.name], moving[child.name]))
        short = driven[longest.name] <= (_FINGER_JOINTS if passed >= 3 else 1)
        # In a robot that is itself a finger, every joint has such a name.
        first_finger = _named_as_finger(longest) and not _named_as_finger(link)
        forks_into_fingers = short and len(branches) > 1
        ends_in_a_jaw = first_finger and driven[longest.name] <= 1
        if passed and (forks_into_fingers or ends_in_a_jaw):
            return link, branches
        link = longest
        passed = passed + is_driven(longest)
    return link, []


def _named_as_finger(link: LinkSketch) -> bool:
    return bool(link.joint and _FINGER.search(link.joint.name))


def _tip(robot: Description, start: LinkSketch, frame: LinkSketch) -> Array:
    """Return the far end of what `start` carries, in the frame of another link."""
    poses: dict[str, Array] = robot.zero_poses()
    carried = _carried(robot, start)
    root = poses[start.name][:3, 3]
    meshes = [(mesh, poses[link.name]) for link in carried for mesh in link.surfaces]
    if meshes:
        middles = np.array([moved(mesh.centroid, pose) for mesh, pose in meshes])
        middle = np.average(middles, axis=0, weights=[mesh.area + 1e-30 for mesh, _ in meshes])
        points = np.concatenate([moved(mesh.vertices, pose) for mesh, pose in meshes])
        along = (points - root) @ (middle - root)
        end = points[along >= along.max() - 0.02 * np.ptp(along)]
        tip: Array = (end.min(axis=0) + end.max(axis=0)) / 2
    else:
        origins = [poses[link.name][:3, 3] for link in carried]
        tip = max(origins, key=lambda origin: float(np.linalg.norm(origin - root)))
    return moved(tip, np.linalg.inv(poses[frame.name]).astype(float))
