"""An emulated ArduSub's side of the wire: which messages it heeds, and how it answers."""

import math
from collections import deque

import numpy as np
from scipy.spatial.transform import Rotation

from ...twin import InputError
from ..faults import AUTOPILOT_FAULTS
from ..firmware import Firmware
from ..links import Received
from ..port import Port
from ..wired import WiredRobot
from . import ardusub
from . import messages as kinds
from .ardusub import Command, FlightMode, Result, Severity
from .autopilot import Autopilot, wiring_of
from .axes import flipped
from .channels import NEUTRAL, SPAN
from .frames import Decoder, Encoder
from .layout import Layout, Message
from .telemetry import OUTPUTS, Telemetry

LISTED_IN_A_TICK = 2  # parameters
IGNORE_ATTITUDE = 0x80  # in SET_ATTITUDE_TARGET's mask
IGNORE_HEIGHT = 0x04  # in a position target's
THROTTLE_IN_PERCENT = 0  # in a motor test
THROTTLE_IN_MICROSECONDS = 1


class ArduSubFirmware(Firmware):
    """ArduSub 4.5, on any vehicle that has thrusters."""

    own_faults = AUTOPILOT_FAULTS

    def __init__(self, robot: WiredRobot, port: Port) -> None:
        super().__init__(robot, port)
        config = robot.whole.config
        if config.sensors is not None and config.sensors.imu is None:
            raise InputError(f"{robot.source}: ArduSub needs an IMU, so give it [sensors.imu]")
        self._decoder = Decoder()
        self._encoder = Encoder(robot.wire.system, ardusub.AUTOPILOT)
        self._wiring = wiring_of(robot)
        self._to_list: deque[str] = deque()
        self.autopilot = Autopilot(robot, port, self._say)
        self.telemetry = Telemetry(self.autopilot, port, config.vehicle.voltage)

    def handle(self, received: Received) -> None:
        for message in self._decoder.feed(received.data):
            if message.values.get("target_system", 0) in (0, self._encoder.system):
                self._heed(message)

    def tick(self) -> None:
        autopilot = self.autopilot
        if self.port.has_fault("disarm"):
            autopilot.disarm()
        if self.port.has_fault("mode") and autopilot.mode == FlightMode.MANUAL:
            autopilot.set_mode(FlightMode.STABILIZE)
        autopilot.tick()
        self.thruster_commands = self._wiring * (np.array(autopilot.motors) - NEUTRAL) / SPAN

    def report(self) -> None:
        for message in self.telemetry.due():
            self._send(message)
        for _ in range(min(LISTED_IN_A_TICK, len(self._to_list))):
            self._send(self.autopilot.parameters.report(self._to_list.popleft()))

    def forget_commands(self) -> None:
        self.autopilot.forget_pose()

    def _send(self, message: Message) -> None:
        self.port.send(self._encoder.frame(message))

    def _say(self, severity: Severity, text: str) -> None:
        self._send(kinds.STATUSTEXT(severity=severity, text=text))

    def _heed(self, message: Message) -> None:
        autopilot = self.autopilot
        is_pilot = message.system == autopilot.parameters["SYSID_MYGCS"]
        match message.layout:
            case kinds.HEARTBEAT if is_pilot:
                autopilot.hear_station()
            case kinds.MANUAL_CONTROL if is_pilot and message.target == self._encoder.system:
                autopilot.take_sticks(message)
            case kinds.RC_CHANNELS_OVERRIDE if is_pilot:
                autopilot.take_override(message)
            case kinds.COMMAND_LONG | kinds.COMMAND_INT:
                self._acknowledge(message, message.command, self._obey(message))
            case kinds.SET_MODE:
                result = self._set_mode(message.base_mode, message.custom_mode)
                self._acknowledge(message, kinds.SET_MODE.id, result)
            case kinds.REQUEST_DATA_STREAM:
                rate = message.req_message_rate if message.start_stop else 0
                self.telemetry.set_stream_rate(message.req_stream_id, rate)
            case kinds.PARAM_REQUEST_LIST:
                self._say(Severity.INFO, "ArduSub V4.5.7 (emulated by Fieldrig)")
                self._to_list = deque(autopilot.parameters.names)
            case kinds.PARAM_REQUEST_READ | kinds.PARAM_SET:
                self._serve_parameter(message)
            case kinds.SET_ATTITUDE_TARGET | kinds.SET_POSITION_TARGET_GLOBAL_INT:
                self._take_target(message)
            case kinds.MISSION_REQUEST_LIST:
                self._send(kinds.MISSION_COUNT(mission_type=message.mission_type, **_back(message)))
            case kinds.TIMESYNC if message.tc1 == 0:
                self._send(kinds.TIMESYNC(tc1=max(round(1e9 * self.port.now), 1), ts1=message.ts1))

    def _acknowledge(self, request: Message, command: int, result: Result) -> None:
        self._send(kinds.COMMAND_ACK(command=command, result=result, **_back(request)))

    def _obey(self, request: Message) -> Result:
        arguments = (request.param1, request.param2, request.param3)
        # NaN is how a sender leaves an argument out.
        first, second, third = (each if math.isfinite(each) else 0.0 for each in arguments)
        match request.command:
            case Command.ARM if request.param1 == 1:
                self.autopilot.arm()
                return Result.ACCEPTED
            case Command.ARM if request.param1 == 0:
                self.autopilot.disarm()
                return Result.ACCEPTED
            case Command.SET_MODE:
                return self._set_mode(int(first), int(second))
            case Command.SET_INTERVAL:
                return self._set_interval(int(first), second)
            case Command.GET_INTERVAL:
                return self._tell_interval(int(first))
            case Command.REQUEST_MESSAGE:
                return self._send_once(int(first))
            case Command.REQUEST_CAPABILITIES:
                return self._send_once(kinds.AUTOPILOT_VERSION.id)
            case Command.SET_SERVO:
                return self._set_servo(int(first), int(second))
            case Command.MOTOR_TEST:
                return self._test_motor(int(first), int(second), third)
        return Result.UNSUPPORTED

    def _set_mode(self, base_mode: int, mode: int) -> Result:
        if not base_mode & ardusub.CUSTOM_MODE:
            return Result.DENIED
        return Result.ACCEPTED if self.autopilot.set_mode(mode) else Result.FAILED

    def _report_of(self, id: int) -> Layout | None:
        layout = kinds.LAYOUTS.get(id)
        return layout if layout in self.telemetry.intervals else None

    def _set_interval(self, id: int, microseconds: float) -> Result:
        layout = self._report_of(id)
        if layout is None or microseconds < -1:
            return Result.DENIED
        interval = math.inf if microseconds < 0 else microseconds / 1e6
        self.telemetry.set_interval(layout, interval or None)
        return Result.ACCEPTED

    def _tell_interval(self, id: int) -> Result:
        if (layout := self._report_of(id)) is None:
            return Result.FAILED
        interval = self.telemetry.intervals[layout]
        microseconds = min(round(1e6 * interval), 2**31 - 1) if math.isfinite(interval) else -1
        self._send(kinds.MESSAGE_INTERVAL(message_id=id, interval_us=microseconds))
        return Result.ACCEPTED

    def _send_once(self, id: int) -> Result:
        if (layout := self._report_of(id)) is None:
            return Result.FAILED
        if message := self.telemetry.build(layout):
            self._send(message)
        return Result.ACCEPTED

    def _set_servo(self, output: int, pulse: int) -> Result:
        if 1 <= output <= len(self.autopilot.motors):
            self._say(Severity.INFO, f"ServoRelayEvent: Channel {output} is already in use")
            return Result.FAILED
        if not (1 <= output <= OUTPUTS and 0 <= pulse < 2**16):
            return Result.FAILED
        self.telemetry.servos[output] = pulse
        return Result.ACCEPTED

    def _test_motor(self, motor: int, unit: int, throttle: float) -> Result:
        if unit not in (THROTTLE_IN_PERCENT, THROTTLE_IN_MICROSECONDS):
            return Result.FAILED
        offset = SPAN * (throttle - 50) / 50 if unit == THROTTLE_IN_PERCENT else throttle - NEUTRAL
        pulse = NEUTRAL + round(np.clip(offset, -SPAN, SPAN))
        return Result.ACCEPTED if self.autopilot.test_motor(motor, pulse) else Result.FAILED

    def _serve_parameter(self, request: Message) -> None:
        """Answer with the value as it now is. An unknown parameter gets no answer."""
        parameters = self.autopilot.parameters
        name = request.param_id.upper()
        if (index := request.values.get("param_index", -1)) >= 0:
            name = parameters.names[index] if index < len(parameters.names) else ""
        if name not in parameters:
            return
        if request.layout is kinds.PARAM_SET:
            parameters[name] = request.param_value
        self._send(parameters.report(name))

    def _take_target(self, target: Message) -> None:
        """Outside guided mode, ArduSub heeds an attitude or a depth only in depth hold."""
        if self.autopilot.mode != FlightMode.DEPTH_HOLD:
            return
        stabiliser = self.autopilot.stabiliser
        if target.layout is kinds.SET_POSITION_TARGET_GLOBAL_INT:
            if not target.type_mask & IGNORE_HEIGHT and math.isfinite(target.alt):
                stabiliser.ask_height(target.alt)
        elif not target.type_mask & IGNORE_ATTITUDE and 0 < np.linalg.norm(target.q) < math.inf:
            w, *vector = target.q
            stabiliser.ask_attitude(Rotation.from_quat([*flipped(vector), w]), self.port.now)


def _back(request: Message) -> dict[str, int]:
    """Return the fields that address an answer to whoever asked."""
    return {"target_system": request.system, "target_component": request.component}
