"""How far a robot's own boom swings, against a linear oscillator that its encoder drives."""

from collections.abc import Iterator

import mujoco
import numpy as np
import scipy  # which loads each of its parts when it is first used

from ...model.robot import Robot
from ...support.arrays import Array
from ...twin import Twin
from ...validation.check import Check, Trace, closed_form
from .bending import bending_of
from .mode import Mode
from .table import Flex, ModeFigures

_STEPS = 200  # in one period of the mode
_JERK_STEPS = 80
_NUDGE = 1e-6  # rad


def swing_checks(robot: Robot, flex: Flex) -> Iterator[Check]:
    """Jerk the boom at the table's last extension, and follow each hinge for one period."""
    bending = bending_of(robot)
    assert bending
    names = ("swing in a lift", "swing in a slew")
    for name, mode, figures in zip(names, bending.modes, flex.modes(), strict=False):
        yield _swing_check(name, robot, mode, figures)


def _swing_check(name: str, robot: Robot, mode: Mode, figures: ModeFigures) -> Check:
    frequency = figures.frequencies[-1]
    start = robot.home.copy()
    start[mode.extender] = figures.at[-1]
    start = start.clip(robot.lower, robot.upper)
    twin = Twin(robot, dt=2 * np.pi / frequency / _STEPS, contacts=False)
    encoder = [twin.reset(start).position[mode.carrier]]
    hinge = [twin.engine.batch.qpos[0, mode.address]]
    jerk = robot.max_speed / 4 * (np.arange(len(start)) == mode.carrier)
    for step in range(_STEPS):
        encoder.append(twin.step(jerk * (step < _JERK_STEPS), "velocity").position[mode.carrier])
        hinge.append(twin.engine.batch.qpos[0, mode.address])
    travel = np.array(encoder) - encoder[0]
    found = np.array(hinge) - hinge[0]

    times = twin.dt * np.arange(_STEPS + 1)
    inertia, weight_stiffness = _linearised(robot, mode, start)
    carrier = robot.joint_map.dofs[mode.carrier]
    numerator = (-inertia[carrier], 0, -weight_stiffness[carrier])
    oscillator = np.array([1, 2 * figures.damping_ratios[-1] * frequency, frequency**2])
    denominator = inertia[mode.dof] * oscillator + (0, 0, weight_stiffness[mode.dof])
    _, wanted, _ = scipy.signal.lsim((numerator, denominator), travel, times)
    source = closed_form("A linear oscillator of the table's frequency, driven by the encoder")
    trace = Trace("time (s)", "bend (rad)", times, found, wanted)
    return Check(name, robot.name, source, wanted, found, abs(wanted).max() / 50, "rad", trace)


def _linearised(robot: Robot, mode: Mode, q: Array) -> tuple[Array, Array]:
    """Return the hinge's row of the mass matrix, and of the stiffness that weight gives, at `q`."""
    model = robot.model
    data = mujoco.MjData(model)
    rest = robot.qpos(q)

    def weight_moments(angle: float) -> Array:
        data.qpos = rest
        data.qpos[mode.address] += angle
        mujoco.mj_fwdPosition(model, data)
        mujoco.mj_fwdVelocity(model, data)
        return data.qfrc_bias.copy()

    # Weight has a potential, so its stiffness is symmetric, and this column is also the row.
    weight_stiffness = (weight_moments(_NUDGE) - weight_moments(0.0)) / _NUDGE
    mass_matrix = np.empty((model.nv, model.nv))
    mujoco.mj_fullM(model, data, mass_matrix)
    return mass_matrix[mode.dof], weight_stiffness
