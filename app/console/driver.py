"""The thread that moves a twin or a machine for the console, so that drawing never holds it up."""

import threading
import time
from collections.abc import Callable, Generator

from ...bridge import HardwarePlant
from ...twin import FieldrigError, RefusedError
from .sights import Snapshot

IDLE_PERIOD = 0.05  # s

# Work yields after each step, with the time (s) that the step simulated.
Work = Generator[float, None, None]


class Driver:
    """Runs one piece of work at a time. Without any, it keeps reading the machine, if there is one.

    Attributes:
        rate: how many times faster than real time a twin runs.
    """

    def __init__(
        self,
        machine: HardwarePlant | None,
        may_arm: bool,
        show: Callable[[Snapshot], None],
        hint: Callable[[str], None],
    ) -> None:
        self.machine, self.may_arm, self.rate, self._hint = machine, may_arm, 1.0, hint
        self.silence: str | None = None  # why the machine cannot be read
        self._work: Work | None = None
        self._halting, self._closing = threading.Event(), threading.Event()
        if machine is not None:
            machine._observers.append(lambda state: show(Snapshot.of_state(state)))
        self._thread = threading.Thread(target=self._run, name="driver", daemon=True)

    def start(self) -> None:
        """Take the machine over. Until then the driver only listens to it, and can stop it."""
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._work is not None

    def begin(self, work: Work) -> None:
        if self.busy:
            raise RefusedError("Something is already running: stop it first")
        self._halting.clear()
        self._work = work

    def arm(self) -> None:
        def arming(machine: HardwarePlant) -> Work:
            machine.arm()
            yield 0.0

        if self.machine is None or not self.may_arm:
            raise RefusedError("This console may not move the machine: start it with --arm")
        self.begin(arming(self.machine))

    def insist_armed(self) -> None:
        if self.machine is not None and not self.machine.armed:
            way = "press Arm" if self.may_arm else "start the console with --arm"
            raise RefusedError(f"The machine is not armed: {way} when it is safe for it to move")

    def halt(self, reason: str) -> None:
        """End the work, and stop and disarm a machine. Any thread may call this."""
        self._halting.set()
        if self.machine is not None:
            self.machine.trip(reason)

    def link_state(self) -> str:
        machine = self.machine
        if machine is None:
            return "no machine: this is the twin"
        if self.silence:
            return f"lost. {self.silence}"
        if not machine.armed:
            return (
                f"connected, disarmed. {machine.fault}" if machine.fault else "connected, disarmed"
            )
        if machine.manual:
            return "armed; the operator has the machine"
        return "armed; waiting for the machine's button" if machine.paused else "armed"

    def close(self) -> None:
        self._closing.set()
        self.halt("The console was closed")
        if self._thread.is_alive():
            self._thread.join(10.0)

    def _run(self) -> None:
        due = time.monotonic()
        while not self._closing.is_set():
            if self._work is None:
                self._idle()
                continue
            simulated = self._step(self._work)
            if self.machine is None:  # a machine keeps its own time
                due = max(due + simulated / self.rate, time.monotonic() - 0.1)
                self._closing.wait(max(due - time.monotonic(), 0.0))
        if self._work is not None:
            self._work.close()

    def _step(self, work: Work) -> float:
        try:
            if not self._halting.is_set():
                return next(work)
            work.close()
        except StopIteration:
            pass
        except Exception as error:  # whatever it was, the console must stay up to say so
            self._hint(hint_for(error))
            self.halt("The work failed")
        self._work = None
        return 0.0

    def _idle(self) -> None:
        if self.machine is not None:
            armed = self.machine.armed
            try:
                self.machine.read()
                self.silence = None
            except FieldrigError as error:
                self.silence = None if armed else str(error)
        self._closing.wait(IDLE_PERIOD)


def hint_for(error: Exception) -> str:
    return str(error) if isinstance(error, FieldrigError) else f"That failed: {error!r}"
