"""Changing a path so that a boom which droops and rings follows it."""

import numpy as np

from ...model.paths import JointPath
from ...support.arrays import Array
from ..flex.bending import Bending
from ..flex.mode import Mode


def without_droop(path: JointPath, bending: Bending) -> JointPath:
    """Raise the boom by as much as it will sag, so that it ends where a rigid boom would."""
    q = path.q.copy()
    q[:, bending.carrier] -= bending.deflection(path.q, np.zeros(len(q)))
    return JointPath(path.times, q)


def without_ringing(path: JointPath, bending: Bending) -> JointPath:
    """Shape the motion of each joint that excites a mode: the lift, and the slew if it does."""
    q = path.q.copy()
    for mode in bending.modes:
        q[:, mode.carrier] = _shaped(path, mode)
    return JointPath(path.times, q)


def _shaped(path: JointPath, mode: Mode) -> Array:
    """Split the carrying joint's motion in two, half a period of the mode apart at each moment.

    This is the zero-vibration shaper of Singer and Seering (1990). The path is known ahead, so the
    two halves are centred on the present, and the boom is not delayed.
    """
    frequency, damping_ratio = mode.ringing(path.q)
    half_period = np.pi / (frequency * np.sqrt(1 - damping_ratio**2))
    decay = np.exp(-damping_ratio * frequency * half_period)
    second_share = decay / (1 + decay)
    positions = path.q[:, mode.carrier]
    early = np.interp(path.times + second_share * half_period, path.times, positions)
    late = np.interp(path.times - (1 - second_share) * half_period, path.times, positions)
    return (1 - second_share) * early + second_share * late
