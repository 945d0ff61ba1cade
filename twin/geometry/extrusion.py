"""Extruding flat outlines into solids."""

import itertools

import numpy as np
import trimesh

from ..support.arrays import Array

_THINNEST = 1e-9  # m


def extruded(outlines: list[Array], height: float) -> list[trimesh.Trimesh]:
    """Return convex prisms that fill closed outlines in the xy plane, from z = 0 to `height`.

    An outline inside another is a hole. The area is cut into trapezoids at the y of each corner.
    """
    starts = np.concatenate(outlines)
    ends = np.concatenate([np.roll(outline, -1, axis=0) for outline in outlines])
    prisms = []
    for low, high in itertools.pairwise(np.unique(starts[:, 1])):
        middle = (low + high) / 2
        crosses = (starts[:, 1] < middle) != (ends[:, 1] < middle)
        start = starts[crosses]
        run, rise = (ends[crosses] - start).T
        # For each side that crosses this band, its x at the bottom and at the top.
        sides = start[:, :1] + (run / rise)[:, None] * ((low, high) - start[:, 1:])
        sides = sides[np.argsort(sides.sum(axis=1))]
        for left, right in zip(sides[::2], sides[1::2], strict=True):
            if min(high - low, (right - left).max()) > _THINNEST:
                corners = [(left[0], low), (right[0], low), (right[1], high), (left[1], high)]
                points = [(x, y, z) for x, y in corners for z in (0.0, height)]
                prisms.append(trimesh.convex.convex_hull(np.array(points)))
    return prisms
