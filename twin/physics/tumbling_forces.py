"""The kernels that work out the inertial loads on free trees, joint by joint.

A "part" is a link's own inertia or a hull's added one. A "freedom" is a degree of freedom of a free
tree. A "group" is three freedoms that turn or shift a body together, or else a single one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model.config import GRAVITY
from ..support.arrays import Array, Indices, Mask, Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    ZERO,
    about_axis,
    add,
    clamp,
    compose,
    cross,
    diagonal,
    dot,
    mat,
    norm,
    put,
    put_matrix,
    rotate,
    scale,
    sub,
    transposed,
    unrotate,
    vec,
)
from .actuators import PER_LENGTH, PER_SPEED
from .kirchhoff import Inertia
from .step_inertia import step_loads

TOLERANCE = 1e-6  # of the accelerations, as a share of their size
MAX_ITERATIONS = 12  # each cuts the error by about half the angle (rad) turned in a step
SETTLING_TIME = 0.2  # s over which `unopposed` follows the loads

# In the next two tables, all but the first few fields are scratch space.
PART = np.dtype(
    [
        ("body", "i8"),
        ("root", "i8"),
        ("hull", "i8"),  # or -1 for the link's own inertia
        ("group", "i8"),  # the first freedom of the last group that moves it
        ("lever", "f8", 3),  # from its tree's centre of mass, in the world's axes
        ("axes", "f8", 9),
        ("masses", "f8", 6),  # three along its axes, then three about them
        ("flow", "f8", 3),
        ("munk_scale", "f8"),
    ]
)
FREEDOM = np.dtype(
    [
        ("dof", "i8"),
        ("drive", "i8"),  # the actuator that drives it, or -1
        ("group", "i8"),  # the first freedom of its group
        ("count", "i8"),  # of the freedoms in that group
        ("parent", "i8"),  # the first freedom of the group that carries this one, or -1
        ("joint_inertia", "f8"),  # what its rotor, damper and spring add to the implicit step
        ("turn", "f8", 9),  # how what the group carries moves in a step, in the world's axes
        ("shift", "f8", 3),
        ("speed", "f8"),
        ("forced", "f8"),  # the acceleration from all loads but the inertial ones
        ("load", "f8"),
        ("past_load", "f8"),
        ("acceleration", "f8"),
    ]
)
COASTING = np.dtype(
    [
        ("acceleration", "f8"),  # that which the inertial loads alone gave in the last step
        ("unopposed", "f8"),  # the share of it that other loads have lately left over
    ]
)


class Trees(NamedTuple):
    """The free trees, with scratch space for one simulation.

    Attributes:
        parts: a table of `PART`.
        freedoms: a table of `FREEDOM`.
        moves: parts × freedoms: which freedoms move each part.
        jacobians: parts × freedoms × 6: the velocity and the spin that they give it.
        factor: the Cholesky factor of the mass matrix.
    """

    parts: Records
    freedoms: Records
    moves: Mask
    jacobians: Array
    factor: Array


@kernel
def _fill_loads(trees: Trees, cdof: Array, duration: float) -> None:
    """Set each freedom's inertial `load` for a step of `duration` (s) at its `speed`."""
    freedoms = trees.freedoms
    for index in range(len(freedoms)):
        freedoms[index].load = 0.0
        if freedoms[index].group == index:
            _displace(freedoms, index, cdof, duration)
    for number in range(len(trees.parts)):
        part = trees.parts[number]
        jacobian = trees.jacobians[number]
        velocity = spin = ZERO
        for index in range(len(freedoms)):
            velocity = add(velocity, scale(vec(jacobian[index]), freedoms[index].speed))
            spin = add(spin, scale(vec(jacobian[index], 3), freedoms[index].speed))
        group = freedoms[part.group]
        axes = mat(part.axes)
        lever = vec(part.lever)
        moved = add(rotate(mat(group.turn), lever), vec(group.shift))
        shift = unrotate(axes, sub(moved, lever))
        turn = compose(transposed(axes), compose(mat(group.turn), axes))
        inertia = Inertia(vec(part.masses), vec(part.masses, 3), vec(part.flow), part.munk_scale)
        force, torque = step_loads(inertia, velocity, spin, shift, turn, duration)
        for index in range(len(freedoms)):
            row = jacobian[index]
            freedoms[index].load += dot(vec(row), force) + dot(vec(row, 3), torque)


