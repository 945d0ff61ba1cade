"""The pilot's channels, in µs: what sticks and overrides make of them, and the thrust they mean."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...twin.support.arrays import Array
from .layout import Message

NEUTRAL = 1500  # µs
SPAN = 400  # µs from neutral to full thrust
CHANNELS = 18
AXES = 6  # the first channels: pitch, roll, up, yaw, forward, right
LEAVE_ALONE = 65535
STILL = 500  # the vertical stick runs from 0 to 1000

# For surge, sway, heave, roll, pitch and yaw in our axes: the channel's index, and its sign.
_CHANNEL_OF_AXIS = [4, 5, 2, 1, 0, 3]
_SIGNS = np.array([1, -1, 1, 1, -1, -1])
_BASE_CHANNELS = 8  # of an override; the rest are extensions, in which zero means "not sent"
_RELEASE_EXTENSION = 65534

_VERTICAL = 3  # the channel's number
VERTICAL_TRIM = f"RC{_VERTICAL}_TRIM"
# The parameters by which ArduSub reads the first six channels, with their defaults.
CALIBRATION = {
    f"RC{number}_{key}": value
    for number in range(1, AXES + 1)
    for key, value in (
        ("MIN", NEUTRAL - SPAN),
        ("TRIM", NEUTRAL - SPAN if number == _VERTICAL else NEUTRAL),
        ("MAX", NEUTRAL + SPAN),
        ("REVERSED", 0),
    )
}


def thrust_of(pulses: Sequence[int]) -> Array:
    """Return the thrust, from -1 to 1 in our axes, that the first six channels ask for."""
    offsets = np.array([(pulses[channel] or NEUTRAL) - NEUTRAL for channel in _CHANNEL_OF_AXIS])
    return np.clip(_SIGNS * offsets / SPAN, -1.0, 1.0)


def calibrated(pulses: Sequence[int], parameter: Callable[[str], float]) -> list[int]:
    """Return the pulses that would mean the same as the first six, with the default calibration."""
    meant = []
    for number, pulse in enumerate(pulses[:AXES], 1):
        trim = parameter(f"RC{number}_TRIM")
        offset = (pulse or NEUTRAL) - trim
        travel = abs(parameter(f"RC{number}_{'MIN' if offset < 0 else 'MAX'}") - trim)
        share = offset / travel if travel else 0.0
        if parameter(f"RC{number}_REVERSED"):
            share = -share
        if number == _VERTICAL:  # a throttle, on which a half is still
            share = 2 * share - 1
        meant.append(round(NEUTRAL + SPAN * min(max(share, -1.0), 1.0)))
    return meant


def pulses_for(thrust: Array) -> list[int]:
    """Return the first six channels that ask for a thrust."""
    pulses = np.empty(AXES, dtype=int)
    pulses[_CHANNEL_OF_AXIS] = np.rint(NEUTRAL + SPAN * _SIGNS * np.clip(thrust, -1.0, 1.0))
    return list(pulses.tolist())


def motor_pulses(outputs: Array, directions: Array) -> list[int]:
    """Return each motor's pulse for the mixer's outputs. ArduSub drops the fraction of a µs."""
    return [int(NEUTRAL + SPAN * output + 1e-6) for output in outputs * directions]


def pulses_in(message: Message, name: str = "chan", count: int = AXES) -> list[int]:
    """Return the first of a message's numbered pulses, such as "chan1_raw"."""
    return [message.values[f"{name}{number}_raw"] for number in range(1, count + 1)]


def as_fields(pulses: Sequence[int], name: str = "chan") -> dict[str, int]:
    return {f"{name}{number}_raw": pulse for number, pulse in enumerate(pulses, 1)}


class Channels:
    """What the vehicle takes its pilot to be asking for. A channel that nobody sets reads zero."""

    def __init__(self) -> None:
        self._pulses = [0] * CHANNELS
        self._set_at = [-math.inf] * CHANNELS

    def pulses(self, now: float, lifetime: float) -> list[int]:
        """Return every channel. Each lapses `lifetime` (s) after it was last set."""
        return [
            pulse if now - set_at < lifetime else 0
            for pulse, set_at in zip(self._pulses, self._set_at, strict=True)
        ]

    def set_axes(self, pulses: Sequence[int], now: float) -> None:
        self._pulses[:AXES] = pulses
        self._set_at[:AXES] = [now] * AXES

    def take_sticks(self, sticks: Message, now: float, gain: float, vertical_gain: float) -> None:
        """Follow a MANUAL_CONTROL. Its pitch and roll are in µs, and skip the gain."""
        scale = gain * SPAN / 1000
        up = 2 * scale * vertical_gain * (sticks.z - STILL)
        offsets = (sticks.s, sticks.t, up, scale * sticks.r, scale * sticks.x, scale * sticks.y)
        limited = np.clip(offsets, -SPAN, SPAN)
        self.set_axes([int(NEUTRAL + offset + 1e-6) for offset in limited], now)

    def take_override(self, override: Message, now: float) -> None:
        for channel, pulse in enumerate(pulses_in(override, count=CHANNELS)):
            is_extension = channel >= _BASE_CHANNELS
            if pulse == LEAVE_ALONE or (is_extension and pulse == 0):
                continue
            self._pulses[channel] = 0 if is_extension and pulse == _RELEASE_EXTENSION else pulse
            self._set_at[channel] = now
