"""Reading a machine, and having each reading judged, while its hold is kept up."""

from collections.abc import Callable

import numpy as np

from ..twin import HardwareError
from ..twin.support.arrays import Array, Mask
from .client import Client
from .hold import Hold
from .links import NoAnswerError
from .safety.supervisor import Feedback, Supervisor

IDLE_PATIENCE = 1.0  # s, for a held machine's: the user's code may leave little time to read it
RETURN_SPEED = 0.25  # of each joint's limit, on the way back to paused work


class Monitor:
    """Takes every reading of a machine. What is wrong raises `HardwareError`.

    Args:
        first: the reading with which contact was made.
        tolerant: whether a machine that reports a fault may be read while it is disarmed.
        on_reading: called after each reading but the first, before it is judged.

    Attributes:
        feedback, base: the last reading of the joints, and of a vehicle's base.
        polled: when that was taken, on the client's clock.
    """

    def __init__(
        self,
        client: Client,
        supervisor: Supervisor,
        hold: Hold,
        first: Feedback,
        tolerant: bool,
        on_reading: Callable[[], None],
    ) -> None:
        self._client = client
        self._clock = client.clock
        self._supervisor = supervisor
        self._hold = hold
        self._on_reading = on_reading
        self._bears_flags = tolerant or client.needs_enabling  # enabling may clear a fault
        self.feedback = first
        self.base = client.base
        self.polled = self._clock.now()
        if not self._bears_flags:
            self.check_flags()

    @property
    def return_stride(self) -> Array:
        """How far each joint goes in a period, on the way back to paused work."""
        return RETURN_SPEED * self._client.limits.speed * self._client.dt

    def wait_until(self, deadline: float) -> None:
        """Let time pass, and repeat the hold whenever it is due."""
        while self._hold.due < deadline and self._clock.now() < deadline:
            self._client.wait_until(self._hold.due)
            self.keep_holding()
        if deadline > -np.inf:
            self._client.wait_until(deadline)

    def keep_holding(self) -> None:
        try:
            self._hold.repeat()
        except HardwareError:
            if self._supervisor.armed:  # after a fault there is no more to do than to keep trying
                raise

    def refresh(self, judging: bool = True) -> None:
        self._take(self._poll(), judging)

    def mind(self) -> None:
        """Hold and read a machine that the user's code is not attending to, if either is due."""
        unread = self._clock.now() - self.polled
        look_due = unread >= 2 * self._client.dt and not self._supervisor.moving
        if not look_due and self._clock.now() < self._hold.due - 1e-9:
            return
        with self._clock.urgently():
            self.keep_holding()
            if not look_due:
                return
            try:
                feedback = self._poll()
            except NoAnswerError:
                if unread > IDLE_PATIENCE:
                    raise
            else:
                self._take(feedback, judging=True)

    def check_flags(self) -> None:
        for message in self._client.flags.values():
            raise HardwareError(message)

    def _poll(self) -> Feedback:
        return self._client.poll(self._clock.now() + self._client.patience)

    def _take(self, feedback: Feedback, judging: bool) -> None:
        self.feedback = feedback
        self.base = self._client.base
        self.polled = self._clock.now()
        astray = self._hold.see(feedback)
        if self._hold.active:
            self._hold.regain()
        self._on_reading()
        if judging and self._supervisor.armed:
            self._judge(feedback, astray)
        elif judging and not self._bears_flags:
            self.check_flags()

    def _judge(self, feedback: Feedback, astray: Mask) -> None:
        supervisor = self._supervisor
        panel = self._client.panel
        self.check_flags()
        self._check_ready()
        panel.see_pose(feedback.position, self.return_stride)
        if panel.manual:
            supervisor.last = None
        supervisor.inspect_base(self.polled, self.base)
        supervisor.inspect(self.polled, feedback, self._client.knows_its_pose())
        supervisor.check_astray(feedback, astray)

    def _check_ready(self) -> None:
        if reasons := self._client.not_ready():
            raise HardwareError(f"The machine no longer follows commands: {'; '.join(reasons)}")
