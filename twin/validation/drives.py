"""Servos, hydraulic drives and motors, and a joint's friction, against closed forms."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..support.arrays import Array
from .carriage import (
    ACCELERATION,
    EFFORT,
    MASS,
    PERIOD,
    ROTOR,
    SPEED,
    TIMES,
    G,
    carriage,
    curve_check,
    track,
)
from .check import ANY_ROBOT, Check, Trace, closed_form
from .friction import friction_checks
from .specimens import LEVEL_SLIDE, UPRIGHT_SLIDE
from .valves import valve_checks

# The manual's figures, which are stated again here so that a change in the drives is noticed.
BRAKING = 0.8 * ACCELERATION  # m/s²
LOAD_LAG = 0.5  # s

GAIN = 4.0  # 1/s, of the position loop: so low that its proportional part is a long one
SOFT_STIFFNESS = 2000.0  # N/m: so low that the carriage's weight stretches it by 5 cm
SOFT_DAMPING = 400.0  # N·s/m


def drive_checks() -> Iterator[Check]:
    """Move a carriage with a servo, a commanded effort, a hydraulic drive, a valve and a motor."""
    yield from _servo_limits()
    yield _servo_settling()
    yield _servo_braking()
    yield from _servo_range_ends()
    yield _servo_holding()
    yield _servo_cruising()
    yield _servo_sudden_load()
    yield from _servo_giving_way()
    yield _servo_springing_back()
    yield from _effort_to_top_speed()
    yield _effort_with_a_runaway_load()
    yield _effort_handed_over()
    yield _hydraulic_flow()
    yield _hydraulic_load_lag()
    yield from valve_checks()
    yield _motor_starting()
    yield _friction_breakaway()
    yield from friction_checks()


def _servo_limits() -> Iterator[Check]:
    """The step is as long as the control period, so that the ramp within a step counts."""
    motion = track(carriage(UPRIGHT_SLIDE, timestep=PERIOD), [2 * SPEED], "velocity")
    ramp_times = np.minimum(TIMES, SPEED / ACCELERATION)
    wanted = ACCELERATION * ramp_times * (TIMES - ramp_times / 2)
    formula = "a·t²/2, and then the top speed"
    yield curve_check("servo: limits", formula, wanted, motion.positions, "m", 0.002)

    efforts = track(carriage(UPRIGHT_SLIDE), [SPEED], "velocity", 0.4).efforts[5:]
    wanted = np.full_like(efforts, MASS * G + (MASS + ROTOR) * ACCELERATION)
    formula = "Weight, plus mass times acceleration"
    yield curve_check("servo: reported effort", formula, wanted, efforts, "N")


def _servo_settling() -> Check:
    distance = 0.01
    twin = carriage(LEVEL_SLIDE, position_gain=GAIN, max_acceleration=30.0)
    wanted = distance * (1 - np.exp(-GAIN * TIMES))
    found = track(twin, [distance], "position").positions
    return curve_check("servo: settling", "d·(1 − exp(−gain·t))", wanted, found, "m")


def _stop_check(name: str, distances: Array, speeds: Array) -> Check:
    """Compare the speeds of a carriage that slows down with the distances that it has left."""
    slowing = slice(np.argmax(speeds), None)
    # In the proportional part it stops within v/gain. Before that, it brakes evenly.
    knee = BRAKING / GAIN
    grid = np.linspace(0, SPEED, 500)
    stops_within = np.minimum(grid, knee) / GAIN + (grid**2 - knee**2).clip(0) / (2 * BRAKING)
    wanted = np.interp(distances[slowing], stops_within, grid)
    found = speeds[slowing]
    source = closed_form("The distance in which it stops: by even braking, and then exponentially")
    trace = Trace("distance left (m)", "speed (m/s)", distances[slowing], found, wanted)
    return Check(name, ANY_ROBOT, source, wanted, found, SPEED / 100, "m/s", trace)


def _servo_braking() -> Check:
    goal = 0.4
    motion = track(carriage(LEVEL_SLIDE, position_gain=GAIN), [goal], "position", 2.0)
    return _stop_check("servo: braking", goal - motion.positions, motion.speeds)


def _servo_range_ends() -> Iterator[Check]:
    end = 0.4
    rail = f'<joint name="gauge" type="slide" axis="1 0 0" range="{-end} {end}"/>'
    motion = track(carriage(rail, 2, position_gain=GAIN), [[SPEED], [-SPEED]], "velocity", 2.0)
    for sim, (side, sign) in enumerate({"upper": 1, "lower": -1}.items()):
        distances = end - sign * motion.positions[:, sim]
        yield _stop_check(f"servo: the {side} end", distances, sign * motion.speeds[:, sim])


def _servo_holding() -> Check:
    height = 0.3
    twin = carriage(UPRIGHT_SLIDE, stiffness=SOFT_STIFFNESS, damping=SOFT_DAMPING)
    twin.reset([height])
    found = track(twin, [0.0], "velocity", 0.4).positions
    formula = "Statics: a drive that starts by bearing the weight does not sag"
    return curve_check("servo: holding", formula, np.full_like(found, height), found, "m", 1e-6)


def _servo_cruising() -> Check:
    twin = carriage(LEVEL_SLIDE, stiffness=SOFT_STIFFNESS, damping=SOFT_DAMPING)
    speed = SPEED / 2
    track(twin, [speed], "velocity")
    found = track(twin, [speed], "velocity").positions
    wanted = speed * (TIMES[-1] + TIMES - speed / (2 * ACCELERATION))
    formula = "A PI loop leaves no lag at a steady speed"
    return curve_check("servo: cruising", formula, wanted, found, "m", 0.002)


def _servo_sudden_load() -> Check:
    damping = 120.0
    load = 5.0
    twin = carriage(UPRIGHT_SLIDE, timestep=5e-4, stiffness=SOFT_STIFFNESS, damping=damping)
    twin.set_payload(load)
    decay = damping / (2 * (MASS + ROTOR + load))
    damped_frequency = math.sqrt(SOFT_STIFFNESS / (MASS + ROTOR + load) - decay**2)
    phase = damped_frequency * TIMES
    swing = np.cos(phase) + decay / damped_frequency * np.sin(phase)
    wanted = load * G / SOFT_STIFFNESS * (np.exp(-decay * TIMES) * swing - 1)
    found = track(twin, [0.0], "velocity").positions
    formula = "A damped spring's response to a step"
    return curve_check("servo: a sudden load", formula, wanted, found, "m")


def _servo_giving_way() -> Iterator[Check]:
    load = 40.0
    twin = carriage(UPRIGHT_SLIDE, timestep=5e-4)
    twin.set_payload(load)
    twin.reset()
    motion = track(twin, [0.0], "velocity")
    wanted = (EFFORT - (MASS + load) * G) / (MASS + ROTOR + load) * TIMES
    formula = "Weight less the greatest effort, over the mass"
    yield curve_check("servo: giving way", formula, wanted, motion.speeds, "m/s")


def _servo_springing_back() -> Check:
    """An overload drags the carriage down against viscous friction, and is then taken off."""
    twin = carriage(UPRIGHT_SLIDE, stiffness=1e4, damping=0.0, viscous_friction=1000.0)
    twin.set_payload(50.0)
    released_at = track(twin, [0.0], "velocity").positions[-1]
    twin.set_payload(0.0)
    heights = track(twin, [0.0], "velocity").positions
    # It sinks a little more before it stops, and drags the reference no farther.
    rises = heights - released_at
    wanted = (EFFORT - MASS * G) / 1e4
    source = closed_form("Hooke's law: the drive is wound up to its greatest effort, and no more")
    trace = Trace("time (s)", "rise (m)", TIMES, rises, np.full_like(rises, wanted))
    name = "servo: springing back"
    return Check(name, ANY_ROBOT, source, wanted, rises[-1], 0.05 * wanted, "m", trace)


def _effort_to_top_speed() -> Iterator[Check]:
    """The step is long and there is no rotor, which is where a governor could add inertia."""
    duty = 0.27
    twin = carriage(UPRIGHT_SLIDE, timestep=PERIOD, rotor_inertia=0.0)
    motion = track(twin, [duty], "duty")
    speeds = np.minimum((duty * EFFORT / MASS - G) * TIMES, SPEED)
    formula = "Newton's second law, up to the top speed"
    yield curve_check("effort: speeding up", formula, speeds, motion.speeds, "m/s", 0.002)

    efforts = MASS * (G + np.diff(speeds, prepend=0.0) / PERIOD)
    formula = "Weight, plus mass times acceleration"
    yield curve_check("effort: reported effort", formula, efforts, motion.efforts, "N", 0.005)


def _effort_with_a_runaway_load() -> Check:
    push = 100.0
    twin = carriage(UPRIGHT_SLIDE, timestep=0.002)
    found = track(twin, [-push], "effort", 0.2).speeds
    times = TIMES[: len(found)]
    pushed = (MASS * G + push) / (MASS + ROTOR)  # m/s²
    falling = MASS * G / (MASS + ROTOR)
    wanted = -np.minimum(pushed * times, SPEED + falling * (times - SPEED / pushed))
    formula = "Newton's second law: past the top speed, only the weight acts"
    return curve_check("effort: a runaway load", formula, wanted, found, "m/s", 0.005)


def _effort_handed_over() -> Check:
    """The carriage coasts upwards in effort mode, until the velocity loop takes over."""
    twin = carriage(UPRIGHT_SLIDE, timestep=PERIOD, stiffness=SOFT_STIFFNESS, damping=SOFT_DAMPING)
    speed = SPEED / 2
    seconds = 0.2
    track(twin, [MASS * G + (MASS + ROTOR) * speed / seconds], "effort", seconds)
    track(twin, [MASS * G], "effort", seconds)
    found = track(twin, [speed], "velocity", 0.4).speeds
    wanted = np.full_like(found, speed)
    formula = "Newton's first law: the change of mode gives no jolt"
    return curve_check("effort: leaving the mode", formula, wanted, found, "m/s", 1e-4)


def _hydraulic_flow() -> Check:
    loads = np.tile(np.linspace(0, 25, 6), 2)
    directions = np.repeat([1.0, -1.0], 6)
    twin = carriage(UPRIGHT_SLIDE, len(loads), timestep=0.01, drive="hydraulic")
    twin.set_payload(loads)
    twin.reset()
    speeds = abs(track(twin, SPEED * directions[:, None], "velocity", 4.0).speeds[-1])
    shares = directions * (MASS + loads) * G / EFFORT
    wanted = SPEED * np.sqrt(1 - shares.clip(0))
    source = closed_form("Flow through an orifice: √(1 − load / relief), and no more when lowering")
    order = np.argsort(shares)
    trace = Trace("load / relief", "speed (m/s)", shares[order], speeds[order], wanted[order])
    return Check("hydraulic: lifting", ANY_ROBOT, source, wanted, speeds, SPEED / 200, "m/s", trace)


def _hydraulic_load_lag() -> Check:
    """The drive is so slow that the carriage's inertia is nothing beside the new load."""
    speed = 0.01
    load = 25.0
    twin = carriage(UPRIGHT_SLIDE, drive="hydraulic", max_speed=speed, stiffness=1e8, damping=1e6)
    start = track(twin, [speed], "velocity", 0.2).positions[-1]
    twin.set_payload(load)
    found = track(twin, [speed], "velocity").positions - start
    felt = (MASS + load * (1 - np.exp(-(TIMES - PERIOD / 2) / LOAD_LAG))) * G
    wanted = np.cumsum(speed * np.sqrt(1 - felt / EFFORT)) * PERIOD
    formula = "Flow through an orifice, under a load that is felt through a first-order lag"
    return curve_check("hydraulic: a sudden load", formula, wanted, found, "m", 0.005)


