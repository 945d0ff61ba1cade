"""A floating base in a workcell. Its pose is the free joint's seven entries of `qpos`.

In a workcell's chain, the base is a link of the kind FLOAT, whose driver is the first of those
entries. `place_links` leaves such a link at the origin, and `place_afloat` then moves it.
"""

import math

import numpy as np

from ..kinematics.chain import place_links, pose_of
from ..model.base_poses import POSE_SIZE
from ..model.robot import Robot
from ..physics.floating_base import checked_base
from ..plant import BaseState
from ..support.arrays import Array, Records
from ..support.compiled import helper, kernel
from ..support.errors import InputError
from ..support.vectors import Mat, add, compose, put, put_matrix, rotate, vec

FLOAT = 3  # after the kinds of `kinematics.chain`
# The most that a base turns (rad) for each unit by which its quaternion changes: at half a turn.
TURN_PER_CHORD = math.pi / math.sqrt(2)


def float_base(robot: Robot, links: Records) -> slice | None:
    """Mark the base among `links`, and return its entries of `qpos`; None if it is fixed."""
    if not robot.is_floating or robot.hanging_lines:  # What hangs is placed by its lines.
        return None
    body = robot.model.body(robot.base_link)
    address = int(robot.model.jnt_qposadr[body.jntadr[0]])
    link = links[body.id]
    link["kind"] = FLOAT
    link["driver"] = address
    link["ratio"] = 1.0
    link["position"] = 0.0
    link["rotation"] = np.eye(3).ravel()
    return slice(address, address + POSE_SIZE)


def pose_rows(base: BaseState, count: int) -> Array:
    """Return `count` checked poses of a user's base, which is one for all or has a row for each."""
    if not isinstance(base, BaseState):
        raise InputError(
            f"base must be a BaseState(position, quaternion), not a {type(base).__name__}"
        )
    # Speeds play no part, and a sensor may leave them NaN.
    checked = checked_base(BaseState(base.position, base.quaternion), count, math.inf)
    return np.hstack([checked.position, checked.quaternion])


@helper
def _rotation(qpos: Array, start: int) -> Mat:
    """Return the rotation of the quaternion at `start`, whatever its length."""
    w = qpos[start]
    x, y, z = vec(qpos, start + 1)
    two = 2.0 / (w * w + x * x + y * y + z * z)
    return (
        (1.0 - two * (y * y + z * z), two * (x * y - w * z), two * (x * z + w * y)),
        (two * (x * y + w * z), 1.0 - two * (x * x + z * z), two * (y * z - w * x)),
        (two * (x * z - w * y), two * (y * z + w * x), 1.0 - two * (x * x + y * y)),
    )


@helper
def floating_link(links: Records) -> int:
    """Return the link that floats, or -1."""
    for index in range(len(links)):
        if links[index].kind == FLOAT:
            return index
    return -1


@kernel
def place_afloat(links: Records, qpos: Array, poses: Array) -> None:
    """Fill `poses` as `place_links` does, with a floating base where `qpos` puts it."""
    place_links(links, qpos, poses)
    base = floating_link(links)
    if base < 0:
        return
    shift = vec(qpos, links[base].driver)
    turn = _rotation(qpos, links[base].driver + 3)
    for index in range(base, len(links)):
        carrier = index
        while carrier > base:
            carrier = links[carrier].parent
        if carrier == base:
            position, rotation = pose_of(poses, index)
            put(poses[index], 0, add(shift, rotate(turn, position)))
            put_matrix(poses[index], 3, compose(turn, rotation))


@kernel
def fill_between(links: Records, start: Array, end: Array, share: float, qpos: Array) -> None:
    """Fill `qpos` at a share of a straight move, in which a base takes the shortest turn."""
    for index in range(len(qpos)):
        qpos[index] = start[index] + share * (end[index] - start[index])
    base = floating_link(links)
    if base < 0:
        return
    first = links[base].driver + 3
    cosine = 0.0
    for index in range(first, first + 4):
        cosine += start[index] * end[index]
    arc = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
    of_start = math.sin((1.0 - share) * arc) / math.sin(arc)
    of_end = math.copysign(math.sin(share * arc) / math.sin(arc), cosine)
    for index in range(first, first + 4):
        qpos[index] = of_start * start[index] + of_end * end[index]
