"""Reading a URDF's joints, which arrange its links in a tree."""

import math
import xml.etree.ElementTree as ET
from typing import Literal

import numpy as np

from ...support.arrays import Array
from ..description import JointSketch, LinkSketch, Mimic
from .urdf_file import UrdfFile
from .xml_values import quoted

UNLIMITED = 1e5  # a range this wide means none
NO_FIGURE = 1e9  # an effort, a speed or an acceleration this large means no limit
WORLD = "world"  # Gazebo's fixed link, which a file need not define

_BULLET_UNLIMITED = ((1, -1), (0, -1))  # PyBullet's ways to write no range
_SIMPLE_TYPES = ("revolute", "continuous", "prismatic")
_COMPOUND_TYPES = ("planar", "spherical", "ball", "universal")
_JOINT_TAGS = (
    *("parent", "child", "origin", "axis", "limit", "dynamics", "mimic", "safety_controller"),
    *("calibration", "joint_properties"),
)
_ACCELERATIONS = ("acceleration", "deceleration", "drake:acceleration")
_LIMIT_KEYS = ("lower", "upper", "effort", "velocity", "jerk", *_ACCELERATIONS)


def joint_elements(root: ET.Element) -> list[ET.Element]:
    """Return the joints of the tree. Drake keeps the kinds that URDF lacks in its own tag."""
    return [element for element in root if element.tag in ("joint", "drake:joint")]


def end_link(joint: ET.Element, tag: str) -> str:
    """Return the name of a joint's parent or child link, or an empty string."""
    end = joint.find(tag)
    return "" if end is None else end.get("link", "")


def attach_links(file: UrdfFile, links: list[LinkSketch]) -> None:
    """Give each link its parent, pose and joint. `links` gains any that the joints imply."""
    elements = joint_elements(file.root)
    by_name = {link.name: link for link in links}
    on_world = [element.get("type") for element in elements if end_link(element, "parent") == WORLD]
    if WORLD not in by_name and on_world not in ([], ["fixed"], ["floating"]):
        by_name[WORLD] = LinkSketch(WORLD, mass=0.0)
        links.insert(0, by_name[WORLD])
    seen: set[str] = set()
    for element in elements:
        name = file.enter(element)
        repeated = name in seen
        seen.add(name)
        if repeated:
            file.note(element, "is defined more than once")
        link = _attached_child(file, element, by_name)
        kind = element.get("type", "")
        if link is None or repeated or kind in ("fixed", "floating"):
            continue
        file.warn_of_other_tags(element, _JOINT_TAGS)
        if kind in _SIMPLE_TYPES:
            link.joint = _simple_joint(file, element, name, kind)
        elif kind in _COMPOUND_TYPES:
            links += _put_in_series(link, _compound_joint(file, element, name, kind))
        else:
            file.note(element, f"unknown type {kind!r}")


def _attached_child(
    file: UrdfFile, element: ET.Element, links: dict[str, LinkSketch]
) -> LinkSketch | None:
    parent = end_link(element, "parent")
    child = end_link(element, "child")
    if parent not in links and parent != WORLD:
        file.note(element, f"its parent {parent!r} is no link")
    elif child not in links:
        file.note(element, f"its child {child!r} is no link")
    if child not in links:
        return None
    link = links[child]
    if link.parent is not None:
        file.note(
            element,
            f"makes a loop: link {child!r} already has the parent {link.parent!r}. URDF cannot "
            "say where a second joint is on a link; close the loop with a <gazebo><joint>",
        )
        return None
    link.parent = None if parent == WORLD and parent not in links else parent
    link.pose = file.origin(element)
    return link


def _simple_joint(file: UrdfFile, element: ET.Element, name: str, kind: str) -> JointSketch:
    axis = file.numbers(element.find("axis"), "xyz", (1.0, 0.0, 0.0))
    joint = JointSketch(name, "slide" if kind == "prismatic" else "hinge", axis)
    if (mimic := element.find("mimic")) is not None:
        ratio = file.number(mimic, "multiplier", 1.0)
        joint.mimic = Mimic(mimic.get("joint", ""), ratio, file.number(mimic, "offset"))
        file.warn_of_other_attributes(mimic, ("joint", "multiplier", "offset"))
    joint.range = _range(file, element.find("limit"), kind, follows=mimic is not None)
    if kind != "continuous" and (safety := element.find("safety_controller")) is not None:
        _keep_to_soft_limits(file, safety, joint)
    joint.drive = read_drive(file, element)
    return joint


def _range(
    file: UrdfFile, limit: ET.Element | None, kind: str, follows: bool
) -> tuple[float, float] | None:
    lower = file.number(limit, "lower")
    upper = file.number(limit, "upper")
    quote = "<limit>" if limit is None else quoted(limit, "lower", "upper")
    if kind == "continuous":
        if 0 < upper - lower < 2 * math.pi - 0.01:
            file.warn(f'{quote} is left out, because type="continuous" has no range')
        return None
    stated = quote != "<limit>"
    if follows and (not stated or lower == upper == 0):  # Exporters write zeros for "not given".
        return None
    widest = 200 * math.pi if kind == "revolute" else UNLIMITED
    if not stated or upper - lower > widest or (lower, upper) in _BULLET_UNLIMITED:
        if not follows:
            file.warn(f"{quote} gives no range, so it is taken as unlimited")
        return None
    return lower, upper


