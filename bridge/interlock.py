"""Stopping a machine: when it is asked for, on any fault, and when its controller goes quiet."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from ..twin import HardwareError, InputError
from .client import Client
from .hold import HALT_FAILED, NEUTRAL_UNCONFIRMED, Hold
from .safety.supervisor import Supervisor


class Interlock:
    """Lets one thread at a time use a machine, and halts the machine if that thread fails.

    Args:
        announce: takes the kind and the text of an event.
        on_halt: called after an armed machine has been told to stand still.

    Attributes:
        closed: whether the connection has been closed.
        stepped: when the controller's last step ended, on the client's clock.
    """

    def __init__(
        self,
        client: Client,
        supervisor: Supervisor,
        hold: Hold,
        announce: Callable[[str, str], None],
        on_halt: Callable[[], None],
    ) -> None:
        self.closed = False
        self.stepped = client.clock.now()
        self._client = client
        self._supervisor = supervisor
        self._hold = hold
        self._announce = announce
        self._on_halt = on_halt
        self._lock = threading.RLock()
        self._calls = 0
        self._tripped: str | None = None  # by another thread, and not yet acted on
        self._arming = False
        self._may_be_moving = False  # a halt has failed, and the user has not been told

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """Stop the machine on any exception. Unless it was merely a bad argument, latch a fault."""
        supervisor = self._supervisor
        with self._in_call():
            if self.closed:
                raise InputError("The connection is closed")
            try:
                yield
            except InputError:
                if supervisor.armed:
                    self.stop()
                raise
            except BaseException as error:
                was_armed = supervisor.armed
                if was_armed:
                    self.abort(str(error) or type(error).__name__)
                if not isinstance(error, HardwareError):
                    raise
                if was_armed or _tells_of_failed_halt(str(error)):
                    self._may_be_moving = False  # the error says so
                if was_armed and supervisor.fault != str(error):
                    raise HardwareError(supervisor.fault) from error  # it now says more
                raise

    @contextlib.contextmanager
    def arming(self) -> Iterator[None]:
        """Forget an earlier trip, and heed any that comes while the machine is being armed."""
        self._tripped = None
        self._arming = True
        try:
            yield
        finally:
            self._arming = False

    def trip(self, reason: str) -> None:
        if self._arming or self._supervisor.armed:
            self._tripped = reason or "Tripped"

    def check_tripped(self) -> None:
        reason = self._tripped
        # Drives that have been enabled are armed first, so that the fault leaves them held.
        if reason and (self._supervisor.armed or (self._arming and not self._hold.active)):
            raise HardwareError(reason)

    def check_controller(self) -> None:
        """Stop the machine if it was tripped, or if its controller has gone quiet in motion."""
        if not self._supervisor.armed:
            return
        silent = self._client.clock.now() - self.stepped
        if self._tripped:
            self.abort(self._tripped)
        elif self._supervisor.moving and silent > self._client.patience + 1e-9:
            self.abort(
                f"The controller sent nothing for {silent:.2g} s while the machine moved. "
                "Call stop() before doing anything slow"
            )

    def stop(self) -> None:
        with self._in_call():
            self._may_be_moving = False  # either it gets through, or the error says so
            try:
                self._halt()
            except HardwareError as error:
                self._latch(str(error))
                raise

    def abort(self, reason: str) -> None:
        with self._in_call():
            self._client.faulted = True
            try:
                self._halt()
            except HardwareError as error:
                self._may_be_moving = True
                if not _tells_of_failed_halt(reason):
                    reason = f"{reason}. {error}"
            self._latch(reason)

    def disarm(self, release: Callable[[], None] | None = None) -> None:
        """Stop, and let go. `release` replaces the one that the [wire] table may ask for."""
        supervisor = self._supervisor
        with self._in_call():
            try:
                if supervisor.armed and self._tripped:
                    self.abort(self._tripped)
                elif supervisor.armed:
                    self.stop()
                    self._announce("disarmed", "")
                if self._may_be_moving:
                    self.stop()
            except BaseException:
                # That the machine may be moving matters more than that it was not released.
                with contextlib.suppress(HardwareError):
                    self.let_go(release)
                raise
            self.let_go(release)

    def let_go(self, release: Callable[[], None] | None = None) -> None:
        """End the hold, with no halt before it."""
        was_held = self._hold.active
        self._supervisor.disarm()
        self._hold.end()
        if release:
            release()
        elif was_held:
            self._client.release_if_asked()
        self._client.clock.settle()

    def close(self) -> None:
        with self._lock:
            try:
                self.disarm()
            finally:
                self.closed = True
                self._client.close()

    def watch(self, mind: Callable[[], None]) -> None:
        """Call `mind` if the machine is held, and the user's code is not attending to it."""
        if self._hold.active and self._lock.acquire(blocking=False):
            try:
                if self._hold.active and not self._calls:
                    self._mind_unattended(mind)
            finally:
                self._lock.release()

    def _mind_unattended(self, mind: Callable[[], None]) -> None:
        """Nobody would catch an error here, so it is latched for the user's next call."""
        with self._in_call():
            try:
                self.check_controller()
                mind()
            except Exception as error:
                if self._supervisor.armed:
                    self.abort(str(error) or type(error).__name__)

    def _halt(self) -> None:
        was_led = self._supervisor.last is not None
        self._supervisor.last = None
        if not self._hold.active:
            return
        if was_led:
            self._hold.brake()
        try:
            self._hold.insist(halting=was_led or self._client.faulted)
        finally:
            if self._supervisor.armed:
                self._on_halt()
            self._hold.confirm_neutral()

    def _latch(self, reason: str) -> None:
        if self._supervisor.status != "faulted":
            self._announce("fault", reason)
        self._supervisor.latch(reason)
        self._client.faulted = True

    @contextlib.contextmanager
    def _in_call(self) -> Iterator[None]:
        """Keep the watchdog out: by the lock in real time, and by the count in lockstep."""
        with self._lock:
            self._calls += 1
            try:
                yield
            finally:
                self._calls -= 1


def _tells_of_failed_halt(message: str) -> bool:
    return HALT_FAILED in message or NEUTRAL_UNCONFIRMED in message
