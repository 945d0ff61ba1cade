"""The emulated autopilot's parameters, under ArduSub 4.5's names and with its defaults."""

import math

from .channels import CALIBRATION
from .layout import Message
from .messages import PARAM_VALUE

# MAV_PARAM_TYPE. Whatever the type, ArduPilot sends the value itself as a float.
INT8 = 2
INT16 = 4
FLOAT = 9
_BOUNDS = {INT8: 2**7, INT16: 2**15}

_DEFAULTS = {
    "SYSID_THISMAV": (1, INT16),
    "SYSID_MYGCS": (255, INT16),
    "FRAME_CONFIG": (7, INT8),  # a custom frame
    "FS_GCS_ENABLE": (2, INT8),
    "FS_LEAK_ENABLE": (1, INT8),
    "FS_PILOT_INPUT": (2, INT8),
    "FS_PILOT_TIMEOUT": (3.0, FLOAT),  # s
    "RC_OVERRIDE_TIME": (3.0, FLOAT),  # s
    "JS_GAIN_DEFAULT": (0.5, FLOAT),
    "JS_GAIN_MAX": (1.0, FLOAT),
    "JS_GAIN_MIN": (0.25, FLOAT),
    "JS_GAIN_STEPS": (4, INT8),
    "JS_THR_GAIN": (1.0, FLOAT),
    "ANGLE_MAX": (4500, INT16),  # 0.01°
    "ACRO_YAW_P": (3.375, FLOAT),  # times 45°/s at full stick
    "THR_DZ": (100, INT16),  # thousandths of the vertical stick's travel
    "PILOT_SPEED_UP": (100, INT16),  # cm/s
    "PILOT_SPEED_DN": (0, INT16),  # cm/s; zero for the same as upwards
    "SURFACE_DEPTH": (-10.0, FLOAT),  # cm
    "BARO_SPEC_GRAV": (1.0, FLOAT),
    "BARO2_GND_PRESS": (101325.0, FLOAT),  # Pa
    **{name: (value, INT16) for name, value in CALIBRATION.items()},
}


class Parameters:
    """Named numbers, in a fixed order."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._values: dict[str, float] = {}
        self._types: dict[str, int] = {}
        for name, (value, kind) in _DEFAULTS.items():
            self.define(name, value, kind)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __setitem__(self, name: str, value: float) -> None:
        """Keep a value as its type can hold it. What is no number is ignored."""
        if not math.isfinite(value):
            return
        if bound := _BOUNDS.get(self._types[name]):
            value = min(max(round(value), -bound), bound - 1)
        self._values[name] = value

    def define(self, name: str, value: float, kind: int) -> None:
        self.names.append(name)
        self._types[name] = kind
        self[name] = value

    def report(self, name: str) -> Message:
        return PARAM_VALUE(
            param_id=name,
            param_value=self[name],
            param_type=self._types[name],
            param_count=len(self.names),
            param_index=self.names.index(name),
        )
