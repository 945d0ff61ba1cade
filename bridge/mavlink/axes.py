"""Between MAVLink's axes, which have y right and z down, and ours, which have y left and z up.

Both the world and the body are turned by half a turn about x, so the world's x is north.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ...twin.support.arrays import Array

_HALF_TURN = np.array([1.0, -1.0, -1.0])


def flipped(vector: ArrayLike) -> Array:
    """Return a vector, or rows of them, in the other convention. It works both ways."""
    return _HALF_TURN * np.asarray(vector, dtype=float)


def attitude_of(angles: ArrayLike) -> Rotation:
    """Return the rotation from body to world, in our axes, for MAVLink's roll, pitch and yaw."""
    return Rotation.from_euler("xyz", flipped(angles))


def angles_of(quaternion: Array) -> Array:
    """Return MAVLink's roll, pitch and yaw (rad) for one of our quaternions."""
    w, x, y, z = quaternion
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1, 1))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    return flipped([roll, pitch, yaw])
