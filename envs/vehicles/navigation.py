"""Where a vehicle is, from its sensors alone: dead reckoning, corrected by each new fix.

Acoustic fixes scatter by many centimetres, and a velocity log hardly drifts. A Kalman filter for
each axis of the world weighs the one against the other.
"""

import math

import numpy as np

from ...twin import Robot
from ...twin.model.vehicle_config import SensorSet
from ...twin.physics.sensor_sampling import POSITION, QUATERNION, SPIN, VELOCITY
from ...twin.support.arrays import Array, Records
from ...twin.support.compiled import helper
from ...twin.support.vectors import Mat, Vec, norm, put, rotate, sub, vec

# How far dead reckoning strays in a second. Both are estimates.
DRIFT = 0.002  # m
DRIFT_SHARE = 0.02  # of the distance that is covered
BLIND_DRIFT = 0.3  # m, while the velocity is not known
LEAST_SCATTER = 1e-4  # m, of a fix

SCATTER = np.dtype(
    [("receiver", "f8", 3), ("fix", "f8"), ("bearing", "f8"), ("depth", "f8")],
)
ESTIMATE = np.dtype(
    [
        ("position", "f8", 3),
        ("variance", "f8", 3),
        ("fix", "f8", 3),  # the last reading of the position
        ("quaternion", "f8", 4),
        ("velocity", "f8", 3),
        ("spin", "f8", 3),
        ("blind", "f8"),  # s for which some reading has been missing
    ]
)


def scatter_of(robot: Robot) -> Records:
    """Return the standard deviations of a robot's fixes, as one record of SCATTER."""
    sensors = robot.config.sensors or SensorSet()
    scatter = np.zeros((), SCATTER)
    if acoustic := sensors.acoustic:
        scatter["receiver"] = acoustic.receiver
        scatter["fix"] = acoustic.noise
        scatter["bearing"] = max(acoustic.bearing_noise, acoustic.range_noise)
    scatter["depth"] = sensors.depth.noise if sensors.depth else np.nan
    return scatter


@helper
def rotation_of(quaternion: Array, start: int) -> Mat:
    """Return the matrix of the unit quaternion w, x, y, z that begins at `start`."""
    w = quaternion[start]
    x, y, z = vec(quaternion, start + 1)
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
        (2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
        (2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@helper
def forget(estimate: Records) -> None:
    """Have the next fix taken as it is."""
    put(estimate.variance, 0, (1e12, 1e12, 1e12))
    put(estimate.position, 0, (0.0, 0.0, 0.0))
    put(estimate.fix, 0, (math.nan, math.nan, math.nan))
    estimate.blind = 0.0


@helper
def _keep(kept: Array, readings: Array, start: int) -> bool:
    """Copy a reading, unless a part of it is missing. Return whether it is whole."""
    for index in range(len(kept)):
        if not math.isfinite(readings[start + index]):
            return False
    for index in range(len(kept)):
        kept[index] = readings[start + index]
    return True


@helper
def _fix_variances(scatter: Records, position: Vec) -> Vec:
    distance = norm(sub(position, vec(scatter.receiver)))
    level = scatter.fix**2 + (scatter.bearing * distance) ** 2 + LEAST_SCATTER**2
    upright = level if math.isnan(scatter.depth) else scatter.depth**2 + LEAST_SCATTER**2
    return (level, level, upright)


@helper
def navigate(estimate: Records, scatter: Records, dt: float, readings: Array) -> None:
    """Take in the readings that have come `dt` (s) after the last. A missing one is NaN."""
    has_attitude = _keep(estimate.quaternion, readings, QUATERNION)
    has_attitude &= _keep(estimate.spin, readings, SPIN)
    has_velocity = _keep(estimate.velocity, readings, VELOCITY)
    fix = vec(readings, POSITION)
    has_fix = math.isfinite(norm(fix))
    estimate.blind = 0.0 if has_attitude and has_velocity and has_fix else estimate.blind + dt

    over_ground = rotate(rotation_of(estimate.quaternion, 0), vec(estimate.velocity))
    drift = math.hypot(DRIFT, DRIFT_SHARE * norm(over_ground)) if has_velocity else BLIND_DRIFT
    fix_variances = _fix_variances(scatter, fix if has_fix else vec(estimate.position))
    for axis in range(3):
        estimate.position[axis] += dt * over_ground[axis]
        estimate.variance[axis] += dt * drift**2
        # A reading is held until the sensor's next one, and must count only once.
        if math.isfinite(fix[axis]) and fix[axis] != estimate.fix[axis]:
            gain = estimate.variance[axis] / (estimate.variance[axis] + fix_variances[axis])
            estimate.position[axis] += gain * (fix[axis] - estimate.position[axis])
            estimate.variance[axis] = gain * fix_variances[axis]
            estimate.fix[axis] = fix[axis]
