"""Times for waypoints that have none. The robot goes straight to each one, and stops there."""

import numpy as np

from ...support.arrays import Array
from ..base_poses import POSITION, QUATERNION, turn_between
from ..robot import Robot

SHARE_OF_LIMITS = 0.5  # of each joint's speed and acceleration, at the peak
SHORTEST_MOVE = 0.05  # s
ROWS_PER_MOVE = 40
# Estimates, for a floating robot that states no limits.
USUAL_SPEED = 1.0  # m/s
USUAL_SPIN = 1.0  # rad/s


def safe_times(robot: Robot, q: Array, base: Array | None = None) -> Array:
    """Return the time (s) of each waypoint, if each move between two is half a cosine."""
    travel = abs(np.diff(q, axis=0))
    # Over a distance d in a time T, it peaks at a speed of πd/2T and an acceleration of π²d/2T².
    for_speed = np.pi * travel / (2 * SHARE_OF_LIMITS * robot.max_speed)
    for_acceleration = np.pi * np.sqrt(travel / (2 * SHARE_OF_LIMITS * robot.max_acceleration))
    durations = np.maximum(for_speed, for_acceleration).max(axis=1, initial=SHORTEST_MOVE)
    if base is not None:
        limits = robot.config.vehicle
        distances = np.linalg.norm(np.diff(base[:, POSITION], axis=0), axis=1)
        turns = turn_between(base[:-1, QUATERNION], base[1:, QUATERNION])
        at_top_speed = np.maximum(
            distances / (limits.max_speed or USUAL_SPEED), turns / (limits.max_spin or USUAL_SPIN)
        )
        durations = np.maximum(durations, np.pi * at_top_speed / (2 * SHARE_OF_LIMITS))
    return np.concatenate([[0.0], np.cumsum(durations)])


def eased(times: Array, q: Array) -> tuple[Array, Array]:
    """Return the times and poses of rows that follow those cosines, along the same lines."""
    shares = np.linspace(0.0, 1.0, ROWS_PER_MOVE, endpoint=False)
    progress = (1 - np.cos(np.pi * shares)) / 2
    moments = times[:-1, None] + np.diff(times)[:, None] * shares
    poses = q[:-1, None] + np.diff(q, axis=0)[:, None] * progress[:, None]
    return np.append(moments, times[-1]), np.vstack([*poses, q[-1]])
