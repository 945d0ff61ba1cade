"""The MAVLink messages that a client or the emulator uses."""

from .layout import Layout

LAYOUTS: dict[int, Layout] = {}
_TARGET = "uint8 target_system target_component"
_PRESSURE = "uint32 time_boot_ms; float press_abs press_diff; int16 temperature"


def _define(id: int, name: str, fields: str, extensions: str = "") -> Layout:
    LAYOUTS[id] = Layout(id, name, fields, extensions)
    return LAYOUTS[id]


def _numbered(pattern: str, first: int, last: int) -> str:
    return " ".join(pattern.format(number) for number in range(first, last + 1))


HEARTBEAT = _define(
    0,
    "HEARTBEAT",
    "uint8 type autopilot base_mode; uint32 custom_mode; uint8 system_status mavlink_version",
)
SYS_STATUS = _define(
    1,
    "SYS_STATUS",
    "uint32 onboard_control_sensors_present onboard_control_sensors_enabled "
    "onboard_control_sensors_health; uint16 load voltage_battery; int16 current_battery; "
    "int8 battery_remaining; "
    f"uint16 drop_rate_comm errors_comm {_numbered('errors_count{}', 1, 4)}",
)
SYSTEM_TIME = _define(2, "SYSTEM_TIME", "uint64 time_unix_usec; uint32 time_boot_ms")
SET_MODE = _define(11, "SET_MODE", "uint8 target_system base_mode; uint32 custom_mode")
PARAM_REQUEST_READ = _define(
    20, "PARAM_REQUEST_READ", f"{_TARGET}; char[16] param_id; int16 param_index"
)
PARAM_REQUEST_LIST = _define(21, "PARAM_REQUEST_LIST", _TARGET)
PARAM_VALUE = _define(
    22,
    "PARAM_VALUE",
    "char[16] param_id; float param_value; uint8 param_type; uint16 param_count param_index",
)
PARAM_SET = _define(
    23, "PARAM_SET", f"{_TARGET}; char[16] param_id; float param_value; uint8 param_type"
)
RAW_IMU = _define(
    27,
    "RAW_IMU",
    "uint64 time_usec; int16 xacc yacc zacc xgyro ygyro zgyro xmag ymag zmag",
    "uint8 id; int16 temperature",
)
SCALED_PRESSURE = _define(29, "SCALED_PRESSURE", _PRESSURE, "int16 temperature_press_diff")
ATTITUDE = _define(
    30, "ATTITUDE", "uint32 time_boot_ms; float roll pitch yaw rollspeed pitchspeed yawspeed"
)
ATTITUDE_QUATERNION = _define(
    31,
    "ATTITUDE_QUATERNION",
    "uint32 time_boot_ms; float q1 q2 q3 q4 rollspeed pitchspeed yawspeed",
    "float[4] repr_offset_q",
)
LOCAL_POSITION_NED = _define(32, "LOCAL_POSITION_NED", "uint32 time_boot_ms; float x y z vx vy vz")
GLOBAL_POSITION_INT = _define(
    33,
    "GLOBAL_POSITION_INT",
    "uint32 time_boot_ms; int32 lat lon alt relative_alt; int16 vx vy vz; uint16 hdg",
)
SERVO_OUTPUT_RAW = _define(
    36,
    "SERVO_OUTPUT_RAW",
    f"uint32 time_usec; uint8 port; uint16 {_numbered('servo{}_raw', 1, 8)}",
    f"uint16 {_numbered('servo{}_raw', 9, 16)}",
)
MISSION_REQUEST_LIST = _define(43, "MISSION_REQUEST_LIST", _TARGET, "uint8 mission_type")
MISSION_COUNT = _define(44, "MISSION_COUNT", f"{_TARGET}; uint16 count", "uint8 mission_type")
RC_CHANNELS = _define(
    65,
    "RC_CHANNELS",
    f"uint32 time_boot_ms; uint8 chancount; uint16 {_numbered('chan{}_raw', 1, 18)}; uint8 rssi",
)
REQUEST_DATA_STREAM = _define(
    66,
    "REQUEST_DATA_STREAM",
    f"{_TARGET} req_stream_id; uint16 req_message_rate; uint8 start_stop",
)
MANUAL_CONTROL = _define(
    69,
    "MANUAL_CONTROL",
    "uint8 target; int16 x y z r; uint16 buttons",
    "uint16 buttons2; uint8 enabled_extensions; int16 s t",
)
RC_CHANNELS_OVERRIDE = _define(
    70,
    "RC_CHANNELS_OVERRIDE",
    f"{_TARGET}; uint16 {_numbered('chan{}_raw', 1, 8)}",
    f"uint16 {_numbered('chan{}_raw', 9, 18)}",
)
VFR_HUD = _define(
    74, "VFR_HUD", "float airspeed groundspeed; int16 heading; uint16 throttle; float alt climb"
)
COMMAND_INT = _define(
    75,
    "COMMAND_INT",
    f"{_TARGET} frame; uint16 command; uint8 current autocontinue; "
    f"float {_numbered('param{}', 1, 4)}; int32 x y; float z",
)
COMMAND_LONG = _define(
    76,
    "COMMAND_LONG",
    f"{_TARGET}; uint16 command; uint8 confirmation; float {_numbered('param{}', 1, 7)}",
)
COMMAND_ACK = _define(
    77,
    "COMMAND_ACK",
    "uint16 command; uint8 result",
    f"uint8 progress; int32 result_param2; {_TARGET}",
)
SET_ATTITUDE_TARGET = _define(
    82,
    "SET_ATTITUDE_TARGET",
    f"uint32 time_boot_ms; {_TARGET} type_mask; float[4] q; "
    "float body_roll_rate body_pitch_rate body_yaw_rate thrust",
)
SET_POSITION_TARGET_GLOBAL_INT = _define(
    86,
    "SET_POSITION_TARGET_GLOBAL_INT",
    f"uint32 time_boot_ms; {_TARGET} coordinate_frame; uint16 type_mask; int32 lat_int lon_int; "
    "float alt vx vy vz afx afy afz yaw yaw_rate",
)
TIMESYNC = _define(111, "TIMESYNC", "int64 tc1 ts1")
SCALED_PRESSURE2 = _define(137, "SCALED_PRESSURE2", _PRESSURE, "int16 temperature_press_diff")
BATTERY_STATUS = _define(
    147,
    "BATTERY_STATUS",
    "uint8 id battery_function type; int16 temperature; uint16[10] voltages; "
    "int16 current_battery; int32 current_consumed energy_consumed; int8 battery_remaining",
)
AUTOPILOT_VERSION = _define(
    148,
    "AUTOPILOT_VERSION",
    "uint64 capabilities; "
    "uint32 flight_sw_version middleware_sw_version os_sw_version board_version; "
    "uint8[8] flight_custom_version middleware_custom_version os_custom_version; "
    "uint16 vendor_id product_id; uint64 uid",
)
AHRS2 = _define(178, "AHRS2", "float roll pitch yaw altitude; int32 lat lng")
MESSAGE_INTERVAL = _define(244, "MESSAGE_INTERVAL", "uint16 message_id; int32 interval_us")
NAMED_VALUE_FLOAT = _define(
    251, "NAMED_VALUE_FLOAT", "uint32 time_boot_ms; char[10] name; float value"
)
STATUSTEXT = _define(
    253, "STATUSTEXT", "uint8 severity; char[50] text", "uint16 id; uint8 chunk_seq"
)
