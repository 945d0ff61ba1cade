"""What the emulated ArduSub decides: arming, modes, failsafes, and each motor's pulse."""

import math
from collections.abc import Callable
from enum import IntEnum

import numpy as np
from scipy.spatial.transform import Rotation

from ...twin.model.config import GRAVITY
from ...twin.support.arrays import Array
from ..port import Port
from ..wired import WiredRobot
from . import ardusub
from .ardusub import FlightMode, Severity, SystemStatus
from .channels import AXES, NEUTRAL, Channels, calibrated, motor_pulses, thrust_of
from .layout import Message
from .parameters import INT8, Parameters
from .stabiliser import HOLDS_DEPTH, Stabiliser
from .table import direction_names

STATION_TIMEOUT = 2.5  # s
LEAK_WARNING_PERIOD = 20.0  # s
MOTOR_TEST_TIMEOUT = 0.5  # s
MOTOR_TEST_COOLDOWN = 10.0  # s
SERVED_MODES = (FlightMode.MANUAL, FlightMode.STABILIZE, FlightMode.ACRO, *HOLDS_DEPTH)

# Values of FS_PILOT_INPUT, FS_GCS_ENABLE and FS_LEAK_ENABLE. Zero is off, and 1 only warns.
DISARM = 2
STATION_FALLBACKS = {3: FlightMode.DEPTH_HOLD, 4: FlightMode.SURFACE}
SURFACE_ON_LEAK = 2


class Button(IntEnum):
    """The values of BTNn_FUNCTION that are emulated."""

    ARM = 3
    DISARM = 4
    MANUAL = 5
    STABILIZE = 6
    DEPTH_HOLD = 7
    MORE_GAIN = 42
    LESS_GAIN = 43


BUTTON_COUNT = 16
DEFAULT_BUTTONS = {
    1: Button.MANUAL,
    2: Button.DEPTH_HOLD,
    3: Button.STABILIZE,
    4: Button.DISARM,
    6: Button.ARM,
    11: Button.MORE_GAIN,
    12: Button.LESS_GAIN,
}


