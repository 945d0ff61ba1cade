"""Fitting a vehicle's figures to windows of its logs, and saying how well they are known.

The cost is robust, since a real run holds knocks and tugs that no model explains. A prior keeps
each figure near its start unless the logs say otherwise.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear
from scipy.sparse.csgraph import connected_components

from ...model.robot import Robot
from ...model.water import Water
from ...support.arrays import Array
from ...support.errors import InputError, SimulationError
from ..identification.search import BLOCKS, Estimate, sandwich_estimate
from .figures import Figure, choose_figures, with_values
from .prediction import twin_misses
from .windows import Windows, joined

ROUGH_WINDOWS = 70
FINE_WINDOWS = 300
ROUGH_ROUNDS = 8
FINE_ROUNDS = 3
SLOPE_STEP = 0.01  # of a prior's deviation
LONGEST_MOVE = 1.5  # likewise, for any figure in one round
SETTLED = 0.02  # the share of the cost that a round must gain, for another to follow
OUTLIER = 2.0  # times the median error, beyond which an error counts by its size, not its square
EXACT = 1e-3  # m or rad: the least median error that is believed
VAGUE = 0.7  # deviations of the prior: a figure with a wider margin is hardly determined
SHARP = 0.2  # likewise: one with a narrower margin is determined, whatever it correlates with
TANGLED = 10.0  # times by which the other figures, being free, inflate a figure's variance
LINKED = 0.5  # the correlation that puts two tangled figures in one group


class Finding(NamedTuple):
    """A fitted figure, its 95 % interval, and why it is in doubt, if it is."""

    figure: Figure
    value: float
    interval: tuple[float, float]
    doubt: str


class VehicleFit(NamedTuple):
    """The result of a fit.

    Attributes:
        robot: the fitted robot.
        findings: one for each figure.
        inseparable: groups of figures that the logs cannot tell apart.
        windows: the number of windows that were fitted.
    """

    robot: Robot
    findings: list[Finding]
    inseparable: list[list[str]]
    windows: int


def fit_vehicle(
    robot: Robot,
    water: Water,
    runs: Sequence[Windows],
    names: Sequence[str] = (),
    show: Callable[[str], None] = lambda text: None,
    most_windows: int = FINE_WINDOWS,
) -> VehicleFit:
    """Fit the figures that are named, or else the usual ones. `show` is told of progress."""
    if (count := sum(run.size for run in runs)) < BLOCKS:
        raise InputError(f"A fit needs {BLOCKS} windows or more, and the logs give {count}")
    robot, figures = choose_figures(robot, names)
    duration = sum(map(_duration, runs))
    # Most of the way is found on a few windows, at the long step that slopes are always taken at.
    rough = _Problem(robot, figures, water, _sample(runs, ROUGH_WINDOWS), duration, is_rough=True)
    steps = rough.descend(np.zeros(len(figures)), ROUGH_ROUNDS, show).values
    fine = _Problem(robot, figures, water, _sample(runs, most_windows), duration, is_rough=False)
    estimate = fine.descend(steps, FINE_ROUNDS, show)
    groups = _inseparable(figures, estimate)
    findings = [
        _finding(figure, found, margin, groups)
        for figure, found, margin in zip(
            figures, estimate.values.tolist(), estimate.margins.tolist(), strict=True
        )
    ]
    fitted = with_values(robot, figures, np.array([finding.value for finding in findings]))
    return VehicleFit(fitted, findings, groups, fine.windows.size)


class _Problem:
    """Reweighted Gauss-Newton steps, in deviations of each figure's prior."""

    def __init__(
        self,
        robot: Robot,
        figures: list[Figure],
        water: Water,
        windows: Windows,
        duration: float,
        is_rough: bool,
    ) -> None:
        self.windows = windows
        self._robot = robot
        self._figures = figures
        self._water = water
        self._long_step = float(windows.steps[0, 0])
        self._timestep = self._long_step if is_rough else None
        self._label = "Searching" if is_rough else "Refining"
        self._least = np.array([figure.least_steps for figure in figures])
        # Windows that overlap share their evidence.
        self._share = min(1.0, duration / windows.length / windows.size)

    def descend(self, steps: Array, rounds: int, show: Callable[[str], None]) -> Estimate:
        """Move from `steps` until the cost settles."""
        errors = self._errors(steps, self._timestep)
        for number in range(1, rounds + 1):
            show(f"{self._label}, round {number}")
            scales = _typical_sizes(errors)
            slopes = self._slopes(steps)
            before = self._cost(steps, errors, scales)
            for _ in range(2):  # slopes are dear, and still good for a second move
                steps, errors = self._moved(steps, errors, slopes, scales)
            cost = self._cost(steps, errors, scales)
            if before - cost < SETTLED * before:
                break
        weights = self._weights(errors, scales)
        weighted = (slopes * weights).reshape(len(steps), self.windows.size, -1)
        residuals = (errors * weights).reshape(self.windows.size, -1)
        information = np.einsum("fwe,gwe->fg", weighted, weighted) + np.eye(len(steps))
        by_window = np.einsum("fwe,we->wf", weighted, residuals)
        blocks = np.array([block.sum(axis=0) for block in np.array_split(by_window, BLOCKS)])
        return sandwich_estimate(steps, cost, information, blocks)

    def _moved(
        self, steps: Array, errors: Array, slopes: Array, scales: Array
    ) -> tuple[Array, Array]:
        """Return the figures and errors after one move, or as they were if no move is better."""
        weights = self._weights(errors, scales)
        matrix = np.vstack([(slopes * weights).reshape(len(steps), -1).T, np.eye(len(steps))])
        wanted = -np.append(errors * weights, steps)
        bounds = (np.maximum(self._least - steps, -LONGEST_MOVE), LONGEST_MOVE)
        move = lsq_linear(matrix, wanted, bounds, method="bvls").x
        cost = self._cost(steps, errors, scales)
        for share in (1.0, 0.4, 0.1):
            trial = steps + share * move
            try:
                found = self._errors(trial, self._timestep)
            except SimulationError:
                continue
            if self._cost(trial, found, scales) < cost:
                return trial, found
        return steps, errors

    def _errors(self, steps: Array, timestep: float | None) -> Array:
        """Return windows × marks × (position, attitude) × 3. What is unknown is zero."""
        values = [figure.after(step) for figure, step in zip(self._figures, steps, strict=True)]
        robot = with_values(self._robot, self._figures, np.array(values))
        misses = twin_misses(robot, self._water, self.windows, timestep)
        return np.nan_to_num(np.stack(misses, axis=2))

    def _slopes(self, steps: Array) -> Array:
        here = self._errors(steps, self._long_step)
        nearby = steps + SLOPE_STEP * np.eye(len(steps))
        return (
            np.array([self._errors(row, self._long_step) for row in nearby]) - here
        ) / SLOPE_STEP

    def _cost(self, steps: Array, errors: Array, scales: Array) -> float:
        """Return the pseudo-Huber loss of the errors, plus the square of the steps."""
        loss = 2 * OUTLIER**2 * (_excess(errors, scales) - 1)
        return float(self._share * loss.sum() + steps @ steps)

    def _weights(self, errors: Array, scales: Array) -> Array:
        """Return the weights under which least squares has the gradient of `_cost`."""
        return np.sqrt(self._share / _excess(errors, scales)) / scales


