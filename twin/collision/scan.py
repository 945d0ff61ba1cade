"""The gaps of a whole workcell, at poses and all along a path, compiled.

A pair is two SIDEs. A second side whose link is SCENE stands for every obstacle, and a first side
whose link is below that is a cable. As in `sweep`, levers turn each measured gap into a stretch of
the path that needs no measurement, so no obstacle is missed, however thin it is.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kinematics.chain import pose_of
from ..support.arrays import Array, Indices, Mask, Records
from ..support.compiled import allocating_kernel, helper, kernel
from ..support.vectors import add, norm, put, scale, sub, vec
from .floating import fill_between, place_afloat
from .obstacles import STACK, enclosing_obstacle, point_of, scene_gap
from .sweep import PAIR_SCRATCH, POINTS, pair_gap

SCENE = -1
FIRST_CABLE = -2
ACCURACY = 0.01  # of the least clearance, besides the resolution

# What a scan requires of one pair, and what it knows of it, in metres.
WATCH = np.dtype(
    [
        ("floor", "f8"),  # Until the scan stops, the gap is certain to be at least this.
        ("band", "f8"),  # The scan stops at a gap below floor + band.
        ("bound", "f8"),  # The gap is known to be at least this now.
        ("cap", "f8"),  # The gap counts towards the least clearance only below this.
    ]
)


class World(NamedTuple):
    """A robot and its obstacles, as the kernels take them.

    Attributes:
        pairs: rows of two SIDEs.
        ignored: for each pair, the obstacles that it may touch.
        nodes: the tree of boxes over the obstacles' shapes.
        shapes: the SHAPE records of the robot, and then those of the obstacles.
        vertices: the vertices of those shapes.
    """

    pairs: Records
    ignored: Mask
    nodes: Records
    shapes: Records
    vertices: Array


@helper
def _chord_error(points: Array) -> float:
    """Return how far a smooth cable may stray from the chords between its points."""
    worst = 0.0
    for index in range(1, len(points) - 1):
        between = add(vec(points[index - 1]), vec(points[index + 1]))
        worst = max(worst, norm(sub(between, scale(vec(points[index]), 2.0))))
    return worst / 8


@kernel
def _gap(
    world: World, pair: int, poses: Array, cables: Array, enough: float, work: Array, stack: Indices
) -> tuple[float, int]:
    """Return a pair's gap, or a lower bound beyond `enough`; and the obstacle, if it has one."""
    pairs, ignored, nodes, shapes, vertices = world
    side = pairs[pair, 0]
    if pairs[pair, 1].link != SCENE:
        return pair_gap(pairs, pair, shapes, vertices, poses, enough, work), -1
    points = cables[max(FIRST_CABLE - side.link, 0)]
    is_cable = side.link <= FIRST_CABLE
    error = _chord_error(points) if is_cable else 0.0
    least = enough + error
    nearest = -1
    for piece in range(len(points) - 1 if is_cable else 1):
        if is_cable:  # Its shape is the unit segment along x. This pose stretches it onto a chord.
            x, y, z = sub(vec(points[piece + 1]), vec(points[piece]))
            pose = (vec(points[piece]), ((x, 0.0, 0.0), (y, 0.0, 0.0), (z, 0.0, 0.0)))
        else:
            pose = pose_of(poses, side.link)
        least, found = scene_gap(
            side, pose, nodes, ignored[pair], shapes, vertices, least, work, stack
        )
        nearest = found if found >= 0 else nearest
    return max(least - error, 0.0), nearest


@allocating_kernel
def measure(
    world: World, poses: Array, cables: Array, enough: float
) -> tuple[Array, Indices, Array]:
    """Return each pair's gap, capped at `enough`, with its obstacle and its two nearest points."""
    pairs, ignored, nodes, shapes, vertices = world
    work = np.zeros(PAIR_SCRATCH)
    stack = np.zeros(STACK, np.int64)
    gaps = np.zeros(len(pairs))
    obstacles = np.zeros(len(pairs), np.int64)
    points = np.zeros((len(pairs), 6))
    for pair in range(len(pairs)):
        gap, obstacles[pair] = _gap(world, pair, poses, cables, enough, work, stack)
        gaps[pair] = min(gap, enough)
        put(points[pair], 0, vec(work, POINTS))
        put(points[pair], 3, vec(work, POINTS + 3))
        side = pairs[pair, 0]
        if pairs[pair, 1].link != SCENE or side.link < 0 or gap <= 0.0:
            continue
        # A link that is buried in a mesh touches none of its triangles.
        for shape in range(side.first_shape, side.last_shape):
            point = point_of(shapes[shape], vertices, pose_of(poses, side.link))
            inside = enclosing_obstacle(point, nodes, ignored[pair], shapes, vertices, stack)
            if inside >= 0:
                gaps[pair] = 0.0
                obstacles[pair] = inside
                put(points[pair], 0, point)
                put(points[pair], 3, point)
    return gaps, obstacles, points


