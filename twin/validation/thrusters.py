"""Thrusters on test bodies: the curve, the mixer, the lag, the lever and the surface."""

from collections.abc import Iterator, Sequence
from typing import Any

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from ..model.config import Hull, RobotConfig
from ..model.robot import Robot
from ..model.vehicle_config import ThrustCurve, Thruster, Vehicle
from ..model.water import Water
from ..plant import BaseState
from ..support.arrays import Array
from ..twin import Twin
from .check import ANY_ROBOT, Check, Trace, closed_form
from .own_thrusters import mixed, stated_force

_MASS = 10.0  # kg
_INERTIA = np.array([0.3, 0.4, 0.5])  # kg·m²
_CENTRE = np.array([0.05, -0.03, 0.02])  # m: of mass, off the origin so that no term vanishes
_VOLTAGE = 15.0  # V, between two rows
_FULL_FORCE = 20.0  # N, of the linear law
_CURVES = (
    ThrustCurve(name="linear", law="linear", ahead=_FULL_FORCE),
    ThrustCurve(name="quadratic", law="quadratic", ahead=30, astern=18, dead_bands=((-0.2, 0.1),)),
    ThrustCurve(
        name="measured",
        commands=(-1.0, -0.5, 0.5, 1.0),
        voltages=(10.0, 12.0, 16.0),
        forces=((-16, -5, 6, 20), (-22, -7, 9, 28), (-40, -14, 18, 52)),
        dead_bands=((-0.2, 0.2), (-0.15, 0.15), (-0.05, 0.1)),
    ),
)
_SURGE = np.eye(6)[0]


def thruster_checks() -> Iterator[Check]:
    """Check each term of the thrusters' force model."""
    yield from _curves()
    yield _saturation()
    yield _lag()
    yield _lever()
    yield _leaving_the_water()
    yield _steady_speed()


def _thruster(name: str = "main", **figures: Any) -> Thruster:
    """Return a linear thruster that pushes through the centre of mass, unless `figures` differ."""
    plain = {"position": tuple(_CENTRE), "direction": (1, 0, 0), "curve": "linear"}
    return Thruster.model_validate(
        {"name": name, "link": "body", "mix": tuple(_SURGE)} | plain | figures
    )


def _specimen(thrusters: Sequence[Thruster], hulls: Sequence[Hull] = ()) -> Robot:
    """Return a free body that weighs nothing."""
    spec = mujoco.MjSpec()
    body = spec.worldbody.add_body(name="body", mass=_MASS, ipos=_CENTRE, inertia=_INERTIA)
    body.explicitinertial = True
    body.gravcomp = 1.0
    body.add_freejoint()
    body.add_site(name="tool")
    config = RobotConfig(
        format=1,
        name="specimen",
        hulls=tuple(hulls),
        vehicle=Vehicle(voltage=_VOLTAGE),
        thrusters=tuple(thrusters),
        thrust_curves=_CURVES,
    )
    return Robot(spec, config)


def _pull(twin: Twin, thrust: Array) -> Array:
    """Return the force (N) on a level body that starts at rest, from the momentum of one step."""
    twin.step([], thrust=thrust)
    return _MASS * twin.base_state().velocity / twin.dt


def _curves() -> Iterator[Check]:
    commands = np.linspace(-1, 1, 41)
    for name, thruster in (
        ("a table between two voltages", _thruster(curve="measured", scale=0.8)),
        ("a reversed propeller", _thruster(curve="measured", reversed=True)),
        ("a quadratic law", _thruster(curve="quadratic")),
    ):
        robot = _specimen([thruster])
        twin = Twin(robot, Water(), dt=0.005, batch_size=len(commands))
        found = _pull(twin, np.outer(commands, _SURGE))[:, 0]
        wanted = [stated_force(robot.config, thruster, command) for command in commands]
        yield Check(
            f"thrust: {name}",
            ANY_ROBOT,
            closed_form("The stated curve and its dead band, against the momentum that it gives"),
            wanted,
            found,
            1e-3,
            "N",
            Trace("command", "force (N)", commands, found, wanted),
        )


