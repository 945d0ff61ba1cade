"""Friction that creeps, and friction that ripples along the travel, against closed forms."""

from collections.abc import Iterator

import numpy as np

from .carriage import EFFORT, SPEED, carriage, track
from .check import ANY_ROBOT, Check, Trace, closed_form
from .specimens import LEVEL_SLIDE

FRICTION = 100.0  # N


def friction_checks() -> Iterator[Check]:
    """Push a carriage through its creep, and drive it slowly over its tight spots."""
    yield from _creep()
    yield _ripple()


def _creep() -> Iterator[Check]:
    """Start a motor at duties that leave it standing, creeping and sliding."""
    creep_speed = 0.004
    rise = 0.5
    viscous = 500.0
    pushes = FRICTION * np.array([0.9, 1.1, 1.2, 1.3, 1.4, 1.7, 2.0, 3.0])
    figures = {"creep_speed": creep_speed, "creep_friction": rise, "viscous_friction": viscous}
    twin = carriage(LEVEL_SLIDE, len(pushes), 0.005, drive="motor", friction=FRICTION, **figures)
    speeds = track(twin, pushes[:, None] / EFFORT, "duty", seconds=0.3).speeds[-1]
    spare = (pushes - FRICTION).clip(0)
    resistance = EFFORT / SPEED + viscous
    creeping = spare / (resistance + rise * FRICTION / creep_speed)
    creeps = creeping < creep_speed
    for name, rows, wanted, text in (
        ("creep", creeps, creeping, "friction that rises in proportion to speed"),
        ("sliding after a creep", ~creeps, spare / resistance, "dry and viscous friction"),
    ):
        source = closed_form(f"A motor's steady speed against {text}")
        trace = Trace("push (N)", "speed (m/s)", pushes[rows], speeds[rows], wanted[rows])
        limit = wanted[rows].max() / 100
        yield Check(
            f"friction: {name}", ANY_ROBOT, source, wanted[rows], speeds[rows], limit, "m/s", trace
        )


def _ripple() -> Check:
    """Measure the friction by the effort of a servo at a steady speed."""
    period = 0.08
    depth = 0.4
    tightest = 0.012  # m
    phase = 2 * np.pi * tightest / period
    figures = {"ripple_cosine": depth * np.cos(phase), "ripple_sine": depth * np.sin(phase)}
    twin = carriage(LEVEL_SLIDE, None, 0.001, friction=FRICTION, ripple_period=period, **figures)
    track(twin, [period], "velocity", seconds=0.2)
    positions, _, efforts = track(twin, [period], "velocity")
    wanted = FRICTION * (1 + depth * np.cos(2 * np.pi * (positions - tightest) / period))
    source = closed_form("At a steady speed the effort is the friction, a sinusoid of position")
    trace = Trace("position (m)", "effort (N)", positions, efforts, wanted)
    return Check("friction: ripple", ANY_ROBOT, source, wanted, efforts, FRICTION / 100, "N", trace)
