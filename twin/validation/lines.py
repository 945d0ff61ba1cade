"""The line force model against closed forms, and against Pode's equations."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.config import Line
from ..model.water import Water, Waves
from ..support.arrays import Array
from ..twin import Twin
from .check import ANY_ROBOT, Check, Source, Trace, closed_form, given_figure
from .line_specimens import LEVEL, UPRIGHT, framed, pode_shape, rigged, slider, tethered

RHO = 1025.0
AIR = 1.225  # kg/m³
G = 9.81
DIAMETER = 0.02  # m
DENSITY = 3000.0  # kg/m³
AREA = math.pi / 4 * DIAMETER**2
WET_WEIGHT = (DENSITY - RHO) * AREA * G  # N/m
CHAIN: dict[str, Any] = {"diameter": DIAMETER, "density": DENSITY, "axial_stiffness": 1e6}
NO_DRAG: dict[str, Any] = {"drag_coefficient": 0.0, "skin_drag_coefficient": 0.0}
FLOOR = '<geom type="plane" size="1 1 1" friction="0.6"/>'


def line_checks() -> Iterator[Check]:
    """Check every force on a line, and every way in which a line loads a robot."""
    yield _sagging_chain()
    yield _stiffness_of_a_sag()
    yield _bouncing_weight()
    yield _snap_load()
    yield _sinking_frame()
    yield _chain_through_the_surface()
    yield _drag_across()
    yield _drag_along()
    yield _wind_across()
    yield _wave_force()
    yield from _tether_in_a_current()
    yield from _chain_on_the_seabed()
    yield _dragged_chain()
    yield _pull_on_a_lever()
    yield _weight_on_a_winch()


def _traced(name: str, source: Source, trace: Trace, tolerance: float, unit: str) -> Check:
    """Return the check that a whole trace is as wanted."""
    assert trace.wanted is not None
    return Check(f"line: {name}", ANY_ROBOT, source, trace.wanted, trace.y, tolerance, unit, trace)


def _record(twin: Twin, steps: int, read: Callable[[], float], speed: float = 0.0) -> Array:
    """Return the time, and a reading, after each of some steps with the gauge at a speed."""
    command = [speed] * len(twin.robot.joint_names)
    return np.array([(twin.step(command, "velocity").time, read()) for _ in range(steps)]).T


def _gauge_check(name: str, formula: str, twin: Twin, force: ArrayLike, speed: float = 0) -> Check:
    """Check that the gauge must supply `force` (N), to within 1 %, once it has settled."""
    _record(twin, 10, float, speed)
    times, efforts = _record(twin, 10, lambda: twin.read().effort[0], speed)
    trace = Trace("time (s)", "force (N)", times, efforts, np.broadcast_to(force, times.shape))
    return _traced(name, closed_form(formula), trace, 0.01 * np.abs(force).max(), "N")


def _sagging_chain() -> Check:
    """A chain that sags with the catenary parameter a has a level pull of w·a."""
    span = 20.0
    a = 15.0
    chain = CHAIN | {"axial_stiffness": 1e8, "segments": 40}
    robot = tethered((span, 0, 0), LEVEL, length=2 * a * math.sinh(span / 2 / a), **chain)
    twin = Twin(robot, Water(RHO))
    formula = "The catenary, of the weight in water"
    return _gauge_check("pull of a sagging chain", formula, twin, WET_WEIGHT * a)


def _stiffness_of_a_sag() -> Check:
    """A heavy slider between two sagging chains swings on the stiffness of their catenaries."""
    span = 2.0
    a = 2.0
    mass = 1000.0
    offset = 0.002  # m from the middle
    half = span / 2 / a
    chain = CHAIN | {"length": 2 * a * math.sinh(half), "axial_stiffness": 1e7, "segments": 24}
    posts = f'<site name="post"/><site name="far" pos="{2 * span} 0 0"/>'
    body = slider((span + offset, 0, 0), LEVEL, mass, joint="free")
    twin = Twin(rigged(posts + body, chain, chain | {"start": "far"}), dt=0.2, timestep=0.025)
    times, places = _record(twin, 40, lambda: twin.tool_pose()[0, 3] - span)
    stiffness = DENSITY * AREA * G / (2 * (half - math.tanh(half)))
    wanted = offset * np.cos(math.sqrt(2 * stiffness / mass) * times)
    trace = Trace("time (s)", "offset (mm)", times, 1000 * places, 1000 * wanted)
    source = closed_form("The catenary's stiffness, w/(2·(u − tanh u)) with u = span/2a")
    return _traced("swing between sagging chains", source, trace, 0.1, "mm")


def _bouncing_weight() -> Check:
    """A weight on a soft line bounces as on a damped spring, with a third of the line's mass."""
    length = 10.0
    mass = 50.0
    lag = 0.03
    stretch = 0.4  # m at the start
    spring = 2000.0  # N/m
    soft = CHAIN | {"length": length, "axial_stiffness": spring * length, "damping_time": lag}
    robot = tethered((0, 0, -length - stretch), UPRIGHT, mass, **soft)
    twin = Twin(robot, dt=0.04, timestep=0.002)
    times, stretches = _record(twin, 50, lambda: -twin.tool_pose()[2, 3] - length)
    own = DENSITY * AREA * length
    at_rest = (mass + own / 2) * G / spring
    natural = math.sqrt(spring / (mass + own / 3))
    decay = lag * natural**2 / 2
    rate = math.sqrt(natural**2 - decay**2)
    phase = rate * times
    swing = np.exp(-decay * times) * (np.cos(phase) + decay / rate * np.sin(phase))
    wanted = at_rest + (stretch - at_rest) * swing
    trace = Trace("time (s)", "stretch (m)", times, stretches, wanted)
    source = closed_form("A damped spring of EA/L, with a third of the line's mass")
    return _traced("bounce of a hung weight", source, trace, 0.0015, "m")