def _saturation() -> Check:
    """Give three thrusters an axis each, so that the force shows each one's command."""
    thrusters = [
        _thruster("x", direction=(1, 0, 0), mix=(1, 0.5, 0, 0, 0, -1), group="level"),
        _thruster("y", direction=(0, 1, 0), mix=(1, -1, 0, 0, 0, 1), group="level"),
        _thruster("z", direction=(0, 0, 1), mix=(0, 0, -1, 0.5, 1, 0), group="upright"),
    ]
    thrusts = np.random.default_rng(0).uniform(-1.2, 1.2, (24, 6))
    robot = _specimen(thrusters)
    twin = Twin(robot, Water(), dt=0.005, batch_size=len(thrusts))
    return Check(
        "thrust: mixing and saturation",
        ANY_ROBOT,
        closed_form("ArduSub's rule: sum by the table, and divide a group by its peak beyond 1"),
        [mixed(robot, thrust) for thrust in thrusts],
        _pull(twin, thrusts) / _FULL_FORCE,
        1e-6,
        "of full command",
    )


def _lag() -> Check:
    lag = 0.1
    times = 0.02 * np.arange(1, 21)
    twin = Twin(_specimen([_thruster(lag=lag)]), Water(), dt=0.02, timestep=0.02)
    twin.reset(thrust=-0.5 * _SURGE)
    found = []
    for _ in times:
        twin.step([], thrust=_SURGE)
        found.append(twin.base_state().velocity[0])
    wanted = _FULL_FORCE / _MASS * (times - 1.5 * lag * (1 - np.exp(-times / lag)))
    return Check(
        "thrust: lag",
        ANY_ROBOT,
        closed_form("The impulse of a force that goes from half astern to full, with a lag"),
        wanted,
        found,
        1e-6,
        "m/s",
        Trace("time (s)", "speed (m/s)", times, found, wanted),
    )


def _lever() -> Check:
    """Push a tilted body, away from the world's origin, at a point off its centre of mass."""
    position = np.array([0.2, 0.15, -0.1])
    direction = np.array([2.0, -1.0, 2.0]) / 3
    thruster = _thruster(position=tuple(position), direction=tuple(direction))
    twin = Twin(_specimen([thruster]), Water(), dt=1e-4)
    attitude = Rotation.from_rotvec((0.5, -0.8, 0.3)).as_quat(scalar_first=True)
    twin.reset(base=BaseState((3.0, -2.0, -5.0), attitude))
    twin.step([], thrust=_SURGE)
    state = twin.base_state()
    momentum = _MASS * (state.velocity + np.cross(state.spin, _CENTRE))
    force = _FULL_FORCE * direction
    return Check(
        "thrust: force and moment",
        ANY_ROBOT,
        closed_form("Newton's and Euler's laws, for a force off the centre of mass"),
        np.concatenate([force, np.cross(position - _CENTRE, force)]),
        np.concatenate([momentum, _INERTIA * state.spin]) / twin.dt,
        1e-3,
        "N or N·m",
    )


def _leaving_the_water() -> Check:
    depths = np.linspace(-0.095, 0.095, 20)
    thrusters = [_thruster("disc", diameter=0.1), _thruster("point", direction=(0, 1, 0))]
    twin = Twin(_specimen(thrusters), Water(surface=1.0), dt=0.005, batch_size=len(depths))
    twin.reset(base=BaseState(np.outer(1.0 - depths - _CENTRE[2], (0, 0, 1))))
    found = _pull(twin, _SURGE)[:, :2]
    fading = np.interp(depths, (-0.05, 0.05), (0.0, _FULL_FORCE))
    return Check(
        "thrust: leaving the water",
        ANY_ROBOT,
        closed_form("No force in air, and a share that is linear over the propeller's diameter"),
        np.column_stack([fading, _FULL_FORCE * (depths > 0)]),
        found,
        1e-6,
        "N",
        Trace("depth (m)", "force (N)", depths, found[:, 0], fading),
    )


def _steady_speed() -> Check:
    drag = 80.0  # N·s²/m²
    hull = Hull(
        link="body",
        volume=0.0,
        size=(0.4, 0.3, 0.3),
        centre=tuple(_CENTRE),
        drag_law="fossen",
        quadratic_drag=(drag, drag, drag),
    )
    commands = np.array([-1.0, 0.25, 1.0])
    current = 0.3
    water = Water(current=(current, 0, 0))
    twin = Twin(_specimen([_thruster()], [hull]), water, dt=4.0, timestep=0.02, batch_size=3)
    twin.step([], thrust=np.outer(commands, _SURGE))
    return Check(
        "thrust: steady speed",
        ANY_ROBOT,
        closed_form("Thrust equals quadratic drag, in a current"),
        current + np.sign(commands) * np.sqrt(_FULL_FORCE * abs(commands) / drag),
        twin.base_state().velocity[:, 0],
        1e-4,
        "m/s",
    )
