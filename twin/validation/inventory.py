"""Which forces a robot has, and which of them its checks have not judged."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import mujoco
import numpy as np

from ..model.robot import Robot
from ..physics.force_model import brought_forces
from .check import ANY_ROBOT, Check
from .laws import plain_tendons
from .mechanism import FREE

DRAG_FIGURES = ("linear_drag", "quadratic_drag", "linear_spin_drag", "quadratic_spin_drag")
ADDED_FIGURES = ("added_mass", "added_inertia")


class Force(StrEnum):
    """The forces that any robot may have. That of a force model goes by the name of its table."""

    INERTIA = "inertia"
    WEIGHT = "weight"
    SPRINGS = "springs"
    VISCOUS_FRICTION = "viscous friction"
    DRY_FRICTION = "dry friction"
    BREAKAWAY = "friction at rest"
    BUOYANCY = "buoyancy"
    WATERPLANE = "buoyancy at the surface"
    DRAG = "drag"
    WIND = "wind"
    ADDED_MASS = "added mass"
    WAVES = "waves"
    LINE_PULL = "lines' pull"
    LINE_DRAG = "lines' drag"
    LINE_DYNAMICS = "lines' inertia, damping and seabed"
    DRIVES = "drives"
    VALVES = "valves' flow and motors' back EMF"
    THRUST = "thrust"
    STOPS = "end stops"
    CONTACTS = "contacts"
    RARE = "rare tendons and springs"


_ON_TEST_BODIES = "Judged on test bodies only, not with this robot's figures"
_FROM_MUJOCO = "MuJoCo's soft constraints, which no check compares with anything"
_REASONS: dict[str, str] = {
    Force.VALVES: _ON_TEST_BODIES,
    Force.LINE_DYNAMICS: _ON_TEST_BODIES,
    Force.THRUST: _ON_TEST_BODIES,  # if the base is fixed
    Force.STOPS: _FROM_MUJOCO,
    Force.CONTACTS: _FROM_MUJOCO,
    Force.RARE: "The judge has no law for a tendon's pulley, wrapping, friction or inertia, "
    "nor for a spring on a free joint",
}
_UNSEEN = "The trial motion did not show it clearly enough to reveal an error of 10 %"
_NO_CHECK = "Its force model has no check with an independent judge"
_DIVERGED = "The twin blew up before this was tried"
DIVERGENCE = "simulations that diverged"  # the name of the check that says so


class Coverage(NamedTuple):
    """What the checks of one robot say of its forces.

    Attributes:
        judged: the forces that an independent judge has seen, on the robot's own figures.
        unjudged: the others, each with the reason.
    """

    judged: list[str]
    unjudged: dict[str, str]


def coverage(robot: Robot, checks: Sequence[Check]) -> Coverage:
    """Sort a robot's forces by whether any of these checks has judged them."""
    evidence = [check for check in checks if check.source.basis.is_evidence]
    seen = {force for check in evidence if check.robot == robot.name for force in check.forces}
    elsewhere = {force for check in evidence if check.robot == ANY_ROBOT for force in check.forces}
    reasons = dict.fromkeys(forces_of(robot), _UNSEEN)
    for name in brought_forces(robot):
        reasons[name] = _ON_TEST_BODIES if name in elsewhere else _NO_CHECK
    if any((check.robot, check.name) == (robot.name, DIVERGENCE) for check in checks):
        reasons = dict.fromkeys(reasons, _DIVERGED)
    judged = [str(force) for force in reasons if force in seen]
    unjudged = {str(force): _REASONS.get(force, reasons[force]) for force in reasons}
    return Coverage(judged, {force: why for force, why in unjudged.items() if force not in seen})


def forces_of(robot: Robot) -> Iterator[str]:
    """Yield the forces that can act on a robot, apart from those of its equipment."""
    model = robot.model
    joints = robot.config.joints
    lines = robot.config.lines
    hulls = [hull for hull in robot.config.hulls if model.body(hull.link).weldid[0] != 0]
    is_free = model.jnt_type == FREE
    tendons = plain_tendons(model)

    def hulls_have(*figures: str) -> bool:
        return any(np.any(getattr(hull, figure)) for hull in hulls for figure in figures)

    has = {
        Force.INERTIA: True,
        Force.WEIGHT: (model.body_mass * (1 - model.body_gravcomp))[model.body_weldid != 0].any(),
        Force.SPRINGS: _any(
            model.jnt_stiffness[~is_free],
            model.jnt_stiffnesspoly[~is_free],
            model.tendon_stiffness[tendons],
            model.tendon_stiffnesspoly[tendons],
        ),
        Force.VISCOUS_FRICTION: _any(
            model.dof_damping,
            model.dof_dampingpoly,
            model.tendon_damping[tendons],
            model.tendon_dampingpoly[tendons],
        ),
        Force.DRY_FRICTION: model.dof_frictionloss.any(),
        Force.BREAKAWAY: any(joint.breakaway > joint.friction for joint in joints),
        Force.BUOYANCY: hulls_have("volume"),
        Force.WATERPLANE: hulls_have("volume"),
        Force.DRAG: hulls_have(*DRAG_FIGURES),
        Force.WIND: hulls_have("quadratic_drag"),
        Force.ADDED_MASS: hulls_have(*ADDED_FIGURES),
        Force.WAVES: hulls_have("volume", "added_mass"),
        Force.LINE_PULL: bool(lines),
        Force.LINE_DRAG: any(line.drag_coefficient or line.skin_drag_coefficient for line in lines),
        Force.LINE_DYNAMICS: bool(lines),
        Force.DRIVES: bool(joints),
        Force.VALVES: any(joint.drive != "servo" for joint in joints),
        Force.THRUST: bool(robot.config.thrusters),
        Force.STOPS: _any(model.jnt_limited, model.tendon_limited),
        Force.CONTACTS: _any(model.geom_contype, model.geom_conaffinity, model.npair),
        Force.RARE: _has_rare_forces(model),
    }
    return (force for force, is_there in has.items() if is_there)


def _has_rare_forces(model: mujoco.MjModel) -> bool:
    others = np.setdiff1d(np.arange(model.ntendon), plain_tendons(model))
    return _any(
        model.jnt_stiffness[model.jnt_type == FREE],
        model.tendon_stiffness[others],
        model.tendon_damping[others],
        model.tendon_frictionloss,
        model.tendon_armature,
    )


def _any(*figures: np.ndarray | int) -> bool:
    return any(np.any(figure) for figure in figures)
