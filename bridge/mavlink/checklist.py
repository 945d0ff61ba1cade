"""The autopilot's parameters that must be right before a client arms it."""

from collections.abc import Mapping

from ..wired import WiredRobot
from .ardusub import GROUND_STATION
from .channels import CALIBRATION, NEUTRAL, VERTICAL_TRIM
from .table import direction_names

LONGEST_PILOT_TIMEOUT = 3.0  # s, which is ArduSub's default
SHORTEST_TIMEOUT = 0.5  # s: a hold is repeated twice within it
# ArduSub 4.8 renames the first as the second, and has only one of them.
STATION_NAMES = ("SYSID_MYGCS", "MAV_GCS_SYSID")
_FAILSAFES = ("FS_PILOT_INPUT", "FS_PILOT_TIMEOUT", "FS_GCS_ENABLE", "FS_LEAK_ENABLE")
_DISARM = 2
_SURFACE_ON_LEAK = 2


def parameters_to_check(robot: WiredRobot) -> list[str]:
    names = [*_FAILSAFES, "RC_OVERRIDE_TIME", "FRAME_CONFIG", *CALIBRATION]
    return names + (direction_names(robot) if robot.wire.motor_directions else [])


def objections(robot: WiredRobot, found: Mapping[str, float]) -> list[str]:
    """Say what makes it unsafe to arm."""
    wire = robot.wire
    stated = {} if wire.frame is None else {"FRAME_CONFIG": wire.frame}
    stated |= zip(direction_names(robot), wire.motor_directions or (), strict=False)
    reasons = [
        f"{name} is {found[name]:g}, but {robot.source} says {value}"
        for name, value in stated.items()
        if found[name] != value
    ]
    reasons += [
        f"{name} is {found[name]:g}, so it would ignore this client, which is {GROUND_STATION}"
        for name in STATION_NAMES
        if found.get(name, GROUND_STATION) != GROUND_STATION
    ]
    # The vehicle reports its channels as they were sent, so nothing later would show these.
    reasons += [
        f"{name} is {found[name]:g}, not {value}, so the vehicle would misread thrust or neutral"
        for name, value in CALIBRATION.items()
        if found[name] != value and (name, found[name]) != (VERTICAL_TRIM, NEUTRAL)
    ]
    if found["FS_PILOT_INPUT"] == 0:
        reasons.append("FS_PILOT_INPUT is 0, so it would not stop if commands ceased: set it to 2")
    if not SHORTEST_TIMEOUT <= found["FS_PILOT_TIMEOUT"] <= LONGEST_PILOT_TIMEOUT:
        reasons.append(
            f"FS_PILOT_TIMEOUT is {found['FS_PILOT_TIMEOUT']:g} s: "
            f"set it from {SHORTEST_TIMEOUT:g} to {LONGEST_PILOT_TIMEOUT:g}"
        )
    if 0 <= found["RC_OVERRIDE_TIME"] < SHORTEST_TIMEOUT:
        reasons.append(
            f"RC_OVERRIDE_TIME is {found['RC_OVERRIDE_TIME']:g} s, so commands would lapse: "
            "set it to 3"
        )
    return reasons


def cautions(found: Mapping[str, float]) -> list[str]:
    """Say what is allowed, but is less safe than ArduSub's defaults."""
    notes = []
    if _DISARM not in (found["FS_PILOT_INPUT"], found["FS_GCS_ENABLE"]):
        notes.append(
            "Neither FS_PILOT_INPUT nor FS_GCS_ENABLE is 2, so the vehicle stays armed if the "
            "link is lost"
        )
    if found["FS_LEAK_ENABLE"] == 0:
        notes.append("FS_LEAK_ENABLE is 0, so the vehicle will not report a leak")
    if found["FS_LEAK_ENABLE"] == _SURFACE_ON_LEAK:
        notes.append(
            "FS_LEAK_ENABLE is 2, but a leak is a fault, and closing the connection then disarms "
            "the vehicle: do not count on it to surface by itself"
        )
    if found[VERTICAL_TRIM] == NEUTRAL:
        notes.append(
            f"{VERTICAL_TRIM} is {NEUTRAL}. That suits only a newer ArduSub: one that expects "
            f"{CALIBRATION[VERTICAL_TRIM]} takes neutral for a full dive"
        )
    return notes
