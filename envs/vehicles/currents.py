"""A current that varies during an episode, and how pictures show it."""

import numpy as np

from ...twin import Twin
from ...twin.rendering.camera import Marker
from ...twin.support.arrays import Array, Indices
from ..outcome import steps_in

GUST_TIME = 5.0  # s from one gust to the next
GUST_SHARE = 0.3  # of the current's speed: the most that a gust adds along x and along y
GUSTS = 8  # after so many, they repeat

STREAKS = 90
STREAK_TIME = 0.5  # s of drift that a streak shows
STREAK_COLOUR = (0.85, 0.95, 1.0, 0.55)


def draw_gusts(rng: np.random.Generator) -> Array:
    """Return level gusts, as shares of the current's speed."""
    return GUST_SHARE * rng.uniform(-1.0, 1.0, (GUSTS, 3)) * (1.0, 1.0, 0.0)


class VaryingCurrent:
    """Each simulation's current, which changes evenly from one gust to the next.

    Attributes:
        interval: the number of control periods from one gust to the next.
    """

    def __init__(self, size: int, dt: float) -> None:
        self.interval = steps_in(GUST_TIME, dt)
        self._dt = dt
        self._flows = np.zeros((size, GUSTS, 3))

    def restart(self, twin: Twin, sims: Indices, currents: Array, gusts: Array) -> None:
        """Set the currents (m/s) that episodes start in, just before the twin is reset."""
        speeds = np.linalg.norm(currents, axis=1)
        self._flows[sims] = currents[:, None] + speeds[:, None, None] * gusts
        twin.set_current(currents, sims)

    def follow(self, twin: Twin, sims: Indices, steps: Indices) -> None:
        """Start the change to the next gust where that is due, after `steps` of each episode."""
        gusts, phases = np.divmod(steps - 1, self.interval)
        due = phases == 0
        if due.any():
            flows = self._flows[sims[due], gusts[due] % GUSTS]
            twin.set_current(flows, sims[due], over=self.interval * self._dt)


def streaks(twin: Twin, sim: int, centre: Array, width: float) -> list[Marker]:
    """Return specks that drift with the water, in a cube `width` (m) wide round `centre`.

    Each is drawn as a streak, whose length shows the current's speed.
    """
    sea = twin.engine.seas[sim]
    time = twin.engine.time[sim]
    ramp_left = max(sea["ramp_end"] - time, 0.0)
    current = sea["current"] - sea["ramp"] * ramp_left
    drift = sea["drift_offset"] + sea["current"] * time + sea["ramp"] * ramp_left**2 / 2
    places = np.random.default_rng(0).uniform(0.0, width, (STREAKS, 3)) + drift
    heads = centre + (places - centre) % width - width / 2
    tail = -STREAK_TIME * current
    return [Marker(np.array([head + tail, head]), width / 900, STREAK_COLOUR) for head in heads]
