"""Added mass, Fossen's drag and tumbling, on test bodies at the default step."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import mujoco
import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from ..model.config import Hull, RobotConfig
from ..model.robot import Robot
from ..model.water import Water
from ..plant import BaseState
from ..support.arrays import Array
from ..twin import Twin
from .check import ANY_ROBOT, Check, Trace, closed_form
from .fossen import GRAVITY, SEAWATER, Vehicle
from .payload import payload_checks
from .specimens import LEVEL_SLIDE, gauge

DEFAULT_STEP = RobotConfig.model_fields["timestep"].default
FRESH_WATER = 1000.0  # kg/m³; not seawater, so that the scaling of each figure is judged too
AIR = 1.225

_FOSSEN = closed_form("Fossen's (2011) equations in matrix form, integrated by SciPy")
_NEXT_TO_NO_MASS = '<inertial pos="0 0 0" mass="1e-6" diaginertia="1e-8 1e-8 1e-8"/>'
_START = BaseState(
    position=np.zeros(3),
    quaternion=np.array([0.9, 0.1, -0.3, 0.3]),
    velocity=np.array([0.8, -0.5, 0.4]),
    spin=np.array([2.0, -1.5, 2.5]),
)
# Its figures all differ, and its hull is turned and off its centre of mass, so no term vanishes.
_HULL = Hull(
    link="body",
    volume=0.0121,
    size=(0.5, 0.4, 0.3),
    centre=(0.02, -0.01, 0.03),
    quat=(0.9, 0.3, 0.1, -0.3),
    drag_law="fossen",
    linear_drag=(6.0, 9.0, 12.0),
    quadratic_drag=(18.0, 30.0, 45.0),
    linear_spin_drag=(0.2, 0.3, 0.15),
    quadratic_spin_drag=(0.3, 0.2, 0.4),
    added_mass=(6.0, 14.0, 30.0),
    added_inertia=(0.2, 0.9, 0.5),
    munk_scale=0.6,
)
_VEHICLE = Vehicle(
    12.0, (0.3, 0.4, 0.5), hulls=(_HULL,), density=FRESH_WATER, current=(0.5, -0.3, 0.2)
)
# It is neutral, has no drag, and carries up to ten times its mass of water off its centre.
_IDEAL = Vehicle(
    _VEHICLE.mass,
    _VEHICLE.inertia,
    hulls=(
        Hull(link="body", volume=_VEHICLE.mass / SEAWATER, size=_HULL.size),
        Hull(
            link="body",
            volume=0.0,
            size=_HULL.size,
            centre=(0.1, -0.05, 0.08),
            quat=_HULL.quat,
            added_mass=(6.0, 40.0, 120.0),
            added_inertia=(0.8, 3.0, 1.5),
        ),
    ),
    density=SEAWATER,
)


def free_body_checks() -> Iterator[Check]:
    """Check the inertia and the drag of hulls that are free, loosely jointed or driven."""
    yield from _manoeuvre()
    yield from _tumbling_in_water()
    yield from _tumbling_in_air()
    yield _on_loose_joints()
    yield _on_driven_joints()
    yield _pushed_by_a_drive()
    yield _slamming()
    yield _in_wind()
    yield from payload_checks()


def _twin(
    vehicle: Vehicle,
    period: float,
    joints: Sequence[str] = ("<freejoint/>",),
    driven: Sequence[str] = (),
    water: Water | None = None,
) -> Twin:
    """Return the twin of a vehicle on a chain of `joints` (MJCF), by default in its own water."""
    *outer, last = joints
    gimbals = "".join(f"<body>{joint}{_NEXT_TO_NO_MASS}" for joint in outer)
    inertia = " ".join(map(str, vehicle.inertia))
    spec = mujoco.MjSpec.from_string(
        f"""<mujoco><worldbody>{gimbals}<body name="body">{last}<site name="tool"/>
        <inertial pos="0 0 0" mass="{vehicle.mass}" diaginertia="{inertia}"/>
        {"</body>" * len(joints)}</worldbody></mujoco>"""
    )
    config = RobotConfig(
        format=1,
        name="specimen",
        joints=tuple(map(gauge, driven)),
        hulls=tuple(vehicle.hulls),
    )
    if water is None and vehicle.density > 0:
        water = Water(vehicle.density, vehicle.current)
    return Twin(Robot(spec, config), water, dt=period)


def _coast(twin: Twin, start: BaseState, periods: int) -> tuple[Array, BaseState]:
    """Let a free body go, and return the times (s) and its state at each."""
    twin.reset(base=start)
    states = [twin.base_state()]
    for _ in range(periods):
        twin.step([])
        states.append(twin.base_state())
    times = twin.dt * np.arange(periods + 1, dtype=float)
    return times, BaseState(*map(np.array, zip(*states, strict=True)))


def _manoeuvre() -> Iterator[Check]:
    """A vehicle that is thrown into a current, spinning, and rights itself."""
    times, path = _coast(_twin(_VEHICLE, 0.05), _START, 40)
    wanted = _VEHICLE.path(_START, times)
    travelled = np.linalg.norm(np.diff(wanted.position, axis=0), axis=1).sum()
    trace = Trace("time (s)", "height (m)", times, path.position[:, 2], wanted.position[:, 2])
    yield Check(
        "six-axis manoeuvre: path",
        ANY_ROBOT,
        _FOSSEN,
        wanted.position,
        path.position,
        0.003 * travelled,
        "m",
        trace,
    )
    trace = Trace("time (s)", "roll rate (rad/s)", times, path.spin[:, 0], wanted.spin[:, 0])
    yield Check(
        "six-axis manoeuvre: spin", ANY_ROBOT, _FOSSEN, wanted.spin, path.spin, 0.02, "rad/s", trace
    )


def _conservation(name: str, vehicle: Vehicle, start: BaseState) -> Iterator[Check]:
    """Check the energy and the angular impulse of a body on which no torque acts."""
    times, path = _coast(_twin(vehicle, 0.1), start, 30)
    attitudes = Rotation.from_quat(path.quaternion, scalar_first=True)
    twists = np.hstack([path.velocity, path.spin])
    if vehicle.density == 0:  # it falls, which has no bearing on its spin
        twists[:, :3] = 0.0
    momenta = twists @ vehicle.mass_matrix
    energy = np.vecdot(twists, momenta)
    energy *= 100 / energy[0]
    source = closed_form("Kirchhoff: without drag, the body and its water keep their energy")
    trace = Trace("time (s)", "energy (%)", times, energy, np.full_like(times, 100.0))
    yield Check(f"{name}: energy", ANY_ROBOT, source, 100.0, energy, 0.1, "%", trace)

    linear = attitudes.apply(momenta[:, :3])
    angular = attitudes.apply(momenta[:, 3:]) + np.cross(path.position, linear)
    impulse = np.hstack([linear, angular])
    source = closed_form("Kirchhoff: they keep their linear (N·s) and angular (N·m·s) impulse")
    wanted = np.full_like(times, angular[0, 0])
    trace = Trace("time (s)", "angular impulse about x (N·m·s)", times, angular[:, 0], wanted)
    yield Check(f"{name}: impulse", ANY_ROBOT, source, impulse[0], impulse, 2e-4, "N·m·s", trace)


def _tumbling_in_water() -> Iterator[Check]:
    yield from _conservation("tumbling in water", _IDEAL, _START)


def _tumbling_in_air() -> Iterator[Check]:
    start = _START._replace(spin=np.array([12.0, -9.0, 15.0]))
    yield from _conservation("tumbling in air", Vehicle(12.0, (1.0, 2.2, 3.0)), start)


def _on_loose_joints() -> Check:
    """Three slides and three hinges leave a body as free as a free joint does."""
    kinds = ("slide", "hinge")
    axes = ("1 0 0", "0 1 0", "0 0 1")
    joints = [f'<joint type="{kind}" axis="{axis}"/>' for kind in kinds for axis in axes]
    vehicle = replace(_IDEAL, current=(0.15, -0.12, 0.1))
    twin = _twin(vehicle, 0.05, joints)
    times = twin.dt * np.arange(1, 21, dtype=float)
    turns = []
    for _ in times:
        twin.step([])
        turns.append(Rotation.from_matrix(twin.tool_pose()[:3, :3]).as_rotvec())
    at_rest = BaseState(np.zeros(3), np.eye(4)[0], np.zeros(3), np.zeros(3))
    path = vehicle.path(at_rest, times)
    wanted = Rotation.from_quat(path.quaternion, scalar_first=True).as_rotvec()
    trace = Trace("time (s)", "turn about z (rad)", times, np.array(turns)[:, 2], wanted[:, 2])
    name = "body on six loose joints: attitude"
    return Check(name, ANY_ROBOT, _FOSSEN, wanted, turns, 1e-4, "rad", trace)


def _on_driven_joints() -> Check:
    """A hull that two drives pan and tilt steadily, in a current."""
    joints = ['<joint name="pan" axis="0 0 1"/>', '<joint name="tilt" axis="0 1 0"/>']
    hull = _HULL.model_copy(update={"centre": (0.2, -0.1, 0.15)})
    vehicle = replace(_VEHICLE, hulls=(hull,))
    twin = _twin(vehicle, 0.05, joints, driven=("pan", "tilt"))
    speeds = np.array([2.0, -1.5])
    states = [twin.step(speeds, "velocity") for _ in range(24)][4:]
    wanted = []
    for state in states:
        # The loads were those at the start of the last step.
        attitude = Rotation.from_euler("ZY", state.position - speeds * DEFAULT_STEP)
        up = attitude.apply((0.0, 0.0, 1.0), inverse=True)
        axes = np.array([up, (0.0, 1.0, 0.0)])
        spin = speeds @ axes
        slip = -attitude.apply(vehicle.current, inverse=True)
        rates = np.concatenate([np.cross(slip, spin), speeds.prod() * np.cross(*axes)])
        wrench = vehicle.mass_matrix @ rates - vehicle.load(np.concatenate([slip, spin]), up)
        wanted.append(axes @ wrench[3:])
    efforts = np.array([state.effort for state in states])
    times = twin.dt * np.arange(5, 25)
    trace = Trace("time (s)", "pan effort (N·m)", times, efforts[:, 0], np.array(wanted)[:, 0])
    source = closed_form("Fossen's (2011) equations, solved for the load on a given motion")
    name = "hull on two drives: efforts"
    return Check(name, ANY_ROBOT, source, wanted, efforts, 0.02, "N·m", trace)


def _pushed_by_a_drive() -> Check:
    """An added mass so small beside the body's own that it acts from the last acceleration."""
    added_mass = 3.0
    push = 20.0
    hull = Hull(link="body", volume=0.0, size=_HULL.size, added_mass=(added_mass, 0.0, 0.0))
    vehicle = Vehicle(10.0, (1.0, 1.0, 1.0), hulls=(hull,), density=SEAWATER)
    twin = _twin(vehicle, 0.1, [LEVEL_SLIDE], driven=("gauge",))
    times = twin.dt * np.arange(1, 11)
    speeds = [twin.step([push], "effort").velocity[0] for _ in times]
    wanted = push / (vehicle.mass + added_mass) * times
    trace = Trace("time (s)", "speed (m/s)", times, speeds, wanted)
    source = closed_form("F = (m + added mass)·a")
    return Check("small added mass: speed", ANY_ROBOT, source, wanted, speeds, 0.006, "m/s", trace)


