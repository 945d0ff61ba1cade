"""Running a DC motor from outside: a PID loop on its duty, and a zero found by limit switches."""

import math

import numpy as np

from ..model.robot import Robot
from ..plant import Switches
from ..support.arrays import Array, Indices, Records
from ..support.compiled import kernel
from ..support.vectors import clamp

# The gains are per control period, so that the loop is stable at any period.
PROPORTIONAL = 0.5
INTEGRAL = 0.02
DERIVATIVE = 0.2
FRICTION_COMPENSATION = 0.9  # a joint hunts if more friction is compensated than it has
REST = 0.02  # of a period's travel at top speed: the error within which the loop rests

_FIGURES = ("creep_friction", "ripple_period", "ripple_cosine", "ripple_sine")
LOOP = np.dtype([(name, "f8") for name in ("top_speed", "friction", "lag", "integral", *_FIGURES)])


def motor_loops(robot: Robot, size: int) -> Records:
    """Return the figures and state of a loop for each simulation and joint."""
    loops = np.zeros((size, len(robot.joint_names)), LOOP)
    loops["top_speed"] = robot.max_speed
    loops["friction"] = robot.friction / robot.max_effort
    inertias = np.array([joint.rotor_inertia for joint in robot.config.joints])
    loops["lag"] = inertias * robot.max_speed / robot.max_effort  # s: the motor's time constant
    for name in _FIGURES:
        loops[name] = [getattr(joint, name) for joint in robot.config.joints]
    return loops


@kernel
def friction_duty(loop: Records, position: float) -> float:
    """Return the duty that friction takes at a position. If that is NaN, the least anywhere."""
    if loop.ripple_period == 0.0:
        return float(loop.friction)
    if math.isnan(position):
        ripple = -math.hypot(loop.ripple_cosine, loop.ripple_sine)
    else:
        angle = math.tau * position / loop.ripple_period
        ripple = loop.ripple_cosine * math.cos(angle) + loop.ripple_sine * math.sin(angle)
    return float(loop.friction * (1.0 + ripple))


@kernel
def pid_duty(
    loop: Records,
    error: float,
    wanted: float,
    speed: float,
    dt: float,
    acceleration: float = 0.0,
    position: float = math.nan,
) -> float:
    """Return the duty for a position error, a wanted speed and a wanted acceleration.

    Friction and inertia are compensated, and so is friction's ripple if the `position` is known.
    """
    behind = error / (loop.top_speed * dt)
    if wanted == 0.0 and abs(behind) < REST:
        return float(loop.integral)
    driven = wanted + loop.lag * acceleration + DERIVATIVE * (wanted - speed)
    ahead = driven / loop.top_speed + PROPORTIONAL * behind
    friction = friction_duty(loop, position + wanted * dt / 2)
    duty = ahead + loop.integral + math.copysign(FRICTION_COMPENSATION * friction, ahead)
    if abs(duty) < 1.0:
        loop.integral += INTEGRAL * behind
    return clamp(duty, -1.0, 1.0)


class Homing:
    """Turns travel into position.

    Attributes:
        homed: for each simulation and joint, whether it has come off a limit switch.
    """

    def __init__(self, robot: Robot, size: int) -> None:
        joints = robot.config.joints
        self._ends = np.array([joint.switches or (0.0, 0.0) for joint in joints]).T
        self._known = np.array([joint.switches is None for joint in joints])
        self.homed = np.tile(self._known, (size, 1))
        self._pressed = np.zeros_like(self.homed)
        self._offsets = np.zeros(self.homed.shape)

    def restart(self, sims: Indices, readings: Array, guess: Array) -> None:
        """Forget the zeros, and take the joints to be at `guess` until they are homed."""
        self.homed[sims] = self._known
        self._pressed[sims] = False
        self._offsets[sims] = np.where(self._known, 0.0, guess - readings)

    def positions(self, readings: Array, switches: Switches) -> Array:
        """Return the joints' positions, and take a zero from any switch that is pressed."""
        if not self.homed.all():
            pressed = switches.lower | switches.upper
            ends = np.where(switches.lower, *self._ends)
            self._offsets = np.where(pressed & ~self.homed, ends - readings, self._offsets)
            self.homed |= self._pressed & ~pressed
            self._pressed = pressed.reshape(self.homed.shape)
        return readings + self._offsets
