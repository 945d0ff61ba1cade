"""Reading which joints of a URDF are driven, from `<transmission>` and `<ros2_control>`."""

import math
import xml.etree.ElementTree as ET

from ..description import Description, JointSketch, Mimic
from .linkage import find_joint
from .urdf_file import UrdfFile
from .urdf_joints import narrow_range
from .xml_values import child_text

_LIMITED_BY = {"velocity": "max_speed", "acceleration": "max_acceleration", "effort": "max_effort"}


def read_drives(file: UrdfFile, robot: Description) -> None:
    """Mark the joints that have a drive, and take the figures that are stated with it."""
    for transmission in file.root.findall("transmission"):
        _read_transmission(file, transmission, robot)
    for transmission in file.root.findall("ros2_control/transmission"):
        _read_transmission(file, transmission, robot)
    only_sensed = []
    for element in file.root.findall("ros2_control/joint"):
        if joint := find_joint(robot, file.enter(element, unnamed="?")):
            _read_interfaces(file, element, joint, robot)
            only_sensed.append(joint)
    if file.root.find("ros2_control/joint/command_interface") is None:
        return
    for joint in only_sensed:
        # A joint with an effort limit has a drive, though another controller may command it.
        joint.passive = not (joint.actuated or joint.mimic or "max_effort" in joint.drive)


def _read_transmission(file: UrdfFile, transmission: ET.Element, robot: Description) -> None:
    """Read a transmission. Its reduction changes nothing, since limits are stated at the joint."""
    names = [child.get("name", "") for child in transmission if child.tag.lower().endswith("joint")]
    joints = [joint for name in names if (joint := find_joint(robot, name))]
    kind = child_text(transmission, "type", "plugin") or transmission.get("type", "")
    for joint in joints:
        file.about("joint", joint.name)
        joint.actuated = True
        if len(joints) > 1:
            file.warn(
                f"the <transmission> {transmission.get('name', '')!r} of type {kind!r} shares "
                "motors among joints, but the twin gives each joint a drive of its own"
            )
        elif (actuator := transmission.find("actuator")) is not None:
            rotor = file.number(actuator.find("drake:rotor_inertia"), "value")
            ratio = file.number(actuator.find("drake:gear_ratio"), "value", 1.0)
            if rotor > 0:
                joint.drive["rotor_inertia"] = rotor * ratio**2


def _read_interfaces(
    file: UrdfFile, element: ET.Element, joint: JointSketch, robot: Description
) -> None:
    leader = child_text(element, "param[@name='mimic']")
    if leader and joint.mimic is None:
        ratio = _parameter(file, element, "multiplier", 1.0)
        joint.mimic = Mimic(leader, ratio, _parameter(file, element, "offset", 0.0))
    for interface in element.findall("command_interface"):
        joint.actuated = joint.mimic is None
        if all(off.find("limits[@enable='false']") is None for off in (element, interface)):
            _keep_to_command_limits(file, interface, joint)
    for interface in element.findall("state_interface[@name='position']"):
        start = _parameter(file, interface, "initial_value", math.nan)
        lower, upper = joint.range or (-math.inf, math.inf)
        # Zero is what templates hold, so it says nothing of a good home.
        if start and lower <= start <= upper and joint.mimic is None:
            robot.home = (robot.home or {}) | {joint.name: start}


def _keep_to_command_limits(file: UrdfFile, interface: ET.Element, joint: JointSketch) -> None:
    quantity = interface.get("name", "")
    lowest = _parameter(file, interface, "min", -math.inf)
    highest = _parameter(file, interface, "max", math.inf)
    quote = f'the min and max of its <command_interface name="{quantity}">'
    if quantity == "position":
        # An endless joint is often given one turn each way, which is no stop.
        if joint.range or joint.kind == "slide" or highest - lowest < 2 * math.pi - 0.01:
            narrow_range(file, joint, lowest, highest, quote)
    elif key := _LIMITED_BY.get(quantity):
        limit = min((size for size in (-lowest, highest) if size > 0), default=math.inf)
        if limit < joint.drive.get(key, math.inf):
            if key in joint.drive:
                file.warn(f"its <limit {quantity}> is lowered to {quote}")
            joint.drive[key] = limit


def _parameter(file: UrdfFile, parent: ET.Element, name: str, default: float) -> float:
    text = child_text(parent, f"param[@name='{name}']")
    try:
        value = float(text) if text else default
    except ValueError:
        file.warn(f'<param name="{name}"> in <ros2_control> is no number, and is left out')
        return default
    return value if math.isfinite(value) else default
