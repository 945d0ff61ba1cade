"""The time that a hardware plant keeps. An emulator can stand in for it, and run in lockstep."""

import time

from .links import Link, Received


class Clock:
    """Real time, in seconds."""

    def now(self) -> float:
        return time.monotonic()

    def sleep_until(self, deadline: float) -> None:
        time.sleep(max(deadline - self.now(), 0.0))

    def receive(self, link: Link, deadline: float) -> Received | None:
        """Return what arrives on a link by the deadline."""
        return link.receive(deadline - self.now())
