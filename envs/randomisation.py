"""What varies from one episode to the next, besides the task's own draw."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..twin import InputError, JointState, Twin
from ..twin.model.vehicle_config import AXES
from ..twin.support.arrays import Array, Indices, Mask
from ..twin.support.errors import unknown_name

Range = tuple[float, float]
MOST = {"noise": 0.1, "quantisation": 0.1, "latency": 1.0, "current": 10.0, "payload": 1e5}
LEAST_MASS_FACTOR = 0.1
MOST_FACTOR = 10.0
_NOISE_ROWS = 64  # steps of noise that are drawn at a time


@dataclass(frozen=True)
class Ranges:
    """Each episode draws evenly from each range. The defaults here vary nothing.

    Attributes:
        mass, volume, drag, added_mass, friction: factors, drawn for each link or joint.
        noise, quantisation: of positions, in seconds of travel at each joint's top speed.
        latency: s, of commands.
        current, payload: m/s and kg; None leaves them to the task.
    """

    mass: Range = (1.0, 1.0)
    volume: Range = (1.0, 1.0)
    drag: Range = (1.0, 1.0)
    added_mass: Range = (1.0, 1.0)
    friction: Range = (1.0, 1.0)
    noise: Range = (0.0, 0.0)
    quantisation: Range = (0.0, 0.0)
    latency: Range = (0.0, 0.0)
    current: Range | None = None
    payload: Range | None = None

    def changed(self, changes: Mapping[str, Any]) -> Ranges:
        """Return these ranges with some replaced by a pair or a number, or switched off by None."""
        names = [field.name for field in fields(self)]
        ranges = {}
        for name, given in changes.items():
            if name not in names:
                raise unknown_name("thing to randomise", str(name), names)
            ranges[name] = getattr(Ranges, name) if given is None else _checked(name, given)
        return replace(self, **ranges)


# Estimates of how well such figures are known.
USUAL = Ranges(
    mass=(0.9, 1.1),
    volume=(0.95, 1.05),
    drag=(0.7, 1.3),
    added_mass=(0.7, 1.3),
    friction=(0.7, 1.3),
    noise=(0.0, 2e-4),
    quantisation=(0.0, 2e-4),
    latency=(0.0, 0.05),
)


def draw_shares(rngs: Sequence[np.random.Generator]) -> Array:
    """Draw one number from 0 to 1 for each simulation, from its own generator."""
    return np.array([rng.random() for rng in rngs])


def between(span: Range, shares: ArrayLike) -> Array:
    """Spread shares, from 0 to 1, over a range."""
    return np.asarray(np.interp(np.asarray(shares, float), (0, 1), span), float)


def _checked(name: str, given: Any) -> Range:
    least = LEAST_MASS_FACTOR if name == "mass" else 0.0
    most = MOST.get(name, MOST_FACTOR)
    try:
        low, high = np.broadcast_to(np.array(given, float), 2).tolist()
    except TypeError, ValueError:
        low = high = math.nan
    if not least <= low <= high <= most:
        raise InputError(
            f"{name} must be a number, or a rising pair, from {least:g} to {most:g}, not {given!r}"
        )
    return low, high


class Randomiser:
    """Gives each simulation its own model, sensors and delay, from its own generator.

    Args:
        by_position: marks the joints that are commanded by position.
    """

    def __init__(self, twin: Twin, ranges: Ranges, by_position: Mask) -> None:
        size, joint_count = twin.shape
        self._twin = twin
        self._ranges = ranges
        self._by_position = by_position
        self._everyone = np.arange(size)
        self._rngs = np.random.default_rng(0).spawn(size)
        self._noise = np.zeros((size, 1))
        self._quantisation = np.zeros((size, 1))
        self._latency = np.zeros((size, 1))
        # For each simulation and step, a standard normal number for each position and speed.
        self._normals = np.zeros((size, _NOISE_ROWS, 2, joint_count))
        self._readings = np.zeros(size, dtype=np.int64)
        _, longest_latency = ranges.latency
        depth = math.ceil(longest_latency / twin.dt) + 2
        # The newest is first in each of these queues.
        self._commands = np.zeros((depth, size, joint_count))
        self._thrusts = np.zeros((depth, size, len(AXES)))

    def draw(self, sims: Indices, rngs: Sequence[np.random.Generator]) -> dict[str, Array]:
        """Vary some simulations before their episodes are staged, and return what was drawn."""
        for sim, rng in zip(sims, rngs, strict=True):
            self._rngs[sim] = np.random.default_rng(rng.integers(2**63))

        def uniform(name: str, count: int = 1) -> Array:
            span = getattr(self._ranges, name)
            return np.array([self._rngs[sim].uniform(*span, count) for sim in sims])

        variation = self._twin.engine.variation
        variation.scale(sims, {name: uniform(name, n) for name, n in variation.sizes.items()})
        self._noise[sims] = uniform("noise")
        self._quantisation[sims] = uniform("quantisation")
        self._latency[sims] = uniform("latency")
        self._readings[sims] = 0
        return {
            "noise": self._noise[sims, 0],
            "quantisation": self._quantisation[sims, 0],
            "latency": self._latency[sims, 0],
        }

    def settle(self, sims: Indices, state: JointState) -> None:
        """Fill the queue of delayed commands with those that hold the robot still."""
        self._commands[:, sims] = state.position[sims] * self._by_position
        self._thrusts[:, sims] = 0.0

    def delayed(self, command: Array) -> Array:
        """Return the joints' command that arrives now."""
        return self._through(self._commands, command)

    def delayed_thrust(self, thrust: Array) -> Array:
        """Return the thrust that arrives now."""
        return self._through(self._thrusts, thrust)

    def _through(self, queue: Array, newest: Array) -> Array:
        """Pass rows through a queue. A delay of part of a period blends two of them."""
        queue[1:] = queue[:-1]
        queue[0] = newest
        fraction, whole_periods = np.modf(self._latency / self._twin.dt)
        age = whole_periods[:, 0].astype(int)
        newer = queue[age, self._everyone]
        older = queue[age + 1, self._everyone]
        return (1 - fraction) * newer + fraction * older

    def sensed(self, state: JointState, sims: Indices) -> JointState:
        """Return a state as the sensors give it, with fresh noise for `sims`."""
        self._readings[sims] += 1
        for sim in sims[self._readings[sims] % _NOISE_ROWS == 1]:
            self._rngs[sim].standard_normal(out=self._normals[sim])
        top_speeds = self._twin.robot.max_speed
        normals = self._normals[self._everyone, self._readings % _NOISE_ROWS]
        position_noise, travel_noise = (normals * self._noise[:, None] * top_speeds).swapaxes(0, 1)
        position = state.position + position_noise
        quantised = self._quantisation > 0
        step = np.where(quantised, self._quantisation * top_speeds, 1.0)
        position = np.where(quantised, np.round(position / step) * step, position)
        # A speed is a difference of two positions over a period, which magnifies their noise.
        velocity = state.velocity + travel_noise / self._twin.dt
        return state._replace(position=position, velocity=velocity)
