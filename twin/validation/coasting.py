"""A floating robot, let go at its own time step, against an integration of its impulse."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import mujoco
import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from ..model.robot import Robot
from ..model.water import Water
from ..plant import BaseState
from ..support.arrays import Array
from ..twin import Twin
from .check import Check, Trace, closed_form
from .inventory import Force
from .laws import RHO, UP, G, hull_drag
from .mechanism import FREE, Frame, Pose, Twist, turn_of
from .trial_motion import weld, with_only

DURATION = 2.0  # s
FARTHEST_TURN = 2.0  # rad; beyond this a tumbling body magnifies any error
_CURRENT = np.array([0.3, -0.2, 0.0])  # m/s
_HEEL = Rotation.from_rotvec((0.45, 0.25, 0.0))
_FORCES = (Force.BUOYANCY, Force.DRAG, Force.ADDED_MASS)


class _Path(NamedTuple):
    """The base's positions (m), as seen from the drifting water, and its attitudes."""

    positions: Array
    attitudes: Rotation


def base_joint(model: mujoco.MjModel) -> int | None:
    """Return the free joint that carries the tool, if there is one."""
    joint = int(model.body_jntadr[model.body_rootid[model.site("tool").bodyid[0]]])
    return joint if joint >= 0 and model.jnt_type[joint] == FREE else None


def coasting_checks(robot: Robot) -> Iterator[Check]:
    """Push the robot off under water, and then let it go heeled. Its joints are welded."""
    if base_joint(robot.model) is None:
        return
    welded = _welded(robot)
    level = Rotation.identity()
    yield from _release("coasting", welded, level, Twist(*np.array([(1, 0.3, 0), (0.2, 0.1, 0.5)])))
    if robot.volume:
        yield from _release("righting", welded, _HEEL, Twist(np.zeros(3), np.zeros(3)))


def _welded(robot: Robot) -> Robot:
    stripped = with_only(robot, _FORCES)
    spec = stripped.spec.copy()
    weld(spec, [joint for joint in spec.joints if int(joint.type) != FREE])
    for joint in spec.joints:
        joint.armature = 0.0
    return Robot(spec, stripped.config.model_copy(update={"joints": ()}))


def _release(name: str, robot: Robot, attitude: Rotation, start: Twist) -> Iterator[Check]:
    """Compare the twin with the judge from one start, whose twist is in the base's axes."""
    step = robot.config.timestep
    judged = _RigidBody(robot).path(attitude, start, step)
    times = step * np.arange(len(judged.positions))

    def simulated(substeps: int) -> _Path:
        water = Water(RHO, tuple(_CURRENT))
        twin = Twin(robot, water, dt=step, timestep=step / substeps, contacts=False)
        velocity = start.velocity + attitude.inv().apply(_CURRENT)
        quaternion = attitude.as_quat(scalar_first=True)
        twin.reset(base=BaseState(np.zeros(3), quaternion, velocity, start.spin))
        states = [twin.base_state()]
        for _ in times[1:]:
            twin.step([])
            states.append(twin.base_state())
        positions, quaternions, *_ = map(np.array, zip(*states, strict=True))
        attitudes = Rotation.from_quat(quaternions, scalar_first=True)
        return _Path(positions - np.outer(times, _CURRENT), attitudes)

    def miss(path: _Path) -> float:
        return float(np.linalg.norm(path.positions - judged.positions, axis=1).max())

    def convergence() -> Trace:
        substeps = np.array([1, 2, 5])
        errors = [miss(simulated(count)) for count in substeps]
        return Trace("time step (ms)", "error (m)", 1000 * step / substeps, errors, None, True)

    found = simulated(1)
    source = closed_form(
        f"Kirchhoff's equations for the impulse, integrated by SciPy, against a {1000 * step:g} ms "
        "step; under water, in a current, with the joints welded"
    )
    share = 0.01 + step / times[-1]  # the twin may be up to a step ahead
    if name == "coasting":
        distance = np.linalg.norm(np.diff(judged.positions, axis=0), axis=1).sum()
        limit = share * distance
        yield Check(f"{name}: path", robot.name, source, 0, miss(found), limit, "m", convergence)
    turns = [np.degrees((path.attitudes * attitude.inv()).magnitude()) for path in (found, judged)]
    errors = np.degrees((found.attitudes * judged.attitudes.inv()).magnitude())
    trace = Trace("time (s)", "turned by (°)", times, *turns)
    limit = 2 * share * max(turns[1].max(), 10.0)
    yield Check(f"{name}: attitude", robot.name, source, 0, errors, limit, "°", trace)


