"""Poses of a floating base, as rows of seven numbers: x, y, z (m), then a quaternion w, x, y, z."""

import numpy as np
from numpy.typing import ArrayLike

from ..kinematics.chain import rotation_of
from ..support.arrays import Array

POSITION = slice(0, 3)
QUATERNION = slice(3, 7)
POSE_SIZE = 7


def poses_between(start: Array, end: Array, share: ArrayLike) -> Array:
    """Return the poses at a share of the way: along a straight line, and by the shortest turn.

    Both go at a steady rate. `share` has a number for each pose.
    """
    share = np.asarray(share, float)[..., None]
    position = start[..., POSITION] + share * (end[..., POSITION] - start[..., POSITION])
    first = start[..., QUATERNION]
    last = end[..., QUATERNION]
    cosine = np.vecdot(first, last)[..., None]
    last = np.where(cosine < 0, -last, last)
    # These are sin(x)/x, which unlike the usual sines hold where the two are the same.
    arc = np.arccos(np.minimum(abs(cosine), 1.0)) / np.pi
    blend = (1 - share) * np.sinc((1 - share) * arc) * first + share * np.sinc(share * arc) * last
    quaternion = blend / np.linalg.norm(blend, axis=-1, keepdims=True)
    return np.concatenate([position, quaternion], axis=-1)


def completed_pose(pose: Array, otherwise: Array) -> Array:
    """Return a pose with another's figures wherever its own are NaN."""
    return np.where(np.isnan(pose), otherwise, pose)


def pose_matrix(pose: Array) -> Array:
    """Return one pose as a 4 × 4 transform."""
    matrix = np.eye(4)
    matrix[:3, :3] = rotation_of(pose[QUATERNION]).reshape(3, 3)
    matrix[:3, 3] = pose[POSITION]
    return matrix


def turn_between(one: Array, other: Array) -> Array:
    """Return the angle (rad) of the shortest turn between two unit quaternions."""
    chord = np.minimum(np.linalg.norm(one - other, axis=-1), np.linalg.norm(one + other, axis=-1))
    return 4 * np.arcsin(chord / 2)


def with_steady_signs(poses: Array) -> Array:
    """Return the same poses, with each quaternion given the sign that is nearer to the last."""
    quaternions = poses[:, QUATERNION]
    flips = np.where(np.vecdot(quaternions[:-1], quaternions[1:]) < 0, -1.0, 1.0)
    steady = poses.copy()
    steady[1:, QUATERNION] *= np.cumprod(flips)[:, None]
    return steady


def quaternion_of(angles: ArrayLike) -> Array:
    """Return the quaternion of a roll, pitch and yaw (rad), about the fixed x, y and z in turn."""
    halves = np.moveaxis(np.asarray(angles, float), -1, 0) / 2
    cos_roll, cos_pitch, cos_yaw = np.cos(halves)
    sin_roll, sin_pitch, sin_yaw = np.sin(halves)
    w = cos_roll * cos_pitch * cos_yaw + sin_roll * sin_pitch * sin_yaw
    x = sin_roll * cos_pitch * cos_yaw - cos_roll * sin_pitch * sin_yaw
    y = cos_roll * sin_pitch * cos_yaw + sin_roll * cos_pitch * sin_yaw
    z = cos_roll * cos_pitch * sin_yaw - sin_roll * sin_pitch * cos_yaw
    return np.stack([w, x, y, z], axis=-1)


def angles_of(quaternion: ArrayLike) -> Array:
    """Return the roll, pitch and yaw (rad) of a unit quaternion."""
    w, x, y, z = np.moveaxis(np.asarray(quaternion, float), -1, 0)
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - x * z), -1.0, 1.0))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    return np.stack([roll, pitch, yaw], axis=-1)


def pose_text(pose: Array) -> str:
    """Write one pose for a message."""
    place = ", ".join(f"{length + 0:.3f}" for length in pose[POSITION].round(3))
    roll, pitch, yaw = np.degrees(angles_of(pose[QUATERNION])).round(1) + 0
    return f"({place}) m, with roll {roll:g}°, pitch {pitch:g}° and yaw {yaw:g}°"
