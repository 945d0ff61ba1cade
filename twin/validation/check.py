"""One check, and its verdict."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

ANY_ROBOT = "any"  # a check of a force model, on a test body


class Basis(StrEnum):
    """What a check compares the twin with."""

    MACHINE = "a figure measured on the machine"
    PROGRAM = "another program"
    PUBLISHED = "a published figure"
    THEORY = "a closed form"
    ITSELF = "itself"
    FOLDER = "a figure that the twin was given"

    @property
    def is_evidence(self) -> bool:
        """Whether such a judge is independent of the figure that it checks."""
        return self not in (Basis.ITSELF, Basis.FOLDER)


class Source(NamedTuple):
    """Where the expected figure of a check comes from.

    Attributes:
        basis: The kind of evidence.
        text: The citation or the formula.
    """

    basis: Basis
    text: str


class Trace(NamedTuple):
    """The data behind a check, for a plot.

    Attributes:
        x_label: The name and unit of `x`.
        y_label: The name and unit of `y`.
        x: The values along the horizontal axis.
        y: What the twin gave at each `x`.
        wanted: What it should have given, if that is known.
        logarithmic: Whether the plot has logarithmic axes.
    """

    x_label: str
    y_label: str
    x: ArrayLike
    y: ArrayLike
    wanted: ArrayLike | None = None
    logarithmic: bool = False


class Check:
    """A comparison of figures measured on a twin with those that a source gives.

    It may be given many figures at once. It passes if each is within the tolerance.

    Attributes:
        name: What was checked.
        robot: The robot's name, or `ANY_ROBOT` for a check on a test body.
        source: Where the expected figures come from.
        expected: The expected figure of the pair that differs most.
        measured: The measured figure of that pair.
        errors: Each measured figure less its expected one.
        tolerance: The greatest error that passes.
        unit: The unit of the figures and of the tolerance.
        passed: Whether every error is within the tolerance.
        forces: The names of the robot's forces that it judges.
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
        *,
        forces: Iterable[str] = (),
    ) -> None:
        self.name = name
        self.robot = robot
        self.source = source
        self.unit = unit
        self.forces = tuple(forces)
        self._trace = trace
        wanted, got = np.broadcast_arrays(np.asarray(expected, float), np.asarray(measured, float))
        self.errors = np.ravel(got - wanted)
        worst = np.argmax(abs(self.errors))  # argmax picks any NaN, which then fails the check
        self.expected = float(wanted.flat[worst])
        self.measured = float(got.flat[worst])
        self.tolerance = float(tolerance)
        self.passed = abs(self.measured - self.expected) <= self.tolerance

    @cached_property
    def trace(self) -> Trace | None:
        """The data for a plot. If it was given as a function, it is computed on first use."""
        return self._trace() if callable(self._trace) else self._trace

    def figures(self) -> dict[str, Any]:
        """Return the check as plain values, for JSON."""
        plain = ("name", "robot", "expected", "measured", "tolerance", "unit", "passed")
        basis = self.source.basis
        named = {
            "source": self.source.text,
            "against": basis.name.lower(),
            "evidence": basis.is_evidence,
        }
        return {key: getattr(self, key) for key in plain} | named


def closed_form(text: str) -> Source:
    """Return the source for a formula or a law of conservation."""
    return Source(Basis.THEORY, text)


def published_in(text: str) -> Source:
    """Return the source for a figure in a data sheet, a table or a paper."""
    return Source(Basis.PUBLISHED, text)


def given_figure(text: str) -> Source:
    """Return the source for a figure that the twin was given, or was tuned to meet.

    Such a check shows that the figure reaches the simulation. It is no evidence for the figure.
    """
    return Source(Basis.FOLDER, text)
