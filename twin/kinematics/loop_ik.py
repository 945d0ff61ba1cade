"""Inverse kinematics of a robot with closed loops: the steps of `ik`, on its driven joints."""

from typing import Protocol

import numpy as np

from ..support.arrays import Array, Mask, Records
from .chain import link_poses, tool_jacobians
from .ik import MAX_ITERATIONS, MAX_STEP, POSITION_TOLERANCE


class Followers(Protocol):
    """How a model's joints follow its driven ones, as `JointMap` has it."""

    home: Array

    def qpos(self, q: Array) -> Array: ...
    def coupling_of(self, qpos: Array) -> Array: ...
    def allows(self, qpos: Array) -> Mask: ...


class LoopSearch:
    """Levenberg-Marquardt steps that never leave the poses at which a linkage is assembled."""

    def __init__(self, links: Records, joints: Followers) -> None:
        self._links = links
        self._joints = joints

    def descend(
        self,
        limits: Array,
        scales: Array,
        targets: Array,
        lever: float,
        aiming: bool,
        chained: bool,
        q: Array,
    ) -> Array:
        """Do as `ik.descend` does, with the same arguments."""
        if not chained:
            return self._descend_together(limits, scales, targets, lever, aiming, q)
        residuals = np.zeros((len(q), 2))
        for row in range(len(q)):
            q[row] = q[max(row - 1, 0)]
            one = slice(row, row + 1)
            residuals[one] = self._descend_together(
                limits, scales, targets[one], lever, aiming, q[one]
            )
        return residuals

    def _descend_together(
        self, limits: Array, scales: Array, targets: Array, lever: float, aiming: bool, q: Array
    ) -> Array:
        joints = self._joints
        qpos = joints.qpos(q)
        unfit = ~joints.allows(qpos)
        q[unfit] = np.clip(joints.home, *limits)
        qpos[unfit] = joints.qpos(q[unfit])
        errors = self._errors(qpos, targets, lever, aiming)
        costs = np.vecdot(errors, errors)
        damping = np.full(len(q), 0.1)
        going = np.ones(len(q), dtype=bool)
        for _ in range(MAX_ITERATIONS):
            going &= (costs > (0.01 * POSITION_TOLERANCE) ** 2) & (damping < 1e7)
            rows = np.flatnonzero(going)
            if not len(rows):
                break
            jacobians = self._jacobians(qpos[rows], lever, aiming) * scales
            room = (q[rows] > limits[0], q[rows] < limits[1])
            steps = _steps(jacobians, errors[rows], damping[rows] * costs[rows] + 1e-14, room)
            trial = np.clip(q[rows] + steps * scales, *limits)
            trial_qpos = joints.qpos(trial)
            trial_errors = self._errors(trial_qpos, targets[rows], lever, aiming)
            trial_costs = np.vecdot(trial_errors, trial_errors)
            better = joints.allows(trial_qpos) & (trial_costs < costs[rows])
            damping[rows] *= np.where(better, 0.5, 10.0)
            kept = rows[better]
            going[kept] = trial_costs[better] < costs[kept] * (1.0 - 1e-7)
            q[kept] = trial[better]
            qpos[kept] = trial_qpos[better]
            errors[kept] = trial_errors[better]
            costs[kept] = trial_costs[better]
        return np.linalg.norm(errors.reshape(-1, 2, 3), axis=2) / (1.0, lever or 1.0)

    def _tools(self, qpos: Array) -> Array:
        return link_poses(self._links, qpos, len(self._links) - 1)

    def _errors(self, qpos: Array, targets: Array, lever: float, aiming: bool) -> Array:
        """Return six errors a row, with the angles weighted by `lever` (m)."""
        tools = self._tools(qpos)
        errors = np.zeros((len(qpos), 6))
        errors[:, :3] = targets[:, :3, 3] - tools[:, :3, 3]
        if lever > 0.0:
            columns = slice(2 if aiming else 0, 3)
            actual = tools[:, :3, columns]
            wanted = targets[:, :3, columns]
            sine = np.cross(actual, wanted, axis=1).sum(axis=2)
            cosine = (actual * wanted).sum(axis=(1, 2)) - (0.0 if aiming else 1.0)
            length = np.linalg.norm(sine, axis=1, keepdims=True)
            # With no turn or half a turn the axis is undefined, and any axis starts the descent.
            axis = np.where(length < 1e-12, (1.0, 0.0, 0.0), sine / np.maximum(length, 1e-12))
            errors[:, 3:] = lever * axis * np.arctan2(length, cosine[:, None])
        return errors

    def _jacobians(self, qpos: Array, lever: float, aiming: bool) -> Array:
        """Return the Jacobians, weighted like the errors."""
        jacobians = tool_jacobians(self._links, qpos) @ self._joints.coupling_of(qpos)
        if aiming:  # The spin about the tool's z is free.
            tool_z = self._tools(qpos)[:, :3, 2:3]
            jacobians[:, 3:] -= tool_z @ (tool_z.mT @ jacobians[:, 3:])
        jacobians[:, 3:] *= lever
        return jacobians


def _steps(jacobians: Array, errors: Array, damping: Array, room: tuple[Mask, Mask]) -> Array:
    """Return damped least-squares steps. `room` says which joints may fall, and which may rise."""
    may_fall, may_rise = room
    ridge = damping[:, None, None] * np.eye(jacobians.shape[2])
    while True:
        normal = jacobians.mT @ jacobians + ridge
        steps = np.matvec(np.linalg.pinv(normal, hermitian=True), np.vecmat(errors, jacobians))
        # A joint that presses on its limit is dropped, so that the others make up for it.
        pressing = np.where(steps < 0.0, ~may_fall, ~may_rise) & jacobians.any(axis=1)
        if not pressing.any():
            return steps * MAX_STEP / abs(steps).max(axis=1, keepdims=True, initial=MAX_STEP)
        jacobians = jacobians * ~pressing[:, None]
