"""Valves against closed forms, and a robot's own against the deadband of its machine."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.robot import Robot
from ..twin import Twin
from .carriage import PERIOD, SPEED, TIMES, carriage, curve_check, track
from .check import ANY_ROBOT, Check, Trace, closed_form, given_figure
from .specimens import UPRIGHT_SLIDE

DEADBAND = 0.2
GAIN = 4.0  # 1/s, of the PI loop
DISTANCE = 0.05  # m: so short a move that the valve never opens fully


def valve_checks() -> Iterator[Check]:
    """Move a carriage with a valve: by its spool, by its controller, and through a cylinder."""
    yield _spool_flow()
    yield _commanded_speed()
    yield _proportional_loop()
    yield _integral_loop()
    yield _piston_speed()


def _valve(joint: str, batch_size: int | None = None, **figures: Any) -> Twin:
    """Return a carriage whose valve is quick enough to be taken as instant."""
    valve: dict[str, Any] = {"drive": "valve", "deadband": DEADBAND, "position_gain": GAIN}
    valve |= {"max_acceleration": 200.0, "max_effort": 1e5}
    return carriage(joint, batch_size, **valve | figures)


def _spool_flow() -> Check:
    openings = np.linspace(-1, 1, 21)
    speeds = track(_valve(UPRIGHT_SLIDE, len(openings)), openings[:, None], "duty", 0.2).speeds[-1]
    wanted = np.interp(openings, (-1, -DEADBAND, DEADBAND, 1), (-SPEED, 0, 0, SPEED))
    source = closed_form("Flow in proportion to the spool's travel past its deadband")
    trace = Trace("opening", "speed (m/s)", openings, speeds, wanted)
    return Check("valve: flow", ANY_ROBOT, source, wanted, speeds, SPEED / 200, "m/s", trace)


def _commanded_speed() -> Check:
    asked = np.linspace(-1.2, 1.2, 25) * SPEED
    speeds = track(_valve(UPRIGHT_SLIDE, len(asked)), asked[:, None], "velocity", 0.2).speeds[-1]
    wanted = asked.clip(-SPEED, SPEED)
    source = closed_form("A controller that steps over the deadband gives the speed asked for")
    trace = Trace("speed asked for (m/s)", "speed (m/s)", asked, speeds, wanted)
    name = "valve: commanded speed"
    return Check(name, ANY_ROBOT, source, wanted, speeds, SPEED / 200, "m/s", trace)


def _proportional_loop() -> Check:
    tolerance = DISTANCE / 4
    twin = _valve(UPRIGHT_SLIDE, timestep=0.001, tolerance=tolerance)
    found = track(twin, [DISTANCE], "position", 0.6).positions
    errors = DISTANCE * np.exp(-GAIN * TIMES[: len(found)])
    wanted = DISTANCE - np.maximum(errors, tolerance)
    formula = "d·(1 − exp(−gain·t)), until the valve shuts within its tolerance"
    return curve_check("valve: settling", formula, wanted, found, "m")


def _integral_loop() -> Check:
    integral_time = 0.2
    twin = _valve(UPRIGHT_SLIDE, timestep=0.001, integral_time=integral_time)
    found = track(twin, [DISTANCE], "position").positions
    decay = GAIN / 2
    frequency = math.sqrt(GAIN / integral_time - decay**2)
    swing = np.cos(frequency * TIMES) - decay / frequency * np.sin(frequency * TIMES)
    wanted = DISTANCE * (1 - np.exp(-decay * TIMES) * swing)
    formula = "A PI loop round an integrator: e″ + gain·e′ + gain·e / integral time = 0"
    return curve_check("valve: integral action", formula, wanted, found, "m")


def _piston_speed() -> Check:
    opening = 0.6
    foot = (0.32, -0.24)
    eye = (0.96, 0.28)
    starts = np.linspace(0.1, 1.3, 7)
    hinge = '<joint name="gauge" axis="0 0 1" range="-20 110"/>'
    twin = _valve(hinge, len(starts), cylinder={"foot": foot, "eye": eye})
    twin.reset(starts[:, None])
    angles = track(twin, [opening], "duty", 0.2).positions[-2:]
    foot_radius = math.hypot(*foot)
    eye_radius = math.hypot(*eye)
    between = angles + math.atan2(eye[1], eye[0]) - math.atan2(foot[1], foot[0])
    squares = foot_radius**2 + eye_radius**2 - 2 * foot_radius * eye_radius * np.cos(between)
    [speeds] = np.diff(np.sqrt(squares), axis=0) / PERIOD
    # The top speed is stated at the longest lever, which is the shorter of the two radii.
    flow = (opening - DEADBAND) / (1 - DEADBAND)
    wanted = np.full_like(speeds, flow * SPEED * foot_radius)
    source = closed_form("The law of cosines: a steady flow moves the piston steadily")
    trace = Trace("joint angle (rad)", "piston's speed (m/s)", angles[-1], speeds, wanted)
    return Check("valve: piston's speed", ANY_ROBOT, source, wanted, speeds, 5e-4, "m/s", trace)


def deadband_checks(robot: Robot, deadband: float, source: str) -> Iterator[Check]:
    """Open each valve by more and more, both ways, and find where its joint first moves."""
    openings = np.arange(0.0025, 1.0, 0.005)
    valves = [index for index, joint in enumerate(robot.config.joints) if joint.drive == "valve"]
    twin = Twin(robot, dt=1.0, batch_size=len(openings), contacts=False)
    found = []
    for joint in valves:
        for sign in (-1, 1):
            start = twin.reset().position
            end = twin.step(sign * np.outer(openings, np.eye(start.shape[1])[joint]), "duty")
            moved = sign * (end.position - start)[:, joint] > 1e-3 * robot.max_speed[joint]
            found.append(openings[np.argmax(moved)])
    if found:
        name = "valve deadband"
        reference = given_figure(
            f"{source}; the least opening that moves a joint, for the worst valve"
        )
        yield Check(name, robot.name, reference, deadband, found, 0.005, "of full")
