"""Sampling a robot's resting shape along a path, so finely that straight lines join the samples."""

from collections.abc import Iterator

import numpy as np

from ..model.paths import JointPath, path_of
from ..model.robot import Rest
from ..support.arrays import Array
from .workcell import Workcell

ROWS_AT_ONCE = 4096
LONGEST_STRIDE = 0.02  # of a joint's range, between rows of a robot that sags
_HALVINGS = 14


def stretches(cell: Workcell, path: JointPath) -> Iterator[tuple[JointPath, Rest]]:
    """Yield the path piece by piece, each beginning with the last row of the one before."""
    for first in range(0, len(path.times) - 1, ROWS_AT_ONCE):
        piece = path.part(slice(first, first + ROWS_AT_ONCE + 1))
        if cell.robot.sags:
            yield _refined(cell, piece)
        else:
            yield piece, cell.at_rest_on(piece.q, piece.base)


def _refined(cell: Workcell, path: JointPath) -> tuple[JointPath, Rest]:
    """Halve each step until its middle is within the resolution of the straight line."""
    robot = cell.robot
    times, q = path
    rest = robot.at_rest(q)
    unchecked = np.arange(len(q) - 1)
    stride = LONGEST_STRIDE * np.ptp(robot.pose_range, axis=0)
    for _ in range(_HALVINGS):
        middle = robot.at_rest(_between(q, unchecked))
        link_error = abs(middle.qpos - _between(rest.qpos, unchecked)) @ cell.levers.T
        cable_error = np.linalg.norm(middle.cables - _between(rest.cables, unchecked), axis=-1)
        error = np.maximum(
            link_error.max(axis=1, initial=0.0), cable_error.max(axis=(1, 2), initial=0.0)
        )
        too_long = (abs(q[unchecked + 1] - q[unchecked]) > stride).any(axis=1)
        split = (error > cell.resolution) | too_long
        if not split.any():
            break
        steps = unchecked[split]
        times = np.insert(times, steps + 1, _between(times, steps))
        q = np.insert(q, steps + 1, _between(q, steps), axis=0)
        parts = zip(rest, middle, strict=True)
        rest = Rest(*(np.insert(old, steps + 1, new[split], 0) for old, new in parts))
        # Both halves of each split step are checked next.
        unchecked = ((steps + np.arange(len(steps)))[:, None] + (0, 1)).ravel()
    # The base has no part in the sag, so it is placed last.
    base = path.base_at(times)
    cell.place_base(rest, base)
    return path_of(times, q, base), rest


def _between(rows: Array, steps: np.ndarray) -> Array:
    return (rows[steps] + rows[steps + 1]) / 2
