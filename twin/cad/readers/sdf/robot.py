"""Describing the robot of an SDF file."""

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np

from ....support.errors import problems_in
from ...description import Description
from ...tree import MAX_LINKS, in_tree_order
from ..gazebo_plugins import read_plugins, weld_named_propellers
from ..gazebo_water import infer_buoyancy
from ..packages import Packages
from ..urdf_drives import read_drives
from ..urdf_file import UrdfFile
from .elements import Element, Findings
from .files import document
from .frames import Frame
from .graph import Tree, spanning_tree
from .joints import Joint, axis_name, read_joint
from .links import read_link
from .mechanism import Mechanism
from .models import Contents
from .shapes import Shapes

_WATER_PLUGIN = re.compile("hydrodynamics|buoyancy|thrust|underwater", re.IGNORECASE)
_REPORTING_PLUGIN = re.compile("publisher", re.IGNORECASE)


def read_sdf(
    root: ET.Element, path: Path, packages: Packages, mesh_scale: float, model: str | None = None
) -> Description:
    """Describe the robot of an `<sdf>` element. `model` names it, if a world holds several."""
    findings = Findings(path)
    sdf = document(root, path, findings)
    contents = Contents(packages)
    contents.add_robot(sdf, model)
    top = contents.models[0]
    if not 0 < len(contents.links) <= MAX_LINKS:
        top.element.problem(f"has {len(contents.links)} links; 1 to {MAX_LINKS} are read")
    _stop_at_problems(findings)

    shapes = Shapes(packages, mesh_scale)
    sketches = {link: read_link(link, shapes) for link in contents.links}
    joints = [read_joint(frame) for frame in contents.joints]
    for joint in joints:
        if joint.parent is joint.child and not findings.problems:
            joint.frame.element.problem("its <parent> and <child> are the same link")
    _doubt_zero_efforts(joints)
    needed = _needed_joints(contents, joints)
    bearings = [joint for joint in joints if joint.type != "gearbox"]
    tree = spanning_tree(contents.links, bearings, _preferred_bases(contents), needed)
    _stop_at_problems(findings)

    robot = Description(top.name or path.stem, path.name, [])
    mechanism = Mechanism(robot, sketches, tree)
    for joint in tree.cuts:
        mechanism.close(joint, is_needed=joint.frame.name in needed)
    for joint in joints:
        if joint.type == "gearbox":
            mechanism.gear(joint)
    robot.links = in_tree_order(robot.links, findings.problems)
    _stop_at_problems(findings)

    _read_home(robot, contents)
    _read_ros2_control(robot, top.element)
    for prefix, plugins in contents.plugins.items():
        read_plugins([plugin.xml for plugin in plugins], robot, findings.problems, prefix)
    weld_named_propellers(robot)
    infer_buoyancy(robot)
    mechanism.share_masses()
    _settle_passive_joints(robot)
    _settle_base(robot, contents, tree)
    _read_gravity(robot, sdf)
    _warn_of_strays(robot, contents.links)
    _stop_at_problems(findings)
    robot.warnings += findings.losses.sentences()
    robot.guesses += packages.guesses
    return robot


def _stop_at_problems(findings: Findings) -> None:
    if findings.problems:
        raise problems_in(findings.path, list(dict.fromkeys(findings.problems)))


def _kind_of(plugin: Element) -> str:
    return f"{plugin.get('filename')} {plugin.get('name')}"


def _needed_joints(contents: Contents, joints: list[Joint]) -> set[str]:
    """Return the names that a controller or a mimic mentions. Such joints must stay in the tree."""
    names = {motion.mimic.leader for joint in joints for motion in joint.motions if motion.mimic}
    commanded = contents.models[0].element.all("ros2_control/joint[command_interface]")
    names |= {joint.get("name") for joint in commanded}
    for prefix, plugins in contents.plugins.items():
        for plugin in plugins:
            if not _REPORTING_PLUGIN.search(_kind_of(plugin)):
                names |= {prefix + setting.text for setting in plugin.all(".//*")}
    return names


def _preferred_bases(contents: Contents) -> list[Frame]:
    bases = [link for link in contents.links if link.element.flag("must_be_base_link")]
    top = contents.models[0]
    if top.element.get("canonical_link") and (canonical := top.link()):
        bases.append(canonical)
    return bases


def _read_ros2_control(robot: Description, model: Element) -> None:
    """Read a model's `<ros2_control>`, which is written just as it is in URDF."""
    file = UrdfFile(model.xml, has_lines=True)
    file.problems = model.findings.problems
    file.losses = model.findings.losses
    read_drives(file, robot)


def _settle_passive_joints(robot: Description) -> None:
    """Leave a joint whose effort is zero without a drive, unless a controller acts on it."""
    for link in robot.links:
        if link.joint and link.joint.actuated:
            link.joint.passive = False


def _doubt_zero_efforts(joints: list[Joint]) -> None:
    """Take efforts of zero as unknown if no joint has another, as CAD exporters write them."""
    axes = [(joint, motion) for joint in joints if joint.type != "ball" for motion in joint.motions]
    if all(motion.passive or motion.mimic for _, motion in axes):
        for joint, motion in axes:
            motion.passive = False
            joint.frame.element.warn("<effort> is zero in every joint, and is taken as unknown")


def _settle_base(robot: Description, contents: Contents, tree: Tree) -> None:
    """Decide whether a base that the file leaves free is a vehicle's, or is held."""
    top = contents.models[0]
    has_joints = any(link.joint for link in robot.links)
    for branch in tree.branches:
        if branch.joint.motions and branch.joint.frame.scope.is_static:
            branch.joint.frame.element.warn("its model is <static>, but it moves in the twin")
    if tree.base is None:
        return
    plugins = [plugin for plugins in contents.plugins.values() for plugin in plugins]
    is_in_water = any(_WATER_PLUGIN.search(_kind_of(plugin)) for plugin in plugins)
    robot.floating = is_in_water or not has_joints or any(link.hull for link in robot.links)
    if robot.floating:  # Where a vehicle starts in a world is no part of it.
        robot.links[0].pose = np.linalg.inv(top.pose()) @ robot.links[0].pose
    else:
        top.element.warn(
            f"no <joint> holds it to the world, and it is not <static>. Link {tree.base.name!r} "
            "is taken as fixed, unless --floating frees it"
        )


def _read_home(robot: Description, contents: Contents) -> None:
    stated = {
        (joint.name, tag): joint.element.number(f"{tag}/initial_position")
        for joint in contents.joints
        for tag in ("axis", "axis2")
        if joint.element.number(f"{tag}/initial_position")
    }
    home = {axis_name(*axis): position for axis, position in (stated | contents.home).items()}
    names = {link.joint.name for link in robot.links if link.joint}
    robot.home = {name: float(position) for name, position in home.items() if name in names} or None


def _read_gravity(robot: Description, sdf: Element) -> None:
    for gravity in sdf.all("world/physics/gravity", "world/gravity"):  # It moved in version 1.6.
        robot.gravity = gravity.numbers(0, 0, -9.8)


def _warn_of_strays(robot: Description, links: list[Frame]) -> None:
    kept = {link.name for link in robot.links}
    for link in links:
        if link.name not in kept:
            link.element.warn("no <joint> joins it to the robot, so it is left out")
