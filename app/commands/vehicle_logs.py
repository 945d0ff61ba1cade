"""Opening the logs of a vehicle that a command line names, and telling them from an arm's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...bridge.mavlink.tlog import VehicleTelemetry, read_tlog
from ...bridge.recording.choices import UNCHOSEN, Choices
from ...bridge.recording.reading import kind_of, read_log
from ...bridge.recording.vehicle_reading import (
    VehicleRecording,
    read_vehicle_recording,
    records_a_base,
)
from ...twin import BaseState, InputError, Robot, Water
from ...twin.logs.legs import Span, recorded_resets
from ...twin.logs.vehicles.doubts import frame_doubts
from ...twin.logs.vehicles.log import VehicleLog, completed
from ...twin.logs.vehicles.tables import has_pose, read_vehicle_table
from ...twin.logs.vehicles.windows import DEFAULT_LENGTH, Windows, cut_windows
from ...twin.model.water import own_water
from ...twin.support.arrays import shaped
from .log_files import tell


@dataclass(frozen=True)
class Reading:
    """What a command line says about its logs. None stands for an option that was not given."""

    mapping: Mapping[str, str]
    choices: Choices
    skipped: Sequence[Span]
    dry: bool
    frame: str | None
    window: float | None
    density: float | None
    current: Sequence[float] | None

    def water(self, robot: Robot) -> Water | None:
        """Return the water in which the logs were made."""
        water = None if self.dry else own_water(robot.config)
        if water is None:
            if self.current is not None or self.density is not None:
                raise InputError("--current and --density are for a robot in water")
            return None
        density = water.density if self.density is None else self.density
        x, y, z = self.current or water.current
        return replace(water, density=density, current=(x, y, z))


def are_of_vehicle(robot: Robot, files: Sequence[Path], reading: Reading) -> bool:
    """Return whether these logs are about the motion of a vehicle, and not that of joints.

    This is the one place that decides. A vehicle that carries an arm may have logs of either kind.
    """
    kinds = {robot.is_vehicle and _shows_base(robot, file, reading) for file in files}
    if len(kinds) > 1:
        raise InputError("Some of the logs have the vehicle's pose, and some only joints")
    [is_vehicle] = kinds
    if not is_vehicle and (reading.frame is not None or reading.window is not None):
        raise InputError("--frame and --window are for logs of a vehicle's pose")
    return is_vehicle


def open_windows(robot: Robot, file: Path, reading: Reading) -> tuple[VehicleLog, Windows]:
    """Read a vehicle's log, say what was assumed, and cut it into windows."""
    log = _read(robot, file, reading)
    log.notes += _left_out(robot, log)
    log = completed(replace(log, command_times=log.command_times + robot.config.logs.latency))
    log.notes += frame_doubts(log)
    tell(log.notes)
    length = DEFAULT_LENGTH if reading.window is None else reading.window
    return log, cut_windows(robot, log, length, reading.skipped)


def _shows_base(robot: Robot, file: Path, reading: Reading) -> bool:
    if not robot.joint_names or _is_telemetry(file):
        return True
    return records_a_base(file) or (kind_of(file) == "table" and has_pose(file, reading.mapping))


def _is_telemetry(file: Path) -> bool:
    return file.suffix.lower() == ".tlog"


def _read(robot: Robot, file: Path, reading: Reading) -> VehicleLog:
    if reading.choices != UNCHOSEN:
        raise InputError("--topic, --commands and --bus do not apply to a vehicle's log")
    kind = "tlog" if _is_telemetry(file) else kind_of(file)
    if kind == "table":
        return read_vehicle_table(file, robot, reading.mapping, reading.frame)
    if kind not in ("tlog", "mcap"):
        raise InputError(f"{file}: a vehicle's log must be a table, a .tlog or our own recording")
    if reading.mapping or reading.frame:
        raise InputError(f"{file} has its own names and frame, so --map and --frame do not apply")
    if kind == "tlog":
        return _as_log(file, read_tlog(file))
    return _read_recording(robot, file)


def _as_log(file: Path, found: VehicleTelemetry | VehicleRecording) -> VehicleLog:
    if not len(found.command_time):
        raise InputError(f"{file} holds no commands of thrust to give the twin")
    base = BaseState(found.position, found.quaternion, found.velocity, found.spin)
    return VehicleLog(str(file), found.time, base, found.command_time, found.command, held=True)


def _read_recording(robot: Robot, file: Path) -> VehicleLog:
    recording = read_vehicle_recording(file)
    log = _as_log(file, recording)
    log.notes += recording.notes
    log.breaks = tuple(recording.resets)
    log.currents = np.full((len(log.times), 3), np.nan)
    for time, conditions in recorded_resets(recording.events):
        current = shaped(conditions.get("current", (0, 0, 0)), (1, 3), f"{file}: a reset's current")
        log.currents[log.times >= time] = current
        if np.any(conditions.get("payload", 0)):
            log.notes.append(f"The payload at {time:.1f} s is not used: state it under [logs]")
    if robot.joint_names:
        log.joints = read_log(file, robot, {}).position_at(log.times)
    return log


def _left_out(robot: Robot, log: VehicleLog) -> list[str]:
    notes = []
    if robot.config.lines:
        notes.append(f"The twin has no tether here, since {log.name} does not say how it lay")
    unlogged = [
        name
        for joint, name in enumerate(robot.joint_names)
        if log.joints is None or np.isnan(log.joints[:, joint]).all()
    ]
    if unlogged:
        notes.append(f"{log.name} lacks the joints {', '.join(unlogged)}, so they stay at home")
    return notes
