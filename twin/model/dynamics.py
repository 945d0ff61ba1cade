"""Rigid-body dynamics of a robot in air, for many states at once."""

import mujoco
import numpy as np
from mujoco.batch import Batch

from ..support.arrays import Array, Mask
from .joints import JointMap

MOST_ON_ONE_THREAD = 64  # states
_NUDGE = 1e-5  # rad or m, for the derivative of a linkage's velocity ratios


def moving_dofs(model: mujoco.MjModel) -> Mask:
    """Return whether each body is moved by each dof, as bodies × dofs."""
    moved = model.dof_bodyid == np.arange(model.nbody)[:, None]
    for body in range(1, model.nbody):
        moved[body] |= moved[model.body_parentid[body]]
    return moved


def mass_and_bias(
    model: mujoco.MjModel, joints: JointMap, qpos: Array, velocity: Array
) -> tuple[Array, Array]:
    """Return the mass matrix, and the efforts that no acceleration takes, for each row of `qpos`.

    Those efforts are of gravity and its compensation, of springs, and of the driven joints'
    `velocity`.
    """
    motion = joints.motion_of(qpos) if joints.has_loops else joints.motion
    dense = np.zeros((len(qpos), model.nv, model.nv))
    bias = np.zeros((len(qpos), model.nv))
    if len(qpos):
        threads = 0 if len(qpos) > MOST_ON_ONE_THREAD else 1  # 0 means one for each core
        batch = Batch(model, len(qpos), nthread=threads)
        packed = batch.bind("M")  # the lower triangle, in MuJoCo's sparse form
        weight_and_velocity = batch.bind("qfrc_bias")
        springs = batch.bind("qfrc_spring")
        compensation = batch.bind("qfrc_gravcomp")
        batch.qpos = qpos
        batch.qvel = np.matvec(motion, velocity)
        batch.forward(stage=mujoco.mjtStage.mjSTAGE_VEL)
        rows = np.repeat(np.arange(model.nv), model.M_rownnz)
        dense[:, rows, model.M_colind] = packed
        dense[:, model.M_colind, rows] = packed
        # Compensation that a joint's own drive supplies is still that drive's effort.
        unaided = model.jnt_actgravcomp[model.dof_jntid].astype(bool)
        bias = weight_and_velocity - springs - np.where(unaided, 0.0, compensation)
    if joints.has_loops:
        bias += np.matvec(dense, _follower_accelerations(joints, qpos, velocity))
    return motion.mT @ dense @ motion, np.vecmat(bias, motion)


def _follower_accelerations(joints: JointMap, qpos: Array, velocity: Array) -> Array:
    """Return the model's accelerations while the driven joints keep a steady `velocity`."""
    rates = np.matvec(joints.coupling_of(qpos), velocity)
    moment = _NUDGE / abs(rates).max(axis=1, keepdims=True, initial=_NUDGE)  # s
    change = joints.motion_of(qpos + moment * rates) - joints.motion_of(qpos - moment * rates)
    return np.matvec(change, velocity) / (2 * moment)
