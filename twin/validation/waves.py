"""Water that accelerates, in waves and in changing currents, on held and on free bodies."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from ..model.water import Water
from ..plant import BaseState
from ..support.arrays import Array
from ..twin import Twin
from .check import ANY_ROBOT, Check, Trace, closed_form
from .seaway import RHO, G, Seaway, filling_points
from .specimens import LEVEL_SLIDE, UPRIGHT_SLIDE, single_body
from .traces import along_trace, states_after

_PITCH_HINGE = '<joint name="gauge" axis="0 1 0"/>'
_STEP = 0.005  # s
_UP = np.array([0.0, 0.0, 1.0])


def wave_checks() -> Iterator[Check]:
    """Check the loads of waves and of changing currents."""
    yield _block_in_a_rising_current()
    yield _drifter()
    yield _long_drifter()
    yield _rod_in_waves()
    yield _raft()
    yield _boom_in_waves()
    yield _pile_in_the_surface()
    yield from _long_box()
    yield from _long_ellipsoid()
    yield from _wide_disc()


def _block_in_a_rising_current() -> Check:
    """A block with no drag, held in a current that swells and ebbs."""
    volume = 0.02
    added = 15.0
    hull = {"volume": volume, "size": (0.3, 0.3, 0.3), "added_mass": (added, 0, 0)}
    density = 1300.0
    twin = Twin(single_body(5.0, (1, 1, 1), hull, LEVEL_SLIDE), Water(density), dt=0.1)
    times = twin.dt * np.arange(11)
    currents = np.sin(3 * times)
    twin.step([0.0], "velocity")
    forces = []
    for current in currents[1:]:
        twin.set_current((current, 0, 0))
        forces.append(-twin.step([0.0], "velocity").effort[0])
    wanted = density * (volume + added / RHO) * np.diff(currents) / twin.dt
    trace = Trace("time (s)", "force (N)", times[1:], forces, wanted)
    source = closed_form("(ρV + A)·du/dt")
    return along_trace("block in a changing current", source, trace, 0.5, "N")


def _neutral(hull: dict[str, Any], water: Water, dt: float) -> Twin:
    """Return a twin of a box of the water's own density."""
    mass = RHO * math.prod(hull["size"])
    x2, y2, z2 = np.square(hull["size"]) * mass / 12
    body = single_body(mass, (y2 + z2, z2 + x2, x2 + y2), hull | {"volume": mass / RHO})
    return Twin(body, water, dt=dt, timestep=_STEP)


def _drifter() -> Check:
    """A small neutral body in a steep wave in shallow water, and in a current that turns."""
    sea = Seaway(0.8, 3.5, 0.6, 3.0)
    period = 1.5
    times = period * np.arange(6)
    currents = np.array(
        [[0.5, 0.2, 0], [0.5, 0.2, 0], [-1, -1, 0], [1, 1, 0], [1, 1, 0], [0, 1, 0]]
    )
    start = np.array([0.4, 0.0, -1.3])

    def rates(time: float, state: Array) -> Array:
        """The state is the particle's place, and how far the whole sea has drifted."""
        current = np.array([np.interp(time, times, part) for part in currents.T])
        return np.concatenate([current + sea.velocity(state[:3] - state[3:], time), current])

    state = np.concatenate([start, np.zeros(3)])
    wanted = solve_ivp(rates, (0, times[-1]), state, t_eval=times[1:], rtol=1e-7).y[:3].T
    hull = {"size": (0.1, 0.1, 0.1), "added_mass": (0.3, 0.6, 0.9), "linear_drag": (0.1,) * 3}
    water = Water(RHO, (currents[0, 0], currents[0, 1], 0), 0.0, sea.waves)
    twin = _neutral(hull, water, period)
    twin.reset(base=BaseState(start, velocity=rates(0.0, state)[:3]))
    path = np.empty_like(wanted)
    for index, current in enumerate(currents[1:]):
        if index == 2:
            twin.set_current(-current)  # an order that is taken back must leave no trace
        twin.set_current(current)
        twin.step([])
        path[index] = twin.base_state().position
    trace = Trace("time (s)", "height (m)", times[1:], path[:, 2], wanted[:, 2])
    source = closed_form("The path of a particle of the water, integrated from its velocity alone")
    name = "neutral body: path in waves and a turning current"
    return Check(name, ANY_ROBOT, source, wanted, path, 0.012, "m", trace)


