"""An emulator's time, as a plant's clock."""

import contextlib
from collections.abc import Callable
from typing import Protocol

from ..twin import HardwareError
from .clock import Clock
from .links import Link, Received, UdpLink
from .port import TICK, Port

DELIVERY_TIME = 10.0  # s: bytes that were sent, and take longer than this to arrive, are lost
DATAGRAM_TIME = 0.5  # s: likewise on UDP, where a socket that is left unread drops what comes


class Steppable(Protocol):
    """What lockstep needs of an emulator."""

    ports: list[Port]

    def serve(self, timeout: float, port: Port | None = None) -> bool: ...

    def advance(self) -> None: ...


class Lockstep(Clock):
    """Time passes only while the one client waits, and all runs in one thread."""

    def __init__(self, emulator: Steppable) -> None:
        self._emulator = emulator
        self._port = emulator.ports[0]  # all keep the same time
        self._far_ends: dict[Link, Port] = {}  # of each of the client's links
        self._now = self._port.now
        self._watcher: Callable[[], bool] = lambda: False
        while emulator.serve(0.0):  # what an earlier client left behind
            pass
        for port in emulator.ports:
            port.link.forget_client()
            port.link.sent = 0
            port.link.received = 0

    def now(self) -> float:
        return self._now

    def sleep_until(self, deadline: float) -> None:
        self._deliver()
        while (self._port.ticks + 1) * TICK <= deadline + 1e-9:
            self._emulator.advance()
            self._now = max(self._now, self._port.now)
            self._watcher()
            self._deliver()
        self._now = max(self._now, deadline)

    def settle(self) -> None:
        with contextlib.suppress(HardwareError):  # the emulator may have been closed first
            self._deliver()

    def call_at_exit(self, method: Callable[[], None]) -> None:
        """The emulator ends with its client, so nothing is left to stop."""

    def keep_calling(self, method: Callable[[], bool]) -> None:
        self._watcher = method

    def receive(self, link: Link, deadline: float) -> Received | None:
        if link not in self._far_ends:
            self._meet(link)
        self._deliver()
        while link.received >= self._far_ends[link].link.sent:
            if self._now >= deadline:
                return None
            self.sleep_until(min(self._now + TICK, deadline))
        if not isinstance(link, UdpLink):
            return link.receive(DELIVERY_TIME)
        if received := link.receive(DATAGRAM_TIME):
            return received
        link.received = self._far_ends[link].link.sent
        return self.receive(link, deadline)

    def _meet(self, link: Link) -> None:
        ports = self._emulator.ports
        port = next((each for each in ports if each.link.address == link.address), ports[0])
        port.link.await_client(DELIVERY_TIME)
        self._far_ends[link] = port

    def _deliver(self) -> None:
        """Let the emulator handle all that the client has sent."""
        for link, port in self._far_ends.items():
            while port.link.received < link.sent:
                if not self._emulator.serve(DELIVERY_TIME, port):
                    raise HardwareError(f"What was sent to the emulator at {link.address} was lost")
