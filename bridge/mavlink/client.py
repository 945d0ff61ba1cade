"""The host's side of MAVLink: a ground station that pilots an ArduSub vehicle in manual mode."""

import contextlib
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...twin import BaseState, HardwareError, InputError
from ...twin.support.arrays import Array
from ..client import Client
from ..clock import Clock
from ..links import Link, NoAnswerError
from ..safety.supervisor import Feedback
from ..urls import SerialAddress
from ..wired import WiredRobot
from . import ardusub, checklist
from . import messages as kinds
from .ardusub import Command, FlightMode, Result, SystemStatus
from .axes import attitude_of, flipped
from .channels import AXES, LEAVE_ALONE, as_fields, pulses_for, pulses_in, thrust_of
from .frames import CHECKSUM_SIZE, HEADER_SIZES, START_V2, Encoder
from .layout import Layout, Message
from .listener import Listener

DEVICE = "autopilot"
FIRST_CALL = 3.0  # s to wait for a vehicle, which may be sending only its heartbeat
RETRY = 0.1  # s between the repeats of a request
ANSWER_TIME = 2.0  # s
HEARTBEAT_PERIOD = 0.5  # s
STATUS_PERIOD = 0.1  # s between the vehicle's reports of its mode, its channels and its depth
FASTEST_REPORTS = 0.01  # s
SLOWEST_ATTITUDE = 0.04  # s: two in a row must fit in the least patience
LONGEST_PAUSE = 0.5  # s between polls, after which what is waiting may all be stale
STALE_DEPTH = 0.75  # s
STALE_STATUS = 1.5  # s; likewise for the position
DEPTH_PARAMETERS = ("BARO2_GND_PRESS", "BARO_SPEC_GRAV")
_ATTITUDE_FIELDS = ("roll", "pitch", "yaw", "rollspeed", "pitchspeed", "yawspeed")
_FRAMING = HEADER_SIZES[START_V2] + CHECKSUM_SIZE  # bytes
_CONTESTED = (
    "The vehicle reports sticks that this client did not send. Either another ground station "
    "has a joystick enabled, or commands are not getting through"
)


