"""Closing the loops that exports from Onshape mark only by the names of empty links."""

import re

import numpy as np

from ..description import Closure, Description, LinkSketch, moved
from .linkage import bodies, closure_at, weld_joint

_CLOSING_FRAME = re.compile(r"(.*closing_.+)_1(_frame)?")
_STAND_IN = re.compile(r"(.+)_loop_closure(_\d+)?")
_TOUCHING = 1e-3  # m


def close_onshape_loops(robot: Description) -> None:
    """Add the closures that onshape-to-robot, or Onshape's own exporter, left as empty links."""
    empty = {link.name for link in robot.links if not link.surfaces}
    for name in sorted(empty):
        if named := _CLOSING_FRAME.fullmatch(name):
            _join_frames(robot, named[1], named[2] or "", empty)
    ends = [name for name in empty if _STAND_IN.fullmatch(name) and not robot.children(name)]
    for name in sorted(ends):
        _join_stand_in(robot, robot.link(name))


def _join_frames(robot: Description, mate: str, suffix: str, empty: set[str]) -> None:
    """Join onshape-to-robot's `closing_X_1` to `closing_X_2`. A hinge has `_z` frames too."""
    first = f"{mate}_1{suffix}"
    second = f"{mate}_2{suffix}"
    if second not in empty:
        robot.warnings.append(f"Link {first!r} has no partner {second!r}, so its loop is left open")
        return
    closure = Closure(mate, "ball", first, np.eye(4), second, np.eye(4))
    robot.closures.append(closure)
    if {f"{mate}_1_z{suffix}", f"{mate}_2_z{suffix}"} <= empty:
        # A second pair of points on the axis makes the hinge, however the frames are turned.
        above = (f"{mate}_1_z{suffix}", np.eye(4), f"{mate}_2_z{suffix}", np.eye(4))
        robot.closures.append(Closure(f"{mate}_z", "ball", *above))
    else:
        robot.warnings.append(
            f"Links {first!r} and {second!r} close a loop, but URDF does not say by what kind of "
            "mate: it is taken as a ball joint"
        )


def _join_stand_in(robot: Description, stand_in: LinkSketch) -> None:
    """Weld an empty link, in which Onshape ends a loop's last mate, to the part that it means."""
    if any(stand_in.name in (closure.first, closure.second) for closure in robot.closures):
        return
    # A mate with several freedoms is a chain of such links.
    chain = [link for link in robot.lineage(stand_in.name) if _STAND_IN.fullmatch(link.name)]
    stem = _STAND_IN.sub(r"\1", stand_in.name)
    heads = bodies(robot)
    own_bodies = {heads[name] for name in (stand_in.name, chain[0].parent) if name}
    others = [link for link in robot.links if heads[link.name] not in own_bodies]
    parts = [link for link in others if link.name == stem]
    is_stated = bool(parts)
    parts = parts or _parts_at(robot, stand_in, others)
    if len({heads[part.name] for part in parts}) != 1:
        for joint in [link.joint for link in chain if link.joint]:
            weld_joint(robot, joint.name)
        robot.warnings.append(
            f"Link {stand_in.name!r} ends a loop, but the file does not say on which part: the "
            "loop is left open. Close it with a <gazebo><joint>"
        )
        return
    part = parts[0].name
    robot.closures.append(closure_at(robot, stem, "weld", part, stand_in.name, np.eye(4)))
    for link in chain:
        link.mass = link.mass or 0.0
    if not is_stated:
        robot.warnings.append(
            f"Link {stand_in.name!r} ends a loop, but the file does not say on which part: it is "
            f"joined to {part!r}, the only one at that place"
        )


def _parts_at(robot: Description, frame: LinkSketch, links: list[LinkSketch]) -> list[LinkSketch]:
    """Return the links that have a frame's origin within the box round one of their shapes."""
    poses = robot.zero_poses()

    def holds(link: LinkSketch) -> bool:
        point = moved(poses[frame.name][:3, 3], np.linalg.inv(poses[link.name]).astype(float))
        gaps = (point - np.clip(point, *mesh.bounds) for mesh in link.surfaces)
        return any(np.linalg.norm(gap) < _TOUCHING for gap in gaps)

    return [link for link in links if holds(link)]
