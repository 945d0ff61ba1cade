"""A machine as a plant: the life that it has on every protocol, from arming to release."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..twin import BaseState, HardwareError, InputError, JointState, Plant, Workcell
from ..twin.model.vehicle_config import AXES
from ..twin.plant import DUTY, POSITION, VELOCITY, Mode, Switches
from ..twin.support.arrays import Array, Indices, as_floats, shaped
from ..twin.support.doubts import refuse_grave
from .arming import Arming
from .client import Client
from .hold import Hold
from .interlock import Interlock
from .monitor import Monitor
from .pacing import Pacer
from .safety.supervisor import Feedback, Status, Supervisor

FIRST_PATIENCE = 1.0  # s, for a machine's first answer


class HardwarePlant(Plant):
    """A machine, or its emulator, at the end of a link. Get one from `connect`.

    It commands nothing until it is armed. From then until `disarm()` or `close()` it holds the
    machine whenever nothing leads it, from a thread of its own if need be. A fault stops the
    machine, goes on holding it, and raises `HardwareError`; its cause stays in `fault` until the
    next `arm()`. While the machine moves, `step` must keep being called: call `stop()` before
    doing anything slow.

    Commands go out as position targets a short way ahead, or as speeds to a machine with a
    watchdog, so it comes to rest by itself if this process dies. So there is no effort mode.
    A vehicle is held by neutral thrust, so it drifts.

    Attributes:
        robot: what the machine is.
        dt: the control period (s).
        modes: the modes that `step` takes.
        accepts_doubts: whether it may move although its scene or path was probably misread.
    """

    modes: tuple[Mode, ...] = ("position", "velocity")

    def __init__(
        self, cell: Workcell, client: Client, accept_doubts: bool = False, tolerant: bool = False
    ) -> None:
        """With `tolerant`, a device's fault does not keep it from being read while disarmed."""
        super().__init__(cell.robot, client.dt)
        self.modes = client.modes
        self.accepts_doubts = accept_doubts
        self.client = client
        self.clock = client.clock
        self._cell = cell
        self._panel = client.panel
        self._supervisor = Supervisor(cell, client.limits, client.senses, self.dt, client.advise)
        self._hold = Hold(client)
        self._pacer = Pacer(self.dt)
        self._interlock = Interlock(
            client, self._supervisor, self._hold, self._announce, self._tell_stillness
        )
        first = client.poll(self.clock.now() + FIRST_PATIENCE)
        self._monitor = Monitor(
            client, self._supervisor, self._hold, first, tolerant, self._tell_reading
        )
        self._started = self._monitor.polled
        client.while_waiting = self._monitor.keep_holding
        self.clock.keep_calling(self._watch)

    @property
    def status(self) -> Status:
        """One of "disarmed", "armed" and "faulted"."""
        return self._supervisor.status

    @property
    def armed(self) -> bool:
        """Whether `step` may move the machine."""
        return self._supervisor.armed

    @property
    def fault(self) -> str | None:
        """Why the machine was stopped, until the next `arm()`."""
        return self._supervisor.fault

    @property
    def holding(self) -> bool:
        """Whether the machine is being held: from arming, through any fault, until disarming."""
        return self._hold.active

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the devices have advised, and what the map leaves open. None of it is a fault."""
        return tuple(self.client.warnings)

    @property
    def thrust(self) -> Array:
        """The six axes that a vehicle is being given, after limiting."""
        return self._supervisor.thrust.copy()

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
        return self._pacer.summary()

    def arm(self) -> None:
        """Enable the machine and hold it where it stands, if it is ready and reads sensibly."""
        self._check_doubts()
        with self._interlock.guarded():
            if self.armed:
                self.stop()
            was_held = self._hold.active
            if not was_held:
                self.read_base()
                # This may take seconds to compile, which an enabled drive would not wait for.
                self._prepare(placed=False)
                if self.client.carries_base:  # it would keep its last thrust for seconds
                    self.clock.call_at_exit(self.close)
            try:
                with self._interlock.arming():
                    self._take_over()
                    self._supervisor.arm()
            except BaseException as error:
                if not was_held:
                    self._give_up_arming(error)
                raise
            self.client.faulted = False
            self._panel.restart()
            self._announce("armed")
            self._hold.begin()
            self._hold.brake()
            self._hold.insist(halting=False)  # also ends a speed that another client left behind
            self._tell_stillness()
            self._interlock.check_tripped()

    def disarm(self) -> None:
        """Stop, end the hold, and allow no motion until the next `arm()`.

        The drives stay enabled, unless the map has `release_on_disarm`. One that has a watchdog
        then does as that makes it, which may be to drop its load. A vehicle is disarmed.
        """
        self._interlock.disarm()

    def release(self) -> None:
        """Disarm, and make the drives go limp. A load that has no brake then falls."""
        if not self.client.can_release:
            raise InputError(f"The [wire] table of {self.robot.name} states no `release`")
        self._interlock.disarm(self.client.release)

    def trip(self, reason: str) -> None:
        """Have the machine stopped as by a fault, within a period. Any thread may call this."""
        self._interlock.trip(reason)

    def reset(self) -> JointState:
        self.stop()
        self.read()
        self._started = self._monitor.polled
        self._panel.trail.clear()  # new work starts from here, so there is nothing to go back to
        return self.last_state()

    def read(self) -> JointState:
        return self.read_at(-np.inf)

    def read_at(self, deadline: float) -> JointState:
        """Wait until a time on the plant's clock, and then read."""
        with self._interlock.guarded():
            self._interlock.check_controller()
            self._monitor.wait_until(deadline)
            self._refresh()
            self._monitor.keep_holding()
            return self.last_state()

    def read_base(self) -> BaseState:
        """Return the base's state as of the last `step` or `read`, or afresh if that is old."""
        if self.client.carries_base and self.clock.now() - self._monitor.polled > self.dt:
            self.read()
        return self.last_base()

    def last_base(self) -> BaseState:
        """Return the base's state as it was last read."""
        return BaseState(*(np.array(part) for part in self._monitor.base))

    def last_state(self) -> JointState:
        """Return the state as it was last read."""
        last = self._supervisor.last
        position, velocity, effort = self._monitor.feedback
        command = np.zeros_like(position) if last is None else last.command.copy()
        time = self._monitor.polled - self._started
        return JointState(time, position.copy(), velocity.copy(), effort.copy(), command)

    def step(
        self,
        command: ArrayLike,
        mode: Mode | Sequence[Mode] = "position",
        thrust: ArrayLike | None = None,
    ) -> JointState:
        with self._interlock.guarded():
            self._interlock.check_controller()
            self._supervisor.insist_armed()
            values = self._checked(command, len(self.robot.joint_names), "command")
            axes = self._checked_thrust(thrust)
            codes = self.mode_codes(mode)
            self.client.check_modes(codes)
            continuing = self._supervisor.last is not None
            if self.clock.now() - self._monitor.polled > self.dt:
                self._refresh()  # the caller was slow, so look again first
            deadline = self._pacer.begin_cycle(self.clock.now(), continuing)
            if self._pacer.lagging:
                self.client.advise(
                    f"The loop cannot keep its {1 / self.dt:.4g} Hz, so the machine moves more "
                    "slowly than it is told to. The link or the controller takes too long"
                )
            if not self.manual:
                self._order(values, codes, axes)
            self._monitor.wait_until(deadline)
            self._pacer.end_cycle(self.clock.now())
            self._refresh()
            self._interlock.stepped = self.clock.now()
            return self.last_state()

    def await_operator(self) -> None:
        """While the operator has paused, hold still. Then go back to where work stopped.

        The way back is the way that the operator came, which is known to be clear, and slow.
        """
        panel = self._panel
        led = self._monitor.feedback.position
        while self.armed and (panel.paused or panel.trail):
            if panel.paused:
                self.stop()
                while panel.paused and self.armed:
                    self.read_at(self.clock.now() + self.dt)
                led = self._monitor.feedback.position
                continue
            way = panel.trail[-1] - led
            steps = (abs(way) / self._monitor.return_stride).max()
            led = led + way / steps if steps > 1 else panel.trail.pop()
            self.step(led)

    def await_button(self) -> JointState:
        """Return the state at the next press of the machine's button. It need not be armed."""
        if not self._panel.has_button:
            raise InputError(f"{self.robot.name} has no button: its [wire] table names none")
        presses = self._panel.presses
        while self._panel.presses == presses:
            self.read_at(self.clock.now() + self.dt)
        return self.last_state()

    def stop(self) -> None:
        """Bring the joints to rest, and hold them there. Thrust becomes neutral.

        The plant stays armed.

        Raises:
            HardwareError: if the halt did not get through, so that the machine may be moving.
        """
        self._interlock.stop()

    def close(self) -> None:
        """Disarm, and close the link. Closing twice is harmless."""
        self.clock.cancel_at_exit(self.close)
        self._interlock.close()

    def __deepcopy__(self, memo: object) -> Self:
        return self  # Gymnasium copies an environment's arguments; there is only one machine

    def abort(self, reason: str) -> None:
        self._interlock.abort(reason)

    def knows_its_pose(self) -> bool:
        return self.client.knows_its_pose()

    def switches(self) -> Switches:
        return self.client.switches()

    def _check_doubts(self) -> None:
        if not self.accepts_doubts:
            refuse_grave(self._cell.doubts)

    def _prepare(self, placed: bool) -> None:
        self._supervisor.prepare_base(self._monitor.polled, self._monitor.base)
        self._supervisor.prepare(self._monitor.feedback, placed)

    def _take_over(self) -> None:
        def look(wait: float) -> Feedback:
            self._monitor.wait_until(self.clock.now() + wait)
            self._refresh(judging=False)
            return self._monitor.feedback

        feedback = Arming(self.client, self._hold, look).run()
        self._monitor.check_flags()
        self._prepare(self.knows_its_pose())
        self.client.check_can_hold(feedback.position)
        self._hold.take(self._hold.whereabouts.steady_reading())

    def _give_up_arming(self, error: BaseException) -> None:
        was_enabled = self._hold.active
        self._interlock.let_go()
        if was_enabled and self.robot.joint_names and isinstance(error, HardwareError):
            raise HardwareError(
                f"{error}. The drives were told to enable, and are not held: one that has a "
                "watchdog may let its load go"
            ) from error

    def _refresh(self, judging: bool = True) -> None:
        self._interlock.check_tripped()
        self._monitor.refresh(judging)

    def _watch(self) -> bool:
        """Mind the machine while the user's code does not. Return whether to go on doing so."""
        self._interlock.watch(self._monitor.mind)
        return not self._interlock.closed

    def _announce(self, kind: str, text: str = "") -> None:
        self._tell_event(self.clock.now(), kind, text)

    def _tell_reading(self) -> None:
        if not self.observers:
            return
        if self.client.carries_base:
            self._tell_base(self._monitor.polled, self.last_base())
        self._tell_state(self._monitor.polled, self.last_state())

    def _tell_stillness(self) -> None:
        count = len(self.robot.joint_names)
        self._tell_sent(self.clock.now(), np.zeros(count), np.full(count, VELOCITY))

    def _tell_sent(self, time: float, values: Array, modes: Indices) -> None:
        if self.client.carries_base:
            self._tell_thrust(time, self.thrust)
        self._tell_command(time, values, modes)

    def _checked(self, given: ArrayLike, count: int, what: str) -> Array:
        if not np.isfinite(values := as_floats(given, what)).all():
            self.abort(f"The controller sent a {what} that is no number")
        return shaped(values, (1, count), what)[0]

    def _checked_thrust(self, thrust: ArrayLike | None) -> Array:
        if thrust is None:
            return np.zeros(len(AXES))
        self.robot.require_thrusters()
        if not self.client.carries_base:
            raise InputError(f"No link in the [wire] table of {self.robot.name} carries thrust")
        return self._checked(thrust, len(AXES), "thrust")

    def _order(self, values: Array, codes: Indices, thrust: Array) -> None:
        self._interlock.check_tripped()
        supervisor = self._supervisor
        feedback = self._monitor.feedback
        start = self._hold.starting_places
        last, orders = supervisor.permit(values, codes, thrust, feedback, start)
        sent_at = self.clock.now()
        self._hold.note_orders(orders.targets, supervisor.moving, sent_at)
        self.client.carry_out(last, orders, codes, feedback)
        if self.client.carries_base:
            self._hold.note_thrust(supervisor.thrust)
            self.client.send_thrust(supervisor.thrust)
        if self.observers:
            by_speed = self.client.limits.by_speed
            by_duty = codes == DUTY
            sent = np.select([by_duty, by_speed], [orders.command, orders.speeds], orders.targets)
            modes = np.select([by_duty, by_speed], [DUTY, VELOCITY], POSITION)
            self._tell_sent(sent_at, sent, modes)
