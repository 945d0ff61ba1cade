"""Telling whether a vehicle follows this client, from the channels that it reports.

Every ground station speaks as system 255, and a router does not show one station's sticks to
another. The only sign of them is that the vehicle reports channels which we did not send.
"""

import math
from collections import deque
from dataclasses import dataclass

from .channels import AXES, NEUTRAL, pulses_in
from .layout import Message

ROUND_TRIP = 0.5  # s at most, from sending new channels to their being reported
MEMORY = 2.0  # s
STRAYS = 2  # within MEMORY, since one may be a datagram that overtook another


@dataclass
class _Sent:
    pulses: list[int]
    replaced_at: float = math.inf


class Echo:
    """Compares reported channels with those sent. Before any are sent, it expects neutral."""

    def __init__(self) -> None:
        self._sent = deque([_Sent([NEUTRAL] * AXES)])
        self._strays: deque[float] = deque(maxlen=STRAYS)

    def note(self, pulses: list[int], now: float) -> None:
        if pulses != self._sent[-1].pulses:
            self._sent[-1].replaced_at = now
            self._sent.append(_Sent(pulses))
        while now - self._sent[0].replaced_at > MEMORY:
            self._sent.popleft()

    def hear(self, report: Message, arrived_at: float) -> None:
        pulses = [pulse or NEUTRAL for pulse in pulses_in(report)]
        expected = [
            sent.pulses for sent in self._sent if arrived_at - sent.replaced_at < ROUND_TRIP
        ]
        if pulses not in expected:
            self._strays.append(arrived_at)

    def is_contested(self, now: float) -> bool:
        return len(self._strays) == STRAYS and now - self._strays[0] < MEMORY
