"""Hulls at the surface: buoyancy and its moment, natural periods, slamming and wind."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..model.water import Water
from ..plant import BaseState
from ..support.arrays import Array
from ..twin import Twin
from .check import ANY_ROBOT, Check, Trace, closed_form
from .seaway import RHO, G, filling_points
from .specimens import UPRIGHT_SLIDE, single_body
from .traces import along_trace, states_after

CALM = Water(RHO, surface=0.0)
_POINTS = 2**16


def waterplane_checks() -> Iterator[Check]:
    """Check what happens to a hull that the surface cuts."""
    yield from _cut_box()
    yield from _cut_cylinder()
    yield from _cut_ellipsoid()
    yield _heave_period()
    yield _roll_period()
    yield _slamming()
    yield _heeling_wind()


def _cut_box() -> Iterator[Check]:
    yield from _hydrostatics("box")


def _cut_cylinder() -> Iterator[Check]:
    yield from _hydrostatics("cylinder")


def _cut_ellipsoid() -> Iterator[Check]:
    yield from _hydrostatics("ellipsoid")


def _hydrostatics(shape: str) -> list[Check]:
    """A hull at a skew attitude, lowered through the surface, and turned over in it."""
    size = (1.2, 0.9, 0.7)
    volume = 0.4
    skew = Rotation.from_euler("xyz", (35, 20, 50), degrees=True)
    hull: dict[str, Any] = {"shape": shape, "size": size, "volume": volume}
    hull["quat"] = tuple(skew.as_quat(scalar_first=True))
    points = skew.apply(filling_points(shape, size, _POINTS))
    full = RHO * G * volume
    source = closed_form("Archimedes, by counting the points of the solid that are under water")

    heights = np.linspace(-0.75, 0.75, 21)
    lift = Twin(single_body(1.0, (1, 1, 1), hull, UPRIGHT_SLIDE), CALM)
    forces = G - lift.holding_effort(heights[:, None])[:, 0]
    wanted_forces = [full * np.mean(points[:, 2] + height < 0) for height in heights]
    force_trace = Trace("height (m)", "buoyancy (N)", heights, forces, wanted_forces)

    angles = np.linspace(0.0, 2 * math.pi, 25)
    height = 0.12
    hinge = '<joint name="gauge" axis="1 0 0"/>'
    spit = Twin(single_body(1.0, (1, 1, 1), hull, hinge, f'pos="0 0 {height}"'), CALM)
    moments = -spit.holding_effort(angles[:, None])[:, 0]
    turned = np.exp(1j * angles)[:, None] * (points[:, 1] + 1j * points[:, 2])
    wanted_moments = full * np.mean(turned.real * (turned.imag + height < 0), axis=1)
    moment_trace = Trace("angle (rad)", "moment (N·m)", angles, moments, wanted_moments)
    return [
        along_trace(f"{shape}: buoyancy at each draught", source, force_trace, 0.002 * full, "N"),
        along_trace(f"{shape}: righting moment", source, moment_trace, 0.0004 * full, "N·m"),
    ]


def _period(step: float, swing: Array) -> float:
    """Return the period (s) of a swing about zero, sampled every `step` (s), by its crossings."""
    before = np.flatnonzero(swing[:-1] * swing[1:] < 0)
    share = swing[before] / (swing[before] - swing[before + 1])
    crossings = step * (before + share)
    return 2 * float(np.diff(crossings).mean()) if len(crossings) > 1 else math.inf


def _heave_period() -> Check:
    """A box with no added mass, let go a little above its waterline."""
    size = (1.0, 0.8, 0.4)
    draught = 0.17
    offset = 0.02
    level = size[2] / 2 - draught
    hull = {"volume": math.prod(size), "size": size}
    twin = Twin(single_body(RHO * size[0] * size[1] * draught, (10, 14, 19), hull), CALM, dt=0.02)
    heave = states_after(twin, BaseState((0, 0, level + offset)), 80).position[:, 2] - level
    times = twin.dt * np.arange(1, 81)
    expected = 2 * math.pi * math.sqrt(draught / G)
    wanted = offset * np.cos(2 * math.pi * times / expected)
    trace = Trace("time (s)", "heave (m)", times, heave, wanted)
    source = closed_form("2π·√(draught/g), for upright sides and no added mass")
    period = _period(twin.dt, heave)
    return Check("float: heave period", ANY_ROBOT, source, expected, period, 0.002, "s", trace)


def _roll_period() -> Check:
    """A box that only its waterplane keeps upright: its weight is above its buoyancy."""
    length = 2.0
    beam = 1.0
    height = 0.6
    draught = 0.3
    gyradius = 0.2
    heel = 0.01
    mass = RHO * length * beam * draught
    hull = {"volume": length * beam * height, "size": (length, beam, height)}
    inertia = (mass * gyradius**2, mass / 3, mass / 3)
    twin = Twin(single_body(mass, inertia, hull), CALM, dt=0.02)
    start = BaseState(quaternion=(math.cos(heel / 2), math.sin(heel / 2), 0, 0))
    roll = 2 * np.arcsin(states_after(twin, start, 80).quaternion[:, 1])
    times = twin.dt * np.arange(1, 81)
    metacentric_height = draught / 2 + beam**2 / (12 * draught) - height / 2
    expected = 2 * math.pi * gyradius / math.sqrt(G * metacentric_height)
    wanted = heel * np.cos(2 * math.pi * times / expected)
    trace = Trace("time (s)", "roll (rad)", times, roll, wanted)
    source = closed_form("2π·k/√(g·GM), with the metacentre at I/V above the centre of buoyancy")
    period = _period(twin.dt, roll)
    return Check("float: roll period", ANY_ROBOT, source, expected, period, 0.003, "s", trace)


def _slamming() -> Check:
    """A neutral plate, thrown into a current so fast that its weight hardly counts."""
    size = (1.0, 1.0, 0.1)
    mass = RHO * math.prod(size)
    added = np.array([0.5, 0.0, 2.0]) * mass
    current = np.array([6.0, 0.0, 0.0])
    entry = np.array([0.0, 0.0, -15.0])
    hull = {"volume": math.prod(size), "size": size, "added_mass": tuple(added)}
    plate = single_body(mass, (1e6, 1e6, 1e6), hull)
    twin = Twin(plate, Water(RHO, (current[0], 0, 0), surface=0.0), dt=0.001)
    velocities = states_after(twin, BaseState((0, 0, 0.07), velocity=entry), 30).velocity
    expected = (mass * entry + added * current) / (mass + added)
    times = twin.dt * np.arange(1, 31)
    wanted = np.full(30, expected[2])
    trace = Trace("time (s)", "upward speed (m/s)", times, velocities[:, 2], wanted)
    source = closed_form("The plate and the water that it sets moving keep their momentum")
    name = "plate: speed after slamming"
    return Check(name, ANY_ROBOT, source, expected, velocities[-1], 0.06, "m/s", trace)


def _heeling_wind() -> Check:
    """A pole that stands in fresh water, hinged at its foot, in the wind."""
    length = 4.0
    depth = 1.5
    drag_area = 0.4
    wind = 10.0
    hull: dict[str, Any] = {"volume": 0.0, "size": (length, 0.1, 0.1), "strips": 16}
    hull |= {"centre": (0, 0, length / 2), "quat": (1, 0, 1, 0)}
    hull["quadratic_drag"] = (0.0, 0.5 * RHO * drag_area, 0.5 * RHO * drag_area)
    pole = single_body(1.0, (1, 1, 1), hull, '<joint name="gauge" axis="0 1 0"/>')
    twin = Twin(pole, Water(1000.0, surface=depth, wind=(wind, 0, 0)))
    moment = -twin.holding_effort([0.0])[0]
    expected = 0.5 * 1.225 * drag_area / length * wind**2 * (length**2 - depth**2) / 2
    source = closed_form("½ρ·Cd·A·v² on the dry part, in air of 1.225 kg/m³, times its lever")
    name = "pole: heeling moment of the wind"
    return Check(name, ANY_ROBOT, source, expected, moment, 0.01 * expected, "N·m")
