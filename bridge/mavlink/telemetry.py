"""What the emulated ArduSub reports unasked, and how often."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from ...twin.model.config import GRAVITY
from ...twin.support.arrays import Array
from ..port import TICK, Port
from . import ardusub
from . import messages as kinds
from .autopilot import Autopilot
from .axes import angles_of, flipped
from .channels import AXES, NEUTRAL, SPAN, as_fields
from .layout import Layout, Message

OUTPUTS = 16
ALL_STREAMS = 0
VERSION = 0x040507FF  # 4.5.7, as released
CAPABILITIES = 0x2002  # MAVLink 2, and parameters as floats
WATER_TEMPERATURE = 1200  # 0.01 °C; this and the next two are not simulated
HULL_TEMPERATURE = 3000
EARTH_FIELD = np.array([200.0, 0.0, -400.0])  # mgauss, in our world's axes
UNKNOWN_VOLTAGE = 65535
# Bits of SYS_STATUS.
_INERTIAL_SENSORS = 0x07
_PRESSURE_SENSOR = 0x08

# By the stream's number in REQUEST_DATA_STREAM: its default rate (Hz), and its messages.
STREAMS: dict[int, tuple[float, list[Layout]]] = {
    1: (2, [kinds.RAW_IMU, kinds.SCALED_PRESSURE, kinds.SCALED_PRESSURE2]),
    2: (2, [kinds.SYS_STATUS, kinds.NAMED_VALUE_FLOAT]),
    3: (2, [kinds.SERVO_OUTPUT_RAW, kinds.RC_CHANNELS]),
    6: (3, [kinds.GLOBAL_POSITION_INT, kinds.LOCAL_POSITION_NED]),
    10: (10, [kinds.ATTITUDE, kinds.AHRS2]),
    11: (10, [kinds.VFR_HUD]),
    12: (3, [kinds.SYSTEM_TIME, kinds.BATTERY_STATUS]),
}
_DEFAULT_INTERVALS = {kinds.HEARTBEAT: 1.0} | {
    layout: 1 / rate for rate, layouts in STREAMS.values() for layout in layouts
}


class Telemetry:
    """Builds each report from the autopilot's state. One whose sensor is missing is not sent.

    Attributes:
        intervals: s between the reports of each kind; infinite for those that are off.
        servos: the pulse (µs) of each output that is no motor, by its number.
    """

    def __init__(self, autopilot: Autopilot, port: Port, voltage: float | None) -> None:
        self._autopilot = autopilot
        self._port = port
        self._millivolts = round(min(1000 * (voltage or math.inf), UNKNOWN_VOLTAGE))
        self._builders: dict[Layout, Callable[[], Message | None]] = {
            kinds.HEARTBEAT: self._heartbeat,
            kinds.SYS_STATUS: self._system_status,
            kinds.SYSTEM_TIME: lambda: kinds.SYSTEM_TIME(time_boot_ms=self._milliseconds),
            kinds.RAW_IMU: self._imu,
            kinds.SCALED_PRESSURE: self._hull_pressure,
            kinds.SCALED_PRESSURE2: self._water_pressure,
            kinds.LOCAL_POSITION_NED: self._local_position,
            kinds.GLOBAL_POSITION_INT: self._global_position,
            kinds.ATTITUDE: self._attitude,
            kinds.ATTITUDE_QUATERNION: self._attitude_quaternion,
            kinds.AHRS2: self._second_estimate,
            kinds.SERVO_OUTPUT_RAW: self._outputs,
            kinds.RC_CHANNELS: self._channels,
            kinds.VFR_HUD: self._hud,
            kinds.BATTERY_STATUS: self._battery,
            kinds.NAMED_VALUE_FLOAT: self._gain,
            kinds.AUTOPILOT_VERSION: self._version,
        }
        self.servos: dict[int, int] = {}
        self.intervals: dict[Layout, float] = {}
        self._due: dict[Layout, float] = {}
        for layout in self._builders:
            self.set_interval(layout, None)

    def set_interval(self, layout: Layout, interval: float | None) -> None:
        """Set the time (s) between reports, of a tick at least. None restores the default."""
        if interval is None:
            interval = _DEFAULT_INTERVALS.get(layout, math.inf)
        self.intervals[layout] = max(interval, TICK)
        self._due[layout] = self._port.now if math.isfinite(interval) else math.inf

    def set_stream_rate(self, stream: int, rate: float) -> None:
        for number, (_, layouts) in STREAMS.items():
            if stream in (number, ALL_STREAMS):
                for layout in layouts:
                    self.set_interval(layout, 1 / rate if rate else math.inf)

    def build(self, layout: Layout) -> Message | None:
        return self._builders[layout]()

    def due(self) -> Iterator[Message]:
        now = self._port.now
        for layout, due in self._due.items():
            if due <= now + 1e-9:
                self._due[layout] = due + self.intervals[layout]
                if message := self.build(layout):
                    yield message

    @property
    def _milliseconds(self) -> int:
        return round(1000 * self._port.now) % 2**32

    @property
    def _rotation(self) -> Rotation:
        return Rotation.from_quat(self._autopilot.base.quaternion, scalar_first=True)

    @property
    def _heading(self) -> float:
        """Degrees from north."""
        return math.degrees(angles_of(self._autopilot.base.quaternion)[2]) % 360

    def _velocity(self) -> Array:
        """Return m/s north, east and down. With no velocity sensor, only the last is known."""
        velocity = flipped(self._rotation.apply(self._autopilot.base.velocity))
        if np.isnan(velocity).any():
            velocity[2] = -self._autopilot.stabiliser.climb
        return velocity

    def _rates(self) -> dict[str, float]:
        spin = flipped(self._autopilot.base.spin)
        return dict(zip(("rollspeed", "pitchspeed", "yawspeed"), spin, strict=True))

    def _heartbeat(self) -> Message:
        autopilot = self._autopilot
        return kinds.HEARTBEAT(
            type=ardusub.TYPE_SUBMARINE,
            autopilot=ardusub.ARDUPILOT,
            base_mode=ardusub.BASE_MODE | ardusub.ARMED * autopilot.armed,
            custom_mode=autopilot.mode,
            system_status=autopilot.status,
            mavlink_version=ardusub.MAVLINK_VERSION,
        )

    def _version(self) -> Message:
        return kinds.AUTOPILOT_VERSION(capabilities=CAPABILITIES, flight_sw_version=VERSION)

    def _system_status(self) -> Message:
        present = _INERTIAL_SENSORS | _PRESSURE_SENSOR
        healthy = _INERTIAL_SENSORS if math.isnan(self._autopilot.pressure) else present
        return kinds.SYS_STATUS(
            onboard_control_sensors_present=present,
            onboard_control_sensors_enabled=present,
            onboard_control_sensors_health=healthy,
            voltage_battery=self._millivolts,
            current_battery=-1,
            battery_remaining=-1,
        )

    def _battery(self) -> Message:
        return kinds.BATTERY_STATUS(
            temperature=2**15 - 1,
            voltages=(self._millivolts, *[UNKNOWN_VOLTAGE] * 9),
            current_battery=-1,
            current_consumed=-1,
            energy_consumed=-1,
            battery_remaining=-1,
        )

    def _gain(self) -> Message:
        return kinds.NAMED_VALUE_FLOAT(
            time_boot_ms=self._milliseconds, name="PilotGain", value=self._autopilot.gain
        )

    def _imu(self) -> Message:
        vectors = {
            "acc": 1000 * self._autopilot.acceleration / GRAVITY,  # mg
            "gyro": 1000 * self._autopilot.base.spin,  # mrad/s
            "mag": self._rotation.apply(EARTH_FIELD, inverse=True),
        }
        fields = {
            axis + sensor: value
            for sensor, vector in vectors.items()
            for axis, value in zip("xyz", _int16(flipped(vector)), strict=True)
        }
        microseconds = round(1e6 * self._port.now)
        return kinds.RAW_IMU(time_usec=microseconds, temperature=HULL_TEMPERATURE, **fields)

    def _hull_pressure(self) -> Message:
        return kinds.SCALED_PRESSURE(
            time_boot_ms=self._milliseconds,
            press_abs=ardusub.STANDARD_PRESSURE / 100,
            temperature=HULL_TEMPERATURE,
        )

    def _water_pressure(self) -> Message | None:
        if math.isnan(pressure := self._autopilot.pressure):
            return None
        return kinds.SCALED_PRESSURE2(
            time_boot_ms=self._milliseconds, press_abs=pressure / 100, temperature=WATER_TEMPERATURE
        )

    def _attitude(self) -> Message:
        roll, pitch, yaw = angles_of(self._autopilot.base.quaternion)
        return kinds.ATTITUDE(
            time_boot_ms=self._milliseconds, roll=roll, pitch=pitch, yaw=yaw, **self._rates()
        )

    def _second_estimate(self) -> Message:
        roll, pitch, yaw = angles_of(self._autopilot.base.quaternion)
        height = self._autopilot.stabiliser.height
        return kinds.AHRS2(roll=roll, pitch=pitch, yaw=yaw, altitude=height)

    def _attitude_quaternion(self) -> Message:
        w, *vector = self._autopilot.base.quaternion
        x, y, z = flipped(vector)
        return kinds.ATTITUDE_QUATERNION(
            time_boot_ms=self._milliseconds, q1=w, q2=x, q3=y, q4=z, **self._rates()
        )

    def _local_position(self) -> Message | None:
        base = self._autopilot.base
        if np.isnan(base.position[0]) and np.isnan(base.velocity[0]):
            return None
        x, y, _ = flipped(base.position)
        z = -self._autopilot.stabiliser.height
        vx, vy, vz = self._velocity()
        return kinds.LOCAL_POSITION_NED(
            time_boot_ms=self._milliseconds, x=x, y=y, z=z, vx=vx, vy=vy, vz=vz
        )

    def _global_position(self) -> Message:
        """The world has no place on the Earth, so latitude and longitude are zero."""
        millimetres = np.nan_to_num(1000 * self._autopilot.stabiliser.height)
        height = int(np.clip(millimetres, -(2**31), 2**31 - 1))
        vx, vy, vz = _int16(100 * self._velocity())
        return kinds.GLOBAL_POSITION_INT(
            time_boot_ms=self._milliseconds,
            alt=height,
            relative_alt=height,
            vx=vx,
            vy=vy,
            vz=vz,
            hdg=int(100 * self._heading) % 36000,
        )

    def _hud(self) -> Message:
        autopilot = self._autopilot
        vertical = np.clip(((autopilot.pulses[2] or NEUTRAL) - NEUTRAL) / SPAN, -1, 1)
        return kinds.VFR_HUD(
            groundspeed=np.nan_to_num(np.hypot(*self._velocity()[:2])),
            heading=int(self._heading) % 360,
            throttle=round(50 + 50 * vertical) if autopilot.armed else 0,
            alt=autopilot.stabiliser.height,
            climb=autopilot.stabiliser.climb,
        )

    def _outputs(self) -> Message:
        motors = self._autopilot.motors
        servos = [self.servos.get(number, 0) for number in range(len(motors) + 1, OUTPUTS + 1)]
        return kinds.SERVO_OUTPUT_RAW(
            time_usec=round(1e6 * self._port.now) % 2**32, **as_fields(motors + servos, "servo")
        )

    def _channels(self) -> Message:
        pulses = self._autopilot.pulses
        pulses[:AXES] = [pulse or NEUTRAL for pulse in pulses[:AXES]]
        return kinds.RC_CHANNELS(time_boot_ms=self._milliseconds, **as_fields(pulses))


def _int16(values: Array) -> list[int]:
    return [round(value) for value in np.clip(np.nan_to_num(values), -(2**15), 2**15 - 1)]
