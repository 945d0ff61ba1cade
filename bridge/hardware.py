"""What every connection to a machine does: arming, limiting, pacing, and stopping on a fault."""

import contextlib
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..twin import HardwareError, InputError, JointState, Plant, Robot
from ..twin.arrays import Array, Indices, shaped
from ..twin.plant import Mode
from .clock import Clock
from .limits import LOOKAHEAD, Limited, Limits
from .links import Link
from .operator_panel import OperatorPanel

STALE_CYCLES = 3
LEAST_PATIENCE = 0.1  # s: below this, an ordinary computer's own pauses would count as faults
FIRST_PATIENCE = 1.0  # s, for a machine's first answer
LONGEST_PERIOD = LOOKAHEAD / 2  # s
STALL_TIME = 0.5  # s for which a joint may stand still while it is plainly asked to move
JITTER_WINDOW = 100_000  # cycles
RETURN_SPEED = 0.25  # of each joint's limit, on the way back to paused work
RANGE_SLACK = 0.02  # of its range: how far outside it a joint may read


class Feedback(NamedTuple):
    position: Array
    velocity: Array
    effort: Array


class HardwarePlant(Plant):
    """A machine, or its emulator, at the end of a link. Get one from `connect`.

    It commands nothing until it is armed. A fault stops the machine, disarms, and raises
    `HardwareError`; its cause stays in `fault` until the next `arm()`.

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
        self._panel = panel or OperatorPanel()
        if dt > LONGEST_PERIOD:
            raise InputError(
                f"A machine's control period can be {LONGEST_PERIOD} s at most, not {dt}: "
                "its targets would be too far ahead for it to stop soon"
            )
        self._link, self._clock, self._limits = link, clock, limits
        self._overruns = 0
        self._lateness: deque[float] = deque(maxlen=JITTER_WINDOW)
        self._stalled = np.zeros(len(robot.joint_names))  # s
        self._armed, self._closed = False, False
        self._fault: str | None = None
        self._tripped: str | None = None  # by another thread, and not yet acted on
        self._observers: list[Callable[[JointState], None]] = []  # of every state that arrives
        self._patience = max(STALE_CYCLES * dt, LEAST_PATIENCE)
        self._command = np.zeros(len(robot.joint_names))
        self._target: Array | None = None  # None while the machine is not being led anywhere
        self._feedback = self._poll(clock.now() + FIRST_PATIENCE)
        self._started = self._polled = self._deadline = clock.now()

    @property
    def armed(self) -> bool:
        return self._armed

    @property
    def fault(self) -> str | None:
        return self._fault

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
        median, high, worst = np.percentile(self._lateness or [0.0], (50, 99, 100)).tolist()
        return {
            "jitter_median_s": median,
            "jitter_p99_s": high,
            "jitter_max_s": worst,
            "overruns": self._overruns,
        }

    def arm(self) -> None:
        """Allow motion, if the machine answers and reads sensibly. Arming moves nothing."""
        with self._stopping_on_failure():
            self._refresh()
            self._check_ready()
            self._check_ranges()
        self._armed, self._fault = True, None
        self._panel.restart()
        self.stop()  # a speed that another client left behind would last for ever

    def trip(self, reason: str) -> None:
        """Have the machine stopped as by a fault, within a period. Any thread may call this."""
        if self._armed:
            self._tripped = reason

    def reset(self) -> JointState:
        self.stop()
        self.read()
        self._started = self._polled
        self._panel.trail.clear()  # new work starts from here, so there is nothing to go back to
        return self._state()

    def read(self) -> JointState:
        with self._stopping_on_failure():
            self._refresh()
        return self._state()

    def step(self, command: ArrayLike, mode: Mode | Sequence[Mode] = "position") -> JointState:
        if self._fault:
            raise HardwareError(f"Stopped by a fault, until arm() is called: {self._fault}")
        if not self._armed:
            raise InputError(
                f"{self.robot.name} is not armed, so nothing was sent. "
                "When it is safe for the machine to move, give --arm, or call arm()"
            )
        clock = self._clock
        with self._stopping_on_failure():
            self._check_tripped()
            values = shaped(command, (1, len(self._command)), "command")[0]
            codes = self._mode_codes(mode)
            if clock.now() - self._polled > self.dt:  # the caller paused: look again first
                self._refresh()
                self._overruns += self._target is not None
                self._target = None
            # Deadlines are absolute, so the period does not drift; after a pause they start anew.
            if self._target is None or clock.now() > self._deadline + self.dt:
                self._deadline = clock.now()
            self._deadline += self.dt
            position = self._feedback.position
            if self.manual:
                self._wait_until(self._deadline)
                self._refresh()
                return self._state()
            last = position if self._target is None else self._target
            self._target, speeds, self._command = self._limited(values, codes, last)
            self._send(self._target, speeds)
            self._wait_until(self._deadline)
            self._lateness.append(clock.now() - self._deadline)
            self._refresh()
            self._check_ranges()
            if not self.manual:
                self._check_following(speeds)
        return self._state()

    def await_operator(self) -> None:
        """While the operator has paused, hold still. Then go back to where work stopped.

        The way back is the way that the operator came, which is known to be clear, and slow.
        """
        panel, led = self._panel, self._feedback.position
        while self._armed and (panel.paused or panel.trail):
            if panel.paused:
                self.stop()
                while panel.paused:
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
        self._command, self._target = np.zeros_like(self._command), None
        if self._armed:
            # If the link is gone, the last targets are near, and the machine stops on them.
            with contextlib.suppress(HardwareError):
                self._halt()

    def close(self) -> None:
        self.stop()
        self._armed, self._closed = False, True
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

    def _limited(self, values: Array, codes: Indices, last: Array) -> Limited:
        return self._limits.apply(values, codes, self._feedback.position, last, self.dt)

    def _wait_until(self, deadline: float) -> None:
        self._clock.sleep_until(deadline)

    def _check_ready(self) -> None:
        """Raise `HardwareError` if the machine says that it cannot move."""

    def _check_tripped(self) -> None:
        reason, self._tripped = self._tripped, None
        if reason:
            raise HardwareError(reason)

    def _refresh(self) -> None:
        self._check_tripped()
        self._feedback = self._poll(self._clock.now() + self._patience)
        self._polled, position = self._clock.now(), self._feedback.position
        for observer in self._observers:
            observer(self._state())
        if self._armed:
            self._panel.see_pose(position, RETURN_SPEED * self._limits.speed * self.dt)
            if self.manual:
                # The machine turns to its last target when the operator lets go: keep that here.
                self._command, self._target = np.zeros_like(position), None
                self._send(position, self._command)

    def _idle(self) -> None:
        with self._stopping_on_failure():
            self._wait_until(self._clock.now() + self.dt)
            self._refresh()

    def _state(self) -> JointState:
        parts = (part.copy() for part in (*self._feedback, self._command))
        return JointState(self._polled - self._started, *parts)

    def _check_ranges(self) -> None:
        robot, position = self.robot, self._feedback.position
        slack = RANGE_SLACK * (robot.upper - robot.lower)
        for joint in np.flatnonzero(
            (position < robot.lower - slack) | (position > robot.upper + slack)
        ):
            raise HardwareError(
                f"Joint {robot.joint_names[joint]!r} reads {position[joint]:.4g}, outside its "
                f"range of {robot.lower[joint]:.4g} to {robot.upper[joint]:.4g}. "
                "Check its sensor, and how robot.toml maps it to the wire"
            )

    def _check_following(self, speeds: Array) -> None:
        """A jaw may stall, since that is how it grips. No other joint may."""
        robot, (position, velocity, _) = self.robot, self._feedback
        assert self._target is not None
        limits = self._limits
        behind = abs(self._target - position) > 0.9 * limits.lead(self.dt)
        behind = np.where(limits.by_speed, abs(speeds) > 0.1 * limits.speed, behind)
        stalled = behind & (abs(velocity) < 0.02 * robot.max_speed)
        self._stalled = np.where(stalled, self._stalled + self.dt, 0.0)
        watched = robot._arm if len(robot._arm) else np.arange(len(position))
        for joint in watched[self._stalled[watched] >= STALL_TIME]:
            raise HardwareError(
                f"Joint {robot.joint_names[joint]!r} does not follow its commands: "
                "it is blocked, overloaded or disabled"
            )

    @contextlib.contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        """Stop the machine on any exception, Ctrl-C included. A fault also disarms."""
        if self._closed:
            raise InputError("The connection is closed")
        try:
            yield
        except BaseException as error:
            self.stop()
            if isinstance(error, HardwareError):
                self._armed, self._fault = False, str(error)
            raise
