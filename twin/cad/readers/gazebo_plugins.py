"""Reading the Gazebo plugins that a URDF or an SDF model carries. No plugin is ever run."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterable

import numpy as np

from ..description import Description, Mimic
from ..tree import in_tree_order
from .gazebo_water import read_buoyancy, read_hydrodynamics
from .linkage import bodies, closure_at, find_joint, find_link, weld_joint
from .thrusters import read_thrusters
from .uuv import read_underwater_object
from .xml_values import child_number, child_text, quoted, tags_of

type _PluginReader = Callable[[ET.Element, Description, str], None]

# Plugins that only sense, publish, draw, or run the simulator itself.
_HARMLESS = re.compile(
    "publisher|broadcaster|sensor|camera|laser|lidar|sonar|imu|gps|navsat|dvl|magnetometer|"
    "altimeter|pressure|odometry|p3d|f3d|forcetorque|bumper|battery|label|video|logrecord|"
    "ros2?control|usercommands|systemsphysics|physicssystem|systemscontact|contactsystem"
)
_PROPELLER_NAME = re.compile(r"propell[eo]r|thruster|(?<![a-z])prop(?![a-z])", re.IGNORECASE)
_COMMAND_LIMITS = ("cmd_max", "cmd_min", "max_wheel_torque", "wheelTorque", "torque")


def read_plugins(
    plugins: Iterable[ET.Element], robot: Description, problems: list[str], scope: str = ""
) -> None:
    """Carry over what the plugins state, and warn of the rest. Faults are added to `problems`.

    The links must be in tree order. `scope` is the prefix of the names of a nested model's parts.
    """
    unread = list(plugins)
    # Thrusters come first, because figures for the water apply to whatever is welded by then.
    thrusters = _take(unread, "thrust|motormodel")
    autopilots = _take(unread, "ardupilot") if thrusters else []
    read_thrusters(thrusters, autopilots, robot, problems, scope)
    for pattern, read in _READERS.items():
        for plugin in _take(unread, pattern):
            try:
                read(plugin, robot, scope)
            except ValueError as error:
                problems.append(f"{_title(plugin)}: {error}")
    for plugin in unread:
        if not _HARMLESS.search(_identity(plugin)):
            _leave_out(plugin, robot)
    robot.warnings[:] = dict.fromkeys(robot.warnings)


def weld_named_propellers(robot: Description) -> None:
    """Weld each endless, undriven hinge at the end of a branch that is named as a propeller."""
    heads = bodies(robot)
    carriers = {heads[link.parent] for link in robot.links if link.joint and link.parent}
    for link in robot.links:
        joint = link.joint
        if joint is None or joint.kind != "hinge" or joint.range or joint.actuated:
            continue
        if link.name not in carriers and _PROPELLER_NAME.search(f"{joint.name} {link.name}"):
            weld_joint(robot, joint.name)
            robot.warnings.append(
                f"Joint {joint.name!r} turns a propeller, to judge by the names: it is welded, "
                "and its thrust is not modelled"
            )


def _take(plugins: list[ET.Element], pattern: str) -> list[ET.Element]:
    """Remove the plugins of one kind from a list, and return them."""
    taken = [plugin for plugin in plugins if re.search(pattern, _identity(plugin))]
    plugins[:] = [plugin for plugin in plugins if plugin not in taken]
    return taken


def _identity(plugin: ET.Element) -> str:
    """Return a plugin's library and class in bare letters. Any other name is the author's own."""
    name = plugin.get("name", "")
    library = plugin.get("filename", "").rpartition("/")[2]
    words = f"{library} {name}" if "::" in name or not library else library
    return re.sub("[^a-z0-9 ]|simul", "", words.lower())


def _title(plugin: ET.Element) -> str:
    return quoted(plugin, "name", "filename")


def _leave_out(plugin: ET.Element, robot: Description) -> None:
    texts = dict.fromkeys((element.text or "").strip() for element in plugin.iter())
    parts = [text for text in texts if text and (find_link(robot, text) or find_joint(robot, text))]
    place = f" on {', '.join(map(repr, parts))}" if parts else ""
    robot.warnings.append(f"{_title(plugin)} is not read: any effect of it{place} is left out")


def _read_mimic(plugin: ET.Element, robot: Description, scope: str) -> None:
    leader = find_joint(robot, scope + child_text(plugin, "joint", "joint_name", "jointName"))
    follower = find_joint(robot, scope + child_text(plugin, "mimicJoint", "mimic_joint"))
    if leader is None or follower is None:
        _leave_out(plugin, robot)
        return
    ratio = child_number(plugin, "multiplier", 1.0)
    mimic = Mimic(leader.name, ratio, child_number(plugin, "offset"))
    if follower.mimic is None:
        follower.mimic = mimic
        circles: list[str] = []
        in_tree_order(robot.links, circles)
        if circles:
            follower.mimic = None
            raise ValueError(circles[0])
    elif follower.mimic != mimic:
        robot.warnings.append(
            f"Joint {follower.name!r}: {_title(plugin)} disagrees with its <mimic>, which is used"
        )


def _read_detachable_joint(plugin: ET.Element, robot: Description, scope: str) -> None:
    model = child_text(plugin, "child_model")
    child_name = child_text(plugin, "child_link")
    inner = "" if model in ("__model__", robot.name) else f"{model}::"
    parent = find_link(robot, scope + child_text(plugin, "parent_link"))
    child = find_link(robot, scope + inner + child_name)
    if parent is None or child is None:
        robot.warnings.append(
            f"The DetachableJoint from <parent_link> {child_text(plugin, 'parent_link')!r} to "
            f"<child_link> {child_name!r} of {model!r} is left out: it does not join two links of "
            "this robot"
        )
        return
    heads = bodies(robot)
    if heads[parent.name] != heads[child.name]:
        name = f"{parent.name}_to_{child.name}"
        robot.closures.append(closure_at(robot, name, "weld", parent.name, child.name, np.eye(4)))


def _read_controller(plugin: ET.Element, robot: Description, scope: str) -> None:
    names = [(tag.text or "").strip() for tag in plugin.iter() if "joint" in tag.tag.lower()]
    joints = [joint for name in names if (joint := find_joint(robot, scope + name))]
    for joint in joints:
        joint.actuated = True
    if joints and (limits := [tag for tag in plugin if tag.tag in _COMMAND_LIMITS]):
        robot.warnings.append(
            f"Joint {', '.join(repr(joint.name) for joint in joints)}: {tags_of(limits)} of "
            f"{_title(plugin)} is left out; the joint's own limits are used"
        )


_READERS: dict[str, _PluginReader] = {
    "mimic": _read_mimic,
    "detachablejoint": _read_detachable_joint,
    "joint(position|trajectory)?controller|applyjointforce|(diff|mecanum|steer|tricycle)drive|"
    "ackermann": _read_controller,
    "underwaterobject": read_underwater_object,
    "hydrodynamics": read_hydrodynamics,
    "buoyancy(system|plugin)|systemsbuoyancy": read_buoyancy,
}
