"""The test body for drives and valves: a carriage on one driven joint."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..plant import Mode
from ..support.arrays import Array
from ..twin import Twin
from .check import ANY_ROBOT, Check, Trace, closed_form
from .specimens import single_body

G = 9.81
MASS = 10.0  # kg, of the carriage
ROTOR = 10.0  # kg: the drive's inertia, as the carriage feels it
SPEED = 0.5  # m/s
ACCELERATION = 1.0  # m/s²
EFFORT = 400.0  # N
PERIOD = 0.02  # s
TIMES = PERIOD * np.arange(1, 51)  # s

_QUANTITIES = {"m": "position", "m/s": "speed", "N": "effort"}


class Motion(NamedTuple):
    """The carriage's motion, with a row for each control period."""

    positions: Array
    speeds: Array
    efforts: Array


def carriage(
    joint: str, batch_size: int | None = None, timestep: float = 0.005, **figures: Any
) -> Twin:
    """Return a twin of one driven body. `figures` replace those of its drive."""
    drive = {"max_speed": SPEED, "max_acceleration": ACCELERATION, "max_effort": EFFORT}
    drive |= {"stiffness": 1e6, "damping": 1e4, "rotor_inertia": ROTOR} | figures
    body = single_body(MASS, (1, 1, 1), None, joint, drive=drive)
    return Twin(body, dt=PERIOD, timestep=timestep, batch_size=batch_size)


def track(twin: Twin, command: ArrayLike, mode: Mode, seconds: float = TIMES[-1]) -> Motion:
    """Return the motion under one command."""
    states = [twin.step(command, mode) for _ in range(round(seconds / PERIOD))]
    return Motion(
        positions=np.array([state.position[..., 0] for state in states]),
        speeds=np.array([state.velocity[..., 0] for state in states]),
        efforts=np.array([state.effort[..., 0] for state in states]),
    )


def curve_check(
    name: str, formula: str, wanted: Array, found: Array, unit: str, share: float = 0.01
) -> Check:
    """Compare a curve over time with its closed form, to within a share of its greatest value."""
    times = PERIOD * np.arange(1, len(wanted) + 1)
    trace = Trace("time (s)", f"{_QUANTITIES[unit]} ({unit})", times, found, wanted)
    tolerance = share * abs(wanted).max()
    return Check(name, ANY_ROBOT, closed_form(formula), wanted, found, tolerance, unit, trace)
