"""The water's force model against closed forms, each measured from a twin's motion or effort."""

import math
from collections.abc import Iterator

import numpy as np
import trimesh

from ..cad.hulls import estimate_hull
from ..geometry.solid import measure
from ..model.water import Water
from ..support.arrays import Array
from ..twin import Twin
from .check import ANY_ROBOT, Check, Trace, closed_form
from .seaway import RHO, G, Seaway
from .specimens import LEVEL_SLIDE, TIMESTEP, UPRIGHT_SLIDE, single_body
from .waterplane import waterplane_checks
from .waves import wave_checks


def water_checks() -> Iterator[Check]:
    """Check buoyancy, drag, added mass, waves, wind and a payload, each on a test body."""
    yield from _sphere()
    yield from _float()
    yield _swinging_cylinder()
    yield _cylinder_in_waves()
    yield _spinning_disc()
    yield from _held_in_a_flow()
    yield from _payload()
    yield from waterplane_checks()
    yield from wave_checks()


def _heights(twin: Twin, duration: float) -> Array:
    """Let a free body move for `duration` seconds, and return its height (m) at each step."""
    heights = [twin.tool_pose()[2, 3]]
    for _ in range(round(duration / twin.dt)):
        twin.step([])
        heights.append(twin.tool_pose()[2, 3])
    return np.array(heights)


def _sphere() -> Iterator[Check]:
    """A sphere twice as dense as the water. Its volume and added mass come from its mesh."""
    radius = 0.1
    drag_coefficient = 0.47
    mass = 2 * RHO * 4 / 3 * math.pi * radius**3
    drag = 0.5 * RHO * drag_coefficient * math.pi * radius**2
    measured = estimate_hull(measure([trimesh.creation.icosphere(5, radius)]))
    hull = {key: np.asarray(measured[key]).tolist() for key in ("volume", "size", "added_mass")}
    inertia = 0.4 * mass * radius**2
    sphere = single_body(mass, (inertia,) * 3, hull | {"quadratic_drag": (drag,) * 3})
    heights = _heights(Twin(sphere, Water(RHO), dt=TIMESTEP), 5.0)
    speeds = -np.diff(heights) / TIMESTEP
    source = closed_form("g(m − ρV)/(m + ρV/2), with the added mass of Lamb (1932)")
    yield Check(
        "sphere: first acceleration", ANY_ROBOT, source, 0.4 * G, speeds[0] / TIMESTEP, 0.01, "m/s²"
    )
    terminal = math.sqrt(8 * radius * G / (3 * drag_coefficient))
    times = TIMESTEP * np.arange(len(speeds))
    wanted = terminal * np.tanh(0.4 * G * times / terminal)
    trace = Trace("time (s)", "speed (m/s)", times, speeds, wanted)
    source = closed_form("Weight less buoyancy equals ½ρ·Cd·A·v²")
    yield Check(
        "sphere: terminal speed", ANY_ROBOT, source, terminal, speeds[-1], 0.005, "m/s", trace
    )


def _float() -> Iterator[Check]:
    """A box, let go a little above its waterline."""
    length = 1.0
    beam = 0.8
    height = 0.4
    draught = 0.17
    added_mass = 300.0
    mass = RHO * length * beam * draught
    start_offset = 0.002
    hull = {
        "volume": length * beam * height,
        "size": (length, beam, height),
        "added_mass": (0, 0, added_mass),
    }
    place = f'pos="0 0 {height / 2 - draught + start_offset}"'
    water = Water(RHO, surface=0.0)

    damped = single_body(mass, (10, 14, 19), hull | {"linear_drag": (0, 0, 4000)}, placement=place)
    settled = height / 2 - _heights(Twin(damped, water), 6.0)[-1]
    source = closed_form("Archimedes: mass over ρ times the waterplane area")
    yield Check("float: draught", ANY_ROBOT, source, draught, settled, 1e-4, "m")


def _cylinder(diameter: float, length: float, drag_coefficient: float) -> dict[str, object]:
    """Return the hull of a cylinder along x, with drag and added mass across it only."""
    volume = math.pi / 4 * diameter**2 * length
    drag = 0.5 * RHO * drag_coefficient * diameter * length
    return {
        "volume": volume,
        "shape": "cylinder",
        "size": (length, diameter, diameter),
        "quadratic_drag": (0.0, drag, drag),
        "added_mass": (0.0, RHO * volume, RHO * volume),
    }


def _swinging_cylinder() -> Check:
    """A level cylinder, turned steadily about one end."""
    diameter = 0.08
    length = 1.0
    drag_coefficient = 1.2
    rate = 1.5
    hull = _cylinder(diameter, length, drag_coefficient) | {"centre": (length / 2, 0, 0)}
    cylinder = single_body(5.0, (1, 1, 1), hull, '<joint name="gauge" axis="0 0 1"/>')
    twin = Twin(cylinder, Water(RHO), dt=1.0)
    torque = twin.step([rate], "velocity").effort[0]
    expected = RHO * drag_coefficient * diameter * rate**2 * length**4 / 8
    source = closed_form("ρ·Cd·D·ω²·L⁴/8")
    return Check("swinging cylinder: drag torque", ANY_ROBOT, source, expected, torque, 0.02, "N·m")


