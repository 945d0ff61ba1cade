"""A load-independent hydraulic valve, and the controller that opens it."""

import math

import numpy as np

from ..model.config import Cylinder
from ..plant import POSITION, VELOCITY
from ..support.arrays import Records
from ..support.compiled import helper
from ..support.vectors import clamp

FIELDS = ("deadband", "tolerance", "integral_time")
CYLINDER_FIELDS = ("foot_x", "foot_y", "eye_x", "eye_y", "longest_lever")


def cylinder_figures(cylinder: Cylinder, lower: float, upper: float) -> tuple[float, ...]:
    """Return the values of CYLINDER_FIELDS for a hinge with this range (rad)."""
    foot = complex(*cylinder.foot)
    angles = np.linspace(max(lower, -np.pi), min(upper, np.pi), 400)
    eyes = complex(*cylinder.eye) * np.exp(1j * angles)
    levers = abs((foot.conjugate() * eyes).imag) / abs(eyes - foot)
    return (*cylinder.foot, *cylinder.eye, float(levers.max()))


@helper
def _full_speed(drive: Records, position: float) -> float:
    """Return the joint's speed at full flow. A cylinder on a shorter lever turns it faster."""
    if drive.longest_lever == 0.0:
        return drive.max_speed
    cos = math.cos(position)
    sin = math.sin(position)
    eye_x = drive.eye_x * cos - drive.eye_y * sin
    eye_y = drive.eye_x * sin + drive.eye_y * cos
    cylinder_length = math.hypot(eye_x - drive.foot_x, eye_y - drive.foot_y)
    lever = abs(drive.foot_x * eye_y - drive.foot_y * eye_x) / cylinder_length
    return drive.max_speed * drive.longest_lever / max(lever, 0.1 * drive.longest_lever)


@helper
def _flow_asked(drive: Records, position: float, tick: float) -> float:
    """Run the PI loop for a tick, and return the share of full flow that it asks for."""
    error = drive.command - position
    if abs(error) <= drive.tolerance:  # close enough: the valve shuts, and does not hunt
        drive.integral = 0.0
        return 0.0
    asked = drive.position_gain * (error + drive.integral) / drive.max_speed
    if abs(asked) < 1.0 and drive.integral_time > 0.0:
        drive.integral += error * tick / drive.integral_time
    return asked


@helper
def valve_speed(drive: Records, position: float, tick: float) -> float:
    """Return the speed that the valve gives the joint, whatever its load."""
    full = _full_speed(drive, position)
    opening = drive.command
    if drive.mode != POSITION:
        drive.integral = 0.0
    if drive.mode == POSITION or drive.mode == VELOCITY:
        asked = (
            _flow_asked(drive, position, tick) if drive.mode == POSITION else drive.command / full
        )
        # The controller steps over the deadband, however little it asks for.
        opening = math.copysign(drive.deadband + (1.0 - drive.deadband) * abs(asked), asked)
    flow = clamp((abs(opening) - drive.deadband) / (1.0 - drive.deadband), 0.0, 1.0)
    return math.copysign(1.0, opening) * flow * full
