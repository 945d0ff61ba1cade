"""The forces on a line: the tension of its pieces, and what water, air and seabed do to a node."""

import math

from ..model.config import AIR_DENSITY, GRAVITY
from ..support.arrays import Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    NO_MATRIX,
    ZERO,
    Mat,
    Vec,
    add,
    add_matrices,
    clamp,
    diagonal,
    dot,
    norm,
    outer,
    put,
    put_matrix,
    scale,
    sub,
    vec,
)
from .sea import current_at, depth_of, flow_at

UP = (0.0, 0.0, 1.0)
STEADY = math.inf  # the step that asks for a line at rest, in water without waves
LEAST_DAMPING = 0.005  # of a step: it quiets vibrations that are too quick for the step
SINKAGE = 1e-3  # m by which a line's weight in air would press it into the seabed
CREEP = 1e-4  # m/s below which the seabed's friction fades


@helper
def tension_of(line: Records, before: float, after: float, step: float) -> tuple[float, float]:
    """Return a piece's mean tension (N) as its strain changes in a step, and its slope by `after`.

    The elastic part is the change of stored energy over the change of length. So a piece gives
    back just the work that was done on it, even if it goes taut or slack within the step.
    """
    if step == STEADY:
        before = after
    most = max(before, after)
    least = min(before, after)
    if most <= 0.0:
        return 0.0, 0.0
    taut_share = 1.0 if least >= 0.0 else most / (most - least)
    elastic_tension = line.stiffness * 0.5 * (most + max(least, 0.0)) * taut_share
    if step == STEADY:
        return elastic_tension, line.stiffness
    lag = max(line.damping_time / step, LEAST_DAMPING)
    damping_tension = line.stiffness * lag * (after - max(before, 0.0))
    tension = elastic_tension + damping_tension
    if tension <= 0.0:  # a line cannot push
        return 0.0, 0.0
    slope = taut_share - 0.5 * taut_share**2 if after > before else 0.5 * taut_share**2
    return tension, line.stiffness * (slope + lag)


@helper
def clearance(bed: Records, point: Vec) -> float:
    """Return how far (m) a point is above a bed."""
    return dot(vec(bed.normal), point) - bed.offset


@helper
def bed_support(line: Records, beds: Records, point: Vec) -> tuple[Vec, Mat]:
    """Return the seabed's push (N) on an inner node, and its stiffness."""
    push = ZERO
    stiffness = NO_MATRIX
    for index in range(len(beds)):
        sunk = -clearance(beds[index], point)
        if sunk > 0.0:
            normal = vec(beds[index].normal)
            firmness = line.mass * line.piece * GRAVITY / SINKAGE
            bed_push = scale(normal, firmness * sunk)
            push = add(push, bed_push)
            stiffness = add_matrices(stiffness, outer(normal, normal, firmness))
    return push, stiffness


@helper
def _nearest_bed(beds: Records, point: Vec) -> Records:
    nearest = 0
    for index in range(1, len(beds)):
        if clearance(beds[index], point) < clearance(beds[nearest], point):
            nearest = index
    return beds[nearest]


@helper
def _bed_friction(line: Records, bed: Records, node: Records, step: float) -> tuple[Vec, Mat]:
    """Return Coulomb's friction on a node, as a damper that cannot reverse its sliding."""
    normal = vec(bed.normal)
    sliding = sub(vec(node.velocity), scale(normal, dot(normal, vec(node.velocity))))
    coefficient = bed.friction if line.seabed_friction < 0.0 else line.seabed_friction
    grip = coefficient * node.bearing / max(norm(sliding), CREEP)
    friction = scale(sliding, -grip)
    resistance = add_matrices(diagonal(grip / step), outer(normal, normal, -grip / step))
    return friction, resistance


@helper
def _drag(line: Records, density: float, along: Vec, relative: Vec) -> tuple[Vec, float, float]:
    """Return the drag on half a piece, and its slopes (N·s/m) across and along the piece."""
    lengthwise = scale(along, dot(relative, along))
    crosswise = sub(relative, lengthwise)
    pressure = 0.5 * density * line.diameter * 0.5 * line.piece
    cross_drag = pressure * line.drag * norm(crosswise)
    skin_drag = pressure * math.pi * line.skin_drag * abs(dot(relative, along))
    force = add(scale(crosswise, cross_drag), scale(lengthwise, skin_drag))
    return force, 2.0 * cross_drag, 2.0 * skin_drag


