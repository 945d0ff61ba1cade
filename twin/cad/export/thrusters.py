"""Writing thrusters for other programs: as MuJoCo's motors, and as Gazebo's plugins."""

import xml.etree.ElementTree as ET

import numpy as np

from ...model.robot import Robot
from ...support.arrays import Array
from ..carried import ADDED_THRUSTER
from ..description import Description, JointSketch, LinkSketch
from ..mjcf_text import numbers

# Gazebo drops a link that has no mass.
_PROPELLER_MASS = 1e-9  # kg
_PROPELLER_INERTIA = 1e-9  # kg·m²
_LOST = "The thrusters' curves, lags and mixer: each thruster takes a force (N) within its limits"


def add_motors(
    robot: Robot, bodies: dict[str | None, ET.Element], actuators: ET.Element
) -> list[str]:
    """Add a site and a motor for each thruster, and return what MuJoCo does not get."""
    for index, thruster in enumerate(robot.config.thrusters):
        name = f"{ADDED_THRUSTER}{thruster.name}"
        ET.SubElement(
            bodies[thruster.link],
            "site",
            name=name,
            pos=numbers(thruster.position),
            zaxis=numbers(thruster.direction),
            group="4",
        )
        limits = numbers(_force_limits(robot, index))
        ET.SubElement(actuators, "motor", name=name, site=name, gear="0 0 1", ctrlrange=limits)
    return [_LOST] if robot.is_vehicle else []


def make_propellers(robot: Robot, sketch: Description) -> dict[str, LinkSketch]:
    """Return, for each thruster, the link on an endless joint that Gazebo's plugin needs."""
    taken = {link.name for link in sketch.links}
    taken |= {link.joint.name for link in sketch.links if link.joint}

    def unused(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    propellers = {}
    for thruster in robot.config.thrusters:
        pose = np.eye(4)
        pose[:3, 3] = thruster.position
        axis = np.array(thruster.direction) / np.linalg.norm(thruster.direction)
        shaft = JointSketch(unused(f"{thruster.name}_shaft"), "hinge", axis)
        propeller = LinkSketch(unused(f"{thruster.name}_propeller"), thruster.link, pose, shaft)
        propeller.mass = _PROPELLER_MASS
        propeller.inertia = _PROPELLER_INERTIA * np.eye(3)
        propellers[thruster.name] = propeller
    return propellers


def add_thruster_plugins(root: ET.Element, robot: Robot, propellers: list[LinkSketch]) -> list[str]:
    """Add a plugin for each propeller, and return what other programs do not get."""
    for index, propeller in enumerate(propellers):
        assert propeller.joint is not None
        astern, ahead = _force_limits(robot, index)
        plugin = ET.SubElement(
            ET.SubElement(root, "gazebo"),
            "plugin",
            filename="gz-sim-thruster-system",
            name="gz::sim::systems::Thruster",
        )
        ET.SubElement(plugin, "joint_name").text = propeller.joint.name
        ET.SubElement(plugin, "min_thrust_cmd").text = numbers([astern])
        ET.SubElement(plugin, "max_thrust_cmd").text = numbers([ahead])
        ET.SubElement(plugin, "velocity_control").text = "true"
    if not propellers:
        return []
    return [_LOST, "Thrust, except in Gazebo. Other programs see an idle joint for each propeller"]


def _force_limits(robot: Robot, index: int) -> Array:
    """Return the force (N) of a thruster at full astern and at full ahead."""
    return robot.mixer.curves[index].force([-1.0, 1.0])