def _snap_load() -> Check:
    """A weight that falls onto a light line stops when the line has stored the fall's energy."""
    length = 10.0
    mass = 20.0
    spring = 1e5  # N/m
    drops = np.array([0.05, 0.1, 0.2])
    light = {"diameter": 0.002, "density": 1000.0, "axial_stiffness": spring * length}
    peaks = []
    for drop in drops:
        robot = tethered(
            (0, 0, drop - length), UPRIGHT, mass, length=length, damping_time=0, **light
        )
        twin = Twin(robot, dt=0.3)
        twin.step([])
        peaks.append(twin.line_tensions(peak=True)[0, 1])
    weight = mass * G
    wanted = weight + np.sqrt(weight**2 + 2 * spring * weight * drops)
    trace = Trace("drop (m)", "peak tension (N)", drops, peaks, wanted)
    source = closed_form("W + √(W² + 2·k·W·drop)")
    return Check("line: snap load", ANY_ROBOT, source, 100, 100 * (peaks / wanted), 4, "%", trace)


def _sinking_frame() -> Check:
    """A level chain that sinks broadside takes its own volume of water along."""
    length = 4.0
    robot = framed((length, 0, 0), UPRIGHT, joint="fall", **CHAIN | NO_DRAG)
    twin = Twin(robot, Water(RHO), dt=0.05, timestep=0.002)
    times, depths = _record(twin, 20, lambda: -twin.tool_pose()[2, 3])
    acceleration = (G + WET_WEIGHT * length) / (1 + (DENSITY + RHO) * AREA * length)
    trace = Trace("time (s)", "depth (m)", times, depths, acceleration * times**2 / 2)
    source = closed_form("The weight in water, over the mass plus the displaced mass")
    return _traced("mass and added mass", source, trace, 0.025, "m")


