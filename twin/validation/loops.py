"""Checks for a robot with closed loops: they stay closed, and drives work through them."""

from collections.abc import Iterator

import mujoco
import numpy as np

from ..cad.timestep import TRIAL_MOTIONS, trial
from ..kinematics.closures import frame_equalities
from ..model.robot import Robot
from ..model.variants import without_friction
from ..support.arrays import Array
from ..twin import Twin
from .check import Check, closed_form

WIDEST_GAP = 2e-4  # m
_POSES = 12
_SETTLING = 2.0  # s
_SAMPLES = 25


def loop_checks(robot: Robot) -> Iterator[Check]:
    """Check the gaps at the closing pins in hard motion, and the efforts that hold a load."""
    if frame_equalities(robot.model):
        yield _gap_check(robot)
    # A floating base or a swinging load does not stay where the holding effort takes it to be.
    joints = robot.joint_map
    if len(joints.ids) + len(joints.followers) == robot.model.njnt:
        yield _transmission_check(robot)


def _gap_check(robot: Robot) -> Check:
    data = mujoco.MjData(robot.model)
    twin, states = trial(robot, TRIAL_MOTIONS["speeds"], robot.config.timestep)
    widest = max(
        _widest_gap(robot.model, data, twin.whole_qpos(sim))
        for _ in states
        for sim in range(twin.shape[0])
    )
    source = closed_form("A pin leaves no gap; the widest in loaded motion")
    return Check("loops stay closed", robot.name, source, 0.0, widest, WIDEST_GAP, "m")


def _widest_gap(model: mujoco.MjModel, data: mujoco.MjData, qpos: Array) -> float:
    """Return the greatest distance (m) between two points that a closure holds together."""
    data.qpos = qpos
    mujoco.mj_fwdPosition(model, data)
    is_equality = data.efc_type == int(mujoco.mjtConstraint.mjCNSTR_EQUALITY)
    offsets = [data.efc_pos[is_equality & (data.efc_id == pin)] for pin in frame_equalities(model)]
    return max(float(np.linalg.norm(offset[:3])) for offset in offsets)


def _transmission_check(robot: Robot) -> Check:
    """Hang a load on the running twin, whose pins carry it, and compare with virtual work."""
    q = robot.home + 0.8 * (robot.random_poses(_POSES, seed=2) - robot.home)  # clear of the stops
    dt = _SETTLING / _SAMPLES
    twin = Twin(without_friction(robot), dt=dt, batch_size=_POSES, contacts=False)
    twin.reset(q)
    twin.set_payload(robot.config.ratings.lift / 2)
    states = [twin.step(q) for _ in range(2 * _SAMPLES)][_SAMPLES:]
    supplied = np.mean([state.effort for state in states], axis=0) / robot.max_effort
    needed = twin.holding_effort(q) / robot.max_effort
    held = (abs(needed) < 0.95).all(axis=1)  # To give way elsewhere is no fault of the loops.
    if not held.any():
        held[:] = True
    source = closed_form(
        f"Virtual work, against what the drives supply when settled; worst of {held.sum()} poses"
    )
    expected = 100 * needed[held]
    tolerance = 0.01 * max(float(abs(expected).max()), 1.0)
    measured = 100 * supplied[held]
    name = "efforts through the loops"
    return Check(name, robot.name, source, expected, measured, tolerance, "% of limit")
