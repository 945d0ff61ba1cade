"""Least squares where each call tries a whole batch of candidates, and how sure its answer is.

Stick and slip make a twin's error a rough function of its figures. So slopes are taken twice,
over two wide steps, and only what both agree on counts as information. Where they
disagree, descent cannot be trusted to find the valley, and a population looks for it first.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc
from scipy.stats import t as student

from ...support.arrays import Array, Mask

WIDE_STEP = 0.3
FINE_STEP = 0.1  # of a value, or of its typical size if that is more
SMOOTH = 0.7  # the least correlation of the two slopes that a smooth problem shows
ROUNDS = 12
GENERATIONS = 20
GAIN = 1e-3  # the share by which the errors must shrink in a round, for another to follow
PRIOR = 3.0  # typical sizes: a loose pull to the start, so that every problem has an answer
BLOCKS = 20  # of rows, whose errors are taken to be independent of one another

# From candidates × parameters, in typical sizes, to candidates × rows × channels. NaN is unknown.
Errors = Callable[[Array], Array]


class Estimate(NamedTuple):
    """The result of a search, in multiples of each parameter's typical size.

    Attributes:
        values: the best values.
        cost: the mean logarithm of their RMS errors.
        margins: half the width of each value's 95 % interval.
        covariance: the values' covariance, scaled so that its diagonal is `margins` squared.
    """

    values: Array
    cost: float
    margins: Array
    covariance: Array


def batch_size(count: int) -> int:
    """Return how many candidates each call takes, for `count` parameters."""
    return 4 * count + 1


class Search:
    """A Gauss-Newton search. Each channel is weighted by its own error, as its noise is not known.

    Args:
        errors: gives the errors of a batch of candidates.
        floors: for each channel, the error below which it counts as exact.
        start: the first guess.
        low, high: the bounds on each value.
    """

    def __init__(self, errors: Errors, floors: Array, start: Array, low: Array, high: Array):
        self._errors = errors
        self._floors = floors
        self._start = start
        self._low = low
        self._high = high
        self._step = FINE_STEP

    def run(self) -> Estimate:
        """Search with every value free."""
        values = self._start
        free = np.ones(len(self._start), dtype=bool)
        _, wide, narrow = self._slopes(values, WIDE_STEP)
        if np.vdot(wide, narrow) < SMOOTH * np.linalg.norm(wide) * np.linalg.norm(narrow):
            values = self._evolved()
            self._step = WIDE_STEP
        return self.descend(values, free)

    def descend(self, values: Array, free: Mask) -> Estimate:
        """Move the `free` values from where they are, until they stop getting better."""
        values = values.clip(self._low, self._high)
        for _ in range(ROUNDS):
            information, block_gradients = _information(*self._slopes(values, self._step))
            gradient = block_gradients.sum(axis=0) + (values - self._start) / PRIOR**2
            stuck = np.where(gradient > 0, values <= self._low, values >= self._high)
            moving = free & ~stuck
            direction = np.zeros_like(values)
            direction[moving] = -np.linalg.solve(
                information[np.ix_(moving, moving)], gradient[moving]
            )
            shares = np.append([0.0, 1.0], np.geomspace(0.1, 4.0, batch_size(len(values)) - 2))
            candidates = (values + np.outer(shares, direction)).clip(self._low, self._high)
            costs = self._costs(candidates)
            values = candidates[costs.argmin()]
            if costs[0] - costs.min() < GAIN:
                break
        return sandwich_estimate(values, costs.min(), information, block_gradients)

    def _evolved(self) -> Array:
        """Search all of the range by differential evolution (Storn and Price 1997)."""
        count = len(self._start)
        shares = qmc.LatinHypercube(count, seed=0).random(batch_size(count))
        # Low values are the likelier, except in a range that is even about zero.
        shares = np.where(self._low == -self._high, shares, shares**2)
        first = np.vstack([self._start, qmc.scale(shares[1:], self._low, self._high)])
        found = differential_evolution(
            lambda columns: self._costs(columns.T),
            np.column_stack([self._low, self._high]),
            init=first,
            maxiter=GENERATIONS,
            tol=0.0,
            seed=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return np.asarray(found.x)

    def _slopes(self, values: Array, step: float) -> tuple[Array, Array, Array]:
        """Return the weighted errors, and their slopes over a step and over half of it."""
        steps = np.diag(step * np.maximum(values, 1.0))
        around = (values + np.multiply.outer([1, -1, 0.5, -0.5], steps)).clip(self._low, self._high)
        errors = self._errors(np.vstack([values, *around]))
        errors = np.nan_to_num(errors) / np.sqrt(self._variances(errors[0]))
        # The four groups are a step up, a step down, half a step up and half a step down.
        found = errors[1:].reshape(4, len(values), *errors.shape[1:])
        spans = np.diagonal(around[::2] - around[1::2], axis1=1, axis2=2)
        wide, narrow = (found[::2] - found[1::2]) / spans[..., None, None]
        return errors[0], wide, narrow

    def _costs(self, candidates: Array) -> Array:
        """Return the mean logarithm of each candidate's RMS errors."""
        errors = self._errors(candidates)
        counts = np.isfinite(errors[0]).sum(axis=0)
        return np.log(self._variances(errors)) @ counts / (2 * counts.sum())

    def _variances(self, errors: Array) -> Array:
        counts = np.maximum(np.isfinite(errors).sum(axis=-2), 1)
        return np.nansum(errors**2, axis=-2) / counts + self._floors**2


def _information(errors: Array, wide: Array, narrow: Array) -> tuple[Array, Array]:
    """Return the information matrix, and each block's share of the gradient."""
    shared = wide.reshape(len(wide), -1) @ narrow.reshape(len(wide), -1).T
    strengths, axes = np.linalg.eigh((shared + shared.T) / 2)
    by_row = np.einsum("prc,rc->rp", wide + narrow, errors) / 2
    block_gradients = np.array([block.sum(axis=0) for block in np.array_split(by_row, BLOCKS)])
    return (axes * (strengths.clip(0) + PRIOR**-2)) @ axes.T, block_gradients


def sandwich_estimate(
    values: Array, cost: float, information: Array, block_gradients: Array
) -> Estimate:
    """Return an estimate with its uncertainty.

    Errors that are correlated in time make the plain covariance too small. That of Liang and Zeger
    (1986) allows for them, and each parameter is given the larger of the two.
    """
    plain = np.linalg.inv(information)
    blocked = plain @ np.atleast_2d(BLOCKS * np.cov(block_gradients.T)) @ plain
    widening = np.sqrt(np.maximum(np.diag(blocked) / np.diag(plain), 1.0))
    covariance = plain * np.outer(widening, widening) * student.ppf(0.975, BLOCKS - 1) ** 2
    return Estimate(values, cost, np.sqrt(np.diag(covariance)), covariance)
