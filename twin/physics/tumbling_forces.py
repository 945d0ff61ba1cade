"""The kernel that moves the inertial loads of free bodies to the middle of the step.

A "part" is a link's own inertia or a hull's added one. Degrees of freedom are numbered among those
of the free trees alone.
"""

import math

import numpy as np

from ..support.arrays import Array, Indices, Mask, Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    ZERO,
    Mat,
    Vec,
    add,
    clamp,
    compose,
    cross,
    dot,
    mat,
    put,
    rotate,
    scale,
    sub,
    unrotate,
    vec,
)
from .actuators import PER_LENGTH, PER_SPEED
from .kirchhoff import Inertia, Motion, inertial_loads

ITERATIONS = 3  # each cuts the error by about half the angle (rad) that a body turns in a step
SETTLING_TIME = 0.2  # s over which `unopposed` follows the loads

PART = np.dtype(
    [
        ("body", "i8"),
        ("root", "i8"),
        ("hull", "i8"),  # or -1 for the link's own inertia
        # Scratch space.
        ("masses", "f8", 6),  # three along the part's axes, then three about them
        ("flow", "f8", 3),
        ("munk_scale", "f8"),
    ]
)
FREEDOM = np.dtype(
    [
        ("dof", "i8"),
        ("drive", "i8"),  # the actuator that drives it, or -1
        ("first", "i8"),  # of its group: three that turn or shift a body together, or else itself
        ("count", "i8"),  # in its group
        ("passive_inertia", "f8"),  # what its rotor, damper and spring add to the implicit step
    ]
)
COASTING = np.dtype(
    [
        ("acceleration", "f8"),  # that which the inertial loads alone gave in the last step
        ("unopposed", "f8"),  # the share of it that other loads have lately left over
    ]
)

# Rows of the scratch space.
SCRATCH_ROWS = 5
_SPEED, _MIDDLE, _FORCED, _START_LOAD, _LOAD = range(SCRATCH_ROWS)


@helper
def _fill_jacobian(
    freedoms: Records, moves: Mask, cdof: Array, lever: Vec, axes: Mat, jacobian: Array
) -> None:
    """Fill each freedom's row with the velocity and the spin that it gives a part."""
    for index in range(len(freedoms)):
        if moves[index]:
            axis = cdof[freedoms[index].dof]
            put(jacobian[index], 0, unrotate(axes, add(vec(axis, 3), cross(vec(axis), lever))))
            put(jacobian[index], 3, unrotate(axes, vec(axis)))


@helper
def _motion(freedoms: Records, moves: Mask, jacobian: Array, speeds: Array) -> Motion:
    """Return a part's motion. Each joint's axes are swept along by the joints before it."""
    velocity = spin = velocity_rate = spin_rate = ZERO
    parent_velocity = parent_spin = ZERO
    for index in range(len(freedoms)):
        if not moves[index]:
            continue
        if freedoms[index].first == index:
            parent_velocity = velocity
            parent_spin = spin
        shift = scale(vec(jacobian[index]), speeds[index])
        turn = scale(vec(jacobian[index], 3), speeds[index])
        swept = add(cross(parent_spin, shift), cross(parent_velocity, turn))
        velocity_rate = add(velocity_rate, swept)
        spin_rate = add(spin_rate, cross(parent_spin, turn))
        velocity = add(velocity, shift)
        spin = add(spin, turn)
    return Motion(velocity, spin, velocity_rate, spin_rate)


@kernel
def _fill_loads(
    parts: Records, freedoms: Records, moves: Mask, jacobians: Array, speeds: Array, loads: Array
) -> None:
    """Fill `loads` with the inertial load on each freedom at these speeds."""
    for index in range(len(freedoms)):
        loads[index] = 0.0
    for number in range(len(parts)):
        part = parts[number]
        jacobian = jacobians[number]
        inertia = Inertia(vec(part.masses), vec(part.masses, 3), vec(part.flow), part.munk_scale)
        force, torque = inertial_loads(inertia, _motion(freedoms, moves[number], jacobian, speeds))
        for index in range(len(freedoms)):
            loads[index] += dot(vec(jacobian[index]), force) + dot(vec(jacobian[index], 3), torque)


@helper
def _fill_mass_matrix(parts: Records, moves: Mask, jacobians: Array, matrix: Array) -> None:
    """Fill the lower triangle of the mass matrix."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            entry = 0.0
            for number in range(len(parts)):
                if moves[number, row] and moves[number, column]:
                    jacobian = jacobians[number]
                    masses = parts[number].masses
                    for axis in range(6):
                        entry += jacobian[row, axis] * masses[axis] * jacobian[column, axis]
            matrix[row, column] = entry


@helper
def _factorise(matrix: Array) -> None:
    """Replace a lower triangle by its Cholesky factor. SciPy's would allocate."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            is_pivot = column == row
            matrix[row, column] = math.sqrt(rest) if is_pivot else rest / matrix[column, column]


