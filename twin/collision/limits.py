"""Where a path breaks a joint's range or speed, or a cable's bounds on tension."""

from typing import NamedTuple

import numpy as np

from ..model.paths import JointPath
from ..model.robot import Robot
from ..support.arrays import Array

SLACK = 1e-6  # for figures that a file has rounded


class Breach(NamedTuple):
    """The first moment at which a joint breaks one of its limits.

    Attributes:
        time: the moment (s).
        joint: the joint's name.
        limit: "range", "speed", "tension", or "closure" where a loop cannot close. For a floating
            base it is "depth", or "length" with the tether's name.
        message: a sentence for the user.
    """

    time: float
    joint: str
    limit: str
    message: str


def range_breaches(robot: Robot, path: JointPath) -> list[Breach]:
    """Return the first breach of each joint's range."""
    outside = np.maximum(robot.lower - path.q, path.q - robot.upper) > SLACK
    converted = np.where(robot.is_hinge, np.radians(path.q), path.q)
    fits_as_degrees = ((converted >= robot.lower) & (converted <= robot.upper)).all()
    breaches = []
    for joint, row in _first_rows(outside):
        name = robot.joint_names[joint]
        unit = robot.units[joint]
        message = (
            f"At {path.times[row]:.2f} s {name} is at {path.q[row, joint]:.4g} {unit}, outside its "
            f"range of {robot.lower[joint]:.4g} to {robot.upper[joint]:.4g}"
        )
        far_outside = abs(path.q[:, joint]).max() > 1.5 * abs(robot.pose_range[:, joint]).max()
        if fits_as_degrees and far_outside:
            message += _if_degrees(name)
        breaches.append(Breach(float(path.times[row]), name, "range", message))
    return breaches


def speed_breaches(robot: Robot, path: JointPath) -> list[Breach]:
    """Return the first breach of each joint's speed limit."""
    speeds = abs(np.diff(path.q, axis=0)) / np.diff(path.times)[:, None]
    breaches = []
    for joint, row in _first_rows(speeds > robot.max_speed * (1 + SLACK)):
        name = robot.joint_names[joint]
        message = (
            f"At {path.times[row]:.2f} s {name} moves at {speeds[row, joint]:.3g} "
            f"{robot.units[joint]}/s, above its limit of {robot.max_speed[joint]:.3g}"
        )
        if robot.is_continuous[joint] and abs(path.q[:, joint]).max() > 2 * np.pi:
            message += _if_degrees(name)
        breaches.append(Breach(float(path.times[row]), name, "speed", message))
    return breaches


def tension_breaches(robot: Robot, times: Array, tensions: Array) -> list[Breach]:
    """Return each cable's first breach of its bounds. `tensions` (N) has a column for each."""
    if not robot.hanging_lines:
        return []
    least = np.array([line.min_tension for line in robot.hanging_lines])
    within = (tensions >= least * (1 - SLACK)) & (tensions <= robot.max_effort * (1 + SLACK))
    breaches = []
    for joint, row in _first_rows(~within):
        name = robot.joint_names[joint]
        tension = tensions[row, joint]
        state = "is too short to reach" if np.isnan(tension) else f"has {tension:,.0f} N"
        message = (
            f"At {times[row]:.2f} s the cable of {name} {state}, outside its bounds of "
            f"{least[joint]:,.0f} to {robot.max_effort[joint]:,.0f} N"
        )
        breaches.append(Breach(float(times[row]), name, "tension", message))
    return breaches


def _first_rows(broken: np.ndarray) -> list[tuple[int, int]]:
    """Return each joint that is ever marked, with the first row in which it is."""
    joints = np.flatnonzero(broken.any(axis=0))
    return [(int(joint), int(broken[:, joint].argmax())) for joint in joints]


def _if_degrees(name: str) -> str:
    return f". If the angles are degrees, head their columns as '{name} (deg)'"
