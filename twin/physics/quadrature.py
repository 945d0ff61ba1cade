"""Gauss-Legendre rules for kernels."""

import numpy as np

from ..model.config import MAX_STRIPS
from ..support.arrays import Array
from ..support.compiled import helper
from ..support.vectors import Vec, vec

MAX_POINTS = MAX_STRIPS


def _rules() -> Array:
    rules = np.zeros((MAX_POINTS + 1, MAX_POINTS, 3))
    for count in range(1, MAX_POINTS + 1):
        points, widths = np.polynomial.legendre.leggauss(count)
        middles = np.cumsum(widths) - widths / 2 - 1
        rules[count, :count] = np.column_stack([points, widths, middles]) / 2
    return rules


_RULES = _rules()


@helper
def gauss_point(count: int, index: int) -> Vec:
    """Return one of `count` Gauss points from −½ to ½, and the width and middle of its strip."""
    return vec(_RULES[count, index])