def _motor_figures() -> dict[str, Any]:
    figures = {"friction": 100.0, "breakaway": 150.0, "viscous_friction": 200.0}
    return figures | {"drive": "motor", "rotor_inertia": 20 * ROTOR, "timestep": 0.001}


def _motor_starting() -> Check:
    duty = 0.7
    figures = _motor_figures()
    resistance = EFFORT / SPEED + figures["viscous_friction"]
    fading = np.exp(-TIMES * resistance / (MASS + figures["rotor_inertia"]))
    wanted = (duty * EFFORT - figures["friction"]) / resistance * (1 - fading)
    found = track(carriage(LEVEL_SLIDE, **figures), [duty], "duty").speeds
    formula = "A first-order lag: voltage against back EMF, and dry and viscous friction"
    return curve_check("motor: starting", formula, wanted, found, "m/s")


def _friction_breakaway() -> Check:
    figures = _motor_figures() | {"timestep": 0.005}
    breakaway = figures["breakaway"]
    pushes = np.arange(0.5, 2 * breakaway)
    twin = carriage(LEVEL_SLIDE, len(pushes), **figures)
    moved = track(twin, pushes[:, None], "effort").positions[-1]
    source = closed_form("Coulomb friction at rest: the least push that moves it")
    acceleration = (pushes - figures["friction"]) / (MASS + figures["rotor_inertia"])
    resistance = figures["viscous_friction"] / (MASS + figures["rotor_inertia"])  # 1/s
    coasting = TIMES[-1] - (1 - math.exp(-resistance * TIMES[-1])) / resistance
    wanted = np.where(pushes > breakaway, acceleration / resistance * coasting, 0.0)
    trace = Trace("push (N)", "travel in 1 s (m)", pushes, moved, wanted)
    least = pushes[np.argmax(moved > 1e-3)]
    return Check("friction: breakaway", ANY_ROBOT, source, breakaway, least, 1.0, "N", trace)
