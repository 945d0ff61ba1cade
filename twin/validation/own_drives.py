"""A robot's own drives, each on a carriage whose motion shows the drive's effort."""

from collections.abc import Iterator, Sequence

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from ..model.config import Joint, RobotConfig
from ..model.robot import Robot
from ..support.arrays import Array
from ..twin import Twin
from .check import Check, Trace, closed_form
from .inventory import Force

TOLERANCE = 2.0  # % of each drive's peak
_STEPS = 150
_KNOCKS = (0.4, 20.0)  # times the speed that saturates a drive
_KEPT = ("name", "drive", "max_speed", "max_acceleration", "max_effort", "stiffness", "damping")


def own_drive_checks(robot: Robot) -> Iterator[Check]:
    """Judge each drive's stiffness, damping, effort limit, acceleration limit and top speed."""
    if robot.config.joints:
        yield from _knocks(robot)
        yield _ramp(robot)


def _knocks(robot: Robot) -> Iterator[Check]:
    """Set heavy carriages moving against drives that are told to hold still."""
    joints = robot.config.joints
    stiffness = np.array([joint.stiffness for joint in joints])
    damping = np.array([joint.damping for joint in joints])
    # Each carriage swings at this frequency (rad/s) or less, at which no knock exceeds 200 m/s.
    frequency = min(10.0, 10.0 * (stiffness / robot.max_effort).min())
    masses = np.maximum(stiffness / frequency**2, damping / frequency)
    step = 2 / frequency / _STEPS
    twin = Twin(_carriages(joints, masses), dt=step, timestep=step, batch_size=2)
    saturating = robot.max_effort / (stiffness / frequency + damping)  # m/s
    knocks = np.outer(_KNOCKS, saturating)
    twin.engine.batch.qvel[:] = knocks
    states = [twin.step(np.zeros(twin.shape), "velocity") for _ in range(_STEPS)]
    positions = np.array([state.position for state in states])
    speeds = np.array([state.velocity for state in states])
    felt = masses * np.diff(speeds, axis=0, prepend=knocks[None]) / step
    times = step * np.arange(1, _STEPS + 1)
    held = -stiffness * positions[:, 0] - damping * speeds[:, 0]
    law = "A spring and a damper, against a carriage's mass times its acceleration"
    yield _check(robot, "holding", law, "effort", times, felt[:, 0], held)
    late = slice(_STEPS // 2, None)  # by now every drive has given way
    limits = np.broadcast_to(-robot.max_effort, felt[late, 1].shape)
    law = "The effort limit, against a carriage's mass times its acceleration"
    yield _check(robot, "giving way", law, "effort", times[late], felt[late, 1], limits)


def _ramp(robot: Robot) -> Check:
    """Ask for too much speed of carriages that are so light that they follow their drives."""
    joints = robot.config.joints
    rise_times = robot.max_speed / robot.max_acceleration
    step = max(1.5 * rise_times.max() / _STEPS, 1e-5)
    springs = np.array([joint.stiffness for joint in joints]) * step**2
    masses = 1e-3 * np.minimum(springs, robot.max_effort / robot.max_acceleration)
    twin = Twin(_carriages(joints, masses), dt=step, timestep=step)
    speeds = np.array([twin.step(2 * robot.max_speed, "velocity").velocity for _ in range(_STEPS)])
    times = step * np.arange(_STEPS + 1)
    rising = np.minimum(times[:, None], rise_times)
    travel = robot.max_acceleration * rising * (times[:, None] - rising / 2)
    law = "The least of a·t and the top speed"
    return _check(
        robot, "speeding up", law, "speed", times[1:], speeds, np.diff(travel, axis=0) / step
    )


def _check(
    robot: Robot, name: str, law: str, quantity: str, times: ArrayLike, found: Array, wanted: Array
) -> Check:
    """Compare curves that have a column for each drive, and plot those of the worst."""
    percent = abs(wanted).max(axis=0) / 100
    worst = np.argmax(abs(found - wanted).max(axis=0) / percent)
    unit = robot.effort_units[worst] if quantity == "effort" else f"{robot.units[worst]}/s"
    x_label = f"time (s), on {robot.joint_names[worst]}"
    return Check(
        f"own drives, {name}",
        robot.name,
        closed_form(f"{law}; the worst error of any drive"),
        0.0,
        (found - wanted) / percent,
        TOLERANCE,
        "% of peak",
        Trace(x_label, f"{quantity} ({unit})", times, found[:, worst], wanted[:, worst]),
        forces=[Force.DRIVES],
    )


def _carriages(joints: Sequence[Joint], masses: Array) -> Robot:
    """Return a robot with a level slide for each drive. Its metre stands for a hinge's radian."""
    spec = mujoco.MjSpec()
    for joint, mass in zip(joints, masses, strict=True):
        body = spec.worldbody.add_body(name=f"carriage {len(spec.bodies)}", mass=mass)
        body.ipos = (0.0, 0.0, 0.0)
        body.inertia = (1.0, 1.0, 1.0)
        body.explicitinertial = True
        body.add_joint(name=joint.name, type=mujoco.mjtJoint.mjJNT_SLIDE, axis=(1, 0, 0))
    body.add_site(name="tool")
    drives = tuple(Joint(**{key: getattr(joint, key) for key in _KEPT}) for joint in joints)
    return Robot(spec, RobotConfig(format=1, name="specimen", joints=drives))
