"""A vehicle's own thrusters: their bollard pull, and the steady speeds that they give it.

The judge reads the curves from `robot.toml` by itself. It takes only the table from the mixer.
"""

from collections.abc import Iterator
from functools import partial

import mujoco
import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from ..model.config import RobotConfig
from ..model.robot import Robot
from ..model.vehicle_config import AXES, Thruster
from ..model.water import Water
from ..support.arrays import Array, Indices
from ..twin import Twin
from .check import Check, Trace, closed_form, given_figure
from .inventory import Force
from .laws import RHO, hull_drag
from .mechanism import Frame, Pose, Twist
from .trial_motion import weld, with_only

_LEVELS = np.linspace(-1, 1, 9)  # of thrust, on each axis
_IMPULSE_TIME = 1e-5  # s: so short that the vehicle does not turn
_FASTEST = 100.0  # m/s; a vehicle that would go faster has no drag worth the name
_STEPS_TO_SPEED = 20  # in which the thrust would reach the steady speed without drag
_STEPS = 15 * _STEPS_TO_SPEED


def own_thruster_checks(robot: Robot) -> Iterator[Check]:
    """Judge the thrusters of a floating robot, with its joints welded and its lines cast off."""
    if not (robot.is_vehicle and robot.is_floating):
        return
    yield _bollard_pull(robot)
    yield _senses(robot)
    for axis in range(3):
        yield from _steady_speed(robot, axis)


def stated_force(config: RobotConfig, thruster: Thruster, command: float) -> float:
    """Return the steady force (N) that `robot.toml` states for a thruster's command."""
    curve = next(curve for curve in config.thrust_curves if curve.name == thruster.curve)
    sign = -1.0 if thruster.reversed else 1.0
    command *= sign
    if curve.law != "table":
        low, high = curve.dead_band(0)
        power = 2 if curve.law == "quadratic" else 1
        ahead = curve.ahead or 0.0
        astern = ahead if curve.astern is None else curve.astern
        force = ahead * (max(command - high, 0.0) / (1 - high)) ** power
        force -= astern * (max(low - command, 0.0) / (1 + low)) ** power
        return sign * thruster.scale * force
    rows = []
    for row, forces in enumerate(curve.forces):
        zeros = {(edge, 0.0) for edge in (*curve.dead_band(row), 0.0)}
        points = np.array(sorted({*zip(curve.commands, forces, strict=True), *zeros}))
        rows.append(float(make_interp_spline(*points.T, k=1)(command)))
    if len(rows) > 1:
        rows[0] = float(make_interp_spline(curve.voltages, rows, k=1)(config.vehicle.voltage))
    return sign * thruster.scale * rows[0]


def mixed(robot: Robot, thrust: Array) -> list[float]:
    """Return each thruster's command for six axes, by ArduSub's rule."""
    sums = robot.mixer.table @ np.clip(thrust, -1, 1)
    groups = [thruster.group for thruster in robot.config.thrusters]
    peaks = dict.fromkeys(groups, 1.0)
    for group, total in zip(groups, sums, strict=True):
        peaks[group] = max(peaks[group], abs(total))
    return [total / peaks[group] for group, total in zip(groups, sums, strict=True)]


def _rigid(robot: Robot, forces: tuple[Force, ...], slide: Array | None = None) -> Robot:
    """Return the vehicle as one weightless body at the origin. It is free, or on a `slide`."""
    stripped = with_only(robot, forces)
    spec = stripped.spec.copy()
    weld(spec, spec.joints)
    base = spec.body(robot.base_link)
    base.pos = (0.0, 0.0, 0.0)
    base.alt.type = mujoco.mjtOrientation.mjORIENTATION_QUAT
    base.quat = (1.0, 0.0, 0.0, 0.0)
    joint = base.add_joint(type=mujoco.mjtJoint.mjJNT_FREE)
    if slide is not None:
        joint.type = mujoco.mjtJoint.mjJNT_SLIDE
        joint.axis = slide
    joint.limited = mujoco.mjtLimited.mjLIMITED_FALSE  # whatever the file's defaults say
    joint.armature = joint.frictionloss = 0.0
    joint.damping[:] = joint.stiffness[:] = 0.0
    for body in spec.bodies[1:]:
        body.gravcomp = 1.0
    thrusters = tuple(
        thruster.model_copy(update={"mix": tuple(mix), "lag": 0.0})
        for thruster, mix in zip(robot.config.thrusters, robot.mixer.table, strict=True)
    )
    changes = {"joints": (), "sensors": None, "thrusters": thrusters}
    return Robot(spec, stripped.config.model_copy(update=changes), robot.folder)


def _frames(rigid: Robot) -> list[Frame]:
    return Pose(rigid.model, rigid.model.qpos0[None]).frames


def _stated_wrench(rigid: Robot, frames: list[Frame], thrust: Array) -> Array:
    """Return the force (N) of all the thrusters, and their moment (N·m) about the origin."""
    wrench = np.zeros(6)
    for thruster, command in zip(rigid.config.thrusters, mixed(rigid, thrust), strict=True):
        frame = frames[rigid.model.body(thruster.link).id]
        direction = frame.axes[0] @ thruster.direction / np.linalg.norm(thruster.direction)
        force = direction * stated_force(rigid.config, thruster, command)
        wrench += [*force, *np.cross(frame.point(thruster.position)[0], force)]
    return wrench