@helper
def _displace(freedoms: Records, first: int, cdof: Array, duration: float) -> None:
    """Set a group's `turn` and `shift` about its tree's centre of mass, after its parent's."""
    group = freedoms[first]
    rotation = shift = ZERO
    for index in range(first, first + group.count):
        travel = freedoms[index].speed * duration
        rotation = add(rotation, scale(vec(cdof[freedoms[index].dof]), travel))
        shift = add(shift, scale(vec(cdof[freedoms[index].dof], 3), travel))
    angle = norm(rotation)
    turn = diagonal(1.0)
    if angle > 1e-12:
        axis = scale(rotation, 1.0 / angle)
        turn = about_axis(axis, angle)
        pivot = scale(cross(axis, shift), 1.0 / angle)
        shift = sub(pivot, rotate(turn, pivot))
    if group.parent >= 0:
        parent = freedoms[group.parent]
        shift = add(rotate(mat(parent.turn), shift), vec(parent.shift))
        turn = compose(mat(parent.turn), turn)
    put_matrix(group.turn, 0, turn)
    put(group.shift, 0, shift)


@kernel
def _measure_parts(
    trees: Trees,
    hulls: Records,
    body_mass: Array,
    body_inertia: Array,
    xpos: Array,
    xmat: Array,
    xipos: Array,
    ximat: Array,
    subtree_com: Array,
    cdof: Array,
) -> None:
    """Fill in each part's place, figures and Jacobian, for one simulation."""
    for number in range(len(trees.parts)):
        part = trees.parts[number]
        body = part.body
        if part.hull < 0:
            centre = vec(xipos[body])
            axes = mat(ximat[body])
            put(part.masses, 0, (body_mass[body], body_mass[body], body_mass[body]))
            put(part.masses, 3, vec(body_inertia[body]))
        else:
            hull = hulls[part.hull]
            centre = add(vec(xpos[body]), rotate(mat(xmat[body]), vec(hull.centre)))
            axes = compose(mat(xmat[body]), mat(hull.axes))
            put(part.masses, 0, vec(hull.carried))
            put(part.masses, 3, vec(hull.carried, 3))
            put(part.flow, 0, unrotate(axes, vec(hull.flow)))
            part.munk_scale = hull.munk_scale
        lever = sub(centre, vec(subtree_com[part.root]))
        put(part.lever, 0, lever)
        put_matrix(part.axes, 0, axes)
        for index in range(len(trees.freedoms)):
            if trees.moves[number, index]:
                motion = cdof[trees.freedoms[index].dof]
                row = trees.jacobians[number, index]
                put(row, 0, unrotate(axes, add(vec(motion, 3), cross(vec(motion), lever))))
                put(row, 3, unrotate(axes, vec(motion)))


@helper
def _shared_mass(trees: Trees, row: int, column: int) -> float:
    """Return the parts' share of an entry of the mass matrix."""
    entry = 0.0
    for number in range(len(trees.parts)):
        if trees.moves[number, row] and trees.moves[number, column]:
            jacobian = trees.jacobians[number]
            masses = trees.parts[number].masses
            for axis in range(6):
                entry += jacobian[row, axis] * masses[axis] * jacobian[column, axis]
    return entry


@kernel
def _factorise(trees: Trees, bias: Array, timestep: float) -> None:
    """Fill in the Cholesky factor of the mass matrix, in which a stiff drive locks its joint."""
    factor = trees.factor
    for row in range(len(factor)):
        for column in range(row + 1):
            rest = _shared_mass(trees, row, column)
            for inner in range(column):
                rest -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = rest / factor[column, column]
                continue
            freedom = trees.freedoms[row]
            rest += freedom.joint_inertia
            if freedom.drive >= 0:
                gains = bias[freedom.drive]
                rest -= timestep * (gains[PER_SPEED] + timestep * gains[PER_LENGTH])
            factor[row, row] = math.sqrt(rest)


@kernel
def _accelerate(trees: Trees) -> None:
    """Set each freedom's `acceleration` to that which the loads give."""
    factor = trees.factor
    freedoms = trees.freedoms
    for row in range(len(factor)):
        rest = freedoms[row].load
        for column in range(row):
            rest -= factor[row, column] * freedoms[column].acceleration
        freedoms[row].acceleration = rest / factor[row, row]
    for row in range(len(factor) - 1, -1, -1):
        rest = freedoms[row].acceleration
        for column in range(row + 1, len(factor)):
            rest -= factor[column, row] * freedoms[column].acceleration
        freedoms[row].acceleration = rest / factor[row, row]


