"""MuJoCo's next step as a linear system, for a force that depends on how that step turns out.

The step is inertia·Δv = h·force. The inertia includes what the integrator takes implicitly: the
joints' damping, and the affine actuators that stand for drives and added masses.
"""

import math

from ..support.arrays import Array, Indices
from ..support.compiled import helper, kernel
from ..support.vectors import Vec, add, cross, dot, sub, vec
from .actuators import PER_LENGTH, PER_SPEED


@helper
def point_motion(motion: Array, lever: Vec) -> Vec:
    """Return a point's velocity for a row of `cdof`, given its lever from its tree's centre."""
    return add(vec(motion, 3), cross(vec(motion), lever))


@helper
def fill_inertia(
    inertia: Array, entries: Array, places: Indices, damping: Array, step: float
) -> None:
    """Fill the lower triangle from MuJoCo's sparse `M`, whose entries belong at `places`."""
    for row in range(len(inertia)):
        for column in range(row):
            inertia[row, column] = 0.0
        inertia[row, row] = step * damping[row]
    for entry in range(len(places)):
        inertia[places[entry, 0], places[entry, 1]] += entries[entry]


@helper
def add_wrenches(
    force: Array, xfrc: Array, xipos: Array, centres: Array, cdof: Array, chains: Indices
) -> None:
    """Add the bodies' applied wrenches. A row of `chains` is a body, its root, and a dof of it."""
    for row in range(len(chains)):
        body = chains[row, 0]
        dof = chains[row, 2]
        lever = sub(vec(xipos[body]), vec(centres[chains[row, 1]]))
        force[dof] += dot(point_motion(cdof[dof], lever), vec(xfrc[body]))
        force[dof] += dot(vec(cdof[dof]), vec(xfrc[body], 3))


@helper
def add_actuator(
    inertia: Array,
    force: Array,
    moment: Array,
    dofs: Indices,
    control: float,
    bias: Array,
    length: float,
    qvel: Array,
    step: float,
) -> None:
    """Add an affine actuator, which has a `moment` on each of some `dofs`."""
    damping = -(step * bias[PER_LENGTH] + bias[PER_SPEED])
    effort = control + bias[PER_LENGTH] * length
    for entry in range(len(dofs)):
        effort -= damping * moment[entry] * qvel[dofs[entry]]
    for entry in range(len(dofs)):
        force[dofs[entry]] += moment[entry] * effort
        for other in range(entry + 1):
            inertia[dofs[entry], dofs[other]] += step * damping * moment[entry] * moment[other]


@kernel
def solve_in_place(matrix: Array, values: Array) -> None:
    """Solve a positive definite system, given its lower triangle, by Cholesky's method."""
    size = len(values)
    for row in range(size):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] = rest * matrix[column, column]
                values[row] -= matrix[row, column] * values[column]
            else:  # The diagonal is kept inverted.
                matrix[row, row] = 1.0 / math.sqrt(max(rest, 1e-30))
        values[row] *= matrix[row, row]
    for row in range(size - 1, -1, -1):
        values[row] *= matrix[row, row]
        for column in range(row):
            values[column] -= matrix[row, column] * values[row]
