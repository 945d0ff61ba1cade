"""Recording what a free body does, and checking the whole of a record."""

import numpy as np

from ..plant import BaseState
from ..twin import Twin
from .check import ANY_ROBOT, Check, Source, Trace


def states_after(twin: Twin, start: BaseState, steps: int) -> BaseState:
    """Let a free body go, and return each part of its state after each step."""
    twin.reset(base=start)
    states = []
    for _ in range(steps):
        twin.step([])
        states.append(twin.base_state())
    return BaseState(*map(np.array, zip(*states, strict=True)))


def along_trace(name: str, source: Source, trace: Trace, tolerance: float, unit: str) -> Check:
    """Return the check that all of a test body's trace is as wanted."""
    assert trace.wanted is not None
    return Check(name, ANY_ROBOT, source, trace.wanted, trace.y, tolerance, unit, trace)
