"""The bow of a weightless rope in a current.

Drag across a rope goes as the square of the flow across it, and does not change its tension T.
Each span is then a catenary that hangs downstream, with the parameter T / w, where w is the drag
on a metre of rope that lies square to the flow.
"""

import math

import numpy as np

from ...support.arrays import Array, Records
from ...support.compiled import helper, kernel
from ...support.vectors import Vec, add, cross, dot, norm, put, scale, sub, vec

LONGEST_BOW = 10.0  # times the straight rope: no more than this runs out of an open clamp
NARROWEST = 1e-6  # m across the flow. A slack span that lies along it still has a loop this wide
SLACKEST = 300.0  # the greatest half spread, beyond which its sinh would overflow when squared
STRAIGHT = 1e-10  # a span with a smaller share of surplus rope is drawn as a line
PIECES = 16  # in which a bowed span is drawn

# The rope between two corners, and the flow at its middle.
SPAN = np.dtype(
    [
        ("downstream", "f8", 3),  # a unit vector
        ("sideways", "f8", 3),  # a unit vector square to the flow, towards the span's end
        ("along", "f8"),  # m from its start to its end, downstream
        ("across", "f8"),  # m from its start to its end, sideways
        ("load", "f8"),  # N/m on rope that lies square to the flow
    ]
)


@kernel
def set_span(span: Records, chord: Vec, flow: Vec, drag_factor: float) -> None:
    """Describe a span. `drag_factor` is ½ρ·Cd·D (kg/m²)."""
    speed = norm(flow)
    downstream = scale(flow, 1.0 / speed) if speed > 0.0 else (0.0, 0.0, 1.0)
    span.along = dot(chord, downstream)
    sideways = sub(chord, scale(downstream, span.along))
    span.across = max(norm(sideways), NARROWEST)
    if span.across == NARROWEST:  # Any direction that is square to the flow will do.
        upright = abs(downstream[2]) > 0.5
        sideways = cross(downstream, (1.0, 0.0, 0.0) if upright else (0.0, 0.0, 1.0))
    span.load = drag_factor * speed * speed
    put(span.downstream, 0, downstream)
    put(span.sideways, 0, scale(sideways, 1.0 / norm(sideways)))


@kernel
def catenary(span: Records, tension: float) -> tuple[float, float, float]:
    """Return a span's length (m), and the θ of its middle and from there to its end.

    The rope's slope against the sideways direction is sinh θ, and is positive upstream.
    """
    half_spread = min(span.load * span.across / (2.0 * max(tension, 1e-300)), SLACKEST)
    level_length = span.across
    if half_spread > 0.0:
        level_length = span.across * math.sinh(half_spread) / half_spread
    middle = -math.asinh(span.along / level_length)
    length = math.hypot(span.along, level_length)
    return length, middle, half_spread


@kernel
def surplus(spans: Records, tension: float) -> float:
    """Return how much more rope (m) these spans hold than if they were straight."""
    total = 0.0
    for span in spans:
        length, _, _ = catenary(span, tension)
        bowed_length = length - math.hypot(span.along, span.across)
        total += bowed_length
    return total


@kernel
def bowed_tension(spans: Records, straight_tension: float, stiffness: float) -> float:
    """Return the tension (N) at which the rope stretches just enough to fill its bows.

    Args:
        spans: spans between which the rope slides freely.
        straight_tension: N by Hooke's law if they were straight, which is negative if slack.
        stiffness: N for each metre of stretch.
    """
    if surplus(spans, 0.0) == 0.0:  # no flow
        return max(straight_tension, 0.0)
    low = max(straight_tension, 1e-15)
    high = max(straight_tension, 1.0)
    while _is_too_low(spans, high, straight_tension, stiffness):
        low = high
        high *= 16.0
    while high > low * (1.0 + 1e-10):
        trial = math.sqrt(low * high)
        if _is_too_low(spans, trial, straight_tension, stiffness):
            low = trial
        else:
            high = trial
    return high


@helper
def _is_too_low(spans: Records, tension: float, straight_tension: float, stiffness: float) -> bool:
    bow_stretching = stiffness * surplus(spans, tension)
    return tension < straight_tension + bow_stretching


@helper
def pull_on_end(span: Records, tension: float) -> Vec:
    """Return the force (N) on a span's end, which is along the rope as it arrives there."""
    _, middle, half_spread = catenary(span, tension)
    slope = middle + half_spread
    downstream_pull = scale(vec(span.downstream), tension * math.tanh(slope))
    sideways_pull = scale(vec(span.sideways), -tension / math.cosh(slope))
    return add(downstream_pull, sideways_pull)


def inner_points(span: Records, tension: float) -> Array:
    """Return evenly spaced points (m from its start) between a span's ends; none if straight."""
    length, middle, half_spread = catenary(span, tension)
    if length <= (1 + STRAIGHT) * math.hypot(span["along"], span["across"]):
        return np.empty((0, 3))
    first = middle - half_spread
    slopes = np.linspace(math.sinh(first), math.sinh(middle + half_spread), PIECES + 1)[1:-1]
    parameter = span["across"] / (2 * half_spread)
    aside = parameter * (np.arcsinh(slopes) - first)
    behind = parameter * (math.cosh(first) - np.hypot(1.0, slopes))
    return np.outer(aside, span["sideways"]) + np.outer(behind, span["downstream"])