@helper
def _half_piece_load(
    line: Records,
    sea: Records,
    way: Vec,
    depth: float,
    velocity: Vec,
    flow: Vec,
    surge: Vec,
    step: float,
) -> tuple[Vec, Mat]:
    """Return the load on the half of a piece that is next to a node, and its resistance.

    `way` leads to the piece's other node. The node's `depth` and `velocity` count for the whole
    half, as do the water's velocity `flow` and its acceleration `surge`.
    """
    along = scale(way, 1.0 / max(norm(way), 1e-12))
    height = max(0.5 * abs(way[2]), 4.0 * line.diameter)
    wet = clamp(0.5 + (depth - 0.25 * way[2]) / height, 0.0, 1.0)
    mass = line.mass * 0.5 * line.piece
    weight = -GRAVITY * mass
    load = scale(UP, weight)
    node_inertia = mass / step
    across_rate = node_inertia
    along_rate = node_inertia
    waterline = 0.0
    if wet > 0.0:
        displacement = sea.density * 0.25 * math.pi * line.diameter**2 * 0.5 * line.piece
        buoyancy = GRAVITY * wet * displacement
        added_mass = wet * displacement
        pressure_force = scale(surge, wet * displacement)
        added_mass_force = scale(sub(surge, scale(along, dot(surge, along))), added_mass)
        drag, across, lengthways = _drag(line, wet * sea.density, along, sub(flow, velocity))
        load = add(add(load, scale(UP, buoyancy)), add(add(pressure_force, added_mass_force), drag))
        across_rate += across + added_mass / step
        along_rate += lengthways
        waterline = GRAVITY * displacement / height if wet < 1.0 else 0.0
    if wet < 1.0 and sea.density > 0.0:
        air_density = (1.0 - wet) * AIR_DENSITY
        drag, across, lengthways = _drag(line, air_density, along, sub(vec(sea.wind), velocity))
        load = add(load, drag)
        across_rate += across
        along_rate += lengthways
    resistance = outer(along, along, (along_rate - across_rate) / step)
    resistance = add_matrices(resistance, diagonal(across_rate / step))
    # The waterline is a spring, and is taken where the step ends.
    rise = velocity[2] * step if step != STEADY else 0.0
    load = sub(load, scale(UP, waterline * rise))
    return load, add_matrices(resistance, outer(UP, UP, waterline))


@kernel
def load_nodes(
    line: Records, nodes: Records, sea: Records, beds: Records, time: float, step: float
) -> None:
    """Work out each node's load if it coasts through a step, and its resistance to doing else."""
    last = line.segments
    for index in range(last + 1):
        node = nodes[index]
        here = vec(node.position)
        velocity = vec(node.velocity)
        if step == STEADY:
            depth = sea.level - here[2]
            flow = current_at(sea, time)
            surge = ZERO
        else:
            depth = depth_of(sea, here, time)
            flow, surge = flow_at(sea, here, time) if depth > -line.piece else (ZERO, ZERO)
        load = ZERO
        resistance = NO_MATRIX
        for neighbour in (index - 1, index + 1):
            if 0 <= neighbour <= last:
                way = sub(vec(nodes[neighbour].position), here)
                force, matrix = _half_piece_load(line, sea, way, depth, velocity, flow, surge, step)
                load = add(load, force)
                resistance = add_matrices(resistance, matrix)
        if len(beds) > 0 and (index == 0 or index == last):
            # An end goes where its site does, but the seabed bears its weight if it lies there.
            bed = _nearest_bed(beds, here)
            grounded = clamp(2.0 - clearance(bed, here) / line.diameter, 0.0, 1.0)
            end_support = grounded * max(-dot(load, vec(bed.normal)), 0.0)
            load = add(load, scale(vec(bed.normal), end_support))
            node.bearing = end_support
        if node.bearing > 0.0 and step != STEADY:
            force, matrix = _bed_friction(line, _nearest_bed(beds, here), node, step)
            load = add(load, force)
            resistance = add_matrices(resistance, matrix)
        put(node.load, 0, load)
        put_matrix(node.resistance, 0, resistance)
