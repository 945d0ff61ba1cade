"""Closing a mechanism's loops for given driven joints, on one assembly branch, compiled.

The driven joints go along a straight line from home, and the followers are carried along by a
predictor and Newton's corrector (Allgower and Georg 1990). Steps shrink wherever the mechanism
nears a dead point, so that none lands on another branch.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.compiled import allocating_kernel, helper, kernel
from ..support.vectors import inner
from .closures import Equations, evaluate

# These count in radians, or in sizes of a loop.
TOLERANCE = 1e-12  # of the errors that the followers can remove
PLAY = 1e-4  # of those that they cannot, which rounded figures leave in a planar loop
LONGEST_STEP = 0.3
CROSSING_STEP = 1e-4  # so short a step may cross a change point, as of a flat parallelogram
SHORTEST_STEP = 1e-10
SINGULAR = 1e-7
MOST_CORRECTIONS = 8
MOST_STEPS = 100_000


class Linkage(NamedTuple):
    """A mechanism, as the kernels take it.

    Attributes:
        equations: what must hold.
        driven: the driven joints' addresses in `qpos`.
        modes: the directions in `qpos` along which followers move. Idle freedoms are left out.
        weights: the radians that a unit of each entry of `qpos` counts as; 0 if it is in no loop.
        home: a position at which the equations hold, which picks the branch.
        one_input: whether only one driven joint works the loops, so all ways to a pose agree.
    """

    equations: Equations
    driven: Indices
    modes: Array
    weights: Array
    home: Array
    one_input: bool


class _Work(NamedTuple):
    """Scratch space. The modes' slopes are factored as `triangle.T @ axes`."""

    poses: Array
    errors: Array
    slopes: Array
    axes: Array
    triangle: Array
    amounts: Array


@allocating_kernel
def _work_for(linkage: Linkage, rows: int) -> _Work:
    modes = len(linkage.modes)
    return _Work(
        np.empty((len(linkage.equations.links), 12)),
        np.empty(rows),
        np.empty((len(linkage.home), rows)),
        np.empty((modes, rows)),
        np.empty((modes, modes)),
        np.empty(modes),
    )


@helper
def _add_scaled(total: Array, values: Array, factor: float) -> None:
    if factor != 0.0:
        for index in range(len(total)):
            total[index] += factor * values[index]


@helper
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def _linearise(linkage: Linkage, qpos: Array, work: _Work) -> bool:
    """Evaluate and factor the equations, by Gram-Schmidt. Return whether they are regular."""
    poses, errors, slopes, axes, triangle, _ = work
    evaluate(linkage.equations, qpos, poses, errors, slopes)
    regular = True
    for mode in range(len(axes)):
        axis = axes[mode]
        axis[:] = 0.0
        for entry in range(len(qpos)):
            _add_scaled(axis, slopes[entry], linkage.modes[mode, entry])
        for earlier in range(mode):
            triangle[earlier, mode] = inner(axes[earlier], axis)
            _add_scaled(axis, axes[earlier], -triangle[earlier, mode])
        length = math.sqrt(inner(axis, axis))
        if length < SINGULAR:
            regular = False
            length = math.inf  # which leaves this mode where it is
        triangle[mode, mode] = length
        for row in range(len(axis)):
            axis[row] /= length
    return regular


@kernel
def _cancel(linkage: Linkage, work: _Work, errors: Array, qpos: Array) -> float:
    """Add to `qpos` the followers' move that best cancels `errors`. Return how much it cancels."""
    amounts = work.amounts
    cancelled = 0.0
    for mode in range(len(amounts) - 1, -1, -1):
        amount = -inner(work.axes[mode], errors)
        cancelled += abs(amount)
        for later in range(mode + 1, len(amounts)):
            amount -= work.triangle[mode, later] * amounts[later]
        amounts[mode] = amount / work.triangle[mode, mode]
        _add_scaled(qpos, linkage.modes[mode], amounts[mode])
    return cancelled


@kernel
def _correct(linkage: Linkage, qpos: Array, work: _Work) -> tuple[bool, bool]:
    """Close the loops by Newton's method. Return whether they closed, and at a regular pose."""
    magnitude = 1.0
    for value in qpos:
        magnitude = max(magnitude, 0.01 * abs(value))  # many turns leave fewer digits
    before = math.inf
    for _ in range(MOST_CORRECTIONS):
        regular = _linearise(linkage, qpos, work)
        error = _cancel(linkage, work, work.errors, qpos)
        if error < TOLERANCE * magnitude:
            return inner(work.errors, work.errors) < PLAY**2, regular
        if not error < 0.5 * before:
            break
        before = error
    return False, False


