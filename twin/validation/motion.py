"""Checks that hold for any robot: energy is kept, and the time step is short enough."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import mujoco
import numpy as np

from ..cad.timestep import TRIAL_MOTIONS, tool_tolerance, tools_after
from ..cad.timestep import accurate_timestep as accurate_timestep  # released from here
from ..model.config import GRAVITY
from ..model.robot import Robot
from ..model.variants import variant, without_friction
from ..support.arrays import Array
from ..twin import Twin
from .check import Basis, Check, Source, Trace, closed_form

ENERGY_TIMESTEP = 1e-4  # s


def energy_check(robot: Robot) -> Check:
    """Push each joint off from home, and let the robot swing for a second."""
    ideal = variant(without_friction(robot), _without_losses)
    twin = Twin(ideal, dt=0.02, timestep=ENERGY_TIMESTEP, contacts=False)
    batch = twin.engine.batch
    model = ideal.model
    speeds = np.minimum(robot.max_speed, np.ptp(robot.pose_range, axis=0) / 4)
    batch.qvel[0] = ideal.joint_map.motion @ speeds
    data = mujoco.MjData(model)
    energies = []
    for _ in range(50):
        twin.step(np.zeros(len(robot.joint_names)), "effort")
        data.qpos = batch.qpos[0]
        data.qvel = batch.qvel[0]
        mujoco.mj_fwdPosition(model, data)
        mujoco.mj_energyPos(model, data)
        mujoco.mj_energyVel(model, data)
        counterbalance = GRAVITY * (model.body_gravcomp * model.body_mass) @ data.xipos[:, 2]
        energies.append(data.energy - (counterbalance, 0.0))
    potential, kinetic = np.transpose(energies)
    total = potential + kinetic
    gained = total - total[0]
    drift = gained[np.argmax(abs(gained))]
    source = closed_form(
        "Conservation of energy, without friction, stops or water; within 1 % of the peak kinetic"
    )
    tolerance = 0.01 * kinetic.max()
    trace = Trace("time (s)", "energy gained (J)", 0.02 * np.arange(len(gained)), gained)
    return Check("energy drift in 1 s", robot.name, source, 0.0, drift, tolerance, "J", trace)


def _without_losses(spec: mujoco.MjSpec) -> None:
    """Remove every joint's limits, dry friction and damping."""
    for joint in spec.joints:
        joint.limited = mujoco.mjtLimited.mjLIMITED_FALSE
        joint.frictionloss = 0.0
        joint.damping[:] = 0.0


def timestep_checks(robot: Robot) -> Iterator[Check]:
    """Drive the robot hard, loaded and in a current, at its longest time step and shorter."""
    timestep = robot.config.servo_timestep or robot.config.timestep
    for name, motion in TRIAL_MOTIONS.items():
        ends = partial(tools_after, robot, motion)
        yield convergence_check(
            f"tool after 5 s of {name}", robot, ends, timestep, tool_tolerance(robot)
        )


def convergence_check(
    name: str, robot: Robot, ends: Callable[[float], Array], timestep: float, tolerance: float
) -> Check:
    """Compare a motion at `timestep` with the same motion at a tenth of it.

    `ends` returns, for a time step, the points (m) at which several runs end.
    """
    steps = timestep / np.array([1.0, 2.0, 5.0])
    fine = ends(timestep / 10)

    @cache
    def error(step: float) -> float:
        return float(np.linalg.norm(ends(step) - fine, axis=1).max())

    def trace() -> Trace:
        errors = [error(step) for step in steps]
        return Trace("time step (ms)", "error (m)", 1000 * steps, errors, logarithmic=True)

    description = (
        f"The same motion at a tenth of the {timestep * 1000:g} ms step; worst of {len(fine)}"
    )
    return Check(
        name,
        robot.name,
        Source(Basis.ITSELF, description),
        0,
        error(timestep),
        tolerance,
        "m",
        trace,
    )
