"""SDF's joints, each as a series of hinges and slides through one point."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ....support.arrays import Array
from ...description import JointSketch, Mimic
from .elements import Element
from .frames import Frame, world_pose

UNLIMITED = 1e5  # a position limit this large means none
UNRATED = 1e9  # and so does an effort or a speed this large
TYPES = (
    *("revolute", "continuous", "prismatic", "fixed", "ball"),
    *("universal", "revolute2", "screw", "gearbox"),
)

_JOINT_TAGS = {
    *("parent", "child", "pose", "axis", "axis2", "physics", "sensor", "frame"),
    *("gearbox_ratio", "gearbox_reference_body", "thread_pitch", "screw_thread_pitch"),
}
_AXIS_TAGS = {"xyz", "limit", "dynamics", "mimic", "use_parent_model_frame", "initial_position"}
_LIMIT_TAGS = {"lower", "upper", "effort", "velocity", "stiffness", "dissipation"}
_DYNAMICS_TAGS = {"damping", "friction", "spring_reference", "spring_stiffness"}
# What the twin does not model, with the default at which it makes no difference.
_LOST_FROM_AXIS = {"limit/stiffness": 1e8, "limit/dissipation": 1.0}
_LOST_FROM_JOINT = {
    "physics/ode/bounce": 0.0,
    "physics/ode/max_force": 0.0,
    "physics/ode/velocity": 0.0,
    "physics/ode/suspension/cfm": 0.0,
}


@dataclass(eq=False)
class Joint:
    """A joint as the file states it.

    Attributes:
        frame: its frame.
        type: its type in the file.
        parent, child: the links that it joins. None is the world.
        pose: the 4 × 4 pose of its frame in the world.
        motions: its hinges and slides from parent to child, with their axes in the world.
    """

    frame: Frame
    type: str
    parent: Frame | None
    child: Frame | None
    pose: Array
    motions: list[JointSketch]


def read_joint(frame: Frame) -> Joint:
    """Read a `<joint>`."""
    element = frame.element
    kind = element.get("type")
    if kind not in TYPES:
        element.problem(f"its type {kind!r} is none of {', '.join(TYPES)}")
    element.warn_of_others(_JOINT_TAGS)
    _warn_of_losses(element, _LOST_FROM_JOINT)
    parent = link_named_by(frame, "parent")
    child = link_named_by(frame, "child")
    return Joint(frame, kind, parent, child, frame.pose(), _motions(frame, kind))


def link_named_by(joint: Frame, tag: str) -> Frame | None:
    """Return the link that carries the frame which a child of a `<joint>` names."""
    name = joint.element.child(tag).text
    if not name:
        joint.element.problem(f"has no <{tag}>")
        return None
    frame = joint.scope.find(name, joint.element)
    return frame.link() if frame else None


def axis_name(joint: str, tag: str) -> str:
    """Return the name in the robot of a joint's `<axis>` or `<axis2>`."""
    return f"{joint}_axis2" if tag == "axis2" else joint


def direction(joint: Frame, tag: str) -> Array:
    """Return the unit vector of a joint's `<axis>` or `<axis2>`, in the world."""
    axis = joint.element.child(tag)
    xyz = axis.child("xyz")
    vector = xyz.numbers(0, 0, 1)
    if np.linalg.norm(vector) < 1e-9:
        xyz.problem(f"its <{tag}> has zero length")
        return np.array([0.0, 0.0, 1.0])
    frame: Frame | None = joint
    if name := xyz.get("expressed_in"):
        frame = joint.scope.find(name, xyz)
    elif axis.flag("use_parent_model_frame", default=bool(axis) and axis.version < (1, 5)):
        frame = joint.scope.origin
    return world_pose(frame)[:3, :3] @ vector / np.linalg.norm(vector)


def _motions(joint: Frame, kind: str) -> list[JointSketch]:
    match kind:
        case "revolute":
            return [_axis(joint, "axis", "hinge")]
        case "continuous":
            hinge = _axis(joint, "axis", "hinge")
            hinge.range = None
            return [hinge]
        case "prismatic":
            return [_axis(joint, "axis", "slide")]
        case "universal" | "revolute2":
            return [_axis(joint, "axis", "hinge"), _axis(joint, "axis2", "hinge")]
        case "screw":
            turn = _axis(joint, "axis", "hinge")
            advance = Mimic(turn.name, _lead(joint.element))
            return [turn, JointSketch(f"{joint.name}_advance", "slide", turn.axis, mimic=advance)]
        case "ball":
            return _ball(joint)
    return []


