"""Positions in a log that look like degrees or millimetres."""

from collections.abc import Iterator

import numpy as np

from ..model.robot import Robot
from ..support.arrays import Array, wrap_angle
from .log import Log
from .stored import StoredLog

FAR_OUTSIDE = 1.5  # times the farther end of a hinge's range
GREATEST_OVERSHOOT = 5  # the same for a slide
TOO_FAST = 10  # times a joint's top speed; degrees look 57 times too fast
_SLACK = 0.2  # rad, since a real joint may pass its limit a little


def unit_doubts(robot: Robot, log: StoredLog) -> Iterator[str]:
    """Yield a sentence for the hinges that seem to be in degrees, and one for slides in mm."""
    farthest = np.fmax(abs(log.states.low[0]), abs(log.states.high[0]))
    farthest = np.fmax(farthest, log.commands.reach)
    end = np.maximum(abs(robot.lower), abs(robot.upper))
    beyond = (farthest > FAR_OUTSIDE * end) & (farthest > end + _SLACK)
    turning = robot.is_continuous & (farthest > 2 * np.pi + _SLACK)
    if turning.any() and not (robot.is_hinge & beyond).any():
        opening = log.window(0.0, 0.0)
        starts_wound = abs(opening.position_at(np.zeros(1))[0]) > 4 * np.pi
        turning &= starts_wound | (_usual_speeds(opening) > TOO_FAST * robot.max_speed)
    suspects = (
        (robot.is_hinge & beyond | turning, "the angles are degrees", "deg"),
        (~robot.is_hinge & (farthest > GREATEST_OVERSHOOT * end), "those are millimetres", "mm"),
    )
    for joints, guess, unit in suspects:
        if not joints.any():
            continue
        joint = int(np.argmax(np.where(joints, farthest, 0)))
        name = robot.joint_names[joint]
        turns = f"which is {farthest[joint] / (2 * np.pi):.1f} turns"
        fault = turns if turning[joint] else "far outside its range"
        yield (
            f"The log takes {name} to {farthest[joint]:.4g} {robot.units[joint]}, {fault}. If "
            f"{guess}, head their columns in a CSV log as '{name} ({unit})', and the targets' too"
        )


def _usual_speeds(window: Log) -> Array:
    """Return each joint's upper quartile of speed, while it moves."""
    speeds = np.zeros(len(window.joints))
    for joint, column in enumerate(window.position.T):
        known = np.isfinite(column)
        steps = np.diff(column[known])
        steps = np.where(abs(abs(steps) - 2 * np.pi) < _SLACK, wrap_angle(steps), steps)
        rates = abs(steps / np.diff(window.times[known]))[steps != 0]
        speeds[joint] = np.quantile(rates, 0.75) if len(rates) else 0.0
    return speeds
