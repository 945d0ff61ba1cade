"""A robot's bending modes against the frequencies and damping that its `[flex]` table gives.

The twin is built from those figures, so these checks show only that they reach the simulation.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import curve_fit

from ...model.robot import Robot
from ...support.arrays import Array
from ...twin import Twin
from ...validation.check import Check, Trace, given_figure
from .bending import bending_of
from .mode import Mode
from .table import Flex, ModeFigures

_PERIOD = 0.02  # s
_JERK_STEPS = 8
_SETTLING_STEPS = 20  # by then the valve has shut
_TIMES = _PERIOD * np.arange(250)  # s of free vibration


def ring_down_checks(robot: Robot, flex: Flex) -> Iterator[Check]:
    """Jerk the boom at each extension of the table, and fit a damped sine to its tip's motion."""
    bending = bending_of(robot)
    assert bending
    for prefix, mode, figures in zip(("", "sideways "), bending.modes, flex.modes(), strict=False):
        yield from _mode_checks(robot, mode, figures, prefix)


def _mode_checks(robot: Robot, mode: Mode, figures: ModeFigures, prefix: str) -> Iterator[Check]:
    source = given_figure("The [flex] table of robot.toml, against the tool's simulated motion")
    swings = _ring_down(robot, mode, figures.at)
    for extension, frequency, damping_ratio, swing in zip(
        figures.at, figures.frequencies, figures.damping_ratios, swings, strict=True
    ):
        found_frequency, found_ratio = _fit_ringing(swing)
        wanted = _nearest_ringing(swing, frequency, damping_ratio)
        trace = Trace("time (s)", "tool's swing (m)", _TIMES, swing, wanted)
        name = f"{prefix}ring-down frequency at {extension:g} m"
        tolerance = 0.03 * frequency
        yield Check(name, robot.name, source, frequency, found_frequency, tolerance, "rad/s", trace)
        name = f"{prefix}damping ratio at {extension:g} m"
        tolerance = max(damping_ratio / 20, 5e-4)
        yield Check(name, robot.name, source, damping_ratio, found_ratio, tolerance, "")


def _ring_down(robot: Robot, mode: Mode, extensions: tuple[float, ...]) -> Array:
    """Jerk the joint that excites a mode, and return the tool's swing (m), extensions × times."""
    starts = np.tile(robot.home, (len(extensions), 1))
    starts[:, mode.extender] = extensions
    starts = starts.clip(robot.lower, robot.upper)
    twin = Twin(robot, dt=_PERIOD, batch_size=len(starts), contacts=False)
    twin.reset(starts)
    directions = robot.jacobian(starts)[:, :3, mode.carrier]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    jerk = robot.max_speed / 4 * (np.arange(starts.shape[1]) == mode.carrier)
    for step in range(_SETTLING_STEPS):
        twin.step(jerk * (step < _JERK_STEPS), "velocity")
    places = np.empty((len(starts), len(_TIMES)))
    for step in range(len(_TIMES)):
        twin.step(np.zeros_like(jerk), "velocity")
        places[:, step] = np.vecdot(twin.tool_pose()[:, :3, 3], directions)
    return places - places.mean(axis=1, keepdims=True)


def _nearest_ringing(swing: Array, frequency: float, damping_ratio: float) -> Array:
    """Return the free vibration of this frequency (rad/s) and damping that is nearest `swing`."""
    pole = frequency * (-damping_ratio + np.sqrt(complex(damping_ratio**2 - 1)))
    vibration = np.exp(pole * _TIMES)
    shapes = np.column_stack([vibration.real, vibration.imag, np.ones(len(_TIMES))])
    return shapes @ np.linalg.lstsq(shapes, swing)[0]


def _fit_ringing(swing: Array) -> tuple[float, float]:
    """Return the natural frequency (rad/s) and the damping ratio of a free vibration."""

    def ringing(
        t: Array, damped_frequency: float, decay: float, a: float, b: float, rest: float
    ) -> Array:
        phase = damped_frequency * t
        return rest + np.exp(-decay * t) * (a * np.cos(phase) + b * np.sin(phase))

    swing = swing / max(np.ptp(swing), 1e-12)
    peak = np.argmax(abs(np.fft.rfft(swing, 8192))) * 2 * np.pi / (8192 * _PERIOD)
    guess = (peak, 0.3, 0.1, 0.1, 0.0)
    fitted, _ = curve_fit(ringing, _TIMES, swing, guess, method="trf")
    damped_frequency, decay, *_ = fitted
    frequency = np.hypot(damped_frequency, decay)
    return float(frequency), float(decay / frequency)
