"""What Reach observes. All of it is worked out from the encoders and the goal."""

import math

import numpy as np

from ..twin.kinematics.chain import pose_of
from ..twin.support.arrays import Array, Records
from ..twin.support.compiled import helper
from ..twin.support.vectors import (
    ZERO,
    Vec,
    add_matrices,
    clamp,
    diagonal,
    dot,
    inverse,
    norm,
    outer,
    put,
    rotate,
    scale,
    sub,
    unrotate,
    vec,
)
from .outcome import Observations

# A joint's `index` is its place in `q`, and its `driver` that in the robot's coordinates.
JOINT = np.dtype(
    [("index", "i8"), ("driver", "i8"), ("hinge", "?"), ("continuous", "?")]
    + [(name, "f8") for name in ("middle", "half_range", "speed")]
)
CLOSING_RATE = 4.0  # 1/s, of the least-squares step
DAMPING = 0.03  # reaches a second
NEAR_LIMIT = 0.3  # of half its range: this near to a limit, a joint is given less of the motion


def observed_fields(count: int) -> dict[str, int]:
    """Return the parts that `observe` fills, for `count` joints."""
    by_joint = ("position", "sine", "cosine", "velocity", "descent", "step")
    vectors = ("goal", "error", "direction", "turned_goal", "turned_tool", "turned_axis")
    return dict.fromkeys(by_joint, count) | dict.fromkeys(vectors, 3)


@helper
def observe(
    links: Records,
    poses: Array,
    jacobian: Array,
    joints: Records,
    q: Array,
    velocity: Array,
    goal: Vec,
    reach: float,
    tolerance: float,
    seen: Observations,
) -> None:
    """Fill the start of `seen`. `poses` must hold the links, and `jacobian` the tool's."""
    count = len(joints)
    positions = seen[:count]
    sines = seen[count : 2 * count]
    cosines = seen[2 * count : 3 * count]
    velocities = seen[3 * count : 4 * count]
    descents = seen[4 * count : 5 * count]
    step = seen[5 * count : 6 * count]
    vectors = seen[6 * count :]

    tool, tool_rotation = pose_of(poses, len(links) - 1)
    error = scale(sub(goal, tool), 1.0 / reach)
    direction = scale(error, 1.0 / (norm(error) + tolerance / reach))
    for column in range(count):
        joint = joints[column]
        angle = q[joint.index]
        share = (angle - joint.middle) / joint.half_range
        positions[column] = (share + 1.0) % 2.0 - 1.0 if joint.continuous else share
        sines[column] = math.sin(angle if joint.hinge else share)
        cosines[column] = math.cos(angle if joint.hinge else share)
        velocities[column] = velocity[joint.index] / joint.speed
        for row in range(3):  # into reaches a second, for an action of one
            jacobian[row, joint.index] *= joint.speed / reach
        descents[column] = dot(vec(jacobian[:, joint.index]), direction)
    _least_squares_step(joints, jacobian, error, positions, step)

    # In the frame of the first moving link, the problem does not depend on the first joint.
    first = len(links) - 1
    while first > 0 and links[first].driver != joints[0].driver:
        first = links[first].parent
    origin, turn = pose_of(poses, first)
    put(vectors, 0, scale(goal, 1.0 / reach))
    put(vectors, 3, error)
    put(vectors, 6, direction)
    put(vectors, 9, unrotate(turn, scale(sub(goal, origin), 1.0 / reach)))
    put(vectors, 12, unrotate(turn, scale(sub(tool, origin), 1.0 / reach)))
    put(vectors, 15, unrotate(turn, rotate(tool_rotation, (1.0, 0.0, 0.0))))


@helper
def _least_squares_step(
    joints: Records, jacobian: Array, error: Vec, shares: Observations, step: Observations
) -> None:
    """Fill `step` with the damped least-squares action, which knows nothing of collisions.

    A second pass takes weight off the joints that the first would drive into their limits.
    """
    pull = ZERO
    for _ in range(2):
        normal = diagonal(DAMPING**2 + 0.1 * dot(error, error))
        for column in range(len(joints)):
            motion = vec(jacobian[:, joints[column].index])
            outward = dot(motion, pull) * shares[column] > 0 and not joints[column].continuous
            room = clamp((1.0 - abs(shares[column])) / NEAR_LIMIT, 0.0, 1.0)
            step[column] = room if outward else 1.0
            normal = add_matrices(normal, outer(motion, motion, step[column]))
        pull = rotate(inverse(normal), scale(error, CLOSING_RATE))
    largest = 0.0
    for column in range(len(joints)):
        step[column] *= dot(vec(jacobian[:, joints[column].index]), pull)
        largest = max(largest, abs(step[column]))
    for column in range(len(joints)):
        step[column] /= largest + 0.1
