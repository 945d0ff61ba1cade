"""The angles by which URDF and SDF state a rotation."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...support.arrays import Array


def roll_pitch_yaw(pose: Array) -> Array:
    """Return a pose's turns (rad) about the fixed x, y and z axes, in that order."""
    rotation = pose[:3, :3]
    # Near a quarter turn of pitch, yaw is ill-defined; whatever it comes to, roll makes up for it.
    yaw = np.arctan2(rotation[1, 0].round(12), rotation[0, 0].round(12) + 0.0)
    rest = Rotation.from_euler("z", -yaw).as_matrix() @ rotation
    roll = np.arctan2(-rest[1, 2], rest[1, 1])
    pitch = np.arctan2(-rest[2, 0], rest[0, 0])
    return np.array([roll, pitch, yaw])