def _long_drifter() -> Check:
    """A neutral beam a fifth as long as the wave, with no drag to hide a steady force."""
    sea = Seaway(0.6, 3.0, 0.0, 30.0)
    size = (3.0, 0.2, 0.2)
    start = np.array([0.0, 0.0, -1.5])
    hull = {"size": size, "added_mass": (0, 120, 120), "added_inertia": (0, 90, 90)}
    twin = _neutral(hull, Water(RHO, surface=0.0, waves=sea.waves), 0.25)
    points = filling_points("box", size, 2**11)
    twin.reset(base=BaseState(start, *_riding(sea, points, start)))
    slips = []
    for step in range(1, 37):
        twin.step([])
        base = twin.base_state()
        attitude = Rotation.from_quat(base.quaternion, scalar_first=True)
        flow = sea.velocity(base.position + attitude.apply(points), step * twin.dt).mean(axis=0)
        slips.append(attitude.apply(base.velocity)[2] - flow[2])
    times = twin.dt * np.arange(1, 37)
    # Over whole periods, since what is sought is a steady gain.
    gains = np.convolve(slips, np.full(12, 1 / 12), "valid")
    trace = Trace("time (s)", "rise through the water (m/s)", times[11:], gains, 0 * gains)
    source = closed_form("A neutral body rises no faster than the water that it displaces")
    return along_trace("long neutral body: keeps its depth", source, trace, 3e-4, "m/s")


def _riding(sea: Seaway, points: Array, place: Array) -> tuple[Array, Array, Array]:
    """Return the quaternion, velocity and spin of a level body with the momentum of the water."""
    flow = sea.velocity(place + points, 0.0)
    inertia = np.sum(points**2) * np.eye(3) - points.T @ points
    spin = np.linalg.solve(inertia, np.cross(points, flow).sum(axis=0))
    return np.array([1.0, 0.0, 0.0, 0.0]), flow.mean(axis=0), spin


def _rod_in_waves() -> Check:
    """A thin neutral rod under a low wave, which turns as a line of the water does."""
    sea = Seaway(0.01, 3.0, 0.0, 30.0)
    size = (0.8, 0.02, 0.02)
    start = np.array([0.0, 0.0, -1.0])
    hull = {"size": size, "added_mass": (0, 0.3, 0.3), "added_inertia": (0, 0.016, 0.016)}
    twin = _neutral(hull, Water(RHO, surface=0.0, waves=sea.waves), 0.1)
    riding = _riding(sea, filling_points("box", size, 2**11), start)
    pitch = 2 * np.arcsin(states_after(twin, BaseState(start, *riding), 30).quaternion[:, 2])
    times = twin.dt * np.arange(1, 31)
    slope = sea.wavenumber * sea.height / 2 * math.exp(sea.wavenumber * start[2])
    trace = Trace("time (s)", "pitch (rad)", times, pitch, -slope * np.sin(sea.frequency * times))
    source = closed_form("The slope of a level line of particles in an Airy wave")
    return along_trace("neutral rod: pitch in waves", source, trace, 0.015 * slope, "rad")


def _raft() -> Check:
    """A raft in a long wave from abeam. It starts on a crest, moving with the water."""
    sea = Seaway(0.2, 8.0, math.pi / 2, 200.0)
    size = (1.5, 1.0, 0.6)
    draught = 0.15
    mass = RHO * size[0] * size[1] * draught
    hull = {"volume": math.prod(size), "size": size, "added_mass": (40, 100, 900)}
    raft = single_body(mass, (0.06 * mass, 0.2 * mass, 0.25 * mass), hull)
    twin = Twin(raft, Water(RHO, surface=0.0, waves=sea.waves), dt=0.2, timestep=_STEP)
    slope = sea.wavenumber * sea.height / 2
    start = BaseState(
        position=(0, 0, sea.height / 2 + size[2] / 2 - draught),
        velocity=sea.velocity(np.zeros(3), 0.0),
        spin=(slope * sea.frequency, 0, 0),
    )
    roll = 2 * np.arcsin(states_after(twin, start, 30).quaternion[:, 1])
    times = twin.dt * np.arange(1, 31)
    trace = Trace("time (s)", "roll (rad)", times, roll, slope * np.sin(sea.frequency * times))
    source = closed_form("A raft lies along the surface of a wave that is much longer than it")
    return along_trace("raft: roll in a long wave", source, trace, 0.03 * slope, "rad")


def _held_loads(
    hull: dict[str, Any], joint: str, sea: Seaway, height: float
) -> tuple[Array, Array]:
    """Return times (s) through one wave, and the load then on the gauge that holds a hull."""
    body = single_body(1e-3, (1e-3,) * 3, hull, joint, f'pos="0 0 {height}"')
    twin = Twin(body, Water(RHO, surface=0.0, waves=sea.waves), dt=sea.period / 12, timestep=_STEP)
    states = [twin.step([0.0], "velocity") for _ in range(12)]
    # An effort is that of the last physics step, whose loads were taken at its start.
    times = np.array([state.time for state in states]) - twin.timestep
    return times, -np.array([state.effort[0] for state in states])


