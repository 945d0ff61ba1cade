"""Signs that a vehicle's log was read in the wrong frame, or in the wrong units."""

import numpy as np

from ...model.vehicle_config import AXES
from ...support.arrays import Array
from .log import VehicleLog, rates_of_pose, rotations

_MISMATCH = 0.5  # of a logged rate's size, by which the pose's own rate may differ from it
_LEAST_SPEED = 0.05  # m/s or rad/s: anything slower may be noise
_RESPONSE_TIME = 0.3  # s
_CONTRARY = -0.3  # a correlation between a command and the motion that follows it
_FEWEST_ROWS = 20


def frame_doubts(log: VehicleLog) -> list[str]:
    """Return a note for each way in which a log contradicts itself."""
    travel, turning = rates_of_pose(log)
    velocity = rotations(log.base.quaternion).apply(travel, inverse=True)
    velocity[~log.has_attitude] = np.nan
    notes = []
    if _differ(log.base.velocity, velocity):
        notes.append(
            f"{log.name}: its velocity does not match its positions and attitudes. "
            "Is it in m/s along the body's axes, and is its source sound?"
        )
    if _differ(log.base.spin, turning):
        notes.append(
            f"{log.name}: its spin does not match its attitudes. It must be in rad/s about the "
            "body's axes, and the quaternion must turn the body's axes into the world's"
        )
    motions = np.hstack([log.base.velocity, log.base.spin]).T
    commands = log.thrust_at(log.times - _RESPONSE_TIME).T
    pairs = zip(AXES, commands, motions, strict=True)
    if contrary := [axis for axis, command, motion in pairs if _oppose(command, motion)]:
        notes.append(
            f"{log.name}: the vehicle moves against its command in {', '.join(contrary)}. "
            "Is the frame right, and the sign of each command?"
        )
    return notes


def _differ(logged: Array, derived: Array) -> bool:
    sizes = np.maximum(np.linalg.norm(logged, axis=1), np.linalg.norm(derived, axis=1))
    moving = sizes > _LEAST_SPEED
    if moving.sum() < _FEWEST_ROWS:
        return False
    # Summed over a few rows, the noise of a position no longer hides its rate.
    starts = np.arange(0, moving.sum(), _FEWEST_ROWS // 2)
    mismatches = np.linalg.norm(np.add.reduceat((logged - derived)[moving], starts), axis=1)
    return bool(mismatches.sum() > _MISMATCH * sizes[moving].sum())


def _oppose(command: Array, motion: Array) -> bool:
    used = (abs(command) > 0) & np.isfinite(motion)
    if used.sum() < _FEWEST_ROWS or abs(motion[used]).max() < _LEAST_SPEED:
        return False
    sizes = np.linalg.norm(command[used]) * np.linalg.norm(motion[used])
    return bool(command[used] @ motion[used] < _CONTRARY * sizes)