def _ball(joint: Frame) -> list[JointSketch]:
    if joint.element.all("axis/limit/*", "axis2/limit/*"):
        joint.element.warn("the <limit> of a ball joint is left out")
    dynamics = joint.element.child("axis/dynamics")
    if any(dynamics.number(tag) for tag in ("damping", "friction", "spring_stiffness")):
        joint.element.warn("the <dynamics> of a ball joint is left out")
    axes = joint.pose()[:3, :3].T
    return [
        JointSketch(f"{joint.name}_{letter}", "hinge", axis, passive=True)
        for letter, axis in zip("xyz", axes, strict=True)
    ]


def _lead(element: Element) -> float:
    """Return how far (m) a screw advances in a radian, positive for a right-handed thread."""
    is_older = element.child("thread_pitch") or element.version < (1, 10)
    if element.child("screw_thread_pitch") or not is_older:
        return element.number("screw_thread_pitch", 1.0) / math.tau
    radians_per_metre = element.number("thread_pitch", 1.0)
    if radians_per_metre == 0:
        element.problem("its <thread_pitch> is zero")
        return 0.0
    return -1 / radians_per_metre


def _axis(joint: Frame, tag: str, kind: Literal["hinge", "slide"]) -> JointSketch:
    axis = joint.element.child(tag)
    limit = axis.child("limit")
    dynamics = axis.child("dynamics")
    axis.warn_of_others(_AXIS_TAGS)
    limit.warn_of_others(_LIMIT_TAGS)
    dynamics.warn_of_others(_DYNAMICS_TAGS)
    _warn_of_losses(axis, _LOST_FROM_AXIS)
    motion = JointSketch(axis_name(joint.name, tag), kind, direction(joint, tag))
    motion.range = _range(limit, kind)
    effort = limit.limit("effort", math.inf)
    figures = {
        "max_effort": effort,
        "max_speed": limit.limit("velocity", math.inf),
        "friction": dynamics.number("friction"),
    }
    motion.drive = {key: value for key, value in figures.items() if 0 < value < UNRATED}
    motion.passive = effort == 0
    for name, key in (("damping", "viscous_friction"), ("spring_stiffness", "spring")):
        if (value := dynamics.number(name)) > 0:
            motion.drive[key] = value
        elif value < 0:
            dynamics.warn(f"a negative <{name}> is left out")
    if "spring" in motion.drive:
        motion.drive["spring_rest"] = dynamics.number("spring_reference")
    if mimic := axis.child("mimic"):
        leader = axis_name(joint.scope.prefix + mimic.get("joint"), mimic.get("axis"))
        ratio = mimic.number("multiplier", 1.0)
        offset = mimic.number("offset") - ratio * mimic.number("reference")
        motion.mimic = Mimic(leader, ratio, offset)
    return motion


def _range(limit: Element, kind: str) -> tuple[float, float] | None:
    lower = limit.limit("lower", -math.inf)
    upper = limit.limit("upper", math.inf)
    if lower <= -UNLIMITED and upper >= UNLIMITED:
        return None
    if lower > -UNLIMITED and upper < UNLIMITED:
        return lower, upper
    # A range has two ends, so the missing one is put a turn or a metre beyond the other and zero.
    travel = math.tau if kind == "hinge" else 1.0
    unit = "rad" if kind == "hinge" else "m"
    if lower <= -UNLIMITED:
        lower = min(upper, 0.0) - travel
        limit.warn(f"<limit> has an <upper> but no <lower>, which is taken as {lower:.4g} {unit}")
    else:
        upper = max(lower, 0.0) + travel
        limit.warn(f"<limit> has a <lower> but no <upper>, which is taken as {upper:.4g} {unit}")
    return lower, upper


def _warn_of_losses(element: Element, defaults: dict[str, float]) -> None:
    for path, default in defaults.items():
        if element.limit(path, default) != default:
            element.warn(f"<{path.replace('/', '><')}> is left out")
