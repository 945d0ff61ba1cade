"""What a client has heard from its vehicle."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from ..clock import Clock
from ..links import Link, Received
from . import ardusub
from . import messages as kinds
from .ardusub import Severity, SystemStatus
from .echo import Echo
from .frames import Decoder
from .layout import Layout, Message

MOST_AT_ONCE = 5000  # reads, so that a flood cannot keep the client from its deadline
REBOOT = 1000  # ms by which the vehicle's clock must go back, for that to be no late frame
CALLER_TIMEOUT = 1.5  # s of silence, after which another caller may be the vehicle
LEAK_MEMORY = 1.0  # s for which a heartbeat may still be from before the leak


class Listener:
    """Keeps the autopilot's latest report of each kind, and passes over other components'.

    Attributes:
        caller: the vehicle's own address on UDP, once it has called.
        latest: the newest message of each kind.
        parameters, results: the answers so far, by a parameter's name and a command's number.
        complaints: the vehicle's last few warnings.
        is_leaking: from the vehicle's warning until its heartbeat shows no failsafe.
        has_rival_caller: whether a second vehicle has used the same system number.
    """

    def __init__(self, link: Link, clock: Clock, system: int) -> None:
        self._link = link
        self._clock = clock
        self._autopilot = (system, ardusub.AUTOPILOT)
        self._decoder = Decoder()
        self._heard_at: dict[Layout, float] = {}
        self._emptied_at = clock.now()
        self._called_at = -math.inf
        self._leak_told_at = -math.inf
        self.caller: Any = None
        self.latest: dict[Layout, Message] = {}
        self.parameters: dict[str, float] = {}
        self.results: dict[int, int] = {}
        self.complaints: deque[str] = deque(maxlen=3)
        self.is_leaking = False
        self.has_rival_caller = False
        self.echo = Echo()

    def age(self, layout: Layout) -> float:
        """Return the most time (s) that can have passed since such a message last arrived."""
        return self._clock.now() - self._heard_at.get(layout, -math.inf)

    def catch_up(self) -> None:
        """Take what is waiting. It may have been there ever since the link was last empty."""
        for _ in range(MOST_AT_ONCE):
            now = self._clock.now()
            received = self._clock.receive(self._link, now)
            if received is None:
                self._emptied_at = now
                return
            self._take(received, self._emptied_at)

    def wait_for(self, condition: Callable[[], bool], deadline: float) -> bool:
        """Listen until a condition holds or the deadline passes, and return whether it holds."""
        self.catch_up()
        while not condition() and self._clock.now() < deadline:
            received = self._clock.receive(self._link, deadline)
            self._emptied_at = self._clock.now()
            if received:
                self._take(received, self._emptied_at)
                self.catch_up()
        return condition()

    def _take(self, received: Received, arrived_at: float) -> None:
        now = self._clock.now()
        if received.sender != self.caller:
            if not any(map(self._is_autopilot, Decoder().feed(received.data))):
                return
            if now - self._called_at < CALLER_TIMEOUT:
                self.has_rival_caller = True
                return
            self.caller = received.sender
            self._decoder = Decoder()
        for message in self._decoder.feed(received.data):
            if self._is_autopilot(message):
                self._called_at = now
                self._note(message, arrived_at)

    def _is_autopilot(self, message: Message) -> bool:
        return (message.system, message.component) == self._autopilot

    def _note(self, message: Message, arrived_at: float) -> None:
        layout = message.layout
        if "time_boot_ms" in message.values and layout in self.latest:
            behind = self.latest[layout].time_boot_ms - message.time_boot_ms
            if 0 < behind < REBOOT:
                return
        self.latest[layout] = message
        self._heard_at[layout] = arrived_at
        now = self._clock.now()
        match layout:
            case kinds.PARAM_VALUE:
                self.parameters[message.param_id] = message.param_value
            case kinds.COMMAND_ACK if message.target_component in (0, ardusub.OUR_COMPONENT):
                self.results[message.command] = message.result
            case kinds.RC_CHANNELS:
                self.echo.hear(message, arrived_at)
            case kinds.STATUSTEXT if message.severity <= Severity.WARNING:
                self.complaints.append(message.text)
                if ardusub.LEAK_TEXT.lower() in message.text.lower():
                    self.is_leaking = True
                    self._leak_told_at = now
            case kinds.HEARTBEAT if message.system_status != SystemStatus.FAILSAFE:
                self.is_leaking &= now - self._leak_told_at < LEAK_MEMORY
