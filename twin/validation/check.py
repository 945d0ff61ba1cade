"""One check, and its verdict."""

from collections.abc import Callable
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

ANY_ROBOT = "any"  # a check of a force model, on a test body


class Basis(StrEnum):
    """What a check holds the twin to."""

    MACHINE = "a figure measured on the machine"
    PROGRAM = "another program"
    PUBLISHED = "a published figure"
    THEORY = "a closed form"
    ITSELF = "itself"


class Source(NamedTuple):
    basis: Basis
    text: str


class Trace(NamedTuple):
    """What lies behind a check, to be plotted: the twin's `y` over `x`, and what it should be."""

    x_label: str
    y_label: str
    x: ArrayLike
    y: ArrayLike
    wanted: ArrayLike | None = None
    logarithmic: bool = False


class Check:
    """Measured figures beside those that `source` gives. The tolerance is in `unit` too.

    Of several figures, `expected` and `measured` are the pair that differs most.
    """

    def __init__(
        self,
        name: str,
        robot: str,
        source: Source,
        expected: ArrayLike,
        measured: ArrayLike,
        tolerance: float,
        unit: str,
        trace: Trace | Callable[[], Trace] | None = None,
    ) -> None:
        self.name, self.robot, self.source, self.unit = name, robot, source, unit
        self._trace = trace
        wanted, got = np.broadcast_arrays(np.asarray(expected, float), np.asarray(measured, float))
        self.errors = np.ravel(got - wanted)
        worst = np.argmax(abs(self.errors))  # a NaN wins, and fails the check
        self.expected, self.measured = float(wanted.flat[worst]), float(got.flat[worst])
        self.tolerance = float(tolerance)
        self.passed = abs(self.measured - self.expected) <= self.tolerance

    @cached_property
    def trace(self) -> Trace | None:
        """One that takes further runs is given as a function, and made only for a plot."""
        return self._trace() if callable(self._trace) else self._trace

    def figures(self) -> dict[str, Any]:
        plain = ("name", "robot", "expected", "measured", "tolerance", "unit", "passed")
        named = {"source": self.source.text, "against": self.source.basis.name.lower()}
        return {key: getattr(self, key) for key in plain} | named


def closed_form(text: str) -> Source:
    return Source(Basis.THEORY, text)


def published_in(text: str) -> Source:
    return Source(Basis.PUBLISHED, text)