def _boom_in_waves() -> Check:
    """A level boom under a wave, held at one end against inertia and drag."""
    sea = Seaway(1.0, 3.0, 0.3, 6.0)
    length = 4.0
    height = -1.2
    volume = 0.04
    added = 50.0
    drag = 250.0
    hull: dict[str, Any] = {"volume": volume, "size": (length, 0.1, 0.1), "strips": 8}
    hull |= {"centre": (length / 2, 0, 0), "added_mass": (added,) * 3, "linear_drag": (0, 0, drag)}
    times, moments = _held_loads(hull, _PITCH_HINGE, sea, height)
    levers = (np.arange(200) + 0.5) * length / 200
    points = np.column_stack([levers, np.zeros(200), np.full(200, height)])
    wanted = []
    for time in times:
        inertia = (RHO * volume + added) * sea.acceleration(points, time)[:, 2]
        lift = RHO * volume * G + inertia + drag * sea.velocity(points, time)[:, 2]
        wanted.append(-np.mean(levers * lift))
    trace = Trace("time (s)", "moment (N·m)", times, moments, wanted)
    source = closed_form("Morison et al. (1950) with the water's whole acceleration, by quadrature")
    return along_trace("boom: moment in waves", source, trace, 0.003 * np.ptp(wanted), "N·m")


def _pile_in_the_surface() -> Check:
    """A short pile with linear drag, which each crest covers and each trough lays nearly bare."""
    sea = Seaway(1.0, 5.0, 0.0, 10.0)
    length = 1.2
    volume = 0.01
    drag = 200.0
    hull: dict[str, Any] = {"volume": volume, "size": (length, 0.1, 0.1), "quat": (1, 0, 1, 0)}
    hull |= {"strips": 16, "linear_drag": (0, drag, drag)}
    times, forces = _held_loads(hull, LEVEL_SLIDE, sea, 0.0)
    points = np.outer((np.arange(1000) + 0.5) / 1000 - 0.5, length * _UP)
    wanted = []
    for time in times:
        wet = points[points[:, 2] < sea.elevation(points, time)]
        pushes = RHO * volume * sea.acceleration(wet, time) + drag * sea.velocity(wet, time)
        wanted.append(pushes[:, 0].sum() / len(points))
    trace = Trace("time (s)", "force (N)", times, forces, wanted)
    source = closed_form("Morison et al. (1950), summed up to the moving surface")
    return along_trace("pile: force up to the surface", source, trace, 0.005 * np.ptp(wanted), "N")


def _long_box() -> Iterator[Check]:
    yield from _held_afloat("barge", "box", (9.0, 3.0, 0.8), (1, 0, 0, 0))


def _long_ellipsoid() -> Iterator[Check]:
    yield from _held_afloat("long ellipsoid", "ellipsoid", (8.0, 1.0, 1.0), (1, 0, 0, 0))


def _wide_disc() -> Iterator[Check]:
    yield from _held_afloat("wide disc", "cylinder", (1.0, 6.0, 6.0), (1, 0, 1, 0))


def _held_afloat(
    name: str, shape: str, size: tuple[float, float, float], quat: tuple[int, int, int, int]
) -> list[Check]:
    """A hull about half as long as the wave, held in the surface."""
    sea = Seaway(0.5, 3.0, 0.4, 20.0)
    height = 0.05
    volume = 5.0
    hull = {"volume": volume, "shape": shape, "size": size, "quat": quat}
    times, forces = _held_loads(hull, UPRIGHT_SLIDE, sea, height)
    _, moments = _held_loads(hull, _PITCH_HINGE, sea, height)
    levers = Rotation.from_quat(quat, scalar_first=True).apply(filling_points(shape, size, 2**14))
    points = levers + height * _UP
    wanted_forces = []
    wanted_moments = []
    for time in times:
        wet = points[:, 2] < sea.elevation(points, time)
        pushes = RHO * volume / len(points) * (sea.acceleration(points[wet], time) + G * _UP)
        wanted_forces.append(pushes[:, 2].sum())
        wanted_moments.append(np.cross(levers[wet], pushes)[:, 1].sum())
    source = closed_form("The wave's pressure gradient, summed over the solid's wet points")
    heave = Trace("time (s)", "force (N)", times, forces, wanted_forces)
    pitch = Trace("time (s)", "moment (N·m)", times, moments, wanted_moments)
    return [
        along_trace(f"{name}: lift in waves", source, heave, 0.02 * np.ptp(wanted_forces), "N"),
        along_trace(
            f"{name}: moment in waves", source, pitch, 0.025 * np.ptp(wanted_moments), "N·m"
        ),
    ]
