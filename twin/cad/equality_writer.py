"""Writing a description's mimics, couplings and closures as MJCF equalities."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping

import numpy as np

from ..support.arrays import Array
from .description import Closure, Coupling, Description
from .mjcf_text import numbers, placed

POLYNOMIAL_TERMS = 5  # of a joint equality, the constant included
_PIN_SHARE = 0.05  # of the robot's length: between the two points that hold a hinge's axis
_STIFF = {"solref": "0.004 1", "solimp": "0.999 0.999 0.001"}
_STIFFEST = {"solref": "0.004 1", "solimp": "0.9999 0.9999 0.001"}


def add_equalities(root: ET.Element, robot: Description) -> None:
    """Add the equalities to a `<mujoco>` element whose bodies are the robot's links."""
    equalities = ET.Element("equality")
    for joint in (link.joint for link in robot.links if link.joint):
        if mimic := joint.mimic:
            polycoef = numbers([mimic.offset, mimic.ratio, 0, 0, 0])
            joints = {"joint1": joint.name, "joint2": mimic.leader, "polycoef": polycoef}
            ET.SubElement(equalities, "joint", joints | _STIFF)
    for coupling in robot.couplings:
        _add_coupling(root, equalities, coupling)
    bodies = {body.get("name", ""): body for body in root.iter("body")}
    for closure in robot.closures:
        _add_closure(bodies, equalities, closure, _PIN_SHARE * robot.length())
    if len(equalities):
        root.append(equalities)


def is_writable(coupling: Coupling) -> bool:
    """Return whether MJCF can state a coupling: linear, or one joint's polynomial of another."""
    curved = [weights for weights in coupling.weights.values() if any(weights[1:])]
    if not curved:
        return True
    is_pair = len(curved) == 1 and len(coupling.weights) == 2
    return is_pair and not any(curved[0][POLYNOMIAL_TERMS - 1 :])


def _add_coupling(root: ET.Element, equalities: ET.Element, coupling: Coupling) -> None:
    weights = coupling.weights
    polynomial = np.zeros(POLYNOMIAL_TERMS)
    polynomial[0] = coupling.constant
    if len(weights) == 2:
        follower, leader = sorted(weights, key=lambda name: any(weights[name][1:]))
        powers = weights[leader][: POLYNOMIAL_TERMS - 1]
        polynomial[1 : 1 + len(powers)] = np.negative(powers)
        polynomial /= weights[follower][0]
        element = ET.SubElement(equalities, "joint", joint1=follower, joint2=leader)
    else:
        tendon = ET.SubElement(ET.SubElement(root, "tendon"), "fixed", name=coupling.name)
        for name, (weight, *_) in weights.items():
            ET.SubElement(tendon, "joint", joint=name, coef=numbers([weight]))
        element = ET.SubElement(equalities, "tendon", tendon1=coupling.name)
    element.attrib |= {"name": coupling.name, "polycoef": numbers(polynomial)} | _STIFFEST


def _add_closure(
    bodies: Mapping[str, ET.Element], equalities: ET.Element, closure: Closure, pin_length: float
) -> None:
    ends = ((closure.first, closure.first_pose), (closure.second, closure.second_pose))
    for name, offset in _held_frames(closure, pin_length):
        tag = "weld" if closure.kind == "weld" else "connect"
        element = ET.SubElement(equalities, tag, name=name)
        for number, (link, pose) in enumerate(ends, 1):
            site = f"{name} {number}"
            ET.SubElement(bodies[link], "site", {"name": site} | placed(pose @ offset), group="4")
            element.set(f"site{number}", site)
        element.attrib |= _STIFFEST


def _held_frames(closure: Closure, pin_length: float) -> Iterator[tuple[str, Array]]:
    """Yield the name and the pose, in the closure's frame, of each place where it holds."""
    if closure.kind == "slide":
        raise ValueError(f"The slide {closure.name!r} needs a link of its own: see settle_loops")
    yield closure.name, np.eye(4)
    if closure.kind == "hinge":
        along = np.eye(4)
        along[:3, 3] = pin_length * closure.axis / np.linalg.norm(closure.axis)
        yield f"{closure.name} axis", along
