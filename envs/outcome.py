"""What a step of a task leads to."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..twin.support.arrays import Array, Indices

# How an episode stands. A task numbers its own ways to fail from FIRST_FAILURE.
RUNNING, SUCCESS, TIME_LIMIT, DIVERGED, FIRST_FAILURE = range(5)
ENDINGS = ("", "success", "time limit", "simulation diverged")
DIVERGENCE_ADVICE = (
    "Shorten `timestep` in robot.toml, or look for a damping, a stiffness or a mass that is far "
    "out of scale"
)

# A task that watches for collisions has two more endings, and numbers its own from OWN_FAILURE.
COLLISION, COLLISION_AHEAD, OWN_FAILURE = range(FIRST_FAILURE, FIRST_FAILURE + 3)
COLLISION_ENDINGS = (*ENDINGS, "collision", "stopped short of a collision")

FAILURE_REWARD = -50.0
OBSERVATION_BOUND = 10.0
REACTION = 2.5  # periods for which a machine is assumed to run on before it brakes

Observations = NDArray[np.float32]


class Outcome(NamedTuple):
    """What a step led to, with a row for each simulation.

    Attributes:
        observation: what the policy sees next.
        reward: what the step earned.
        ending: an index into the task's `ending_names`.
        measures: figures that go into `info`, by name.
    """

    observation: Observations
    reward: Array
    ending: Indices
    measures: dict[str, Array]


def steps_in(seconds: float, dt: float) -> int:
    """Return how many periods it takes for a time to pass, whatever the rounding error."""
    return max(1, math.ceil(seconds / dt - 1e-9))


def bounded(*parts: Array) -> Observations:
    """Put parts side by side, as observations within their space."""
    return np.hstack(parts).clip(-OBSERVATION_BOUND, OBSERVATION_BOUND).astype(np.float32)