class _RigidBody:
    """A welded robot in still water. Its parts are placed in the base's frame."""

    def __init__(self, robot: Robot) -> None:
        model = robot.model
        joint = base_joint(model)
        assert joint is not None
        qpos = model.qpos0.copy()
        qpos[model.jnt_qposadr[joint] :][:7] = (0, 0, 0, 1, 0, 0, 0)
        frames = Pose(model, qpos[None]).frames
        is_carried = model.body_rootid == model.jnt_bodyid[joint]
        self._mass = np.zeros((6, 6))
        self._lift = 0.0  # N: buoyancy less weight
        self._lift_moment = np.zeros(3)  # N·m: each such force times where it acts
        for body in np.flatnonzero(is_carried):
            frame = frames[body].child(model.body_ipos[body], model.body_iquat[body])
            mass = model.body_mass[body]
            lift = -G * mass * (1 - model.body_gravcomp[body])
            self._add(frame, [mass] * 3 + list(model.body_inertia[body]), lift)
        self._hulls = []
        for hull in robot.config.hulls:
            if is_carried[body := model.body(hull.link).id]:
                frame = frames[body].child(hull.centre, hull.quat)
                self._add(frame, [*hull.added_mass, *hull.added_inertia], RHO * G * hull.volume)
                self._hulls.append((hull, frame.origin[0], frame.axes))

    def _add(self, frame: Frame, masses: list[float], lift: float) -> None:
        """Add three masses and three inertias along a frame's axes, and an upward force."""
        origin = frame.origin[0]
        into = frame.axes[0].T
        shift = np.block([[into, np.cross(origin, into)], [np.zeros((3, 3)), into]])
        self._mass += shift.T @ np.diag(masses) @ shift
        self._lift += lift
        self._lift_moment += lift * origin

    def path(self, attitude: Rotation, start: Twist, step: float) -> _Path:
        """Return the path at each `step` (s), until the time is up or it has turned far."""

        def has_turned(time: float, state: Array) -> float:
            return FARTHEST_TURN - state[-1] if time > step else FARTHEST_TURN

        has_turned.terminal = True  # type: ignore[attr-defined]
        impulse = attitude.apply((self._mass @ np.concatenate(start)).reshape(2, 3))
        state = [0, 0, 0, *attitude.as_quat(scalar_first=True), *impulse.flat, 0]
        times = step * np.arange(math.ceil(DURATION / step) + 1)
        solved = solve_ivp(
            self._rates,
            (0, times[-1]),
            state,
            "LSODA",
            times,
            events=has_turned,
            rtol=1e-6,
            atol=1e-8,
        ).y.T
        return _Path(solved[:, :3], Rotation.from_quat(solved[:, 3:7], scalar_first=True))

    def _rates(self, time: float, state: Array) -> Array:
        """Return the rates of position, quaternion, impulse, its moment, and the angle turned."""
        _, quaternion, impulse, _ = np.split(state, [3, 7, 13])
        axes = turn_of(quaternion)
        momenta = impulse.reshape(2, 3) @ axes
        velocity, spin = np.linalg.solve(self._mass, momenta.ravel()).reshape(2, 3)
        up = UP @ axes
        force = self._lift * up
        moment = np.cross(self._lift_moment, up) + np.cross(momenta[0], velocity)
        for hull, centre, hull_axes in self._hulls:
            slip = velocity + np.cross(spin, centre)
            (drag,), (drag_moment,) = hull_drag(hull, hull_axes, Twist(slip[None], spin[None]))
            carried = hull_axes[0] @ (hull.added_mass * (slip @ hull_axes[0]))
            unfelt_munk_moment = (1 - hull.munk_scale) * np.cross(carried, slip)
            force += drag
            moment += drag_moment + np.cross(centre, drag) - unfelt_munk_moment
        scalar = quaternion[0]
        vector = quaternion[1:]
        turning = np.append(-vector @ spin, scalar * spin + np.cross(vector, spin)) / 2
        return np.hstack([axes @ velocity, turning, axes @ force, axes @ moment, math.hypot(*spin)])
