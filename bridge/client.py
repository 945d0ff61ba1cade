"""The host's side of a protocol: its frames, and nothing of when they may be sent."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..twin import BaseState, HardwareError, InputError
from ..twin.plant import Mode, Switches, unknown_base
from ..twin.support.arrays import Array, Indices, finite
from ..twin.support.errors import warn
from .clock import Clock
from .links import Link
from .operator_panel import OperatorPanel
from .safety.limits import LOOKAHEAD, Limits, Orders
from .safety.supervisor import Feedback, Senses
from .wired import WiredRobot

STALE_CYCLES = 2  # after the one that a reading was due in
LEAST_PATIENCE = 0.1  # s: below this, an ordinary computer's own pauses would count as faults
LONGEST_PERIOD = LOOKAHEAD / 2  # s


class RateError(InputError):
    """A control rate does not fit the link. The message gives the highest that does."""


def check_period(dt: float) -> None:
    if not finite(dt, "dt") > 0:
        raise InputError(f"dt must be a control period above 0 s, not {dt}")
    if dt > LONGEST_PERIOD:
        raise InputError(
            f"A machine's control period can be {LONGEST_PERIOD} s at most, not {dt}: "
            "its targets would be too far ahead for it to stop soon"
        )


class Client(ABC):
    """Speaks one protocol to a machine, for a `HardwarePlant`.

    The plant owns the order of a machine's life: listen, enable, wait until ready, read afresh,
    hold while armed, stop, release. A client supplies the frames of each part. It must have `poll`
    and `send`; the rest do what suits a device that needs no more. Whatever cannot be sent, or is
    refused, raises `HardwareError`. Arrays hold a value for each joint, in SI units, and a target
    of NaN means that the joint is to be sent no place. If it takes speeds, it is sent zero.

    Attributes:
        robot: the joints on this link, and the [wire] table.
        link, clock, dt: its end of the link, the time to keep, and the control period (s).

    A client sets these when it is made:

    Attributes:
        limits: the robot's own, which it narrows to what its frames can carry.
        senses: which joints report their own speed, and their effort.
        watchdog: s without commands after which the machine lets go, if it does.
        hold_period: s between the repeats of a hold.
        listen_time: s for which the link is listened to before arming.
        needs_enabling: whether `enable` sends anything.
        ready_within: s that the devices may take to become ready.
        can_release: whether `release` sends anything.
        release_on_disarm: whether the user has asked for `release` at every disarming.
        halts_by_speed: the joints whose halt asks for zero speed, so that no place is sent.
        cycle_time: s that one cycle's frames take on the wire; `fit_cycle` sets it.
        has_operator: whether the machine has a button or a manual mode, which `panel` follows.
        carries_base: whether this link takes a vehicle's thrust, and reports its base.

    It keeps these up to date in `poll`:

    Attributes:
        flags: what is wrong with each device, by the name of its joint.
        unavailable: why a joint cannot be commanded just now, by its index.
        blank: the joints whose reading is all zero bits, as an idle drive's may be.
        present: whether each device answered.
        base: the latest state of a vehicle's base, with NaN for all that it does not report.

    The plant keeps these up to date:

    Attributes:
        held: the joints that are being commanded or held.
        faulted: whether a fault is latched.
        while_waiting: to call in any long wait, at a moment when the link is free to send.
    """

    modes: tuple[Mode, ...] = ("position", "velocity")
    carries_base = False
    # Where an adapter's queue can be full for a moment: the next command is newer anyway.
    may_drop_commands = False

    def __init__(self, robot: WiredRobot, link: Link, dt: float, clock: Clock) -> None:
        check_period(dt)
        count = len(robot.joint_names)
        self.robot = robot
        self.link = link
        self.dt = dt
        self.clock = clock
        self.patience = max(STALE_CYCLES * dt, LEAST_PATIENCE)  # s for a reading to come
        self.panel = OperatorPanel()

        self.limits = Limits.of(robot)
        self.senses = Senses(np.ones(count, dtype=bool), np.ones(count, dtype=bool))
        self.watchdog: float | None = None
        self.hold_period = dt
        self.listen_time = 0.0
        self.needs_enabling = False
        self.ready_within = 0.0
        self.can_release = False
        self.release_on_disarm = False
        self.halts_by_speed = np.zeros(count, dtype=bool)
        self.cycle_time = 0.0
        self.has_operator = False

        self.flags: dict[str, str] = {}
        self.unavailable: dict[int, str] = {}
        self.blank = np.zeros(count, dtype=bool)
        self.present: dict[str, bool] = {}
        self.base: BaseState = unknown_base()

        self.held = np.zeros(count, dtype=bool)
        self.faulted = False
        self.while_waiting: Callable[[], None] = lambda: None
        self.warnings: list[str] = []
        self._dropped_in_a_row = 0

    @property
    def link_is_broken(self) -> bool:
        """Whether the port or adapter itself has failed, so that nothing more can be sent."""
        return self.link.broken

    @abstractmethod
    def poll(self, deadline: float) -> Feedback:
        """Return fresh feedback from every joint by the deadline. It must command nothing."""

    @abstractmethod
    def send(self, targets: Array, speeds: Array) -> None:
        """Send each joint its position target or, if it is `limits.by_speed`, its speed."""

    def send_thrust(self, thrust: Array) -> None:
        """Send a vehicle its six axes, each from -1 to 1. Its `hold` and `halt` send neutral."""
        raise NotImplementedError(f"{type(self).__name__} has carries_base, but no send_thrust")

    def has_confirmed_neutral(self, since: float) -> bool:
        """Whether a vehicle has reported, after that time, that it is told to give no thrust."""
        return False

    def check_can_arm(self) -> None:
        """Raise an error if the machine must not be enabled, such as for another controller."""

    def enable(self) -> None:
        """Send, once, whatever makes the devices follow commands."""

    def not_ready(self) -> list[str]:
        """Say what keeps the machine from following commands, as of the last poll."""
        return list(dict.fromkeys(self.unavailable.values()))

    def check_can_hold(self, position: Array) -> None:
        """Raise `HardwareError` if a target cannot name a joint's place. NaN is passed over."""

    def check_modes(self, codes: Indices) -> None:
        """Raise `InputError` if a joint cannot take its mode, which is an index into MODES."""

    def carry_out(self, last: Orders, orders: Orders, codes: Indices, feedback: Feedback) -> None:
        """Send one cycle's orders. A client that closes loops of its own does so here."""
        try:
            self.send(orders.targets, orders.speeds)
            self._dropped_in_a_row = 0
        except HardwareError:
            self._dropped_in_a_row += 1
            if not self.may_drop_commands or self._dropped_in_a_row * self.dt > self.patience:
                raise

    def hold(self, places: Array) -> None:
        """Ask for these places, at no speed. This is repeated for as long as nothing else goes."""
        self.send(places, np.zeros_like(places))

    def halt(self, places: Array) -> None:
        """End a motion, and make sure that the word has gone. The hold follows."""
        self.hold(places)

    def release(self) -> None:
        """Send, once, whatever makes the drives go limp."""

    def release_if_asked(self) -> None:
        """End a disarming: `release`, if `release_on_disarm` says so."""
        if self.release_on_disarm:
            self.release()

    def wait_until(self, deadline: float) -> None:
        """Let time pass. A client whose machine speaks unasked listens meanwhile."""
        self.clock.sleep_until(deadline)

    def take_overheard(self) -> Array | None:
        """Return another controller's commands, if any have passed on the wire since last asked."""
        return None

    def reported_thrust(self) -> Array | None:
        """Return the thrust that a vehicle says it has, whoever asked for it; None if unknown."""
        return None

    def knows_its_pose(self) -> bool:
        """Whether positions count from the joints' true zeros, which a bare motor must find."""
        return True

    def switches(self) -> Switches:
        raise InputError(f"This connection to {self.robot.name} reports no limit switches")

    def fit_cycle(self, seconds: float, line: str) -> None:
        """State how long one cycle takes on the wire, and refuse a control period that is shorter.

        `line` says what sets the limit, such as "57600 baud".
        """
        self.cycle_time = seconds
        if self.dt < seconds:
            raise RateError(
                f"A control rate of {1 / self.dt:.4g} Hz does not fit {line}: a cycle takes "
                f"{seconds * 1000:.1f} ms, so {1 / seconds:.3g} Hz is the most"
            )

    def advise(self, message: str) -> None:
        """Warn the user, once, of something that is no fault."""
        if message not in self.warnings:
            self.warnings.append(message)
            warn(message)

    def close(self) -> None:
        self.link.close()
