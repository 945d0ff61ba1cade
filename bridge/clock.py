"""The time that a hardware plant keeps. An emulator can stand in for it, and run in lockstep."""

import threading
import time
import weakref
from collections.abc import Callable

from .links import Link, Received

WATCH_PERIOD = 0.02  # s


class Clock:
    """Real time, in seconds."""

    def now(self) -> float:
        return time.monotonic()

    def sleep_until(self, deadline: float) -> None:
        if (wait := deadline - self.now()) > 0:
            time.sleep(wait)

    def receive(self, link: Link, deadline: float) -> Received | None:
        """Return what arrives on a link by the deadline."""
        return link.receive(deadline - self.now())

    def keep_calling(self, method: Callable[[], bool]) -> None:
        """Call a method as time passes, whatever its owner is doing, until it returns False."""
        reference = weakref.WeakMethod(method)

        def watch() -> None:
            while (call := reference()) and call():
                del call
                time.sleep(WATCH_PERIOD)

        threading.Thread(target=watch, name="watchdog", daemon=True).start()
