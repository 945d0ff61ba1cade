"""The steady shape in which a line starts: it sags, bows in the current and lies on the seabed."""

import math

from ..model.config import AIR_DENSITY, GRAVITY
from ..support.arrays import Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    ZERO,
    Vec,
    add,
    add_matrices,
    diagonal,
    dot,
    mat,
    norm,
    put,
    put_matrix,
    scale,
    sub,
    vec,
)
from .catenary import hang_between
from .line_loads import STEADY, clearance, load_nodes
from .line_solver import solve_held, weigh
from .sea import current_at

MAX_RELAXATIONS = 1000
AT_REST = 1e-5  # of a piece's length: a smaller move ends the relaxation
LEAST_LOAD = 1e-3  # of the weight in air: a slack line needs some load to have a shape at all
THINNEST = 1e-10  # of a piece's stiffness: a thinner syrup would be lost in rounding


@helper
def _mirrored(point: Vec, mirror: Vec) -> Vec:
    """Reflect in the plane through the origin that is normal to `mirror`, unless that is zero."""
    return sub(point, scale(mirror, 2.0 * dot(point, mirror) / max(dot(mirror, mirror), 1e-300)))


@helper
def _even_loads(line: Records, sea: Records, height: float, time: float) -> tuple[Vec, Vec]:
    """Return the weight and the drag (N/m) of a line that lies across the flow at a height."""
    is_wet = height < sea.level
    density = sea.density if is_wet else AIR_DENSITY * (sea.density > 0.0)
    flow = current_at(sea, time) if is_wet else vec(sea.wind)
    displaced = sea.density * 0.25 * math.pi * line.diameter**2 * is_wet
    weight = (0.0, 0.0, GRAVITY * (displaced - line.mass))
    return weight, scale(flow, 0.5 * density * line.drag * line.diameter * norm(flow))


@kernel
def _hang(line: Records, nodes: Records, cable: Records, load: Vec) -> None:
    """Put the inner nodes on the catenary of an even load (N/m), in any direction."""
    last = line.segments
    piece = line.piece
    weight = norm(load)
    # In the mirror the load points down, and the end is at the origin.
    mirror = add(scale(load, 1.0 / weight), (0.0, 0.0, 1.0))
    mirror = mirror if norm(mirror) > 1e-9 else ZERO
    end = vec(nodes[last].position)
    start = _mirrored(sub(vec(nodes[0].position), end), mirror)
    is_folded = norm(start) < piece * last and math.hypot(start[0], start[1]) < 0.01 * piece
    put(cable.anchor, 0, (start[0] + 0.02 * piece * is_folded, start[1], start[2]))
    cable.weight = weight
    cable.compliance = 1.0 / line.stiffness
    cable.segments = last
    force = hang_between(cable, ZERO, piece * last)
    if not math.isfinite(norm(force)):  # too light and stiff to tell from a straight line
        force = scale(start, 1e6 * weight)
    here = ZERO
    for index in range(last - 1, -1, -1):
        tension = (force[0], force[1], force[2] + weight * piece * (last - index - 0.5))
        size = max(norm(tension), 1e-12)
        here = add(here, scale(tension, piece * (1.0 / size + 1.0 / line.stiffness)))
        nodes[index].foreseen = size
        if index > 0:
            put(nodes[index].position, 0, here)
    for index in range(1, last):  # A fold leaves a gap, which all pieces share.
        closed = add(vec(nodes[index].position), scale(sub(start, here), 1.0 - index / last))
        put(nodes[index].position, 0, add(end, _mirrored(closed, mirror)))


@helper
def _lift_onto(beds: Records, point: Vec) -> Vec:
    for index in range(len(beds)):
        sunk = max(-clearance(beds[index], point), 0.0)
        point = add(point, scale(vec(beds[index].normal), sunk))
    return point


@kernel
def _relax(
    line: Records, nodes: Records, sea: Records, beds: Records, time: float, greatest: float
) -> None:
    """Let the line creep to rest, as if in syrup. No load exceeds `greatest` (N/m) by much."""
    last = line.segments
    thinnest = THINNEST * line.stiffness / line.piece
    for _ in range(MAX_RELAXATIONS):
        load_nodes(line, nodes, sea, beds, time, STEADY)
        heaviest = LEAST_LOAD * greatest
        for index in range(1, last):
            heaviest = max(heaviest, norm(vec(nodes[index].load)) / line.piece)
        # Drag changes as a piece turns, so a node may go only a part of a piece's length at once.
        syrup = max(2.0 * math.sqrt(heaviest * max(greatest, heaviest)), thinnest)  # N/m
        for index in range(1, last):
            resistance = nodes[index].resistance
            put_matrix(resistance, 0, add_matrices(mat(resistance), diagonal(syrup)))
        if not solve_held(line, nodes, beds, STEADY):
            thinnest = 10.0 * syrup
            for index in range(last):
                put(nodes[index].trial, 0, vec(nodes[index].position))
                nodes[index].foreseen = 0.0
            continue
        farthest = 0.0
        for index in range(1, last):
            node = nodes[index]
            farthest = max(farthest, norm(sub(vec(node.trial), vec(node.position))))
            put(node.position, 0, vec(node.trial))
        if farthest < AT_REST * line.piece:
            return


@kernel
def lay(
    line: Records, nodes: Records, sea: Records, beds: Records, cable: Records, time: float
) -> None:
    """Put a line at rest between its ends' trial positions."""
    last = line.segments
    for index in range(last + 1):
        node = nodes[index]
        put(node.position, 0, vec(node.trial))
        put(node.velocity, 0, ZERO)
        node.bearing = 0.0
    weight, drag = _even_loads(line, sea, 0.5 * (nodes[0].trial[2] + nodes[last].trial[2]), time)
    least = LEAST_LOAD * line.mass * GRAVITY
    load = add(weight, scale(drag, 0.5))
    _hang(line, nodes, cable, load if norm(load) > least else (0.0, 0.0, -least))
    for index in range(1, last):
        put(nodes[index].position, 0, _lift_onto(beds, vec(nodes[index].position)))
        put(nodes[index].trial, 0, vec(nodes[index].position))
    _relax(line, nodes, sea, beds, time, max(norm(weight) + norm(drag), least))
    weigh(line, nodes, beds, STEADY)
    for index in range(last):
        nodes[index].strain = nodes[index].length / line.piece - 1.0