def _chain_through_the_surface() -> Check:
    """Only the part of a chain that is under water is buoyed up."""
    length = 4.0
    wet = 2.9  # m
    twin = Twin(framed((0, 0, length), UPRIGHT, **CHAIN), Water(RHO, surface=1.001 * wet))
    weight = G + (DENSITY * length - RHO * wet) * AREA * G
    return _gauge_check("buoyancy of the wet part", "Archimedes' principle", twin, weight)


def _drag_across() -> Check:
    length = 4.0
    speed = 0.8
    robot = framed((0, length, 0), LEVEL, drag_coefficient=1.2, **CHAIN)
    drag = 0.5 * RHO * 1.2 * DIAMETER * length * speed**2
    twin = Twin(robot, Water(RHO), dt=0.1)
    return _gauge_check("drag when towed broadside", "½ρ·Cd·D·L·v²", twin, drag, speed)


def _drag_along() -> Check:
    length = 4.0
    speed = 1.5
    robot = framed((length, 0, 0), LEVEL, skin_drag_coefficient=0.02, **CHAIN)
    drag = 0.5 * RHO * 0.02 * math.pi * DIAMETER * length * speed**2
    twin = Twin(robot, Water(RHO, (speed, 0, 0)))
    return _gauge_check("drag along a current", "½ρ·Cf·πD·L·v²", twin, -drag)


def _wind_across() -> Check:
    length = 4.0
    speed = 15.0
    robot = framed((0, length, 0), LEVEL, drag_coefficient=1.2, **CHAIN)
    drag = 0.5 * AIR * 1.2 * DIAMETER * length * speed**2
    twin = Twin(robot, Water(RHO, surface=-5.0, wind=(speed, 0, 0)))
    return _gauge_check("drag across a wind", "½ρ·Cd·D·L·v², of air", twin, -drag)


def _wave_force() -> Check:
    """A taut rope along a wave's crests feels twice its displacement times the acceleration."""
    length = 2.0
    depth = 2.0
    waves = Waves(height=0.2, period=4.0)
    robot = framed((0, length, 0), LEVEL, **CHAIN | NO_DRAG)
    twin = Twin(robot, Water(RHO, surface=depth, waves=waves), dt=0.1)
    times, efforts = _record(twin, 30, lambda: twin.read().effort[0])
    rate = 2 * math.pi / waves.period
    surge = -waves.height / 2 * rate**2 * math.exp(-(rate**2) / G * depth) * np.sin(rate * times)
    wanted = -2 * RHO * AREA * length * surge
    trace = Trace("time (s)", "force (N)", times, efforts, wanted)
    source = closed_form("Morison's inertia force with Cm = 2, in an Airy wave")
    return _traced("force of a wave", source, trace, 0.02 * wanted.max(), "N")


def _tether_in_a_current() -> Iterator[Check]:
    """A tether that is held across a current bows as Pode's equations say."""
    length = 25.0
    tether: dict[str, Any] = {"length": length, "diameter": 0.0076, "density": 950.0}
    tether["axial_stiffness"] = 1e5
    current = (0.5, 0.0, 0.0)
    line = Line(name="tether", start="post", end="tool", **tether)
    points, tensions = pode_shape(line, RHO, np.array(current), G, np.array([12.0, 6.0, -2.0]))
    twin = Twin(tethered(tuple(points[-1]), LEVEL, **tether), Water(RHO, current), dt=1.0)
    twin.step([0.0], "velocity")
    found = twin.line_points()[0]
    source = closed_form("Pode's equations, integrated along the line")
    trace = Trace(
        "across the current (m)", "downstream (m)", points[:, 1], found[:, 0], points[:, 0]
    )
    name = "line: shape of a tether in a current"
    yield Check(name, ANY_ROBOT, source, points, found, 0.005 * length, "m", trace)
    ends = twin.line_tensions()[0]
    trace = Trace("along the tether (m)", "tension (N)", [0, length], ends, tensions[[0, -1]])
    yield _traced("tension of a tether in a current", source, trace, 0.02 * tensions.max(), "N")


