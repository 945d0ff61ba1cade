"""The time that a hardware plant keeps. An emulator can stand in for it, and run in lockstep."""

import atexit
import contextlib
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator

from .links import Link, Received

WATCH_PERIOD = 0.004  # s
URGENT_SWITCH = 0.00005  # s for which another thread may keep the interpreter


class _Urgency:
    """Shortens the interpreter's switch interval for as long as any thread is inside."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._usual = sys.getswitchinterval()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._usual = sys.getswitchinterval()
                sys.setswitchinterval(min(self._usual, URGENT_SWITCH))
            self._inside += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                # The interpreter rounds down to microseconds, which would otherwise add up.
                sys.setswitchinterval(self._usual + 1e-7)


_URGENCY = _Urgency()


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

    def settle(self) -> None:
        """Let the machine take in what has been sent. In real time it does so by itself."""

    @contextlib.contextmanager
    def urgently(self) -> Iterator[None]:
        """Keep a busy thread from holding this one up for 5 ms at every read and write."""
        with _URGENCY:
            yield

    def call_at_exit(self, method: Callable[[], None]) -> None:
        """Call a method when the interpreter exits, unless `cancel_at_exit` comes first."""
        atexit.register(method)

    def cancel_at_exit(self, method: Callable[[], None]) -> None:
        atexit.unregister(method)

    def keep_calling(self, method: Callable[[], bool]) -> None:
        """Call a method as time passes, whatever its owner is doing, until it returns False."""
        reference = weakref.WeakMethod(method)

        def watch() -> None:
            while (call := reference()) and call():
                del call
                time.sleep(WATCH_PERIOD)

        threading.Thread(target=watch, name="watchdog", daemon=True).start()
