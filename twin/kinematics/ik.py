"""Inverse kinematics within joint limits, by Levenberg-Marquardt with restarts."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices, Mask, Records
from ..support.compiled import allocating_kernel, kernel
from ..support.vectors import ZERO, Mat, Vec, add, clamp, cross, dot, norm, put, scale, sub, vec
from .chain import fill_jacobian, place_links, pose_of

POSITION_TOLERANCE = 1e-7  # m
ANGLE_TOLERANCE = 1e-6  # rad
MAX_ITERATIONS = 100
NEAR_SINGULAR = 0.02  # a pose with less dexterity than this is near a singularity
MAX_STEP = 0.6  # of a joint's scale; a longer step could jump to another branch

# `descend`, given its chain; or what does the same for a robot with loops.
type Descent = Callable[[Array, Array, Array, float, bool, bool, Array], Array]


class Solution(NamedTuple):
    """The answer of inverse kinematics, with a row for each target.

    Attributes:
        q: Joint positions. Where the target was not reached, they are the closest found.
        reached: Whether the target was reached within the tolerances.
        position_error: The distance (m) from the tool to the target.
        angle_error: The angle (rad) to the target; zero when only a position was asked for.
    """

    q: Array
    reached: Mask
    position_error: Array
    angle_error: Array


@kernel
def _rotation_error(rotation: Mat, target: Array, aiming: bool) -> Vec:
    """Return the rotation vector, in the base frame, from `rotation` to a 4 × 4 target's.

    When `aiming`, only their z axes are brought together.
    """
    sine = ZERO
    trace = 0.0
    for column in range(2 if aiming else 0, 3):
        actual = (rotation[0][column], rotation[1][column], rotation[2][column])
        wanted = (target[0, column], target[1, column], target[2, column])
        sine = add(sine, scale(cross(actual, wanted), 0.5))
        trace += dot(actual, wanted)
    angle = math.atan2(norm(sine), 0.5 * (trace if aiming else trace - 1.0))
    # With no turn or half a turn the axis is undefined, and any axis starts the descent.
    if norm(sine) < 1e-12:
        return (angle, 0.0, 0.0)
    return scale(sine, angle / norm(sine))


@kernel
def _pose_error(poses: Array, target: Array, lever: float, aiming: bool, error: Array) -> float:
    """Fill the six errors, weighting angles by `lever` (m), and return their sum of squares."""
    position, rotation = pose_of(poses, len(poses) - 1)
    linear = sub((target[0, 3], target[1, 3], target[2, 3]), position)
    angular = scale(_rotation_error(rotation, target, aiming), lever) if lever > 0.0 else ZERO
    put(error, 0, linear)
    put(error, 3, angular)
    return dot(linear, linear) + dot(angular, angular)


@kernel
def _damped_step(jacobian: Array, error: Array, damping: float, work: Array, step: Array) -> None:
    """Fill `step` with Jᵀ(JJᵀ + damping·I)⁻¹·error, by elimination in the 6 × 7 array `work`."""
    for row in range(6):
        for column in range(6):
            total = damping if row == column else 0.0
            for joint in range(len(step)):
                total += jacobian[row, joint] * jacobian[column, joint]
            work[row, column] = total
        work[row, 6] = error[row]
    for pivot in range(6):
        for row in range(6):
            if row != pivot:
                factor = work[row, pivot] / work[pivot, pivot]
                for column in range(pivot, 7):
                    work[row, column] -= factor * work[pivot, column]
    for joint in range(len(step)):
        step[joint] = 0.0
        for row in range(6):
            step[joint] += jacobian[row, joint] * work[row, 6] / work[row, row]


@allocating_kernel
def descend(
    links: Records,
    limits: Array,
    scales: Array,
    targets: Array,
    lever: float,
    aiming: bool,
    chained: bool,
    q: Array,
) -> Array:
    """Move each row of `q` towards its 4 × 4 target by Levenberg-Marquardt steps.

    Args:
        links: The chain, from `build_chain`.
        limits: The lower and upper joint limits, 2 × n.
        scales: For each joint, the travel that counts as much as one radian.
        targets: A pose of the tool for each row of `q`.
        lever: The distance (m) that counts as much as one radian. With 0, rotation is free.
        aiming: Whether rotation about the tool's z axis is free.
        chained: Whether each row starts from the answer before it, to stay on one branch.
        q: The first guesses, which are overwritten with the answers.

    Returns:
        The position error (m) and the angle error (rad) that remain in each row.
    """
    joint_count = q.shape[1]
    poses = np.empty((len(links), 12))
    jacobian = np.empty((6, joint_count))
    work = np.empty((6, 7))
    error = np.empty(6)
    trial_error = np.empty(6)
    step = np.empty(joint_count)
    trial = np.empty(joint_count)
    residuals = np.zeros((len(q), 2))
    for sample in range(len(q)):
        current = q[sample]
        target = targets[sample]
        for joint in range(joint_count if chained and sample else 0):
            current[joint] = q[sample - 1, joint]
        place_links(links, current, poses)
        cost = _pose_error(poses, target, lever, aiming, error)
        damping = 0.1
        for _ in range(MAX_ITERATIONS):
            if cost < (0.01 * POSITION_TOLERANCE) ** 2 or damping > 1e5:
                break
            # Weight the Jacobian like the errors. When aiming, remove the spin about the tool's z.
            fill_jacobian(links, poses, jacobian)
            tool_z = (poses[-1, 5], poses[-1, 8], poses[-1, 11])
            for joint in range(joint_count):
                spin = dot(tool_z, vec(jacobian[:, joint], 3)) if aiming else 0.0
                for row in range(3):
                    jacobian[3 + row, joint] -= spin * tool_z[row]
                for row in range(6):
                    jacobian[row, joint] *= scales[joint] * (1.0 if row < 3 else lever)
            # A joint that presses on its limit is dropped, so that the others make up for it.
            pressing = True
            while pressing:
                _damped_step(jacobian, error, damping * cost + 1e-14, work, step)
                pressing = False
                for joint in range(joint_count):
                    at_lower = step[joint] < 0.0 and current[joint] <= limits[0, joint]
                    at_upper = step[joint] > 0.0 and current[joint] >= limits[1, joint]
                    if at_lower or at_upper:
                        jacobian[:, joint] = 0.0
                        pressing = True
            # Shorten the step if it is too long, and keep it only if it lowers the cost.
            longest_step = MAX_STEP
            for joint in range(joint_count):
                longest_step = max(longest_step, abs(step[joint]))
            for joint in range(joint_count):
                moved = current[joint] + step[joint] * scales[joint] * MAX_STEP / longest_step
                trial[joint] = clamp(moved, limits[0, joint], limits[1, joint])
            place_links(links, trial, poses)
            trial_cost = _pose_error(poses, target, lever, aiming, trial_error)
            if trial_cost < cost:
                stalled = trial_cost > cost * (1.0 - 1e-7)
                for joint in range(joint_count):
                    current[joint] = trial[joint]
                error, trial_error = trial_error, error
                cost = trial_cost
                damping = damping * 0.5
                if stalled:
                    break
            else:
                place_links(links, current, poses)
                damping *= 10.0
        residuals[sample, 0] = norm(vec(error, 0))
        residuals[sample, 1] = norm(vec(error, 3)) / lever if lever > 0.0 else 0.0
    return residuals


def solve(
    descent: Descent,
    moving: Indices,
    limits: Array,
    scales: Array,
    targets: Array,
    lever: float,
    aiming: bool,
    guesses: Array,
    restarts: Array,
) -> Solution:
    """Solve from `guesses`, then try each row of `restarts` on the targets still missed.

    A restart sets only the joints in `moving`, which are those that move the tool.
    """
    q = np.clip(guesses, limits[0], limits[1])
    residuals = descent(limits, scales, targets, lever, aiming, False, q)
    tolerance = np.array([POSITION_TOLERANCE, ANGLE_TOLERANCE])
    for restart in restarts:
        missed = np.flatnonzero((residuals > tolerance).any(axis=1))
        if not len(missed):
            break
        trial = q[missed]
        trial[:, moving] = restart[moving]
        trial_residuals = descent(limits, scales, targets[missed], lever, aiming, False, trial)
        better = trial_residuals @ (1.0, lever) < residuals[missed] @ (1.0, lever)
        q[missed[better]] = trial[better]
        residuals[missed[better]] = trial_residuals[better]
    return _solution(q, residuals)


def trace(descent: Descent, scales: Array, targets: Array, lever: float, start: Array) -> Solution:
    """Aim the tool at each target in turn, on the branch of `start`, whatever the limits."""
    q = np.tile(start, (len(targets), 1)).copy()
    unlimited = np.outer((-np.inf, np.inf), np.ones(len(start)))
    residuals = descent(unlimited, scales, targets, lever, True, True, q)
    return _solution(q, residuals)


def _solution(q: Array, residuals: Array) -> Solution:
    position_error, angle_error = residuals.T
    reached = (position_error <= POSITION_TOLERANCE) & (angle_error <= ANGLE_TOLERANCE)
    return Solution(q, reached, position_error, angle_error)
