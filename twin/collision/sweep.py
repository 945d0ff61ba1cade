"""Gaps between pairs of links, at a pose and along a straight line in joint space, compiled.

Each pair has a lever for each joint: a bound on how fast that joint can close the pair's gap. So a
measured gap says how far the joints may move before the pair needs another look, and nothing
between two looks is missed.
"""

import math

import numpy as np

from ..arrays import Array, Records
from ..chain import place_links, pose_of
from ..compiled import helper, kernel
from ..vectors import add, compose, mat, norm, rotate, sub, vec
from .gjk import Pose, shape_gap

SIDE = np.dtype(
    [
        ("link", "i8"),
        ("first_shape", "i8"),
        ("last_shape", "i8"),  # exclusive
        ("centre", "f8", 3),  # of a sphere, in the link's frame, that holds all its shapes
        ("radius", "f8"),
    ]
)

# The links, the pairs (rows of two SIDEs), their levers, the shapes, and the shapes' vertices.
Tables = tuple[Records, Records, Array, Records, Array]


@helper
def _point(pose: Pose, local: Array) -> tuple[float, float, float]:
    return add(pose[0], rotate(pose[1], vec(local)))


@kernel
def pair_gap(
    pairs: Records,
    pair: int,
    shapes: Records,
    vertices: Array,
    poses: Array,
    enough: float,
    simplex: Array,
) -> float:
    """Return the gap (m) between a pair of links; beyond `enough`, a lower bound on it."""
    one, other = pairs[pair, 0], pairs[pair, 1]
    one_pose, other_pose = pose_of(poses, one.link), pose_of(poses, other.link)
    other_centre = _point(other_pose, other.centre)
    bound = norm(sub(_point(one_pose, one.centre), other_centre)) - one.radius - other.radius
    if bound >= enough:
        return bound
    least = math.inf
    for i in range(one.first_shape, one.last_shape):
        a = shapes[i]
        a_origin = _point(one_pose, a.position)
        bound = norm(sub(a_origin, other_centre)) - a.radius - other.radius
        if bound >= min(least, enough):
            least = min(least, bound)
            continue
        a_pose = (a_origin, compose(one_pose[1], mat(a.rotation)))
        for j in range(other.first_shape, other.last_shape):
            b = shapes[j]
            b_origin = _point(other_pose, b.position)
            bound = norm(sub(a_origin, b_origin)) - a.radius - b.radius
            if bound < min(least, enough):
                b_pose = (b_origin, compose(other_pose[1], mat(b.rotation)))
                bound = shape_gap(a, a_pose, b, b_pose, vertices, min(least, enough), simplex)
            least = min(least, bound)
    return least


@kernel
def pose_gaps(tables: Tables, q: Array, enough: float) -> Array:
    """Return every pair's gap for each row of `q`, capped at `enough`."""
    links, pairs, _, shapes, vertices = tables
    poses, simplex = np.empty((len(links), 12)), np.zeros(12)
    gaps = np.empty((len(q), len(pairs)))
    for row in range(len(q)):
        place_links(links, q[row], poses)
        for pair in range(len(pairs)):
            gap = pair_gap(pairs, pair, shapes, vertices, poses, enough, simplex)
            gaps[row, pair] = min(gap, enough)
    return gaps


@kernel
def line_is_clear(tables: Tables, start: Array, end: Array, margins: Array) -> bool:
    """Return whether each pair keeps its margin (m) wherever it is measured from start to end.

    In between it is certain to keep half. Margins must be positive.
    """
    links, pairs, levers, shapes, vertices = tables
    poses, simplex, q = np.empty((len(links), 12)), np.zeros(12), np.empty(len(start))
    closing, due = np.zeros(len(pairs)), np.zeros(len(pairs))
    # Most blocked lines are blocked at their end, which is quick to try.
    place_links(links, end, poses)
    for pair in range(len(pairs)):
        if pair_gap(pairs, pair, shapes, vertices, poses, margins[pair], simplex) < margins[pair]:
            return False
        for joint in range(len(start)):
            closing[pair] += levers[pair, joint] * abs(end[joint] - start[joint])
    share = 0.0
    while share < 1.0:
        for joint in range(len(start)):
            q[joint] = start[joint] + share * (end[joint] - start[joint])
        place_links(links, q, poses)
        following = math.inf
        for pair in range(len(pairs)):
            margin = margins[pair]
            # Pairs that are nearly due are taken along, to save placing the links again.
            if (due[pair] - share) * closing[pair] <= margin and due[pair] < 1.0:
                gap = pair_gap(pairs, pair, shapes, vertices, poses, 3.0 * margin, simplex)
                if gap < margin:
                    return False
                due[pair] = share + (gap - 0.5 * margin) / closing[pair]
            following = min(following, due[pair])
        share = following
    return True