@allocating_kernel
def _carry(linkage: Linkage, q: Array, qpos: Array, work: _Work) -> bool:
    """Move a closed `qpos` until its driven joints are at `q`. Return whether it got there."""
    driven = linkage.driven
    travel = np.empty(len(q))
    for joint in range(len(q)):
        travel[joint] = q[joint] - qpos[driven[joint]]
    tangent = np.zeros(len(qpos))
    trial = np.empty(len(qpos))
    opening = np.empty(len(work.errors))
    axes = np.zeros(work.axes.shape)
    regular = _linearise(linkage, qpos, work)
    fresh = True
    left = 1.0  # of the way
    step = LONGEST_STEP
    for _ in range(MOST_STEPS):
        if fresh:
            opening[:] = 0.0
            tangent[:] = 0.0
            for joint in range(len(q)):
                _add_scaled(opening, work.slopes[driven[joint]], travel[joint])
                tangent[driven[joint]] = travel[joint]
            _cancel(linkage, work, opening, tangent)
            for mode in range(len(axes)):
                _copy(work.axes[mode], axes[mode])
        pace = 1e-30
        for entry in range(len(qpos)):
            pace = max(pace, abs(tangent[entry]) * linkage.weights[entry])
        share = min(left, step / pace)
        _copy(qpos, trial)
        _add_scaled(trial, tangent, share)
        for joint in range(len(q)):
            trial[driven[joint]] = q[joint] - (left - share) * travel[joint]
        accepted, regular = _correct(linkage, trial, work)
        for entry in range(len(qpos)):
            correction = trial[entry] - qpos[entry] - share * tangent[entry]
            accepted &= abs(correction) * linkage.weights[entry] <= 0.5 * step + SINGULAR
        # On the far side of a dead point, one of the axes points the other way.
        for mode in range(len(axes) if regular and step > CROSSING_STEP else 0):
            accepted &= inner(axes[mode], work.axes[mode]) > 0.5
        fresh = accepted and regular  # At a change point, the old tangent tells the branch.
        if accepted:
            _copy(trial, qpos)
            left -= share
            if left <= 0.0:
                return True
            step = min(2.0 * step, LONGEST_STEP)
        else:
            step = 0.5 * min(step, share * pace)
            if not step > SHORTEST_STEP:
                break
    return False


@allocating_kernel
def assemble(linkage: Linkage, rows: int, q: Array) -> Array:
    """Return the model's position for each row of `q`, or NaN where the loops do not close.

    `rows` is the number of equations.
    """
    work = _work_for(linkage, rows)
    result = np.empty((len(q), len(linkage.home)))
    resumable = False
    for sample in range(len(q)):
        qpos = result[sample]
        from_home = 0.0
        from_last = 0.0
        for joint in range(q.shape[1] if resumable else 0):
            weight = linkage.weights[linkage.driven[joint]]
            from_home += weight * abs(q[sample, joint] - linkage.home[linkage.driven[joint]])
            from_last += weight * abs(q[sample, joint] - q[sample - 1, joint])
        _copy(result[sample - 1] if from_last < from_home else linkage.home, qpos)
        closed = _carry(linkage, q[sample], qpos, work)
        if not closed:
            qpos[:] = math.nan
        # A crank that has made many turns need not make them all again for the next row.
        resumable = closed and linkage.one_input and _linearise(linkage, qpos, work)
        for mode in range(len(work.triangle) if resumable else 0):
            resumable &= work.triangle[mode, mode] > 100 * CROSSING_STEP
    return result


@allocating_kernel
def velocity_ratios(linkage: Linkage, rows: int, qpos: Array) -> Array:
    """Return, for each row of `qpos`, how fast each driven joint moves each of its entries."""
    work = _work_for(linkage, rows)
    ratios = np.zeros((len(qpos), len(linkage.driven), qpos.shape[1]))
    for sample in range(len(qpos)):
        _linearise(linkage, qpos[sample], work)
        for joint, address in enumerate(linkage.driven):
            _cancel(linkage, work, work.slopes[address], ratios[sample, joint])
            ratios[sample, joint, address] = 1.0
    return ratios
