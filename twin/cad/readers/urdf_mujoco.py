"""Reading a URDF's `<mujoco>` blocks, which hold pieces of MJCF."""

import xml.etree.ElementTree as ET

import numpy as np

from ..description import Coupling, Description
from .linkage import closure_at, find_joint
from .urdf_file import ZERO, UrdfFile
from .xml_values import attributes, quoted

_WITHOUT_EFFECT = ("size", "visual", "statistic", "sensor", "asset", "custom")
# The settings that change masses or forces. The others are for MuJoCo's compiler and solver.
_MASS_SETTINGS = ("boundmass", "boundinertia", "settotalmass")
_FLUID_SETTINGS = ("density", "viscosity", "wind")


def read_mujoco_blocks(file: UrdfFile, robot: Description) -> None:
    """Carry over gravity, equalities, actuators and excluded pairs, and warn of the rest."""
    links = {link.name for link in robot.links}
    for block in file.root.findall("mujoco"):
        file.about("robot", robot.name)
        read = ("compiler", "option", "equality", "actuator", "contact")
        file.warn_of_other_tags(block, (*read, *_WITHOUT_EFFECT))
        _read_settings(file, block, robot)
        for element in block.findall("contact/*"):
            one, other = _bodies(element)
            if element.tag == "exclude" and {one, other} <= links:
                robot.excluded.append((one, other))
            else:
                _leave_out(file, element)
        for element in block.findall("actuator/*"):
            _read_actuator(file, element, robot)
        for element in block.findall("equality/*"):
            if element.get("active") != "false" and not _read_equality(file, element, robot):
                _leave_out(file, element)


def _bodies(element: ET.Element) -> tuple[str, str]:
    return element.get("body1", ""), element.get("body2", "")


def _leave_out(file: UrdfFile, element: ET.Element, *keys: str) -> None:
    file.warn(f"{quoted(element, *(keys or attributes(element)))} in <mujoco> is left out")


def _read_settings(file: UrdfFile, block: ET.Element, robot: Description) -> None:
    for compiler in block.findall("compiler"):
        keys = [key for key in _MASS_SETTINGS if file.number(compiler, key) > 0]
        keys += ["inertiafromgeom"] * (compiler.get("inertiafromgeom") == "true")
        if keys:
            _leave_out(file, compiler, *keys)
    for option in block.findall("option"):
        if "gravity" in option.attrib:
            robot.gravity = file.numbers(option, "gravity", ZERO)
        if keys := [key for key in _FLUID_SETTINGS if option.get(key, "").strip("0. ")]:
            _leave_out(file, option, *keys)
        if option.find("flag[@gravity='disable']") is not None:
            robot.gravity = np.zeros(3)


def _read_actuator(file: UrdfFile, element: ET.Element, robot: Description) -> None:
    joint = find_joint(robot, element.get("joint", ""))
    if joint is None:
        _leave_out(file, element)
        return
    joint.actuated = True
    if figures := [key for key in attributes(element) if key not in ("name", "joint")]:
        _leave_out(file, element, "joint", *figures)


def _read_equality(file: UrdfFile, element: ET.Element, robot: Description) -> bool:
    """Add an equality to the robot, and return whether it is of a form that can be added."""
    if element.tag == "joint":
        follower = find_joint(robot, element.get("joint1", ""))
        leader = find_joint(robot, element.get("joint2", ""))
        if follower is None or leader is None or follower is leader:
            return False
        count = len(element.get("polycoef", "").split()) or 2
        constant, *powers = file.numbers(element, "polycoef", (0.0, 1.0, *ZERO)[:count]).tolist()
        weights = {follower.name: (1.0,), leader.name: tuple(-power for power in powers or [1.0])}
        robot.couplings.append(Coupling(element.get("name") or follower.name, weights, constant))
        return True
    own, other = _bodies(element)
    other = other or robot.links[0].name  # The default is the world, which the base is fixed to.
    if not {own, other} <= {link.name for link in robot.links}:
        return False
    name = element.get("name") or f"{own}_to_{other}"
    pose = np.eye(4)
    if element.tag == "connect":
        pose[:3, 3] = file.numbers(element, "anchor", ZERO)
        robot.closures.append(closure_at(robot, name, "ball", other, own, pose))
        return True
    if element.tag == "weld" and "relpose" not in element.attrib:
        robot.closures.append(closure_at(robot, name, "weld", other, own, pose))
        return True
    return False
