"""Checks for a robot that has no maker's tables: against MuJoCo, its own energy, and Pinocchio."""

import importlib.util
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mujoco
import numpy as np

from ..cad.export.urdf import write_urdf
from ..kinematics.closures import is_fixed_tendon
from ..model.robot import Robot
from ..model.variants import variant
from ..model.water import Water
from ..support.arrays import Array
from ..twin import Twin
from .check import Basis, Check, Source, closed_form

_RHO = 1025.0
_G = 9.81
_MOMENTS = np.array([[-1e-5], [0.0], [1e-5]])  # s, for a central difference


def model_checks(robot: Robot) -> Iterator[Check]:
    """Check the tool's position, the holding efforts and, with Pinocchio, the dynamics."""
    q = robot.random_poses(30, seed=1)
    data = mujoco.MjData(robot.model)
    tools = [_placed(robot, data, pose).site("tool").xpos.copy() for pose in q]
    source = Source(Basis.PROGRAM, "MuJoCo's own kinematics of robot.xml; worst of 30 poses")
    yield Check("tool position", robot.name, source, tools, robot.tool_pose(q)[:, :3, 3], 1e-6, "m")

    slopes = [_energy_gradient(robot, data, pose) for pose in q]
    efforts = Twin(robot, Water(_RHO)).holding_effort(q)
    source = closed_form(
        "The slope of the potential energy of weight, buoyancy and springs; worst of 30 poses"
    )
    tolerance = 1e-4 * max(float(np.abs(slopes).max()), 1.0)
    yield Check("holding effort, wet", robot.name, source, slopes, efforts, tolerance, "N·m")
    if importlib.util.find_spec("pinocchio"):
        yield _pinocchio_check(robot, q)


def _placed(robot: Robot, data: mujoco.MjData, q: Array) -> mujoco.MjData:
    """Put the robot in a pose in `data`, and return `data`."""
    data.qpos = robot.joint_map.qpos(q)
    mujoco.mj_kinematics(robot.model, data)
    mujoco.mj_comPos(robot.model, data)
    mujoco.mj_tendon(robot.model, data)
    return data


def _energy(robot: Robot, data: mujoco.MjData, q: Array) -> float:
    """Return the potential energy (J) of weight, springs and buoyancy in a pose."""
    mujoco.mj_energyPos(robot.model, _placed(robot, data, q))
    model = robot.model
    counterbalanced = model.body_gravcomp * model.body_mass
    energy = float(data.energy[0] - _G * counterbalanced @ data.xipos[:, 2])
    for hull in robot.config.hulls:
        body = data.body(hull.link)
        energy -= _RHO * _G * hull.volume * (body.xpos[2] + body.xmat[6:] @ hull.centre)
    return energy


def _energy_gradient(robot: Robot, data: mujoco.MjData, q: Array) -> list[float]:
    """Return the slope of the potential energy along each joint, by central differences."""
    return [
        (_energy(robot, data, q + step) - _energy(robot, data, q - step)) / 2e-6
        for step in 1e-6 * np.eye(len(q))
    ]


def _assistance(robot: Robot, q: Array) -> Array:
    """Return the efforts of springs and counterbalances on each freedom, which URDF lacks."""
    data = _placed(robot, mujoco.MjData(robot.model), q)
    mujoco.mj_passive(robot.model, data)
    return data.qfrc_spring + data.qfrc_gravcomp


def _without_spatial_tendons(spec: mujoco.MjSpec) -> None:
    """Delete the tendons between sites, which URDF would have as links. They are springs here."""
    for element in (*spec.sensors, *spec.actuators):
        spec.delete(element)
    model = spec.compile()
    for number, tendon in enumerate(spec.tendons):
        if not is_fixed_tendon(model, number):
            spec.delete(tendon)


def _pinocchio_check(robot: Robot, q: Array) -> Check:
    """Compare the torques of a motion with Pinocchio's for the exported URDF."""
    import pinocchio as pin

    with tempfile.TemporaryDirectory() as folder:
        # An exported thruster has a shaft, which would be a joint that the twin lacks.
        write_urdf(variant(robot, _without_spatial_tendons, thrusters=()), Path(folder))
        model = pin.buildModelFromUrdf(str(Path(folder, "robot.urdf")))
    ours = robot.model
    joints = robot.joint_map
    # Pinocchio's degrees of freedom, in its own order, as those of the MuJoCo model.
    ids = [ours.joint(name).id for name in list(model.names)[1:]]
    dofs = ours.jnt_dofadr[ids]
    addresses = ours.jnt_qposadr[ids]
    model.armature = ours.dof_armature[dofs]
    data = model.createData()
    expected = []
    shares = np.random.default_rng(2).uniform(-1, 1, (2, *q.shape))
    velocities, accelerations = shares * np.ptp(robot.pose_range, axis=0) / 4
    for pose, velocity, acceleration in zip(q, velocities, accelerations, strict=True):
        configuration = pin.integrate(model, pin.neutral(model), joints.qpos(pose)[addresses])
        before, motion, after = joints.motion_at(pose + _MOMENTS * velocity)[:, dofs]
        # In a loop, the followers speed up even while the drives do not.
        speeding = motion @ acceleration + (after - before) @ velocity / np.ptp(_MOMENTS)
        torques = pin.rnea(model, data, configuration, motion @ velocity, speeding)
        expected.append((torques - _assistance(robot, pose)[dofs]) @ motion)
    source = Source(
        Basis.PROGRAM, f"Pinocchio {pin.__version__} on the exported URDF; worst of 30 states"
    )
    tolerance = 1e-6 * max(float(np.abs(expected).max()), 1.0)
    measured = robot.inverse_dynamics(q, velocities, accelerations)
    return Check("inverse dynamics", robot.name, source, expected, measured, tolerance, "N·m")
