"""Checking that links and joints make one tree, and giving it an upright base."""

import re

import numpy as np
from scipy.spatial.transform import Rotation

from ..model.config import GRAVITY
from ..support.schema import repeated
from .description import Description, JointSketch, LinkSketch
from .joint_rules import joint_motion as joint_motion  # released from here
from .joint_rules import settle_joints as settle_joints  # released from here

MAX_LINKS = 2000
MAX_DEPTH = 200

_UNWRITABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def in_tree_order(
    links: list[LinkSketch], problems: list[str], places: dict[str, str] | None = None
) -> list[LinkSketch]:
    """Return the links depth first from the root, noting whatever keeps them from being a tree.

    `places` tells where links and joints stand in their file, by keys such as "link 'arm'".
    """

    def note(kind: str, name: str, problem: str) -> None:
        subject = f"{kind} {name!r}"
        place = (places or {}).get(subject)
        problems.append(f"{place}: {subject} {problem}" if place else f"{subject} {problem}")

    if len(links) > MAX_LINKS:
        problems.append(f"{len(links)} links are over the limit of {MAX_LINKS}")
        return []
    by_name = {link.name: link for link in links}
    joints = {link.joint.name: link.joint for link in links if link.joint}
    names = {
        "link": [link.name for link in links],
        "joint": [link.joint.name for link in links if link.joint],
    }
    for kind, listed in names.items():
        for name in repeated(listed):
            note(kind, name, "is defined more than once")
        for name in filter(_UNWRITABLE.search, listed):
            note(kind, name, "has a control character in its name")
    for joint in joints.values():
        for problem in _joint_problems(joint, joints):
            note("joint", joint.name, problem)

    children: dict[str | None, list[LinkSketch]] = {}
    for link in by_name.values():
        children.setdefault(link.parent, []).append(link)
        if link.parent is not None and link.parent not in by_name:
            note("link", link.name, f"has the parent {link.parent!r}, which is not defined")
    roots = children.get(None, [])
    if len(roots) > 1:
        listing = ", ".join(repr(root.name) for root in roots)
        problems.append(f"the links {listing} have no parent; only the base may have none")
    orphans = [link for link in by_name.values() if link.parent not in by_name]
    ordered: list[LinkSketch] = []
    waiting = [(link, 1) for link in reversed(orphans)]
    while waiting:
        link, depth = waiting.pop()
        if depth == MAX_DEPTH + 1:
            note("link", link.name, f"is nested deeper than the limit of {MAX_DEPTH} links")
        ordered.append(link)
        waiting += [(child, depth + 1) for child in reversed(children.get(link.name, []))]
    if unreached := by_name.keys() - {link.name for link in ordered}:
        loop = _loop_above(min(unreached), by_name)
        note("link", loop[0], f"is in a loop: {' <- '.join(map(repr, loop))}")
    return ordered


def _loop_above(name: str, links: dict[str, LinkSketch]) -> list[str]:
    """Follow a link's parents into a loop. The result begins and ends with the same name."""
    trail = []
    while name not in trail:
        trail.append(name)
        name = str(links[name].parent)
    return [*trail[trail.index(name) :], name]


def _joint_problems(joint: JointSketch, joints: dict[str, JointSketch]) -> list[str]:
    problems = []
    if np.linalg.norm(joint.axis) < 1e-9:
        problems.append("has an axis of zero length")
    if joint.range and joint.range[0] > joint.range[1] and not joint.mimic:
        problems.append("has its lower limit above its upper")
    followed = {joint.name}
    mimic = joint.mimic
    while mimic:
        if mimic.leader not in joints or mimic.leader in followed:
            cause = "in a circle" if mimic.leader in followed else "which is no moving joint"
            return [*problems, f"mimics {mimic.leader!r}, {cause}"]
        followed.add(mimic.leader)
        mimic = joints[mimic.leader].mimic
    return problems


def settle_base(robot: Description) -> None:
    """Give the robot an upright root that MuJoCo can have: jointless, and not named "world"."""
    pinned = {name for closure in robot.closures for name in (closure.first, closure.second)}
    lacks_world = "world" in pinned - {link.name for link in robot.links}
    if robot.links[0].joint or (lacks_world and not robot.floating):
        robot.links[0].parent = "world"
        robot.links.insert(0, LinkSketch("world", mass=0.0))
    names = {link.name for link in robot.links}
    candidates = (f"world{'_' * count}frame" for count in range(1, MAX_LINKS))
    fresh = next(name for name in candidates if name not in names)

    def renamed(name: str) -> str:
        return fresh if name == "world" else name

    for link in robot.links:
        link.name = renamed(link.name)
        link.parent = link.parent and renamed(link.parent)
    if robot.tool:
        tool_link, tool_pose = robot.tool
        robot.tool = renamed(tool_link), tool_pose
    robot.excluded = [(renamed(one), renamed(other)) for one, other in robot.excluded]
    for closure in robot.closures:
        closure.first = renamed(closure.first)
        closure.second = renamed(closure.second)
    _stand_upright(robot)


def _stand_upright(robot: Description) -> None:
    """Turn the base so that the file's gravity points along -z, as it does in every twin."""
    if robot.gravity is None:
        return
    stated = " ".join(f"{part + 0.0:g}" for part in robot.gravity)
    strength = float(np.linalg.norm(robot.gravity))
    if abs(strength - GRAVITY) > 1e-3 * GRAVITY:
        robot.warnings.append(
            f'The gravity "{stated}" is {strength:.4g} m/s², but a twin always has {GRAVITY}'
        )
    if strength > 0 and robot.gravity[2] > -strength * (1 - 1e-15):
        turn = np.eye(4)
        turn[:3, :3] = Rotation.align_vectors((0.0, 0.0, -1.0), robot.gravity)[0].as_matrix()
        robot.links[0].pose = turn @ robot.links[0].pose
        robot.warnings.append(
            f'The gravity "{stated}" is not along -z, so the robot was turned until it is: give '
            "targets and scenes with z up"
        )
    robot.gravity = np.array([0.0, 0.0, -strength])