class MavlinkClient(Client):
    """Carries a vehicle's thrust and base, and no joints.

    Until it is armed it sends neither sticks nor heartbeats, which would hide the loss of another
    pilot from the vehicle's failsafes.
    """

    carries_base = True

    def __init__(self, robot: WiredRobot, link: Link, dt: float, clock: Clock) -> None:
        super().__init__(robot, link, dt, clock)
        if robot.whole.joint_names and robot.whole.config.wire is None:
            raise InputError(
                f"{robot.source}: MAVLink carries no joints, so {robot.name} needs a [wire] table "
                "with one link for the vehicle and one for its joints"
            )
        self.needs_enabling = True
        self.can_release = True
        self.release_on_disarm = True
        self.ready_within = ANSWER_TIME
        self.listen_time = 3 * STATUS_PERIOD
        self.watchdog = checklist.LONGEST_PILOT_TIMEOUT
        self.present = {DEVICE: False}

        self._target = {"target_system": robot.wire.system, "target_component": ardusub.AUTOPILOT}
        self._encoder = Encoder(ardusub.GROUND_STATION, ardusub.OUR_COMPONENT)
        self._listener = Listener(link, clock, robot.wire.system)
        self._intervals = self._choose_intervals()
        self._has_met = False
        self._is_piloting = False
        self._attitude_stamp = -1  # ms on the vehicle's clock, of the last one that was polled
        self._polled_at = -math.inf
        self._beat_at = -math.inf
        self._asked_rates_at = -math.inf
        self._depth_scale = (ardusub.STANDARD_PRESSURE, 1.0)

    def poll(self, deadline: float) -> Feedback:
        listener = self._listener
        if not self._has_met:
            self._meet()
        pause = self.clock.now() - self._polled_at
        if pause > max(LONGEST_PAUSE, self.patience):
            self._await_every_report()
            deadline = max(deadline, self.clock.now() + self.patience)
        elif pause > self.patience:
            listener.catch_up()
            self._send(self._request(Command.REQUEST_MESSAGE, kinds.ATTITUDE.id))
        self._beat()
        began = self.clock.now()
        self.present[DEVICE] = listener.wait_for(self._has_fresh_attitude, deadline)
        self._polled_at = self.clock.now()
        self._keep_rates(waited=self._polled_at - began)
        if not self.present[DEVICE]:
            raise NoAnswerError(
                f"No fresh attitude has come from the vehicle at {self.link.address}"
            )
        self._attitude_stamp = listener.latest[kinds.ATTITUDE].time_boot_ms
        self.base = self._read_base()
        problems = self._problems(wants_control=self._is_piloting)
        self.flags = {DEVICE: ". ".join(problems)} if problems else {}
        if listener.has_rival_caller:
            self.advise(
                f"A second vehicle calls {self.link.address} as the same system: it is ignored"
            )
        return Feedback(np.empty(0), np.empty(0), np.empty(0))

    def send(self, targets: Array, speeds: Array) -> None:
        """There are no joints to send to."""

    def send_thrust(self, thrust: Array) -> None:
        pulses = pulses_for(thrust)
        self._listener.echo.note(pulses, self.clock.now())
        # Channels 7 and 8 move the camera.
        fields = as_fields([*pulses, LEAVE_ALONE, LEAVE_ALONE])
        self._send(kinds.RC_CHANNELS_OVERRIDE(**self._target, **fields))
        self._beat()

    def hold(self, places: Array) -> None:
        if self._is_piloting:
            self.send_thrust(np.zeros(AXES))

    def has_confirmed_neutral(self, since: float) -> bool:
        listener = self._listener
        with contextlib.suppress(HardwareError):
            listener.catch_up()
        elapsed = self.clock.now() - since
        is_armed = listener.latest[kinds.HEARTBEAT].base_mode & ardusub.ARMED
        if listener.age(kinds.HEARTBEAT) < elapsed and not is_armed:
            return True
        has_reported = listener.age(kinds.RC_CHANNELS) < elapsed
        if has_reported and not thrust_of(pulses_in(listener.latest[kinds.RC_CHANNELS])).any():
            return True
        with contextlib.suppress(HardwareError):  # so that the next try need not wait for a report
            self._send(self._request(Command.REQUEST_MESSAGE, kinds.RC_CHANNELS.id))
        return False

    def reported_thrust(self) -> Array | None:
        listener = self._listener
        if listener.age(kinds.HEARTBEAT) > STALE_STATUS:
            return None
        heartbeat = listener.latest[kinds.HEARTBEAT]
        if not heartbeat.base_mode & ardusub.ARMED:
            return np.zeros(AXES)
        # In any other mode, the autopilot chooses the thrust.
        is_manual = heartbeat.custom_mode == FlightMode.MANUAL
        if not is_manual or listener.age(kinds.RC_CHANNELS) > STALE_STATUS:
            return None
        return thrust_of(pulses_in(listener.latest[kinds.RC_CHANNELS]))

    def check_can_arm(self) -> None:
        heartbeat = self._listener.latest[kinds.HEARTBEAT]
        if heartbeat.base_mode & ardusub.ARMED and not self._is_piloting:
            raise HardwareError(
                "The vehicle is armed already, so someone else may be piloting it. Disarm it first"
            )
        names = checklist.parameters_to_check(self.robot)
        found = self._read_parameters(names, one_of=checklist.STATION_NAMES)
        if reasons := checklist.objections(self.robot, found) + self._problems(wants_control=True):
            raise HardwareError(f"The vehicle was not armed: {'; '.join(reasons)}")
        for caution in checklist.cautions(found):
            self.advise(caution)

    def enable(self) -> None:
        was_piloting = self._is_piloting
        self._is_piloting = True
        try:
            self._await_no_failsafe()
            self._command("change to manual mode", Command.SET_MODE, 1, FlightMode.MANUAL)
            self._command("arm", Command.ARM, 1)
        except BaseException:
            if not was_piloting:  # it may have armed, and only its answer been lost
                with contextlib.suppress(HardwareError):
                    self.release()
            raise

    def not_ready(self) -> list[str]:
        heartbeat = self._listener.latest[kinds.HEARTBEAT]
        reasons = []
        if not heartbeat.base_mode & ardusub.ARMED:
            reasons.append(f"the vehicle is disarmed{self._complaints()}")
        elif heartbeat.system_status == SystemStatus.FAILSAFE:
            reasons.append(f"the vehicle is in a failsafe{self._complaints()}")
        if heartbeat.custom_mode != FlightMode.MANUAL:
            mode = ardusub.name_of(FlightMode, heartbeat.custom_mode)
            reasons.append(f"the vehicle's mode is {mode}, not manual")
        return reasons

    def release(self) -> None:
        try:
            self.send_thrust(np.zeros(AXES))
            self._command("disarm", Command.ARM, 0)
        finally:
            self._is_piloting = False

    def wait_until(self, deadline: float) -> None:
        self._listener.wait_for(lambda: False, deadline)

    def close(self) -> None:
        with contextlib.suppress(HardwareError):
            if self._has_met:
                self._ask_rates(dict.fromkeys(self._intervals, 0.0))  # zero is each one's default
                self._has_met = False
        self.clock.settle()
        super().close()

    def _choose_intervals(self) -> dict[Layout, float]:
        """Return the time (s) between the reports that are needed. They must fit a serial line."""
        motion = min(max(self.dt / 2, FASTEST_REPORTS), SLOWEST_ATTITUDE)
        intervals = {
            kinds.ATTITUDE: motion,
            kinds.LOCAL_POSITION_NED: max(motion, min(self.dt, STATUS_PERIOD)),
            kinds.SCALED_PRESSURE2: max(motion, min(self.dt, STATUS_PERIOD)),
            kinds.HEARTBEAT: STATUS_PERIOD,
            kinds.RC_CHANNELS: STATUS_PERIOD,
        }
        address = self.link.address
        if isinstance(address, SerialAddress):
            load = sum((layout.size + _FRAMING) / each for layout, each in intervals.items())
            bits = load * self.dt * address.bits_per_character
            self.fit_cycle(bits / address.baud, f"{address.baud} baud")
        return intervals

    def _send(self, message: Message) -> None:
        self.link.send(self._encoder.frame(message), self._listener.caller)

    def _beat(self) -> None:
        if self._is_piloting and self.clock.now() - self._beat_at >= HEARTBEAT_PERIOD:
            self._beat_at = self.clock.now()
            heartbeat = kinds.HEARTBEAT(
                type=ardusub.TYPE_GROUND_STATION,
                autopilot=ardusub.NO_AUTOPILOT,
                system_status=SystemStatus.ACTIVE,
                mavlink_version=ardusub.MAVLINK_VERSION,
            )
            self._send(heartbeat)

    def _meet(self) -> None:
        listener = self._listener
        if not listener.wait_for(lambda: bool(listener.latest), self.clock.now() + FIRST_CALL):
            raise NoAnswerError(
                f"No ArduSub with system number {self.robot.wire.system} was heard at "
                f"{self.link.address}. On UDP, give this computer's address and the port that the "
                "vehicle sends to"
            )
        ask_rates = partial(self._ask_rates, self._intervals)
        if not self._insist(ask_rates, lambda: kinds.HEARTBEAT in listener.latest):
            raise NoAnswerError(f"The autopilot at {self.link.address} sends no heartbeat")
        if listener.latest[kinds.HEARTBEAT].type != ardusub.TYPE_SUBMARINE:
            raise HardwareError(f"The vehicle at {self.link.address} is not a submarine")
        self._read_parameters(())
        self._ask_rates(self._intervals)  # in case a first request was lost
        self._has_met = True

    def _await_every_report(self) -> None:
        """Ask for each report afresh. One that did not come the first time is not waited for."""
        listener = self._listener
        began = self.clock.now()
        listener.catch_up()
        expected = set(self._intervals)
        if math.isfinite(self._polled_at):
            expected &= listener.latest.keys()
        for layout in self._intervals:
            self._send(self._request(Command.REQUEST_MESSAGE, layout.id))
        listener.wait_for(
            lambda: all(listener.age(layout) <= self.clock.now() - began for layout in expected),
            began + self.listen_time,
        )

    def _ask_rates(self, intervals: dict[Layout, float]) -> None:
        self._asked_rates_at = self.clock.now()
        for layout, interval in intervals.items():
            self._send(self._request(Command.SET_INTERVAL, layout.id, round(1e6 * interval)))

    def _keep_rates(self, waited: float) -> None:
        """Ask again now and then, since a restart or another ground station resets the rates.

        A poll that has waited (s) for longer than the attitude's interval is a sign of that.
        """
        is_slow = waited > self._intervals[kinds.ATTITUDE] + FASTEST_REPORTS
        if self.clock.now() - self._asked_rates_at >= (RETRY if is_slow else ANSWER_TIME):
            self._ask_rates(self._intervals)

    def _request(self, command: Command, first: float, second: float = 0) -> Message:
        return kinds.COMMAND_LONG(**self._target, command=command, param1=first, param2=second)

    def _insist(self, ask: Callable[[], None], is_answered: Callable[[], bool]) -> bool:
        """Repeat a request until it is answered, and return whether it was in time."""
        for _ in range(round(ANSWER_TIME / RETRY)):
            ask()
            if self._listener.wait_for(is_answered, self.clock.now() + RETRY):
                return True
            self.while_waiting()
        return False

    def _command(self, what: str, command: Command, first: float, second: float = 0) -> None:
        listener = self._listener
        listener.catch_up()
        listener.results.pop(command, None)
        listener.complaints.clear()
        request = self._request(command, first, second)
        if not self._insist(lambda: self._send(request), lambda: command in listener.results):
            raise NoAnswerError(f"The vehicle did not answer when told to {what}")
        if (result := listener.results[command]) != Result.ACCEPTED:
            listener.wait_for(lambda: bool(listener.complaints), self.clock.now() + RETRY)
            raise HardwareError(
                f"The vehicle refused to {what}: {ardusub.name_of(Result, result)}"
                + self._complaints()
            )

    def _read_parameters(
        self, names: Sequence[str], one_of: Sequence[str] = ()
    ) -> dict[str, float]:
        """Read parameters afresh, with those that turn pressure into depth."""
        found = self._listener.parameters
        found.clear()

        def missing() -> list[str]:
            alternatives = () if found.keys() & one_of else one_of
            return [n for n in (*DEPTH_PARAMETERS, *names, *alternatives) if n not in found]

        def ask() -> None:
            for name in missing():
                self._send(kinds.PARAM_REQUEST_READ(**self._target, param_id=name, param_index=-1))

        if not self._insist(ask, lambda: not missing()):
            raise NoAnswerError(f"The vehicle did not give its parameters {', '.join(missing())}")
        self._depth_scale = (found["BARO2_GND_PRESS"], found["BARO_SPEC_GRAV"] or 1.0)
        return found

    def _await_no_failsafe(self) -> None:
        """Sticks end the failsafe of a vehicle that has no pilot. Any other failsafe remains."""
        listener = self._listener

        def is_clear() -> bool:
            return bool(listener.latest[kinds.HEARTBEAT].system_status != SystemStatus.FAILSAFE)

        listener.complaints.clear()
        if not self._insist(lambda: self.send_thrust(np.zeros(AXES)), is_clear):
            raise HardwareError(
                "The vehicle was not armed, since it is in a failsafe, such as for a leak or a "
                f"low battery{self._complaints()}"
            )

    def _complaints(self) -> str:
        texts = dict.fromkeys(self._listener.complaints)
        return f" (it said {', '.join(map(repr, texts))})" if texts else ""

    def _has_fresh_attitude(self) -> bool:
        attitude = self._listener.latest.get(kinds.ATTITUDE)
        return (
            attitude is not None
            and attitude.time_boot_ms != self._attitude_stamp
            and self._listener.age(kinds.ATTITUDE) <= self.patience
            and all(math.isfinite(attitude.values[name]) for name in _ATTITUDE_FIELDS)
        )

    def _read_base(self) -> BaseState:
        listener = self._listener
        attitude = [listener.latest[kinds.ATTITUDE].values[name] for name in _ATTITUDE_FIELDS]
        rotation = attitude_of(attitude[:3])
        position = np.full(3, np.nan)
        velocity = np.full(3, np.nan)
        if listener.age(kinds.LOCAL_POSITION_NED) <= STALE_STATUS:
            local = listener.latest[kinds.LOCAL_POSITION_NED]
            # Its z counts from wherever the autopilot started, so the pressure gives the depth.
            position = flipped([local.x, local.y, np.nan])
            velocity = rotation.apply(flipped([local.vx, local.vy, local.vz]), inverse=True)
        if listener.age(kinds.SCALED_PRESSURE2) <= STALE_DEPTH:
            pressure = 100 * listener.latest[kinds.SCALED_PRESSURE2].press_abs
            position[2] = -ardusub.depth_at(pressure, *self._depth_scale)
        quaternion = rotation.as_quat(canonical=True, scalar_first=True)
        return BaseState(position, quaternion, velocity, flipped(attitude[3:]))

    def _problems(self, wants_control: bool) -> list[str]:
        """Say what is wrong. Another pilot is no problem to a client that only watches."""
        listener = self._listener
        had_depth = kinds.SCALED_PRESSURE2 in listener.latest
        checks = {
            "The vehicle reports a leak": listener.is_leaking,
            _CONTESTED: wants_control and listener.echo.is_contested(self.clock.now()),
            "The vehicle's heartbeat has stopped": listener.age(kinds.HEARTBEAT) > STALE_STATUS,
            "The vehicle's depth sensor has stopped reporting": (
                had_depth and listener.age(kinds.SCALED_PRESSURE2) > STALE_DEPTH
            ),
        }
        return [problem for problem, applies in checks.items() if applies]