@helper
def _follow_opposition(freedoms: Records, coasting: Records, timestep: float) -> None:
    """Move `unopposed` towards the share of the coasting acceleration that really came about."""
    settling = 1.0 - math.exp(-timestep / SETTLING_TIME)
    for index in range(len(freedoms)):
        first = freedoms[index].group
        square = 0.0
        overlap = 0.0
        for other in range(first, first + freedoms[index].count):
            square += coasting[other].acceleration ** 2
            overlap += coasting[other].acceleration * freedoms[other].forced
        if square > 0.0:
            left_over = clamp(1.0 + overlap / square, 0.0, 1.0)
            coasting[index].unopposed += settling * (left_over - coasting[index].unopposed)


@helper
def _settle_loads(
    trees: Trees, coasting: Records, qvel: Array, cdof: Array, timestep: float
) -> None:
    """Find the mean of the last step's loads and the next one's, which depend on that mean."""
    freedoms = trees.freedoms
    for _ in range(MAX_ITERATIONS):
        for index in range(len(freedoms)):
            freedom = freedoms[index]
            acceleration = freedom.forced + coasting[index].acceleration
            freedom.speed = qvel[freedom.dof] + timestep * acceleration
        _fill_loads(trees, cdof, timestep)
        for index in range(len(freedoms)):
            freedoms[index].load = 0.5 * (freedoms[index].load + freedoms[index].past_load)
        _accelerate(trees)
        change = 0.0
        size = 1e-6  # below this, rounding is all that changes
        for index in range(len(freedoms)):
            change += (freedoms[index].acceleration - coasting[index].acceleration) ** 2
            size += freedoms[index].acceleration ** 2
            coasting[index].acceleration = freedoms[index].acceleration
        if change <= TOLERANCE**2 * size:
            return


@helper
def _weight_on(trees: Trees, index: int) -> float:
    """Return the load of the links' weight on a freedom."""
    total = 0.0
    for number in range(len(trees.parts)):
        part = trees.parts[number]
        if part.hull < 0:
            rise = dot(vec(trees.jacobians[number, index]), vec(part.axes, 6))
            weight = -GRAVITY * part.masses[0] * rise
            total += weight
    return total


@kernel
def apply_tumbling(
    sims: Indices,
    is_reading: bool,
    result: Array,
    parts: Records,
    freedoms: Records,
    moves: Mask,
    jacobians: Array,
    factor: Array,
    coastings: Records,
    has_stepped: Mask,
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
    qfrc_bias: Array,
) -> None:
    """Add to `result` the loads that replace MuJoCo's own inertial ones in the next step.

    If `is_reading`, change no state, and add the speeds by which `qvel` is behind the pose instead.
    """
    trees = Trees(parts, freedoms, moves, jacobians, factor)
    for sim in sims:
        coasting = coastings[sim]
        _measure_parts(
            trees,
            hulls[sim],
            body_mass[sim],
            body_inertia[sim],
            xpos[sim],
            xmat[sim],
            xipos[sim],
            ximat[sim],
            subtree_com[sim],
            cdof[sim],
        )
        _factorise(trees, bias[sim], timestep)
        for index in range(len(freedoms)):
            freedom = freedoms[index]
            freedom.speed = qvel[sim, freedom.dof]
            freedom.load = 0.0
            # All other loads are taken to act as they did in the last step.
            freedom.forced = qacc[sim, freedom.dof] - coasting[index].acceleration
        if has_stepped[sim]:  # after a reset, the velocity is that at the pose itself
            _fill_loads(trees, cdof[sim], -timestep)

        if is_reading:
            _accelerate(trees)
            for index in range(len(freedoms)):
                lag = 0.5 * timestep * coasting[index].unopposed * freedoms[index].acceleration
                result[sim, freedoms[index].dof] += lag
            continue

        has_stepped[sim] = True
        for index in range(len(freedoms)):
            freedoms[index].past_load = freedoms[index].load
        _follow_opposition(freedoms, coasting, timestep)
        _settle_loads(trees, coasting, qvel[sim], cdof[sim], timestep)
        for index in range(len(freedoms)):
            dof = freedoms[index].dof
            # MuJoCo subtracts its bias, which holds the weight as well as its inertial loads.
            result[sim, dof] += (
                qfrc_bias[sim, dof] + _weight_on(trees, index) + freedoms[index].load
            )