@helper
def _solve(factor: Array, loads: Array, coasting: Records) -> None:
    """Set the accelerations that loads give, from the mass matrix's Cholesky factor."""
    for row in range(len(factor)):
        rest = loads[row]
        for column in range(row):
            rest -= factor[row, column] * coasting[column].acceleration
        coasting[row].acceleration = rest / factor[row, row]
    for row in range(len(factor) - 1, -1, -1):
        rest = coasting[row].acceleration
        for column in range(row + 1, len(factor)):
            rest -= factor[column, row] * coasting[column].acceleration
        coasting[row].acceleration = rest / factor[row, row]


@helper
def _follow_opposition(freedoms: Records, forced: Array, rate: float, coasting: Records) -> None:
    """Move `unopposed` towards the share of the coasting acceleration that really came about."""
    for index in range(len(freedoms)):
        freedom = freedoms[index]
        square = 0.0
        overlap = 0.0
        for other in range(freedom.first, freedom.first + freedom.count):
            square += coasting[other].acceleration ** 2
            overlap += coasting[other].acceleration * forced[other]
        if square > 0.0:
            left_over = clamp(1.0 + overlap / square, 0.0, 1.0)
            coasting[index].unopposed += rate * (left_over - coasting[index].unopposed)


@kernel
def apply_tumbling(
    sims: Indices,
    parts: Records,
    freedoms: Records,
    moves: Mask,
    jacobians: Array,
    matrix: Array,
    scratch: Array,
    coastings: Records,
    spans: Array,
    hulls: Records,
    timestep: float,
    body_mass: Array,
    body_inertia: Array,
    bias: Array,
    qvel: Array,
    qacc: Array,
    xpos: Array,
    xmat: Array,
    xipos: Array,
    ximat: Array,
    subtree_com: Array,
    cdof: Array,
    qfrc: Array,
) -> None:
    """Add to `qfrc` the inertial loads at the mean velocity, less those at the step's start.

    `moves` says which freedoms move each part. `spans` holds the share of each simulation's last
    step for which the inertial loads acted. `jacobians`, `matrix` and `scratch` are scratch space.
    """
    speeds = scratch[_SPEED]
    middle = scratch[_MIDDLE]
    forced = scratch[_FORCED]
    start_loads = scratch[_START_LOAD]
    loads = scratch[_LOAD]
    settling = 1.0 - math.exp(-timestep / SETTLING_TIME)
    for sim in sims:
        for number in range(len(parts)):
            part = parts[number]
            body = part.body
            if part.hull < 0:
                centre = vec(xipos[sim, body])
                axes = mat(ximat[sim, body])
                mass = body_mass[sim, body]
                put(part.masses, 0, (mass, mass, mass))
                put(part.masses, 3, vec(body_inertia[sim, body]))
            else:
                hull = hulls[sim, part.hull]
                rotation = mat(xmat[sim, body])
                centre = add(vec(xpos[sim, body]), rotate(rotation, vec(hull.centre)))
                axes = compose(rotation, mat(hull.axes))
                put(part.masses, 0, vec(hull.carried))
                put(part.masses, 3, vec(hull.carried, 3))
                put(part.flow, 0, vec(hull.flow))
                part.munk_scale = hull.munk_scale
            lever = sub(centre, vec(subtree_com[sim, part.root]))
            _fill_jacobian(freedoms, moves[number], cdof[sim], lever, axes, jacobians[number])

        coasting = coastings[sim]
        _fill_mass_matrix(parts, moves, jacobians, matrix)
        for index in range(len(freedoms)):
            freedom = freedoms[index]
            matrix[index, index] += freedom.passive_inertia
            if freedom.drive >= 0:  # a stiff drive all but locks its joint
                gains = bias[sim, freedom.drive]
                matrix[index, index] -= timestep * (gains[PER_SPEED] + timestep * gains[PER_LENGTH])
            speeds[index] = qvel[sim, freedom.dof]
            # All other loads are taken to act as they did in the last step.
            forced[index] = qacc[sim, freedom.dof] - spans[sim] * coasting[index].acceleration
        _factorise(matrix)
        _follow_opposition(freedoms, forced, settling, coasting)

        # After a reset the velocity is that at the pose itself, so only half a step lies ahead.
        to_middle = 0.5 * timestep if spans[sim] > 0.0 else 0.0
        spans[sim] = 1.0 if spans[sim] > 0.0 else 0.5
        _fill_loads(parts, freedoms, moves, jacobians, speeds, start_loads)
        _solve(matrix, start_loads, coasting)
        for _ in range(ITERATIONS):
            for index in range(len(freedoms)):
                acceleration = forced[index] + coasting[index].acceleration
                middle[index] = speeds[index] + to_middle * acceleration
            _fill_loads(parts, freedoms, moves, jacobians, middle, loads)
            _solve(matrix, loads, coasting)
        for index in range(len(freedoms)):
            midstep_correction = spans[sim] * loads[index] - start_loads[index]
            qfrc[sim, freedoms[index].dof] += midstep_correction
