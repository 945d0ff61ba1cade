"""Keeping a robot's loops as rigid in the twin as its kinematics take them to be."""

import mujoco
import numpy as np

from ..kinematics.closures import frame_equalities, joined_bodies
from ..support.arrays import Array

_TIME_CONSTANT = 0.1  # of the time step; the discrete integrator solves constraints implicitly


def stiffen_equalities(spec: mujoco.MjSpec) -> None:
    """Make every equality as rigid as MuJoCo allows."""
    for equality in spec.equalities:
        equality.solref = (_TIME_CONSTANT * spec.option.timestep, 1.0)
        equality.solimp = (mujoco.mjMAXIMP, mujoco.mjMAXIMP, 0.001, 0.5, 2.0)


def stiffen_stops(spec: mujoco.MjSpec) -> None:
    """Make every joint's limits firm, since a light link in a loop bears the loop's load."""
    for joint in spec.joints:
        joint.solref_limit = (2 * spec.option.timestep, 1.0)
        joint.solimp_limit = (mujoco.mjMAXIMP, mujoco.mjMAXIMP, 0.001, 0.5, 2.0)


def pinned_bodies(model: mujoco.MjModel) -> list[int]:
    """Return the bodies that carry the closing pin of a loop."""
    return sorted({body for pin in frame_equalities(model) for body in joined_bodies(model, pin)})


def harden_pins(model: mujoco.MjModel, inverse_weights: Array) -> None:
    """Make the pinned bodies count as heavy as all that moves, in a `body_invweight0` or a batch.

    MuJoCo softens a constraint by the inverse masses of its two bodies. But a light piston rod
    carries a whole boom, and would stretch by millimetres.
    """
    bodies = pinned_bodies(model)
    moving_mass = model.body_mass[model.body_weldid != 0].sum()
    excess = moving_mass * inverse_weights[..., bodies, :1]
    # What is hard already is left bit for bit, so that a copy of a twin runs as the twin does.
    inverse_weights[..., bodies, :] /= np.where(excess > 2.0, excess, 1.0)