class Autopilot:
    """ArduSub's state. It starts disarmed, in manual mode.

    Args:
        say: sends a status text.

    Attributes:
        gain: the sticks' share of full thrust.
        motors: each motor's pulse (µs).
        base, acceleration, pressure: this tick's readings. The pressure (Pa) may be NaN.
    """

    def __init__(self, robot: WiredRobot, port: Port, say: Callable[[Severity, str], None]) -> None:
        self._port = port
        self._say = say
        self._mixer = robot.whole.mixer
        self._direction_names = direction_names(robot)
        self.parameters = self._parameters_of(robot)
        self.stabiliser = Stabiliser(robot.whole, self.parameters)
        self.channels = Channels()
        self.armed = False
        self.mode = FlightMode.MANUAL
        self.gain = self.parameters["JS_GAIN_DEFAULT"]
        self.motors = [NEUTRAL] * len(self._direction_names)
        self._buttons = 0
        self._failsafes: set[str] = set()
        self._pilot_heard_at = 0.0
        self._station_heard_at = math.inf  # one that was never there is not missed
        self._leak_told_at = -math.inf
        self._tested_motors: list[int] | None = None
        self._tested_at = -math.inf
        self._test_failed_at = -math.inf
        self._sense()
        self._had_depth = not math.isnan(self.pressure)

    @property
    def status(self) -> SystemStatus:
        if self._failsafes:
            return SystemStatus.FAILSAFE
        return SystemStatus.ACTIVE if self.armed else SystemStatus.IDLE

    @property
    def pulses(self) -> list[int]:
        """The pilot's channels (µs). An override time below zero means that they never lapse."""
        lifetime = self.parameters["RC_OVERRIDE_TIME"]
        return self.channels.pulses(self._port.now, math.inf if lifetime < 0 else lifetime)

    def arm(self) -> None:
        if self.armed:
            return
        self.armed = True
        self.stabiliser.relax()
        # Both time-outs start again, so that a vehicle is never left armed with no pilot.
        self._pilot_heard_at = self._port.now
        self._station_heard_at = max(self._station_heard_at, self._port.now)
        self._failsafes -= {"pilot", "station"}

    def disarm(self) -> None:
        self.armed = False
        self._tested_motors = None

    def set_mode(self, number: int) -> bool:
        """Change mode, and return whether that was allowed."""
        name = ardusub.name_of(FlightMode, number)
        if number not in SERVED_MODES:
            self._say(Severity.WARNING, f"Mode not emulated: {name}")
            return False
        if number in HOLDS_DEPTH and math.isnan(self.pressure):
            self._say(Severity.WARNING, f"No depth sensor for {name}")
            return False
        if number != self.mode:
            self.mode = FlightMode(number)
            self.stabiliser.relax()
        return True

    def hear_station(self) -> None:
        self._station_heard_at = self._port.now

    def take_override(self, override: Message) -> None:
        self._hear_pilot()
        self.channels.take_override(override, self._port.now)

    def take_sticks(self, sticks: Message) -> None:
        self._hear_pilot()
        self.channels.take_sticks(sticks, self._port.now, self.gain, self.parameters["JS_THR_GAIN"])
        pressed = sticks.buttons & ~self._buttons
        self._buttons = sticks.buttons
        for button in range(BUTTON_COUNT):
            if pressed >> button & 1:
                self._press(self.parameters[f"BTN{button}_FUNCTION"])

    def test_motor(self, motor: int, pulse: int) -> bool:
        """Run one motor, counted from 0, and no other. Return whether that was allowed."""
        if self._port.now - self._test_failed_at < MOTOR_TEST_COOLDOWN:
            self._say(Severity.CRITICAL, "10 second cooldown required after motor test")
            return False
        if not self.armed:
            self._say(Severity.WARNING, "Arm motors before testing motors.")
            return False
        if not 0 <= motor < len(self.motors):
            return False
        self._tested_motors = [pulse if n == motor else NEUTRAL for n in range(len(self.motors))]
        self._tested_at = self._port.now
        return True

    def forget_pose(self) -> None:
        """Start again from the sensors, since the twin has been put somewhere else."""
        self.stabiliser.forget_state()
        self._sense()

    def tick(self) -> None:
        self._sense()
        self._check_pilot()
        self._check_station()
        self._check_leak()
        self._check_depth_sensor()
        self._check_motor_test()
        surfaced = self.stabiliser.height >= self.parameters["SURFACE_DEPTH"] / 100
        if self.mode == FlightMode.SURFACE and surfaced:
            self.set_mode(FlightMode.DEPTH_HOLD)
        self.motors = self._tested_motors or self._mixed()

    def _parameters_of(self, robot: WiredRobot) -> Parameters:
        parameters = Parameters()
        parameters["SYSID_THISMAV"] = robot.wire.system
        if robot.wire.frame is not None:
            parameters["FRAME_CONFIG"] = robot.wire.frame
        if water := self._port.water:  # as a careful operator would set it
            parameters["BARO_SPEC_GRAV"] = water.density * GRAVITY / ardusub.PRESSURE_PER_METRE
        for name, direction in zip(self._direction_names, wiring_of(robot), strict=True):
            parameters.define(name, direction, INT8)
        for button in range(BUTTON_COUNT):
            parameters.define(f"BTN{button}_FUNCTION", DEFAULT_BUTTONS.get(button, 0), INT8)
        return parameters

    def _sense(self) -> None:
        port = self._port
        self.base = port.base_readings()
        self.acceleration = port.acceleration()
        height = math.nan if port.has_fault("depth-lost") else float(self.base.position[2])
        self.pressure = math.nan if math.isnan(height) else ardusub.STANDARD_PRESSURE
        if port.water and (depth := (port.water.surface or 0.0) - height) > 0:
            self.pressure += port.water.density * GRAVITY * depth
        attitude = Rotation.from_quat(self.base.quaternion, scalar_first=True)
        self.stabiliser.observe(-self._depth(), attitude, self.acceleration)

    def _depth(self) -> float:
        parameters = self.parameters
        specific_gravity = parameters["BARO_SPEC_GRAV"] or 1.0
        return ardusub.depth_at(self.pressure, parameters["BARO2_GND_PRESS"], specific_gravity)

    def _mixed(self) -> list[int]:
        if not self.armed:
            return [NEUTRAL] * len(self.motors)
        thrust = thrust_of(calibrated(self.pulses, self.parameters.__getitem__))
        if self.mode != FlightMode.MANUAL:
            thrust = self.stabiliser.thrust(self.mode, thrust, self.base, self._port.now)
        directions = np.sign([self.parameters[name] for name in self._direction_names])
        return motor_pulses(self._mixer.outputs(thrust), directions)

    def _hear_pilot(self) -> None:
        self._pilot_heard_at = self._port.now
        self.hear_station()

    def _press(self, function: float) -> None:
        match function:
            case Button.ARM:
                self.arm()
            case Button.DISARM:
                self.disarm()
            case Button.MANUAL | Button.STABILIZE | Button.DEPTH_HOLD:
                self.set_mode(FlightMode[Button(int(function)).name])
            case Button.MORE_GAIN:
                self._step_gain(1)
            case Button.LESS_GAIN:
                self._step_gain(-1)

    def _step_gain(self, steps: int) -> None:
        least = self.parameters["JS_GAIN_MIN"]
        most = self.parameters["JS_GAIN_MAX"]
        stride = (most - least) / max(self.parameters["JS_GAIN_STEPS"] - 1, 1)
        self.gain = float(np.clip(np.clip(self.gain + steps * stride, least, most), 0.1, 1.0))
        self._say(Severity.INFO, f"#Gain is {self.gain:.0%}")

    def _begins(self, failsafe: str, applies: bool) -> bool:
        """Note whether a failsafe applies, and return whether it has just begun to."""
        begins = applies and failsafe not in self._failsafes
        (self._failsafes.add if applies else self._failsafes.discard)(failsafe)
        return begins

    def _check_pilot(self) -> None:
        action = self.parameters["FS_PILOT_INPUT"]
        silence = self._port.now - self._pilot_heard_at
        if self._begins("pilot", action != 0 and silence >= self.parameters["FS_PILOT_TIMEOUT"]):
            self._say(Severity.CRITICAL, "Lost manual control")
            self.channels.set_axes([NEUTRAL] * AXES, self._port.now)
            if action == DISARM:
                self.disarm()

    def _check_station(self) -> None:
        action = int(self.parameters["FS_GCS_ENABLE"])
        is_lost = action != 0 and self._port.now - self._station_heard_at >= STATION_TIMEOUT
        if self._begins("station", is_lost and (self.armed or "station" in self._failsafes)):
            self._say(Severity.WARNING, f"MYGCS: {self.parameters['SYSID_MYGCS']}, heartbeat lost")
            fallback = STATION_FALLBACKS.get(action)
            if action == DISARM or (fallback is not None and not self.set_mode(fallback)):
                self.disarm()

    def _check_leak(self) -> None:
        action = self.parameters["FS_LEAK_ENABLE"]
        is_leaking = action != 0 and self._port.has_fault("leak")
        if is_leaking and self._port.now - self._leak_told_at >= LEAK_WARNING_PERIOD:
            self._leak_told_at = self._port.now
            self._say(Severity.CRITICAL, ardusub.LEAK_TEXT)
        if self._begins("leak", is_leaking) and action == SURFACE_ON_LEAK and self.armed:
            self.set_mode(FlightMode.SURFACE)

    def _check_depth_sensor(self) -> None:
        if self._begins("depth", self._had_depth and math.isnan(self.pressure)):
            self._say(Severity.CRITICAL, ardusub.DEPTH_LOST_TEXT)
            if self.mode in HOLDS_DEPTH:
                self.set_mode(FlightMode.MANUAL)

    def _check_motor_test(self) -> None:
        if self._tested_motors and self._port.now - self._tested_at > MOTOR_TEST_TIMEOUT:
            self._say(Severity.INFO, "Motor test timed out!")
            self._test_failed_at = self._port.now
            self.disarm()


def wiring_of(robot: WiredRobot) -> Array:
    """Return 1 or -1 for each motor: which way round it is wired, and so what must undo that."""
    return np.array(robot.wire.motor_directions or [1] * len(robot.whole.config.thrusters))