def _cylinder_in_waves() -> Check:
    """An upright cylinder, held under waves in water of finite depth, for one period."""
    diameter = 0.15
    top = -1.0
    bottom = -4.0
    drag_coefficient = 1.0
    sea = Seaway(height=1.5, period=5.0, direction=0.0, depth=8.0)
    points = np.outer(bottom + (np.arange(100) + 0.5) * (top - bottom) / 100, (0, 0, 1))

    def morison(time: float) -> float:
        speed = sea.velocity(points, time)[:, 0]
        inertia = 2 * RHO * math.pi / 4 * diameter**2 * sea.acceleration(points, time)[:, 0]
        drag = 0.5 * RHO * drag_coefficient * diameter * speed * abs(speed)
        return float(np.mean(inertia + drag)) * (top - bottom)

    hull = _cylinder(diameter, top - bottom, drag_coefficient)
    hull |= {"centre": (0, 0, (top + bottom) / 2), "quat": (1, 0, 1, 0)}
    pile = single_body(50.0, (1, 1, 1), hull, LEVEL_SLIDE)
    twin = Twin(pile, Water(RHO, surface=0.0, waves=sea.waves), dt=0.1)
    states = [twin.step([0.0], "velocity") for _ in range(60)][10:]
    expected = [morison(float(state.time) - twin.timestep) for state in states]
    measured = [-state.effort[0] for state in states]
    source = closed_form(
        "Morison et al. (1950) in an Airy wave, integrated by quadrature; worst of a period"
    )
    tolerance = 0.005 * max(expected)
    trace = Trace("time (s)", "force (N)", twin.dt * np.arange(11, 61), measured, expected)
    return Check(
        "fixed cylinder: wave force", ANY_ROBOT, source, expected, measured, tolerance, "N", trace
    )


def _spinning_disc() -> Check:
    """A disc under a steady torque, against linear and quadratic drag."""
    inertia = 0.5
    added_inertia = 0.5
    linear = 1.0
    quadratic = 0.5
    torque = 4.0
    hull = {"volume": 0.01, "size": (0.5, 0.5, 0.05), "added_inertia": (0, 0, added_inertia)}
    hull |= {"linear_spin_drag": (0, 0, linear), "quadratic_spin_drag": (0, 0, quadratic)}
    disc = single_body(10.0, (0.3, 0.3, inertia), hull, '<joint name="gauge" axis="0 0 1"/>')
    twin = Twin(disc, Water(RHO))
    speeds = [twin.step([torque], "effort").velocity[0] for _ in range(40)]
    times = twin.dt * np.arange(1, 41)
    positive_root, negative_root = sorted(np.roots([quadratic, linear, -torque]), reverse=True)
    fading = np.exp(
        -quadratic * (positive_root - negative_root) * times / (inertia + added_inertia)
    )
    expected = positive_root * (1 - fading) / (1 - positive_root / negative_root * fading)
    source = closed_form("The solution of (I + added inertia)·dω/dt = τ − l·ω − c·ω²")
    trace = Trace("time (s)", "speed (rad/s)", times, speeds, expected)
    return Check("disc: spinning up", ANY_ROBOT, source, expected, speeds, 0.01, "rad/s", trace)


def _held_in_a_flow() -> Iterator[Check]:
    """A block, held still in a current and then in wind."""
    linear = 40.0
    drag_area = 0.2
    current = 0.5
    wind = 12.0
    hull = {"volume": 0.01, "size": (0.2, 0.2, 0.2), "linear_drag": (linear, 0, 0)}
    hull |= {"quadratic_drag": (0.5 * RHO * drag_area, 0, 0)}
    block = single_body(10.0, (1, 1, 1), hull, LEVEL_SLIDE)
    for name, water, force, formula in (
        (
            "a current",
            Water(RHO, (current, 0, 0)),
            linear * current + 0.5 * RHO * drag_area * current**2,
            "l·v + ½ρ·Cd·A·v²",
        ),
        (
            "the wind",
            Water(RHO, surface=-5.0, wind=(wind, 0, 0)),
            0.5 * 1.225 * drag_area * wind**2,
            "½ρ·Cd·A·v², in air of 1.225 kg/m³",
        ),
    ):
        held = -Twin(block, water, dt=0.5).step([0.0], "velocity").effort[0]
        yield Check(
            f"block in {name}", ANY_ROBOT, closed_form(formula), force, held, force / 200, "N"
        )


def _payload() -> Iterator[Check]:
    """A sphere at the tool of a light carriage: weighed, held in a current, and pushed."""
    mass = 20.0
    radius = 0.15
    carriage = 1.0
    current = 1.0
    push = 30.0
    volume = 4 / 3 * math.pi * radius**3

    def loaded(joint: str, water: Water) -> Twin:
        twin = Twin(single_body(carriage, (1, 1, 1), None, joint), water, dt=0.02)
        twin.set_payload(mass, volume)
        twin.reset()
        return twin

    weight = loaded(UPRIGHT_SLIDE, Water(RHO)).holding_effort([0.0])[0] - carriage * G
    source = closed_form("Archimedes: g(m − ρV)")
    expected = G * (mass - RHO * volume)
    yield Check("payload: weight in water", ANY_ROBOT, source, expected, weight, 0.1, "N")
    held = -loaded(LEVEL_SLIDE, Water(RHO, (current, 0, 0))).holding_effort([0.0])[0]
    source = closed_form("½ρ·Cd·A·v², with a sphere's Cd of 0.47")
    expected = 0.5 * RHO * 0.47 * math.pi * radius**2 * current**2
    yield Check("payload: drag", ANY_ROBOT, source, expected, held, 0.05, "N")
    speed = loaded(LEVEL_SLIDE, Water(RHO)).step([push], "effort").velocity[0]
    source = closed_form("m + ρV/2, from F = m·a")
    expected = mass + RHO * volume / 2
    felt = push * 0.02 / speed - carriage
    yield Check("payload: inertia in water", ANY_ROBOT, source, expected, felt, 0.05, "kg")
