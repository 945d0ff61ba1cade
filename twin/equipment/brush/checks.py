"""The brush's force model against Hooke's law and Coulomb's."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...model.robot import Robot
from ...support.arrays import Array
from ...twin import Twin
from ...validation.check import ANY_ROBOT, Check, Trace, closed_form
from ...validation.specimens import LEVEL_SLIDE, UPRIGHT_SLIDE, single_body
from .force import Brush

RADIUS = 1.5  # m, of the tank
STIFFNESS = 2000.0  # N/m
FRICTION = 0.3
FADING_SPEED = 0.02  # m/s, as the manual states it
MASS = 1.0  # kg
G = 9.81
DEPTHS = np.linspace(-0.01, 0.03, 9)  # m
SPEEDS = np.linspace(-0.08, 0.08, len(DEPTHS))  # m/s


def brush_checks() -> Iterator[Check]:
    """Press a brush into a tank's wall, slide it up the wall, and sweep it round the tank."""
    yield _pressing()
    yield _sliding()
    yield _sweeping()


def _pressing() -> Check:
    measured = _effort(_carriage(LEVEL_SLIDE), -RADIUS - DEPTHS, 0.0)
    trace = Trace("depth (m)", "force (N)", DEPTHS, measured, STIFFNESS * DEPTHS.clip(0))
    return _check("pressing", "Hooke's law", trace, "N")


def _sliding() -> Check:
    measured = _effort(_carriage(UPRIGHT_SLIDE), -RADIUS - DEPTHS, 0.5) - MASS * G
    expected = FRICTION * STIFFNESS * DEPTHS.clip(0)
    trace = Trace("depth (m)", "force (N)", DEPTHS, measured, expected)
    return _check("sliding", "Coulomb's law", trace, "N")


def _sweeping() -> Check:
    """Turn an arm slowly about the tank's axis, so that the friction still depends on the speed."""
    depth = 0.02
    length = RADIUS + depth
    hub = _carriage('<joint name="gauge" axis="0 0 1"/>')
    spec = hub.spec.copy()
    spec.site("tool").pos = (length, 0.0, 0.0)
    measured = _effort(Robot(spec, hub.config), 0.0, SPEEDS / length)
    friction = FRICTION * STIFFNESS * depth * SPEEDS / np.hypot(SPEEDS, FADING_SPEED)
    trace = Trace("speed along the wall (m/s)", "torque (N·m)", SPEEDS, measured, length * friction)
    return _check("sweeping", "Coulomb's law, faded near rest, times the lever", trace, "N·m")


def _check(name: str, law: str, trace: Trace, unit: str) -> Check:
    expected = np.asarray(trace.wanted)
    limit = expected.max() / 200
    return Check(
        f"brush: {name}", ANY_ROBOT, closed_form(law), expected, trace.y, limit, unit, trace
    )


def _carriage(joint: str) -> Robot:
    return single_body(MASS, (1, 1, 1), None, joint)


def _effort(robot: Robot, tank_x: ArrayLike, speed: ArrayLike) -> Array:
    """Return the effort that keeps a brush at each speed, with the tank's axis at `tank_x` (m)."""
    size = len(DEPTHS)
    twin = Twin(robot, dt=0.5, batch_size=size)
    brush = Brush(size)
    brush.table["axis"][:, 0] = tank_x
    brush.table["reach"] = RADIUS
    brush.table["stiffness"] = STIFFNESS
    brush.table["friction"] = FRICTION
    twin.engine.add_model(brush)
    return twin.step(np.broadcast_to(speed, size)[:, None], "velocity").effort[:, 0]
