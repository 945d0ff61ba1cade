"""Following a linkage along straight moves of its driven joints, where its followers curve."""

from typing import NamedTuple

import numpy as np

from ..model.joints import STOP_SLACK, JointMap
from ..support.arrays import Array, Mask
from ..support.errors import InputError

LONGEST_STRIDE = 0.05  # rad, or sizes of its loop, that a joint in a loop moves between samples
MOST_SAMPLES = 2_000_000
_HALVINGS = 40
_FINEST = 1e-6  # rad or m: how closely the place where a linkage jams or meets a stop is found


class Track(NamedTuple):
    """Samples of a model's position, so close together that straight lines join them.

    Attributes:
        rows: the fractional row of the given poses at which each sample lies.
        qpos: the samples.
        jammed: whether they end early, because the linkage cannot go on. There may then be none.
    """

    rows: Array
    qpos: Array
    jammed: bool


def follow(joints: JointMap, q: Array, levers: Array | None = None) -> Track:
    """Sample the straight moves between the rows of `q`, by halving them.

    A stop that is passed between two rows is passed at a sample too. Each row of `levers` turns
    the joints' distances from a straight line into a share of the error that is allowed.
    """
    rows = np.arange(len(q), dtype=float)
    qpos = joints.qpos(q)
    pending = np.ones(len(q), dtype=bool)  # of the move that begins at each sample
    for _ in range(_HALVINGS):
        count = min(_closed_count(qpos) + 1, len(qpos))
        rows, qpos, pending = (values[:count] for values in (rows, qpos, pending))
        pending[-1] = False
        moves = np.flatnonzero(pending)
        if not len(moves):
            break
        if count > MOST_SAMPLES:
            raise InputError("The path works a linkage too far to be checked. Are its units right?")
        start = qpos[moves]
        end = qpos[moves + 1]
        middle = joints.qpos((start + end)[:, joints.positions] / 2)
        split = _needs_halving(joints, start, middle, end, levers)
        pending[moves[~split]] = False
        after = moves[split] + 1
        rows = np.insert(rows, after, (rows[after - 1] + rows[after]) / 2)
        qpos = np.insert(qpos, after, middle[split], axis=0)
        pending = np.insert(pending, after, True)

    # A move that no halving straightens jumps from one assembly branch to another.
    count = min([_closed_count(qpos), *(np.flatnonzero(pending)[:1] + 1)])
    if count == len(qpos):
        return Track(rows, qpos, jammed=False)
    if count:  # At the very dead point, rounding decides whether the loop closes.
        driven = qpos[:count, joints.positions]
        short_of_it = np.flatnonzero(abs(driven - driven[-1]).max(axis=1) > _FINEST)
        count = int(short_of_it.max(initial=0)) + 1
    return Track(rows[:count], qpos[:count], jammed=True)


def _closed_count(qpos: Array) -> int:
    """Return how many rows come before the first at which a loop is open."""
    return int(np.flatnonzero(np.isnan(qpos).any(axis=1)).min(initial=len(qpos)))


def _needs_halving(
    joints: JointMap, start: Array, middle: Array, end: Array, levers: Array | None
) -> Mask:
    bow = abs(middle - (start + end) / 2)
    is_long = abs(end - start)[:, joints.positions].max(axis=1, initial=0.0) > 0.1 * _FINEST
    split = np.isnan(middle).any(axis=1) | (np.isnan(end).any(axis=1) & is_long)
    split |= (abs(end - start) * joints.loop_weights > LONGEST_STRIDE).any(axis=1)
    if levers is not None:
        split |= (bow @ levers.T > 1.0).any(axis=1)
    if joints.stops:
        before = joints.overtravel(start)
        doubt = 2 * bow @ abs(np.array([stop.weights for stop in joints.stops])).T
        may_pass = np.maximum(before, joints.overtravel(end)) + doubt > STOP_SLACK
        split |= (may_pass & (before <= STOP_SLACK)).any(axis=1) & is_long
    return split
