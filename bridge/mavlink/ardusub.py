"""ArduSub's numbers: its modes, its commands and the flags of its heartbeat."""

from enum import IntEnum

AUTOPILOT = 1  # the component; a camera and an onboard computer share its system
GROUND_STATION = 255  # the only system whose sticks count, unless SYSID_MYGCS says otherwise
OUR_COMPONENT = 25  # one for private use, so that answers to another ground station are told apart

# In a heartbeat.
TYPE_SUBMARINE = 12
TYPE_GROUND_STATION = 6
ARDUPILOT = 3
NO_AUTOPILOT = 8
MAVLINK_VERSION = 3
CUSTOM_MODE = 0x01
BASE_MODE = 0x51  # a custom mode, stabilisation and manual input
ARMED = 0x80

STANDARD_PRESSURE = 101325.0  # Pa
PRESSURE_PER_METRE = 9800.0  # Pa/m, before BARO_SPEC_GRAV
LEAK_TEXT = "Leak Detected"
DEPTH_LOST_TEXT = "Depth sensor error!"


class FlightMode(IntEnum):
    STABILIZE = 0
    ACRO = 1
    DEPTH_HOLD = 2
    AUTO = 3
    GUIDED = 4
    CIRCLE = 7
    SURFACE = 9
    POSITION_HOLD = 16
    MANUAL = 19
    MOTOR_DETECT = 20
    SURFACE_TRACKING = 21


class SystemStatus(IntEnum):
    IDLE = 3
    ACTIVE = 4
    FAILSAFE = 5


class Command(IntEnum):
    SET_MODE = 176
    SET_SERVO = 183
    MOTOR_TEST = 209
    ARM = 400
    GET_INTERVAL = 510
    SET_INTERVAL = 511
    REQUEST_MESSAGE = 512
    REQUEST_CAPABILITIES = 520


class Result(IntEnum):
    ACCEPTED = 0
    TEMPORARILY_REJECTED = 1
    DENIED = 2
    UNSUPPORTED = 3
    FAILED = 4
    IN_PROGRESS = 5


class Severity(IntEnum):
    CRITICAL = 2
    WARNING = 4
    INFO = 6


def name_of(kind: type[IntEnum], number: int) -> str:
    """Return a number's name in plain words, such as "depth hold"."""
    return kind(number).name.lower().replace("_", " ") if number in kind else f"number {number}"


def depth_at(pressure: float, surface_pressure: float, specific_gravity: float) -> float:
    """Return the depth (m) that ArduSub takes an absolute pressure (Pa) for."""
    return (pressure - surface_pressure) / (PRESSURE_PER_METRE * specific_gravity)
