"""A payload near the surface, and one that is spun, against the closed forms of a sphere."""

import math
from collections.abc import Iterator

import numpy as np

from ..model.water import Water
from ..twin import Twin
from .check import ANY_ROBOT, Check, closed_form
from .fossen import GRAVITY, SEAWATER
from .specimens import LEVEL_SLIDE, UPRIGHT_SLIDE, single_body

_MASS = 20.0  # kg
_RADIUS = 0.15  # m
_VOLUME = 4 / 3 * math.pi * _RADIUS**3
_CARRIAGE = 1.0  # kg, and kg·m²
_PERIOD = 0.02  # s


def payload_checks() -> Iterator[Check]:
    """Check a payload's size, its inertia, and its added mass in water that has a surface."""
    levels = _RADIUS * np.array([-3.0, -0.6, 0.6, 3.0])
    twins = [_loaded(UPRIGHT_SLIDE, Water(SEAWATER, surface=level)) for level in levels]
    lifts = [(_MASS + _CARRIAGE) * GRAVITY - twin.holding_effort([0.0])[0] for twin in twins]
    caps = np.clip(levels + _RADIUS, 0.0, 2 * _RADIUS)
    wanted = SEAWATER * GRAVITY * math.pi * caps**2 * (_RADIUS - caps / 3)
    source = closed_form("Archimedes, with the volume of a sphere's cap")
    yield Check("payload: buoyancy when awash", ANY_ROBOT, source, wanted, lifts, 0.3, "N")

    felt = _felt_inertia(_loaded(LEVEL_SLIDE, Water(SEAWATER, surface=5.0)))
    expected = _MASS + SEAWATER * _VOLUME / 2
    source = closed_form("m + ρV/2, from F = m·a")
    yield Check("payload: inertia below a surface", ANY_ROBOT, source, expected, felt, 0.05, "kg")

    felt = _felt_inertia(_loaded('<joint name="gauge" axis="0 0 1"/>', None))
    expected = 2 / 5 * _MASS * _RADIUS**2
    source = closed_form("2·m·r²/5, from the torque and the angular acceleration")
    yield Check("payload: moment of inertia", ANY_ROBOT, source, expected, felt, 0.002, "kg·m²")


def _loaded(joint: str, water: Water | None) -> Twin:
    twin = Twin(single_body(_CARRIAGE, (_CARRIAGE,) * 3, None, joint), water, dt=_PERIOD)
    twin.set_payload(_MASS, _VOLUME)
    twin.reset()
    return twin


def _felt_inertia(twin: Twin) -> float:
    """Push the joint for a period, and return the inertia that it has besides the carriage's."""
    effort = 10.0
    return effort * _PERIOD / twin.step([effort], "effort").velocity[0] - _CARRIAGE
