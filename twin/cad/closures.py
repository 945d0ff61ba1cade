"""Putting a description's closures and couplings in the form that `robot.xml` can state."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..support.errors import InputError
from .description import Closure, Description, JointSketch, LinkSketch
from .equality_writer import is_writable

MAX_CLOSURES = 100
_CARRIAGE_SHARE = 0.1  # of a link's mass


def settle_closures(robot: Description) -> None:
    """Keep the closures and couplings that restrain something, each under a name of its own."""
    if (count := len(robot.closures) + len(robot.couplings)) > MAX_CLOSURES:
        raise InputError(f"{count} loops and couplings are over the limit of {MAX_CLOSURES}")
    links = {link.name for link in robot.links}
    for closure in robot.closures:
        for name in sorted({closure.first, closure.second} - links):
            raise InputError(f"The loop {closure.name!r} closes on {name!r}, which is no link")
        if closure.kind in ("hinge", "slide") and np.linalg.norm(closure.axis) < 1e-9:
            raise InputError(f"Joint {closure.name!r} has an axis of zero length")
    _drop_idle(robot)
    taken: list[str] = []
    for closure in robot.closures:
        closure.name = _fresh(closure.name or "loop", taken)
        taken.append(closure.name)
    for coupling in robot.couplings:
        coupling.name = _fresh(coupling.name or "coupling", taken)
        taken.append(coupling.name)
    robot.closures = [
        _with_carriage(robot, closure) if closure.kind == "slide" or closure.joint else closure
        for closure in robot.closures
    ]


def loop_sides(robot: Description, closure: Closure) -> tuple[list[LinkSketch], list[LinkSketch]]:
    """Return the two chains of links that lead to a closure, from where they fork."""
    first = robot.lineage(closure.first)
    second = robot.lineage(closure.second)
    shared = sum(one is other for one, other in zip(first, second, strict=False))
    return first[shared:], second[shared:]


def loop_joints(robot: Description, closure: Closure) -> list[str]:
    """Return the names of the joints round the loop that a closure makes."""
    first, second = loop_sides(robot, closure)
    return [link.joint.name for link in (*first, *second) if link.joint]


def exclude_at_pins(robot: Description) -> None:
    """Exclude from collision the links that a closure joins, as any other joint does."""
    for closure in robot.closures:
        robot.excluded += [
            (one.name, other.name)
            for one in _welded_to(robot, closure.first)
            for other in _welded_to(robot, closure.second)
            if one.collisions and other.collisions
        ]


def _welded_to(robot: Description, name: str) -> list[LinkSketch]:
    """Return the links that make one rigid body with the named one."""
    lineage = robot.lineage(name)
    body = [next((link for link in reversed(lineage) if link.joint), lineage[0])]
    for link in body:
        body += [child for child in robot.children(link.name) if child.joint is None]
    return body


def _drop_idle(robot: Description) -> None:
    """Drop what no joint can disturb, and the couplings that MJCF cannot state."""
    robot.closures = [closure for closure in robot.closures if loop_joints(robot, closure)]
    joints = {link.joint.name for link in robot.links if link.joint}
    couplings = []
    for coupling in robot.couplings:
        coupling.weights = {name: row for name, row in coupling.weights.items() if any(row)}
        for name in sorted(coupling.weights.keys() - joints):
            raise InputError(f"The coupling {coupling.name!r} names {name!r}, which is no joint")
        if not is_writable(coupling):
            robot.warnings.append(
                f"The coupling {coupling.name!r} is left out: it must be linear, or make one "
                "joint a polynomial of another"
            )
        elif coupling.weights:
            couplings.append(coupling)
    robot.couplings = couplings


def _with_carriage(robot: Description, closure: Closure) -> Closure:
    """Put a closure's joint in the tree, on a link of its own, and return the weld to that link.

    The new link moves as the closure's second link does, and takes a share of its mass. So the
    machine weighs and swings just as before.
    """
    joint = closure.joint or JointSketch(closure.name, "slide", closure.axis, passive=True)
    joint.name = _fresh(joint.name, [link.joint.name for link in robot.links if link.joint])
    joint.axis = closure.axis / np.linalg.norm(closure.axis)
    name = _fresh(f"{closure.name} carriage", [link.name for link in robot.links])
    carriage = LinkSketch(name, closure.first, closure.first_pose, joint, mass=1e-6)
    carriage.centre_of_mass = np.zeros(3)
    carriage.inertia = 1e-9 * np.eye(3)
    second = robot.link(closure.second)
    if second.mass and second.inertia is not None and second.centre_of_mass is not None:
        turn = closure.second_pose[:3, :3]
        carriage.mass = _CARRIAGE_SHARE * second.mass
        carriage.centre_of_mass = turn.T @ (second.centre_of_mass - closure.second_pose[:3, 3])
        carriage.inertia = _CARRIAGE_SHARE * turn.T @ second.inertia @ turn
        carriage.gravcomp = second.gravcomp
        second.mass -= carriage.mass
        second.inertia = (1 - _CARRIAGE_SHARE) * second.inertia
    # MuJoCo numbers joints depth first, and the keyframe is written in the order of the links.
    robot.links.insert(1 + [link.name for link in robot.links].index(closure.first), carriage)
    exclude_at_pins(replace(robot, closures=[closure]))
    return Closure(closure.name, "weld", name, np.eye(4), closure.second, closure.second_pose)


def _fresh(name: str, taken: Iterable[str]) -> str:
    """Return the name, with a number after it if it is taken."""
    names = set(taken)
    candidates = (name, *(f"{name} ({number})" for number in range(2, len(names) + 2)))
    return next(candidate for candidate in candidates if candidate not in names)