def _slamming() -> Check:
    """A box that drops into the water, flat and without drag."""
    mass = 60.0
    added_mass = 90.0
    height = 0.5
    volume = 0.05
    speed = 2.0
    size = (0.4, 0.25, height)
    hull = Hull(link="body", volume=volume, size=size, added_mass=(0.0, 0.0, added_mass))
    vehicle = Vehicle(mass, (2.0, 2.0, 2.0), hulls=(hull,))
    twin = _twin(vehicle, 0.05, water=Water(SEAWATER, surface=0.0))
    start = BaseState(position=np.array([0, 0, height / 2]), velocity=np.array([0, 0, -speed]))
    times, path = _coast(twin, start, 10)

    def moving_mass(depth: Array) -> Array:
        return mass + added_mass * np.minimum(depth / height, 1.0)

    def rates(_: float, state: Array) -> list[float]:
        depth, momentum = state
        buoyancy = SEAWATER * GRAVITY * volume * min(depth / height, 1.0)
        return [momentum / moving_mass(depth), mass * GRAVITY - buoyancy]

    depth, momentum = solve_ivp(rates, (0, times[-1]), [0, mass * speed], t_eval=times, rtol=1e-7).y
    wanted = momentum / moving_mass(depth)
    speeds = -path.velocity[:, 2]
    trace = Trace("time (s)", "speed (m/s)", times, speeds, wanted)
    source = closed_form("d((m + wet added mass)·v)/dt is weight less buoyancy")
    return Check("slamming: speed", ANY_ROBOT, source, wanted, speeds, 0.045, "m/s", trace)


def _in_wind() -> Check:
    """A hull under Fossen's law, held with a quarter of it in a current and the rest in wind."""
    wind = 20.0
    current = -0.4
    drag = 50.0
    hull = Hull(
        link="body",
        volume=0.0,
        size=(1.0, 1.0, 1.0),
        drag_law="fossen",
        quadratic_drag=(drag, drag, drag),
    )
    vehicle = Vehicle(10.0, (1.0, 1.0, 1.0), hulls=(hull,))
    water = Water(SEAWATER, (current, 0.3, 0.0), surface=-0.25, wind=(wind, 9.0, 0.0))
    held = -_twin(vehicle, 0.05, [LEVEL_SLIDE], ("gauge",), water).holding_effort([0.0])[0]
    expected = drag * (0.25 * current * abs(current) + 0.75 * wind**2 * AIR / SEAWATER)
    source = closed_form("c·|u|·u on one axis alone, for the wet share and the dry one")
    return Check("Fossen's drag: in wind and water", ANY_ROBOT, source, expected, held, 0.02, "N")
