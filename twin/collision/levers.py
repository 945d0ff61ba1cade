"""Bounds on how fast each joint can close the gap between two links."""

import numpy as np

from ..kinematics.chain import HINGE, SLIDE, ancestors
from ..support.arrays import Array, Records
from .floating import FLOAT, TURN_PER_CHORD


def pair_levers(links: Records, span: Array, pairs: Records) -> Array:
    """Return metres per unit of travel, for each pair of SIDEs and each driver of the chain.

    The bounds hold while every slide stays inside `span`: the drivers' lowest and highest
    positions. A side whose link is negative stands for the surroundings.
    """
    levers = np.zeros((len(pairs), span.shape[1]))
    driven = links["driver"] >= 0
    for row, (one, other) in zip(levers, pairs, strict=True):
        least = _levers(links, span, one, other)
        if other["link"] >= 0:
            # Either side can be seen as the one that moves, so the smaller bound holds.
            least = np.minimum(least, _levers(links, span, other, one))
        geared = least[driven] * abs(links["ratio"][driven])
        np.add.at(row, links["driver"][driven], geared)
        for first in links["driver"][links["kind"] == FLOAT]:
            radius = row[first]
            row[first : first + 3] = radius > 0
            row[first + 3 : first + 7] = TURN_PER_CHORD * radius
    return levers


def doubled_span(rows: Array) -> Array:
    """Return a span twice as wide as some rows cover, so that it seldom has to grow again."""
    middle = (rows.min(axis=0) + rows.max(axis=0)) / 2
    return middle + np.outer((-1, 1), np.ptp(rows, axis=0))


def _levers(links: Records, span: Array, side: Records, other: Records) -> Array:
    """Bound how fast each link's joint moves any point of one side, as seen from the other.

    The result has a number for each link, and zero for a joint that is not between the two.
    """
    own = ancestors(links, int(side["link"]))
    others = ancestors(links, int(other["link"]))
    down = [(index, True) for index in own if index not in others]
    up = [(index, False) for index in reversed(others) if index not in own]
    levers = np.zeros(len(links))
    # The side is within `slack` of the segment between `ends`, which is fixed in the link at hand.
    capsule = side["capsule"]
    ends = np.array([capsule[:3], capsule[:3] + capsule[3:6]])
    slack = float(capsule[6])
    for index, towards_base in down + up:
        link = links[index]
        axis = link["axis"]
        rotation = link["rotation"].reshape(3, 3)
        if not towards_base:
            ends = (ends - link["position"]) @ rotation
        if link["kind"] == HINGE:
            feet = link["anchor"] + np.outer((ends - link["anchor"]) @ axis, axis)
            slack += float(np.linalg.norm(ends - feet, axis=1).max())
            ends = feet
            levers[index] = slack
        elif link["kind"] == SLIDE:
            travel = link["offset"] + link["ratio"] * span[:, max(link["driver"], 0)]
            ends = ends + axis * travel.mean() * (1 if towards_base else -1)
            levers[index] = 1.0
            slack = slack + float(np.ptp(travel)) / 2
        elif link["kind"] == FLOAT:
            # Its lever is the side's distance from the base: unbounded, if it is not aboard.
            radius = slack + float(np.linalg.norm(ends, axis=1).max())
            levers[index] = radius if towards_base else np.inf
            slack = np.inf
        if towards_base:
            ends = link["position"] + ends @ rotation.T
    return levers