@allocating_kernel
def least_gaps(world: World, links: Records, qpos: Array, caps: Array, enough: float) -> Array:
    """Return the least gap at each row, up to `enough`. A pair counts only below its cap."""
    poses = np.zeros((len(links), 12))
    no_cables = np.zeros((1, 1, 3))
    least = np.full(len(qpos), enough)
    for row in range(len(qpos)):
        place_afloat(links, qpos[row], poses)
        gaps, _, _ = measure(world, poses, no_cables, enough)
        for pair in range(len(gaps)):
            if gaps[pair] < caps[pair]:
                least[row] = min(least[row], gaps[pair])
    return least


@helper
def _required_gap(watch: Records, least: float, resolution: float) -> float:
    """Return the gap that a pair must keep. Less could stop the scan, or be the new least gap."""
    return max(watch.floor, (1.0 - ACCURACY) * min(least, watch.cap) - resolution)


@helper
def _fill_closing(
    pairs: Records, levers: Array, qpos: Array, cables: Array, row: int, closing: Array
) -> None:
    """Bound how far each pair can close between a row and the next."""
    for pair in range(len(pairs)):
        travel = 1e-30
        link = pairs[pair, 0].link
        for joint in range(qpos.shape[1]):
            travel += levers[pair, joint] * abs(qpos[row + 1, joint] - qpos[row, joint])
        for point in range(cables.shape[2] if link <= FIRST_CABLE else 0):
            ends = cables[row : row + 2, FIRST_CABLE - link, point]
            travel = max(travel, norm(sub(vec(ends[1]), vec(ends[0]))))
        closing[pair] = travel


@allocating_kernel
def scan(
    world: World,
    links: Records,
    levers: Array,
    qpos: Array,
    cables: Array,
    watches: Records,
    least: float,
    resolution: float,
    horizon: float,
) -> tuple[float, int, float, float]:
    """Move along the rows in straight lines, until a pair comes too close.

    A gap is measured exactly up to `horizon` (m) beyond the distance at which it matters.

    Returns:
        The fractional row at which the scan ended, and the pair that stopped it or -1. Then the
        least gap that counts and its row, or `least` and -1 if no gap was below `least`.
    """
    pairs = world.pairs
    work = np.zeros(PAIR_SCRATCH)
    stack = np.zeros(STACK, np.int64)
    poses = np.zeros((len(links), 12))
    closing = np.zeros(len(pairs))
    now = qpos[0].copy()
    points = cables[0].copy()
    flat_points = points.reshape(-1)
    flat_cables = cables.reshape(len(cables), -1)
    least_at = -1.0
    for row in range(len(qpos) - 1):
        _fill_closing(pairs, levers, qpos, cables, row, closing)
        share = 0.0
        while True:
            advance = math.inf
            for pair in range(len(pairs)):
                spare = watches[pair].bound - _required_gap(watches[pair], least, resolution)
                advance = min(advance, max(spare, 0.0) / closing[pair])
            passed = advance > 1.0 - share
            advance = min(advance, 1.0 - share)
            for pair in range(len(pairs)):
                watches[pair].bound -= advance * closing[pair]
            if passed:
                break
            share += advance
            fill_between(links, qpos[row], qpos[row + 1], share, now)
            for i in range(len(flat_points)):
                before = flat_cables[row, i]
                after = flat_cables[row + 1, i]
                flat_points[i] = (1.0 - share) * before + share * after
            place_afloat(links, now, poses)
            for pair in range(len(pairs)):
                watch = watches[pair]
                # Pairs that are nearly due are measured too, to save placing the links again.
                due = 0.5 * resolution + 0.25 * advance * closing[pair]
                if watch.bound - _required_gap(watch, least, resolution) > due:
                    continue
                matters = max(watch.floor + watch.band, min(least, watch.cap))
                watch.bound, _ = _gap(world, pair, poses, points, matters + horizon, work, stack)
                if watch.bound < min(least, watch.cap):
                    least = watch.bound
                    least_at = row + share
                if watch.bound < watch.floor + watch.band:
                    return row + share, pair, least, least_at
    return len(qpos) - 1.0, -1, least, least_at


@allocating_kernel
def scan_steps(
    world: World,
    links: Records,
    levers: Array,
    steps: Array,
    sims: Indices,
    watches: Records,
    resolution: float,
    horizon: float,
) -> Mask:
    """Return which of `steps`, two rows of qpos for each of `sims`, come too close."""
    stopped = np.zeros(len(sims), np.bool_)
    no_cables = np.zeros((2, 1, 1, 3))
    for row, sim in enumerate(sims):
        _, pair, _, _ = scan(
            world, links, levers, steps[row], no_cables, watches[sim], 0.0, resolution, horizon
        )
        stopped[row] = pair >= 0
    return stopped
