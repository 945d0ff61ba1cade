"""Rewards that are quicker to learn from than a task's own. Scores never use them."""

from collections.abc import Callable

import numpy as np

from ...twin.arrays import Array, Mask

Seen = dict[str, Array]
# From the observations before and after a step, and who succeeded or failed in it.
Shaping = Callable[[Seen, Seen, Mask, Mask], Array]

PROGRESS, NEARNESS, HOLDING, SUCCESS, FAILURE = 10.0, 10.0, 0.1, 1.0, 8.0


def reach_rewards(before: Seen, after: Seen, succeeded: Mask, failed: Mask) -> Array:
    """Reward the change in the distance (Ng, Harada and Russell 1999), which actions decide.

    The distance itself is mostly the luck of where the goal was drawn.
    """

    def potential(seen: Seen) -> Array:
        return -PROGRESS * seen["farness"][:, 0] - NEARNESS * np.linalg.norm(seen["error"], axis=1)

    holding = HOLDING * (after["held"][:, 0] > 0)
    return potential(after) - potential(before) + holding + SUCCESS * succeeded - FAILURE * failed


SHAPING: dict[str, Shaping] = {"reach": reach_rewards}