def _keep_to_soft_limits(file: UrdfFile, safety: ET.Element, joint: JointSketch) -> None:
    keys = ("soft_lower_limit", "soft_upper_limit")
    lower = file.number(safety, keys[0], -math.inf)
    upper = file.number(safety, keys[1], math.inf)
    if lower != 0 or upper != 0:  # Two zeros are the default, and mean none.
        named = " and ".join(key for key in keys if key in safety.attrib)
        narrow_range(file, joint, lower, upper, f"the {named} of its <safety_controller>")


def narrow_range(file: UrdfFile, joint: JointSketch, lower: float, upper: float, by: str) -> None:
    """Keep a joint within further limits, and say so. `by` quotes the tag that states them."""
    before = joint.range or (-math.inf, math.inf)
    after = (max(before[0], lower), min(before[1], upper))
    if after == before or UNLIMITED < after[1] - after[0] < math.inf:
        return
    if 0 < after[1] - after[0] < math.inf:
        joint.range = after
        file.warn(f"the range is narrowed to {by}")
    else:
        file.warn(f"no usable range is left by {by}, so only <limit> is used")


def read_drive(file: UrdfFile, element: ET.Element) -> dict[str, float]:
    """Return the keys of a `[[joints]]` table that a joint's `<limit>` and `<dynamics>` give."""
    limit = element.find("limit")
    dynamics = element.find("dynamics")
    file.warn_of_other_attributes(limit, _LIMIT_KEYS)
    file.warn_of_other_attributes(dynamics, ("friction", "damping"))
    # onshape-to-robot writes a joint's friction in a tag of its own.
    exported_friction = file.number(element.find("joint_properties"), "friction")
    limits = {
        "max_effort": file.number(limit, "effort"),
        "max_speed": file.number(limit, "velocity"),
        "max_acceleration": _acceleration(file, limit),
    }
    losses = {
        "friction": file.number(dynamics, "friction", exported_friction),
        "viscous_friction": file.number(dynamics, "damping"),
    }
    if dynamics is not None and min(losses.values()) < 0:
        file.warn(f"what is negative in {quoted(dynamics, 'friction', 'damping')} is left out")
    # A limit of zero means that the author did not know it.
    known = {key: value for key, value in limits.items() if 0 < value < NO_FIGURE}
    return known | {key: value for key, value in losses.items() if value > 0}


def _acceleration(file: UrdfFile, limit: ET.Element | None) -> float:
    """Return the limit (rad/s² or m/s²) for both speeding up and slowing down, or zero."""
    if limit is None:
        return 0.0
    if 0 < file.number(limit, "jerk") < NO_FIGURE:
        file.warn(f"{quoted(limit, 'jerk')} is left out: the twin does not limit jerk")
    figures = (file.number(limit, key) for key in _ACCELERATIONS)
    stated = {figure for figure in figures if 0 < figure < NO_FIGURE}
    if len(stated) > 1:
        file.warn(f"the lower figure of {quoted(limit, *_ACCELERATIONS)} is used both ways")
    return min(stated, default=0.0)


def _compound_joint(file: UrdfFile, element: ET.Element, name: str, kind: str) -> list[JointSketch]:
    """Return the hinges and slides that together move as a joint with several freedoms."""
    x, y, z = np.eye(3)
    freedoms: dict[str, tuple[Literal["hinge", "slide"], Array]]
    if kind == "planar":
        default = (0.0, 0.0, 1.0) if element.tag == "drake:joint" else (1.0, 0.0, 0.0)
        normal = file.numbers(element.find("axis"), "xyz", default)
        first = np.roll(np.eye(3)[abs(normal).argmax()], 1)
        second = np.cross(normal, first)
        freedoms = {
            "x": ("slide", np.cross(second, normal)),
            "y": ("slide", second),
            "yaw": ("hinge", normal),
        }
    else:
        freedoms = {"x": ("hinge", x), "y": ("hinge", y), "z": ("hinge", z)}
        if kind == "universal":
            del freedoms["z"]
    joints = [JointSketch(f"{name}_{suffix}", *freedom) for suffix, freedom in freedoms.items()]
    unread = [tag for tag in ("limit", "dynamics", "mimic") if element.find(tag) is not None]
    file.warn(
        f'type="{kind}" becomes the unlimited joints {", ".join(joint.name for joint in joints)}'
        + "".join(f"; its <{tag}> is left out" for tag in unread)
    )
    return joints


def _put_in_series(link: LinkSketch, joints: list[JointSketch]) -> list[LinkSketch]:
    """Move a link by several joints, and return the links without mass that go between them."""
    between = []
    for joint in joints[:-1]:
        between.append(LinkSketch(f"{joint.name}_link", link.parent, link.pose, joint, mass=0.0))
        link.parent = between[-1].name
        link.pose = np.eye(4)
    link.joint = joints[-1]
    return between
