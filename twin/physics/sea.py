"""The water's surface and motion at a point: a current, and linear (Airy) waves."""

import math

import numpy as np

from ..model.config import SEAWATER_DENSITY
from ..model.water import Water
from ..support.arrays import Array, Indices, Records
from ..support.compiled import helper
from ..support.vectors import (
    NO_MATRIX,
    ZERO,
    Mat,
    Vec,
    add,
    add_matrices,
    clamp,
    outer,
    rotate,
    scale,
    sub,
    vec,
)

SEA = np.dtype(
    [("current", "f8", 3), ("wind", "f8", 3)]
    + [(name, "f8") for name in ("density", "relative_density", "level", "depth")]
    + [(name, "f8") for name in ("amplitude", "wavenumber", "frequency", "heading_x", "heading_y")]
    + [
        # The water speeds up by `ramp` (m/s²) until `ramp_end` (s), when it reaches `current`.
        ("ramp", "f8", 3),
        ("ramp_end", "f8"),
        # From then on it has drifted by `drift_offset` (m) plus `current` times the time.
        ("drift_offset", "f8", 3),
    ]
)

_CLOCK_ROUNDING = 1e-7  # s: less than any physics step


def sea_table(water: Water | None, size: int) -> Records:
    """Return the water of each simulation."""
    seas = np.zeros(size, SEA)
    if water is None:
        seas["level"] = -math.inf
        return seas
    seas["density"] = water.density
    seas["current"] = water.current
    seas["wind"] = water.wind
    seas["relative_density"] = water.density / SEAWATER_DENSITY
    seas["level"] = math.inf if water.surface is None else water.surface
    if waves := water.waves:
        seas["amplitude"] = waves.height / 2
        seas["depth"] = waves.depth
        seas["wavenumber"] = waves.wavenumber
        seas["frequency"] = 2 * math.pi / waves.period
        seas["heading_x"] = math.cos(waves.direction)
        seas["heading_y"] = math.sin(waves.direction)
    return seas


def change_current(
    seas: Records, sims: Indices, current: Array, time: Array, period: float
) -> None:
    """Bring the water evenly to `current` (m/s) over the next `period` (s), from each `time` (s).

    A simulation that has not yet stepped has no past, and simply starts in the new current.
    """
    now = time[:, None]
    left = np.maximum(seas["ramp_end"][sims, None] - now, 0.0)
    ramp = seas["ramp"][sims]
    present = seas["current"][sims] - ramp * left
    drift = seas["drift_offset"][sims] + seas["current"][sims] * now + 0.5 * ramp * left**2
    new_ramp = np.where(now > 0.0, (current - present) / period, 0.0)
    # The water has drifted as far as it had before the change, so no crest jumps.
    drift_offset = drift - current * now - 0.5 * new_ramp * period**2
    seas["current"][sims] = current
    seas["ramp"][sims] = new_ramp
    seas["ramp_end"][sims] = np.where(new_ramp.any(axis=1), time + period, 0.0)
    seas["drift_offset"][sims] = drift_offset


def settle_currents(seas: Records, sims: Indices) -> None:
    """Forget every change of current, for simulations whose clocks restart."""
    for field in ("ramp", "ramp_end", "drift_offset"):
        seas[field][sims] = 0.0


@helper
def _is_ramping(sea: Records, time: float) -> bool:
    return time < sea.ramp_end - _CLOCK_ROUNDING


@helper
def is_steady(sea: Records, time: float) -> bool:
    """Return whether the water moves at one velocity everywhere, and keeps it over this step."""
    return sea.amplitude == 0.0 and not _is_ramping(sea, time)


@helper
def current_at(sea: Records, time: float) -> Vec:
    """Return the current (m/s), which may still be on its way to the one that was last set."""
    shortfall = scale(vec(sea.ramp), max(sea.ramp_end - time, 0.0))
    return sub(vec(sea.current), shortfall)


@helper
def phase_at(sea: Records, point: Vec, time: float) -> float:
    """Return the wave's phase (rad), which is zero under a crest. It drifts with the current."""
    left = max(sea.ramp_end - time, 0.0)
    steady_drift = add(vec(sea.drift_offset), scale(vec(sea.current), time))
    ramp_drift = scale(vec(sea.ramp), 0.5 * left * left)
    x, y, _ = sub(point, add(steady_drift, ramp_drift))
    phase_in_space = sea.wavenumber * (x * sea.heading_x + y * sea.heading_y)
    phase_in_time = sea.frequency * time
    return phase_in_space - phase_in_time


@helper
def depth_of(sea: Records, point: Vec, time: float) -> float:
    """Return how far (m) a point is below the moving surface."""
    if sea.amplitude == 0.0:
        return sea.level - point[2]
    elevation = sea.amplitude * math.cos(phase_at(sea, point, time))
    return sea.level + elevation - point[2]


@helper
def _in_world(sea: Records, forward: float, up: float) -> Vec:
    """Return a vector that is given along the wave's heading and upwards."""
    return (forward * sea.heading_x, forward * sea.heading_y, up)


@helper
def _wave_at(sea: Records, point: Vec, time: float) -> tuple[Vec, Vec, Mat]:
    """Return the orbital velocity (m/s), its rate at a drifting point (m/s²), and its gradient."""
    # Inside a crest the water moves as it does at the still level.
    height = clamp(point[2] - sea.level, -sea.depth, 0.0)
    near = math.exp(sea.wavenumber * height)
    mirrored = math.exp(-sea.wavenumber * (height + 2.0 * sea.depth))
    speed = sea.amplitude * sea.frequency / (1.0 - math.exp(-2.0 * sea.wavenumber * sea.depth))
    surge = speed * (near + mirrored)
    heave = speed * (near - mirrored)
    phase = phase_at(sea, point, time)
    cos = math.cos(phase)
    sin = math.sin(phase)
    orbit = _in_world(sea, surge * cos, heave * sin)
    per_phase = _in_world(sea, -surge * sin, heave * cos)
    local_rate = scale(per_phase, -sea.frequency)
    forward_gradient = outer(per_phase, _in_world(sea, 1.0, 0.0), sea.wavenumber)
    if not -sea.depth < height < 0.0:
        return orbit, local_rate, forward_gradient
    per_height = _in_world(sea, heave * cos, surge * sin)
    upward_gradient = outer(per_height, (0.0, 0.0, 1.0), sea.wavenumber)
    return orbit, local_rate, add_matrices(forward_gradient, upward_gradient)


@helper
def flow_and_gradient_at(sea: Records, point: Vec, time: float) -> tuple[Vec, Vec, Mat]:
    """Return what `flow_at` does, and the matrix (1/s) that takes a small move to a change of u."""
    current = current_at(sea, time)
    current_rate = vec(sea.ramp) if _is_ramping(sea, time) else ZERO
    if sea.amplitude == 0.0:
        return current, current_rate, NO_MATRIX
    orbit, local_rate, gradient = _wave_at(sea, point, time)
    through_wave = add(orbit, (0.0, 0.0, current[2]))  # the wave drifts, but only on the level
    convective_rate = rotate(gradient, through_wave)
    return add(current, orbit), add(current_rate, add(local_rate, convective_rate)), gradient


@helper
def flow_at(sea: Records, point: Vec, time: float) -> tuple[Vec, Vec]:
    """Return the velocity (m/s) and the acceleration (m/s²) of the water that is at a point.

    The acceleration is the whole of it, ∂u/∂t + (u·∇)u, and the same to any steady observer.
    """
    velocity, acceleration, _ = flow_and_gradient_at(sea, point, time)
    return velocity, acceleration
