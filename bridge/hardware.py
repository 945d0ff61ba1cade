"""What every connection to a machine does: pacing, asking its supervisor, and halting."""

import contextlib
import threading
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..twin import HardwareError, InputError, JointState, Plant, Robot, Workcell
from ..twin.arrays import Array, Indices, as_floats, shaped
from ..twin.plant import DUTY, POSITION, VELOCITY, Mode
from .clock import Clock
from .links import Link
from .operator_panel import OperatorPanel
from .safety.limits import LOOKAHEAD, Limits, Orders
from .safety.supervisor import Feedback, Senses, Status, Supervisor

STALE_CYCLES = 2  # after the one that it was due in
LEAST_PATIENCE = 0.1  # s: below this, an ordinary computer's own pauses would count as faults
FIRST_PATIENCE = 1.0  # s, for a machine's first answer
LONGEST_PERIOD = LOOKAHEAD / 2  # s
JITTER_WINDOW = 100_000  # cycles
RETURN_SPEED = 0.25  # of each joint's limit, on the way back to paused work


class HardwarePlant(Plant):
    """A machine, or its emulator, at the end of a link. Get one from `connect`.

    It commands nothing until it is armed. A fault stops the machine, drops what is queued, and
    raises `HardwareError`; its cause stays in `fault` until the next `arm()`. While the machine
    moves, `step` must keep being called: call `stop()` before doing anything slow.

    Commands go out as position targets a short way ahead, or as speeds to a machine with a
    watchdog, so it comes to rest by itself if this process dies. So there is no effort mode.
    """

    modes: tuple[Mode, ...] = ("position", "velocity")

    def __init__(
        self,
        robot: Robot,
        link: Link,
        dt: float,
        clock: Clock,
        limits: Limits,
        panel: OperatorPanel | None = None,
    ) -> None:
        super().__init__(robot, dt)
        if dt > LONGEST_PERIOD:
            raise InputError(
                f"A machine's control period can be {LONGEST_PERIOD} s at most, not {dt}: "
                "its targets would be too far ahead for it to stop soon"
            )
        self._link, self._clock, self._limits = link, clock, limits
        self._panel = panel or OperatorPanel()
        self._senses = Senses(*np.ones((2, len(robot.joint_names)), dtype=bool))
        self._patience = max(STALE_CYCLES * dt, LEAST_PATIENCE)
        self._overruns = 0
        self._lateness, self._cycles = np.full(JITTER_WINDOW, np.nan), 0
        self._lock, self._calls = threading.RLock(), 0
        self._closed = False
        self._tripped: str | None = None  # by another thread, and not yet acted on
        self._tolerant = False  # with True, a device's fault does not keep it from being read
        self._flags: dict[str, str] = {}  # what each joint's device says is wrong with it
        self._present: dict[str, bool] = {}  # whether each device answered the last poll

    def _open(self, cell: Workcell) -> None:
        """Make first contact."""
        self._supervisor = Supervisor(cell, self._limits, self._senses, self.dt)
        # A halt is aimed by the last reading that passed every check, not by one that jumped.
        self._feedback = self._trusted = self._poll(self._clock.now() + FIRST_PATIENCE)
        if not self._tolerant:
            self._check_flags()
        self._started = self._polled = self._deadline = self._stepped = self._clock.now()
        self._clock.keep_calling(self._watch)

    @property
    def status(self) -> Status:
        return self._supervisor.status

    @property
    def armed(self) -> bool:
        return self._supervisor.status == "armed"

    @property
    def fault(self) -> str | None:
        return self._supervisor.fault

    @property
    def manual(self) -> bool:
        """Whether the operator has the machine. Commands are then dropped."""
        return self._panel.manual

    @property
    def paused(self) -> bool:
        """Whether `await_operator` would wait."""
        return self._panel.paused

    def timing(self) -> dict[str, float]:
        """Return how late (s) recent cycles ended, and the `overruns`: commands a period late."""
        recent = self._lateness[: self._cycles]
        median, high, worst = np.percentile(
            recent if len(recent) else [0.0], (50, 99, 100)
        ).tolist()
        return {
            "jitter_median_s": median,
            "jitter_p99_s": high,
            "jitter_max_s": worst,
            "overruns": self._overruns,
        }

    def arm(self) -> None:
        """Allow motion, if the machine answers and reads sensibly. Arming moves nothing."""
        with self._guarded():
            self.stop()
            self._refresh()
            self._supervisor.prepare(self._feedback, self._knows_its_pose())
            self._refresh()  # that may have taken a while to compile
            self._check_ready()
            self._check_flags()
            self._tripped = None
            self._supervisor.arm()
            self._panel.restart()
            self._announce("armed")
            self.stop()  # a speed that another client left behind would last for ever

    def disarm(self) -> None:
        """Stop, and allow no motion until the next `arm()`."""
        with self._lock:
            if self.armed and self._tripped:
                self._abort(self._tripped)
            elif self.armed:
                self.stop()
                self._announce("disarmed")
            self._supervisor.disarm()

    def trip(self, reason: str) -> None:
        """Have the machine stopped as by a fault, within a period. Any thread may call this."""
        if self.armed:
            self._tripped = reason or "Tripped"

    def reset(self) -> JointState:
        self.stop()
        self.read()
        self._started = self._polled
        self._panel.trail.clear()  # new work starts from here, so there is nothing to go back to
        return self._state()

    def read(self) -> JointState:
        with self._guarded():
            self._refresh()
        return self._state()

    def step(self, command: ArrayLike, mode: Mode | Sequence[Mode] = "position") -> JointState:
        clock, supervisor = self._clock, self._supervisor
        self._watch()
        with self._guarded():
            supervisor.insist_armed()
            values, codes = self._checked(command), self._mode_codes(mode)
            if clock.now() - self._polled > self.dt:  # the caller was slow: look again first
                self._overruns += supervisor.last is not None
                self._refresh()
            # Deadlines are absolute, so the period does not drift; after a pause they start anew.
            if supervisor.last is None or clock.now() > self._deadline + self.dt:
                self._deadline = clock.now()
            self._deadline += self.dt
            if not self.manual:
                self._order(values, codes)
            self._wait_until(self._deadline)
            self._lateness[self._cycles % JITTER_WINDOW] = clock.now() - self._deadline
            self._cycles += 1
            self._refresh()
            self._stepped = clock.now()
        return self._state()

    def await_operator(self) -> None:
        """While the operator has paused, hold still. Then go back to where work stopped.

        The way back is the way that the operator came, which is known to be clear, and slow.
        """
        panel, led = self._panel, self._feedback.position
        while self.armed and (panel.paused or panel.trail):
            if panel.paused:
                self.stop()
                while panel.paused and self.armed:
                    self._idle()
                led = self._feedback.position
                continue
            way = panel.trail[-1] - led
            steps = (abs(way) / (RETURN_SPEED * self._limits.speed * self.dt)).max()
            led = led + way / steps if steps > 1 else panel.trail.pop()
            self.step(led)

    def await_button(self) -> JointState:
        """Return the state at the next press of the machine's button. It need not be armed."""
        if not self._panel.has_button:
            raise InputError(f"{self.robot.name} has no button: its [wire] table names none")
        presses = self._panel.presses
        while self._panel.presses == presses:
            self._idle()
        return self._state()

    def stop(self) -> None:
        with self._in_call():
            self._supervisor.last = None
            if self.armed:
                # If the link is gone, the last targets are near, and the machine stops on them.
                with contextlib.suppress(HardwareError):
                    self._look_before_halting()
                    self._halt()
                still = np.zeros(len(self.robot.joint_names))
                self._tell_command(self._clock.now(), still, np.full(len(still), VELOCITY))

    def close(self) -> None:
        with self._lock:
            self.disarm()
            self._closed = True
            self._link.close()

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Gymnasium copies an environment's arguments; there is only one machine

    @abstractmethod
    def _poll(self, deadline: float) -> Feedback:
        """Return fresh feedback from every joint by the deadline, or raise `HardwareError`."""

    @abstractmethod
    def _send(self, targets: Array, speeds: Array) -> None: ...

    @abstractmethod
    def _halt(self) -> None:
        """Tell the machine to stop and hold."""

    def _look_before_halting(self) -> None:
        """Renew an old reading, where a halt is aimed by it."""

    def _wait_until(self, deadline: float) -> None:
        self._clock.sleep_until(deadline)

    def _check_ready(self) -> None:
        """Raise `HardwareError` if the machine says that it cannot move."""

    def _carry_out(self, last: Orders, orders: Orders, codes: Indices) -> None:
        self._send(orders.targets, orders.speeds)

    def _abort(self, reason: str) -> None:
        with self._lock:
            self.stop()
            if self.status != "faulted":
                self._announce("fault", reason)
            self._supervisor.latch(reason)

    def _announce(self, kind: str, text: str = "") -> None:
        self._tell_event(self._clock.now(), kind, text)

    def _checked(self, command: ArrayLike) -> Array:
        if not np.isfinite(values := as_floats(command, "command")).all():
            self._abort("The controller sent a command that is no number")
        return shaped(values, (1, len(self.robot.joint_names)), "command")[0]

    def _order(self, values: Array, codes: Indices) -> None:
        self._check_tripped()
        last, orders = self._supervisor.permit(values, codes, self._feedback)
        sent_at = self._clock.now()
        self._carry_out(last, orders, codes)
        if self._observers:
            duty, by_speed = codes == DUTY, self._limits.by_speed
            sent = np.where(duty, orders.command, np.where(by_speed, orders.speeds, orders.targets))
            self._tell_command(
                sent_at, sent, np.where(duty, DUTY, np.where(by_speed, VELOCITY, POSITION))
            )

    def _refresh(self) -> None:
        self._check_tripped()
        self._feedback = self._poll(self._clock.now() + self._patience)
        self._polled, position = self._clock.now(), self._feedback.position
        if self._observers:
            self._tell_state(self._polled, self._state())
        if self.armed or not self._tolerant:
            self._check_flags()
        if self.armed:
            self._panel.see_pose(position, RETURN_SPEED * self._limits.speed * self.dt)
            if self.manual:
                # The machine turns to its last target when the operator lets go: keep that here.
                self._supervisor.last = None
                self._send(position, 0 * position)
            self._supervisor.inspect(self._polled, self._feedback, self._knows_its_pose())
        self._trusted = self._feedback

    def _check_flags(self) -> None:
        for message in self._flags.values():
            raise HardwareError(message)

    def _check_tripped(self) -> None:
        reason, self._tripped = self._tripped, None
        if reason and self.armed:
            raise HardwareError(reason)

    def _watch(self) -> bool:
        """Stop a machine whose controller has gone quiet. Return whether to go on watching."""
        if self._lock.acquire(blocking=False):
            try:
                silent = self._clock.now() - self._stepped
                if self._calls or not self.armed:
                    pass
                elif self._tripped:
                    self._abort(self._tripped)
                elif silent > self._patience + 1e-9 and self._supervisor.moving:
                    self._abort(
                        f"The controller sent nothing for {silent:.2g} s while the machine moved. "
                        "Call stop() before doing anything slow"
                    )
            finally:
                self._lock.release()
        return not self._closed

    def _idle(self) -> None:
        self._read_at(self._clock.now() + self.dt)

    def _read_at(self, deadline: float) -> None:
        with self._guarded():
            self._wait_until(deadline)
            self._refresh()

    def _take_overheard(self) -> Array | None:
        """Return another controller's commands, if any have passed on the wire since last asked."""
        return None

    def _state(self) -> JointState:
        last = self._supervisor.last
        command = 0 * self._feedback.position if last is None else last.command
        return JointState(
            self._polled - self._started, *(p.copy() for p in (*self._feedback, command))
        )

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        """Stop the machine on any exception. Unless it was merely a bad argument, latch a fault."""
        with self._in_call():
            if self._closed:
                raise InputError("The connection is closed")
            try:
                yield
            except InputError:
                self.stop()
                raise
            except BaseException as error:
                if self.armed:
                    self._abort(str(error) or type(error).__name__)
                raise

    @contextlib.contextmanager
    def _in_call(self) -> Iterator[None]:
        """Keep the watchdog out: by the lock in real time, and by the count in lockstep."""
        with self._lock:
            self._calls += 1
            try:
                yield
            finally:
                self._calls -= 1
