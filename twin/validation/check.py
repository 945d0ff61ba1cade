"""One check, and its verdict."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

ANY_ROBOT = "any"  # a check of a force model, on a test body


@dataclass
class Check:
    """A measured figure beside the one that `source` gives. The tolerance is in `unit` too."""

    name: str
    robot: str
    source: str
    expected: float
    measured: float
    tolerance: float
    unit: str
    passed: bool = field(init=False)

    def __post_init__(self) -> None:
        self.expected, self.measured = float(self.expected), float(self.measured)
        self.tolerance = float(self.tolerance)
        self.passed = abs(self.measured - self.expected) <= self.tolerance


def worst(expected: ArrayLike, measured: ArrayLike) -> tuple[float, float]:
    """Return the expected and the measured value where they differ most."""
    wanted, got = np.broadcast_arrays(np.asarray(expected), np.asarray(measured))
    index = np.argmax(abs(got - wanted))  # a NaN wins, and fails the check
    return float(wanted.flat[index]), float(got.flat[index])