def _bollard_pull(robot: Robot) -> Check:
    """Find the wrench from the momentum that it gives in an instant, for each axis and for all."""
    rigid = _rigid(robot, ())
    frames = _frames(rigid)
    thrusts = np.vstack([np.outer(_LEVELS, axis) for axis in (*np.eye(6), np.ones(6))])
    wanted = np.array([_stated_wrench(rigid, frames, thrust) for thrust in thrusts])

    twin = Twin(rigid, Water(RHO), dt=_IMPULSE_TIME, batch_size=len(thrusts), contacts=False)
    twin.step([], thrust=thrusts)
    state = twin.base_state()
    found = np.hstack([state.velocity, state.spin]) @ _mass_matrix(rigid, frames) / _IMPULSE_TIME

    greatest_force = abs(wanted[:, :3]).max()
    greatest_moment = abs(wanted[:, 3:]).max()
    # A thruster through the origin has no moment, so the floor is that of a 1 cm lever.
    peaks = np.repeat([greatest_force, greatest_moment], 3) + 0.01 * abs(wanted).max()
    shown = int(abs(wanted[:, :3]).max(axis=0).argmax())
    rows = slice(shown * len(_LEVELS), (shown + 1) * len(_LEVELS))
    return Check(
        "own thrusters: bollard pull",
        robot.name,
        closed_form("The sum of the stated forces and their moments; the worst error on any axis"),
        0.0,
        100 * (found - wanted) / peaks,
        0.1,
        "% of peak",
        Trace(AXES[shown], "force (N)", _LEVELS, found[rows, shown], wanted[rows, shown]),
        forces=[Force.THRUST],
    )


def _senses(robot: Robot) -> Check:
    """Find a mix with a wrong sign, as when it was copied from a frame that has z down."""
    rigid = _rigid(robot, ())
    frames = _frames(rigid)
    wrong = []
    for axis, (name, thrust) in enumerate(zip(AXES, np.eye(6), strict=True)):
        change = _stated_wrench(rigid, frames, thrust) - _stated_wrench(rigid, frames, -thrust)
        force = change[:3]
        moment = change[3:] - np.cross(_centre_of_mass(rigid, frames), force)
        if name not in robot.mixer.unserved and [*force, *moment][axis] <= 0:
            wrong.append(name)
    text = "Each axis must push along or about its own x forward, y left or z up"
    if wrong:
        text += f"; check the mix for {', '.join(wrong)}"
    if robot.mixer.unserved:
        text += f". No thruster serves {', '.join(robot.mixer.unserved)}"
    name = "own thrusters: axes that push the wrong way"
    return Check(name, robot.name, given_figure(text), 0, len(wrong), 0, "")


def _centre_of_mass(rigid: Robot, frames: list[Frame]) -> Array:
    bodies = _carried_bodies(rigid)
    centres = [frames[body].point(rigid.model.body_ipos[body])[0] for body in bodies]
    return np.average(centres, axis=0, weights=rigid.model.body_mass[bodies])


def _carried_bodies(rigid: Robot) -> Indices:
    """Return the base and all that it carries, without any loose object."""
    return np.flatnonzero(rigid.model.body_rootid == rigid.model.body(rigid.base_link).id)


def _mass_matrix(rigid: Robot, frames: list[Frame]) -> Array:
    """Return the 6 × 6 mass of the base and all that it carries, about the origin."""
    model = rigid.model
    mass = np.zeros((6, 6))
    for body in _carried_bodies(rigid):
        frame = frames[body].child(model.body_ipos[body], model.body_iquat[body])
        into = frame.axes[0].T
        shift = np.block([[into, np.cross(frame.origin[0], into)], [np.zeros((3, 3)), into]])
        mass += shift.T @ np.diag([*[model.body_mass[body]] * 3, *model.body_inertia[body]]) @ shift
    return mass


def _steady_speed(robot: Robot, axis: int) -> Iterator[Check]:
    """Run at full thrust along a rail, unless the vehicle has no thrust or no drag that way."""
    along = np.eye(3)[axis]
    rigid = _rigid(robot, (Force.DRAG,), along)
    frames = _frames(rigid)
    thrust = np.eye(6)[axis]
    push = _stated_wrench(rigid, frames, thrust)[axis]
    drag = partial(_drag_along, rigid, frames, along)
    if not 0 < push < drag(_FASTEST):
        return
    wanted = brentq(lambda speed: drag(speed) - push, 0.0, _FASTEST)

    mass = _mass_matrix(rigid, frames)[0, 0]
    step = min(mass * wanted / push / _STEPS_TO_SPEED, 10.0)
    twin = Twin(rigid, Water(RHO), dt=step, timestep=step, contacts=False)
    speeds = []
    for _ in range(_STEPS):
        start = twin.tool_pose()[axis, 3]
        twin.step([], thrust=thrust)
        speeds.append((twin.tool_pose()[axis, 3] - start) / step)
    yield Check(
        f"own thrusters: top speed in {AXES[axis]}",
        robot.name,
        closed_form("Full thrust equals the hulls' drag, on a rail, without weight or lines"),
        wanted,
        speeds[-1],
        0.005 * wanted,
        "m/s",
        Trace("step", "speed (m/s)", np.arange(_STEPS), speeds, np.full(_STEPS, wanted)),
    )


def _drag_along(rigid: Robot, frames: list[Frame], along: Array, speed: float) -> float:
    """Return the drag (N) that resists a speed (m/s) along a unit vector."""
    model = rigid.model
    motion = Twist(speed * along[None], np.zeros((1, 3)))
    total = 0.0
    for hull in rigid.config.hulls:
        body = model.body(hull.link).id
        if body in _carried_bodies(rigid):
            force, _ = hull_drag(hull, frames[body].child(hull.centre, hull.quat).axes, motion)
            total -= force[0] @ along
    return total
