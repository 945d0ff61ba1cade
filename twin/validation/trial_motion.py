"""A short motion of a robot that has only some of its forces, recorded for a judge."""

import math
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import mujoco
import numpy as np

from ..model.config import Joint
from ..model.robot import Robot
from ..model.variants import without_equipment
from ..model.water import Water
from ..plant import BaseState
from ..support.arrays import Array, Indices
from ..twin import Twin
from .inventory import ADDED_FIGURES, DRAG_FIGURES, Force
from .laws import Motion, plain_tendons
from .mechanism import FREE, Pose

RUNS = 4
SAMPLES = 16  # of each run
DURATION = 0.2  # s
_SETTLING = 0.25  # of the duration, which is not sampled
_SURGE = 8.0  # rad/s: the frequency at which the commanded speeds rise and fall
_KICK = 0.3  # rad/s or m/s, given to each passive joint
_TOOL_SPEED = 0.7  # m/s, at most, from each joint
_AMPLE = 1e3  # times a drive's own limits

# The figures in robot.toml that make each force.
_HULL_FIGURES = {
    "volume": {Force.BUOYANCY, Force.WATERPLANE},
    **{figure: {Force.DRAG, Force.WIND} for figure in DRAG_FIGURES},
    **{figure: {Force.ADDED_MASS} for figure in ADDED_FIGURES},
}
_RIPPLE = ("ripple_period", "ripple_cosine", "ripple_sine")
_JOINT_FIGURES = {
    Force.VISCOUS_FRICTION: ("viscous_friction",),
    Force.DRY_FRICTION: ("friction", "creep_speed", "creep_friction", *_RIPPLE),
    Force.BREAKAWAY: ("breakaway",),
}


class Recording(NamedTuple):
    """A motion, and the efforts that the drives supplied at each of its samples."""

    motion: Motion
    efforts: Array


def with_only(robot: Robot, forces: Collection[Force]) -> Robot:
    """Return the robot with its weight and inertia, these forces, and no others.

    It has no end stops, and its drives are servos that never saturate, so that they are gauges.
    """
    if robot.config.tables:
        robot = without_equipment(robot, robot.config.tables)
    spec = robot.spec.copy()
    for joint in spec.joints:
        _strip(joint, forces, has_a_law=int(joint.type) != FREE)
    plain = plain_tendons(robot.model)
    for number, tendon in enumerate(spec.tendons):
        _strip(tendon, forces if number in plain else ())
        tendon.frictionloss = 0.0
        tendon.armature = 0.0
    unwanted = [figure for figure, makes in _HULL_FIGURES.items() if makes.isdisjoint(forces)]
    zeros = {figure: 0.0 if figure == "volume" else (0.0, 0.0, 0.0) for figure in unwanted}
    changes = {
        "joints": tuple(_gauge(joint, forces) for joint in robot.config.joints),
        "hulls": tuple(hull.model_copy(update=zeros) for hull in robot.config.hulls),
        "lines": (),
        "wire": None,
    }
    return Robot(spec, robot.config.model_copy(update=changes), robot.folder)


def _strip(element: Any, forces: Collection[Force], has_a_law: bool = True) -> None:
    """Remove a joint's or a tendon's limits, and its forces other than these."""
    element.limited = mujoco.mjtLimited.mjLIMITED_FALSE
    if Force.SPRINGS not in forces or not has_a_law:
        element.stiffness[:] = 0.0
    if Force.VISCOUS_FRICTION not in forces:
        element.damping[:] = 0.0
    if Force.DRY_FRICTION not in forces:
        element.frictionloss = 0.0


def _gauge(joint: Joint, forces: Collection[Force]) -> Joint:
    kept = ["name", "max_speed", "stiffness", "damping", "rotor_inertia"]
    kept += [figure for force in forces for figure in _JOINT_FIGURES.get(force, ())]
    return Joint(
        max_acceleration=_AMPLE * joint.max_acceleration,
        max_effort=_AMPLE * joint.max_effort,
        **{figure: getattr(joint, figure) for figure in kept},
    )


def weld(spec: mujoco.MjSpec, joints: Iterable[mujoco.MjsJoint]) -> None:
    """Delete these joints, and everything that could refer to one."""
    for element in (*spec.sensors, *spec.actuators, *spec.equalities, *spec.tendons, *spec.keys):
        spec.delete(element)
    spec.nkey = 0
    for joint in joints:
        spec.delete(joint)


def passive_dofs(robot: Robot) -> Indices:
    """Return the freedoms that are neither driven nor bound to those that are."""
    joints = robot.joint_map
    return np.flatnonzero(~np.isin(robot.model.dof_jntid, [*joints.ids, *joints.followers]))


def trial_poses(robot: Robot) -> Array:
    """Return a pose for each run, well inside the joints' ranges."""
    return robot.home + 0.5 * (robot.random_poses(RUNS, seed=4) - robot.home)


def record(robot: Robot, stripped: Robot, water: Water | None, step: float) -> Recording:
    """Speed each joint up smoothly, with passive joints and a floating base thrown into motion."""
    rng = np.random.default_rng(5)
    twin = Twin(stripped, water, dt=step, timestep=step, batch_size=RUNS, contacts=False)
    twin.reset(trial_poses(robot), base=_thrown(twin, rng) if twin.engine.base else None)
    model = stripped.model
    loose = [dof for dof in passive_dofs(stripped) if model.jnt_type[model.dof_jntid[dof]] != FREE]
    twin.engine.batch.qvel[:, loose] = _KICK * rng.choice((-1, 1), (RUNS, len(loose)))
    speeds = _top_speeds(robot) * rng.uniform(0.5, 1, twin.shape) * rng.choice((-1, 1), twin.shape)
    times = step * np.arange(max(round(DURATION / step), 8))
    return follow(twin, np.sin(_SURGE * times / 2)[:, None, None] ** 2 * speeds, SAMPLES)


def _top_speeds(robot: Robot) -> Array:
    """Return speeds that are so moderate that inertia does not drown the other forces."""
    levers = [max(robot.reach, 1.0) if is_hinge else 1.0 for is_hinge in robot.is_hinge]
    within_range = np.ptp(robot.pose_range, axis=0) / 4
    return np.min([robot.max_speed, within_range, _TOOL_SPEED / np.array(levers)], axis=0)


def follow(twin: Twin, speeds: Array, samples: int) -> Recording:
    """Command a row of `speeds` at each step. The samples come run by run."""
    qpos = twin.engine.batch.qpos
    positions = [qpos.copy()]
    efforts = []
    for command in speeds:
        efforts.append(twin.step(command, "velocity").effort)
        positions.append(qpos.copy())
    steps = np.linspace(math.ceil(_SETTLING * len(speeds)), len(speeds) - 1, samples).astype(int)

    def sampled(history: list[Array], offset: int = 0) -> Array:
        return np.concatenate(np.array(history)[steps + offset].swapaxes(0, 1))

    before, now, after = (Pose(twin.robot.model, sampled(positions, at)) for at in (-1, 0, 1))
    times = np.tile(twin.dt * steps, twin.shape[0])
    motion = Motion(twin.robot, twin.water, before, now, after, twin.dt, times)
    return Recording(motion, sampled(efforts))


def _thrown(twin: Twin, rng: np.random.Generator) -> BaseState:
    """Return states in which the base is tilted, moves and spins."""
    home = twin.base_state()
    return BaseState(
        home.position,
        home.quaternion + rng.uniform(-0.25, 0.25, (RUNS, 4)),
        rng.uniform(-0.7, 0.7, (RUNS, 3)),
        rng.uniform(-1.0, 1.0, (RUNS, 3)),
    )
