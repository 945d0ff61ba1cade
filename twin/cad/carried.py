"""The data that an export carries for Fieldrig alone, so that importing it gives the same robot.

It is JSON, in an element that other programs ignore. If the file itself says otherwise, the file
is believed.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..model.config import RobotConfig
from ..model.robot import Robot
from ..model.thrust_curves import thruster_curve
from ..model.vehicle_config import Thruster
from ..support.errors import InputError
from ..support.schema import Table
from .description import Coupling, Description, ThrusterSketch
from .zeros import move_zeros

CARRIED = "fieldrig"
ADDED_BODY = "fieldrig:water"  # begins the names of the bodies that carry buoyancy in MJCF
ADDED_THRUSTER = "fieldrig:thruster:"  # begins the names of thrusters' sites and motors in MJCF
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
        propellers: for each thruster, the link that the export added to stand for it.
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
    propellers: dict[str, str] | None = None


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
    kept = carried.config.model_dump(exclude_unset=True, exclude_none=True, mode="json")
    if carried.propellers:
        kept["thrusters"] = _take_propellers(robot, carried, kept.get("thrusters", []))
    names = {link.name for link in robot.links}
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


def _take_propellers(
    robot: Description, carried: Carried, tables: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Remove the links that stand for thrusters. Return the tables of those that remain."""
    remaining = []
    for thruster, table in zip(carried.config.thrusters, tables, strict=True):
        link_name = (carried.propellers or {}).get(thruster.name)
        stated = next((each for each in robot.thrusters if each.link == link_name), None)
        if stated is None:
            robot.warnings.append(f"Thruster {thruster.name!r} is left out: its plugin is gone")
            continue
        propeller = robot.link(stated.link)
        robot.thrusters = [each for each in robot.thrusters if each is not stated]
        if not (propeller.surfaces or robot.children(propeller.name)):
            robot.links = [link for link in robot.links if link is not propeller]
        table["link"] = propeller.parent
        if not np.allclose(propeller.pose[:3, 3], thruster.position, rtol=0, atol=1e-9):
            table["position"] = propeller.pose[:3, 3].tolist()
        direction = propeller.pose[:3, :3] @ stated.direction
        if not np.allclose(direction * np.linalg.norm(thruster.direction), thruster.direction):
            table["direction"] = direction.tolist()
        if not _has_its_limits(stated, thruster, carried.config):
            robot.warnings.append(
                f"Thruster {thruster.name!r}: the edit to its plugin's force is left out. Change "
                "its curve in robot.toml"
            )
        remaining.append(table)
    return remaining


def _has_its_limits(stated: ThrusterSketch, thruster: Thruster, config: RobotConfig) -> bool:
    """Return whether a plugin still has the force limits that the export gave it."""
    curves = {curve.name: curve for curve in config.thrust_curves}
    curve = thruster_curve(thruster, curves[thruster.curve], config.vehicle.voltage)
    limits = [-stated.curve.get("astern", 0.0), stated.curve.get("ahead", 0.0)]
    return bool(np.allclose(limits, thruster.scale * curve.force([-1.0, 1.0])))
