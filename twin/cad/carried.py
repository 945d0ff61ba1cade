"""The data that an export carries for Fieldrig alone, so that importing it gives the same robot.

It is JSON, in an element that other programs ignore. If the file itself says otherwise, the file
is believed.
"""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..model.config import RobotConfig
from ..model.robot import Robot
from ..support.errors import InputError
from ..support.schema import Table
from .description import Coupling, Description
from .zeros import move_zeros

CARRIED = "fieldrig"
ADDED_BODY = "fieldrig:water"  # begins the names of the bodies that carry buoyancy in MJCF
_SPRING = ("spring", "spring_rest")
_SPRING = ("spring", "spring_rest")  # These are in robot.xml, for a driven joint too.


class Carried(Table):
    """The carried data.

    Attributes:
        config: the robot's `robot.toml`.
        links: the names of the links that were exported.
        home: the home position of each joint.
        excluded: the pairs of links that are never checked for collision.
        floating: whether the base is free.
        undriven: the figures of mimic and passive joints.
        couplings: the rules among joints that are no mimics.
        gravcomp: the share of each link's weight that a counterbalance carries, where any does.
        zeros: for each joint whose zero the export moved, its own position at that zero.
    """

    config: RobotConfig
    links: tuple[str, ...]
    home: dict[str, float]
    excluded: tuple[tuple[str, str], ...]
    floating: bool
    undriven: dict[str, dict[str, float]]
    couplings: tuple[Coupling, ...] = ()
    gravcomp: dict[str, float] | None = None
    zeros: dict[str, float] | None = None


def carried_text(robot: Robot, sketch: Description, **unstated: Any) -> str:
    """Return the JSON that an export carries, with any further fields that its format lacks."""
    joints = [link.joint for link in sketch.links if link.joint]
    carried = Carried(
        config=robot.config,
        links=tuple(link.name for link in sketch.links),
        home=sketch.home or {},
        excluded=tuple(sketch.excluded),
        floating=sketch.floating,
        undriven={
            joint.name: joint.drive for joint in joints if joint.name not in robot.joint_names
        },
        **{key: value for key, value in unstated.items() if value},
    )
    return json.dumps(carried.model_dump(exclude_unset=True, exclude_none=True))


def has_moved_zeros(text: str | None) -> bool:
    """Return whether an export counts some joints from other zeros than its robot does."""
    return bool(text and json.loads(text).get("zeros"))


def take_carried(robot: Description, text: str | None, path: Path) -> None:
    """Fill in a description from what its file carries, if anything."""
    if not text:
        return
    try:
        carried = Carried.model_validate_json(text)
    except ValidationError as error:
        for problem in error.errors():
            if problem["type"] == "table":  # The package that owns a table may not be installed.
                raise InputError(f"{path}: {problem['loc'][-1]}: {problem['msg']}") from error
        raise InputError(
            f"{path}: its '{CARRIED}' element is damaged; delete that element"
        ) from error
    names = {link.name for link in robot.links}
    kept = carried.config.model_dump(exclude_unset=True, exclude_none=True, mode="json")
    drives = {table["name"]: table for table in kept.get("joints", [])}
    move_zeros(robot, {name: -zero for name, zero in (carried.zeros or {}).items()})
    for joint in (link.joint for link in robot.links if link.joint):
        if joint.name in drives:
            # A spring belongs to robot.xml, and the other figures to robot.toml.
            spring = {key: joint.drive.pop(key) for key in _SPRING if key in joint.drive}
            table = drives[joint.name]
            table |= joint.drive
            joint.drive = {key: table[key] for key in ("max_effort", "max_speed")} | spring
            joint.actuated = True
            joint.passive = False
        elif joint.name in carried.undriven:
            joint.drive = carried.undriven[joint.name]
            joint.passive = joint.mimic is None
            joint.actuated = False
    for link in robot.links:
        if carried.gravcomp and link.name in carried.links:
            link.gravcomp = carried.gravcomp.get(link.name, 0.0)
    joints = {link.joint.name for link in robot.links if link.joint}
    robot.couplings += [each for each in carried.couplings if joints.issuperset(each.weights)]
    kept["hulls"] = [hull for hull in kept.get("hulls", []) if hull["link"] in names]
    robot.kept = kept
    robot.complete = set(carried.links)
    robot.home = carried.home
    robot.floating = carried.floating
    robot.excluded = [pair for pair in carried.excluded if names.issuperset(pair)]