def _excess(errors: Array, scales: Array) -> Array:
    sizes = np.linalg.norm(errors, axis=-1, keepdims=True)
    return np.hypot(1.0, sizes / (OUTLIER * scales))


def _typical_sizes(errors: Array) -> Array:
    """Return the median size of each mark's errors, over the windows in which they are known."""
    sizes = np.ma.masked_equal(np.linalg.norm(errors, axis=-1, keepdims=True), 0.0)
    return np.maximum(np.ma.median(sizes, axis=0).filled(0.0), EXACT)


def _duration(run: Windows) -> float:
    """Return the time (s) that a log's windows cover."""
    strides = np.diff(run.times, append=np.inf)
    return float(np.minimum(strides, run.length).sum()) if run.size else 0.0


def _sample(runs: Sequence[Windows], most: int) -> Windows:
    """Return about this many windows. A short log gets more than its share, since logs differ."""
    shares = np.sqrt([run.size for run in runs])
    counts = np.ceil(most * shares / shares.sum()).astype(int)
    return joined([run.thinned(count) for run, count in zip(runs, counts, strict=True)])


def _inseparable(figures: list[Figure], estimate: Estimate) -> list[list[str]]:
    """Return the groups of figures in which a change to one can be made up for by the others."""
    correlations = estimate.covariance / np.outer(estimate.margins, estimate.margins)
    inflations = np.diag(np.linalg.inv(correlations))
    is_tangled = (inflations > TANGLED) & (estimate.margins > SHARP)
    links = (abs(correlations) > LINKED) & np.outer(is_tangled, is_tangled)
    count, labels = connected_components(links)
    groups = [[figures[row].name for row in np.flatnonzero(labels == n)] for n in range(count)]
    return [group for group in groups if len(group) > 1]


def _finding(figure: Figure, steps: float, margin: float, groups: list[list[str]]) -> Finding:
    doubt = "the logs say little about it" if margin > VAGUE else ""
    for group in groups:
        if figure.name in group:
            others = ", ".join(name for name in group if name != figure.name)
            doubt = f"the logs cannot tell it from {others}"
    interval = (figure.after(steps - margin), figure.after(steps + margin))
    return Finding(figure, figure.after(steps), interval, doubt)
