"""Newton's method for where a line's nodes are at the end of a step.

Sound crosses a short piece of wire rope in a fraction of a millisecond, which would bound an
explicit step. An implicit step has no such bound, and its matrix is block-tridiagonal.
"""

from ..model.config import GRAVITY
from ..support.arrays import Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    ZERO,
    Mat,
    Vec,
    add,
    add_matrices,
    compose,
    diagonal,
    dot,
    mat,
    norm,
    outer,
    put,
    put_matrix,
    rotate,
    scale,
    scale_matrix,
    sub,
    transposed,
    unrotate,
    vec,
)
from .line_loads import STEADY, bed_support, tension_of

MAX_ITERATIONS = 200
TOLERANCE = 1e-4  # of a node's tension and weight: a smaller imbalance ends the iteration
ROUNDING = 1e-12  # the strain that is lost in rounding


@helper
def _inverse(a: Mat) -> Mat:
    """Invert a positive definite matrix by L·D·Lᵀ. Cofactors would lose all but a taut axis."""
    first = 1.0 / a[0][0]
    yx = a[1][0] * first
    zx = a[2][0] * first
    second = 1.0 / (a[1][1] - yx * a[1][0])
    rest = a[2][1] - zx * a[1][0]
    zy = rest * second
    third = 1.0 / (a[2][2] - zx * a[2][0] - zy * rest)
    middle = (-yx, 1.0, 0.0)
    bottom = (yx * zy - zx, -zy, 1.0)
    top = ((first, 0.0, 0.0), ZERO, ZERO)
    return add_matrices(
        top, add_matrices(outer(middle, middle, second), outer(bottom, bottom, third))
    )


@helper
def _less(a: Mat, b: Mat) -> Mat:
    return add_matrices(a, scale_matrix(b, -1.0))


@kernel
def weigh(line: Records, nodes: Records, beds: Records, step: float) -> bool:
    """Find the force left over on each node at the trial positions. Return whether it is nil.

    What is left over on an end is the line's force on its site.
    """
    last = line.segments
    negligible = TOLERANCE * line.mass * line.piece * GRAVITY + ROUNDING * line.stiffness
    is_balanced = True
    behind = ZERO
    for index in range(last + 1):
        node = nodes[index]
        trial = vec(node.trial)
        ahead = ZERO
        if index < last:
            way = sub(vec(nodes[index + 1].trial), trial)
            node.length = max(norm(way), 1e-12)
            tension, slope = tension_of(line, node.strain, node.length / line.piece - 1.0, step)
            node.tension = tension
            node.axial = slope / line.piece
            put(node.direction, 0, scale(way, 1.0 / node.length))
            ahead = scale(vec(node.direction), tension)
        coasted = vec(node.position)
        if step != STEADY:
            coasted = add(coasted, scale(vec(node.velocity), step))
        pivot = mat(node.resistance)
        imbalance = sub(vec(node.load), rotate(pivot, sub(trial, coasted)))
        imbalance = add(imbalance, sub(ahead, behind))
        if 0 < index < last:
            if len(beds) > 0:
                push, firmness = bed_support(line, beds, trial)
                node.bearing = norm(push)
                imbalance = add(imbalance, push)
                pivot = add_matrices(pivot, firmness)
            allowed = negligible + TOLERANCE * node.tension
            is_balanced &= dot(imbalance, imbalance) < allowed**2
        put(node.imbalance, 0, imbalance)
        put_matrix(node.pivot, 0, pivot)
        behind = ahead
    return is_balanced


@helper
def _stiffness_of(node: Records) -> Mat:
    """Return the stiffness of a node's piece.

    Across the piece it comes from the foreseen tension. A trial that turns a stiff piece also
    stretches it, and that false tension would hold it back for many iterations.
    """
    across = node.foreseen / node.length
    direction = vec(node.direction)
    along = max(node.axial - across, 0.0)
    return add_matrices(diagonal(across), outer(direction, direction, along))


@kernel
def condense(line: Records, nodes: Records, start_moves: bool) -> None:
    """Eliminate the inner nodes, by Thomas's algorithm, after `weigh`.

    Each end is left with the force on it if both are held (`imbalance`), and the stiffness with
    which the whole line meets it (`end_stiffness`): for a sagging line, that of the catenary.
    """
    last = line.segments
    start = nodes[0]
    behind = _stiffness_of(start)
    put_matrix(start.stiffness, 0, behind)
    start_pivot = add_matrices(mat(start.pivot), behind)
    start_force = vec(start.imbalance)
    coupling = behind
    passed_force = ZERO
    for index in range(1, last):
        node = nodes[index]
        ahead = _stiffness_of(node)
        give = _inverse(add_matrices(mat(node.pivot), add_matrices(behind, ahead)))
        force = add(vec(node.imbalance), passed_force)
        put_matrix(node.stiffness, 0, ahead)
        put_matrix(node.pivot, 0, give)
        put(node.imbalance, 0, force)
        if start_moves:
            put_matrix(node.coupling, 0, coupling)
            following = compose(give, coupling)
            start_pivot = _less(start_pivot, compose(transposed(coupling), following))
            start_force = add(start_force, unrotate(following, force))
            coupling = compose(ahead, following)
        carry = compose(ahead, give)
        behind = _less(ahead, compose(carry, ahead))
        passed_force = rotate(carry, force)
    end = nodes[last]
    put_matrix(line.end_stiffness[1], 0, add_matrices(mat(end.pivot), behind))
    put(end.imbalance, 0, add(vec(end.imbalance), passed_force))
    put_matrix(line.end_stiffness[0], 0, start_pivot)
    put(start.imbalance, 0, start_force)
    put_matrix(line.coupling, 0, coupling)


@kernel
def move_nodes(line: Records, nodes: Records, start_move: Vec, end_move: Vec, paid: float) -> None:
    """Move the trial positions to go with these moves (m) of the ends, after `condense`.

    `start_move` counts the length `paid` out by a winch as a move of the start along the line.
    """
    last = line.segments
    start_moves = dot(start_move, start_move) > 0.0
    put(nodes[last].trial, 0, add(vec(nodes[last].trial), end_move))
    ahead = end_move
    for index in range(last - 1, -1, -1):
        node = nodes[index]
        move = start_move
        if index > 0:
            force = add(vec(node.imbalance), rotate(mat(node.stiffness), ahead))
            if start_moves:
                force = add(force, rotate(mat(node.coupling), start_move))
            move = rotate(mat(node.pivot), force)
        stretch = dot(vec(node.direction), sub(ahead, move))
        node.foreseen = max(node.tension + node.axial * stretch, 0.0)
        # All pieces lengthen alike, so a node falls behind the rope that runs out through it.
        along = vec(node.direction) if index > 0 else vec(line.payout)
        slip = scale(along, paid * (1.0 - index / last))
        put(node.trial, 0, add(vec(node.trial), sub(move, slip)))
        ahead = move
    line.piece = max(line.piece + paid / last, 1e-3 / last)


@kernel
def solve_held(line: Records, nodes: Records, beds: Records, step: float) -> bool:
    """Balance the inner nodes between ends that stay at their trial positions, if that can be."""
    for iteration in range(MAX_ITERATIONS):
        # A steady line is always moved, or it would stop short of rest by the tolerance.
        if weigh(line, nodes, beds, step) and (iteration > 0 or step != STEADY):
            return True
        condense(line, nodes, False)
        move_nodes(line, nodes, ZERO, ZERO, 0.0)
    return weigh(line, nodes, beds, step)