def _chain_on_the_seabed() -> Iterator[Check]:
    """A chain from an anchor lies straight on the seabed, and leaves it as a catenary."""
    a = 4.0
    lying = 4.0  # m
    hanging = 6.0  # m
    count = 40
    lifted = np.maximum(np.linspace(-lying, hanging, count + 1), 0.0)
    ahead = np.minimum(np.linspace(0, lying + hanging, count + 1), lying) + a * np.arcsinh(
        lifted / a
    )
    heights = np.hypot(a, lifted) - a
    chain = CHAIN | {"length": lying + hanging, "segments": count}
    world = FLOOR + '<site name="post"/>' + slider((ahead[-1], 0, heights[-1]), LEVEL)
    twin = Twin(rigged(world, chain), Water(RHO), dt=0.2)
    twin.step([0.0], "velocity")
    found = twin.line_points()[0][:, 2]
    source = closed_form("The catenary from the point of touchdown")
    trace = Trace("from the anchor (m)", "height (m)", ahead, found, heights)
    yield _traced("shape of a chain on the seabed", source, trace, 0.01, "m")

    wanted = WET_WEIGHT * np.array([a, a + heights[-1]])
    trace = Trace(
        "from the anchor (m)", "tension (N)", [0, ahead[-1]], twin.line_tensions()[0], wanted
    )
    yield _traced("tension of a chain on the seabed", source, trace, 0.3, "N")

    source = given_figure("The seabed gives 1 mm under a line's weight in air")
    sinkage = 1 - RHO / DENSITY
    yield Check(
        "line: sinkage in the seabed", ANY_ROBOT, source, sinkage, -1000 * found[5], 0.02, "mm"
    )


def _dragged_chain() -> Check:
    """A chain that is dragged over the seabed has Coulomb's friction, of its weight in water."""
    length = 4.0
    chain: dict[str, Any] = CHAIN | NO_DRAG | {"axial_stiffness": 2e4, "segments": 4}
    robot = framed((length, 0, 0), LEVEL, world=FLOOR, **chain)
    twin = Twin(robot, Water(RHO), dt=0.05)
    return _gauge_check("friction on the seabed", "μ·w·L", twin, 0.6 * WET_WEIGHT * length, 0.2)


def _pull_on_a_lever() -> Check:
    """A stretched line turns the body that it is tied to."""
    lever = 0.5
    world = f"""<site name="post" pos="{lever} 2.002 0"/>
        <body name="end"><site name="tool" pos="{lever} 0 0"/><joint name="gauge" axis="0 0 1"/>
        <inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/></body>"""
    twin = Twin(rigged(world, CHAIN | {"length": 2.0, "density": RHO}), Water(RHO))
    times, efforts = _record(twin, 10, lambda: twin.read().effort[0])
    wanted = np.full(len(times), -lever * CHAIN["axial_stiffness"] * 0.001)
    trace = Trace("time (s)", "torque (N·m)", times, efforts, wanted)
    return _traced("pull on a lever", closed_form("Hooke's law, times the lever"), trace, 5, "N·m")


def _weight_on_a_winch() -> Check:
    """A winch bears the load, and all the line that it has paid out."""
    length = 5.0
    mass = 20.0
    weight = (mass + DENSITY * AREA * length) * G
    stretch = (mass + DENSITY * AREA * length / 2) * G * length / CHAIN["axial_stiffness"]
    drum = f"""<body name="drum"><inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/>
        <joint name="gauge" type="slide" axis="1 0 0" ref="{length}" range="1 10"/></body>"""
    load = slider((0, 0, -length - stretch), UPRIGHT, mass, joint="fall")
    twin = Twin(rigged('<site name="post"/>' + drum + load, CHAIN | {"winch": "gauge"}))
    twin.reset([length])
    return _gauge_check("weight on a winch", "The weight of the load and the line", twin, -weight)
