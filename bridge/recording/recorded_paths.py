"""What a robot did in a recording, as paths that can be checked."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...twin import InputError, Robot
from ...twin.logs.log import Commands, Log
from ...twin.model.paths import POSE_DURATION, FloatingPath, JointPath
from ...twin.support.arrays import Array
from ...twin.support.doubts import Doubt
from .reading import read_log
from .vehicle_reading import VehicleRecording, read_vehicle_recording, records_a_base


class RecordedPaths(NamedTuple):
    """A path for each episode, since a twin jumps when it is reset; and what was said of them."""

    paths: list[JointPath]
    doubts: tuple[Doubt, ...]
    notes: list[str]


def jointless_log(recording: VehicleRecording) -> Log:
    """Return the log of a robot that has a base and no joints: only times and events."""
    commands = Commands(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0), np.int64))
    state = np.zeros((3, len(recording.time), 0))
    return Log((), recording.time, state, commands, events=recording.events, notes=recording.notes)


def read_recorded_paths(file: Path, robot: Robot, with_base: bool = True) -> RecordedPaths:
    """Read the measured joints, and with `with_base` the base's pose if the recording has it."""
    recording = read_vehicle_recording(file) if robot.is_floating and records_a_base(file) else None
    if recording is not None and recording.has_joints != bool(robot.joint_names):
        raise InputError(f"{file} is not a recording of {robot.name}: their joints differ")
    if recording is None or robot.joint_names:
        log = read_log(file, robot, {})
    else:
        log = jointless_log(recording)
    times = log.times if recording is None else recording.time
    q = log.position_at(times) if robot.joint_names else np.zeros((len(times), 0))
    for joint in np.flatnonzero(np.isnan(q).any(axis=0)):
        raise InputError(f"{file} has no position of the joint {robot.joint_names[joint]!r}")
    resets = [event.time for event in log.events if event.kind == "reset"]
    if recording is None or not with_base:
        return RecordedPaths(_episodes(JointPath(times, q), resets), (), log.notes)
    known = np.isfinite(recording.poses).all(axis=1)
    if not known.any():
        raise InputError(
            f"{file} never has the whole pose of the base, as when no sensor gives its x and y. "
            "To check the joints with the base held at one pose, give --base"
        )
    path = FloatingPath(times, q, recording.poses).part(known)
    return RecordedPaths(_episodes(path, resets), _doubt_gaps(times, ~known), log.notes)


def _doubt_gaps(times: Array, unknown: np.ndarray) -> tuple[Doubt, ...]:
    if not unknown.any():
        return ()
    message = (
        f"The pose of the base is not known in {unknown.sum():,} rows, first at "
        f"{times[unknown][0]:.2f} s. They are left out, and a straight move stands for each gap"
    )
    return (Doubt("base", message, grave=False),)


def _episodes(path: JointPath, resets: list[float]) -> list[JointPath]:
    """Split a path at the resets. A pose that was left by a reset, with no step, is no episode."""
    numbers = np.searchsorted(resets, path.times + 1e-6)
    parts = [path.part(numbers == number) for number in np.unique(numbers)]
    if moving := [part for part in parts if len(part.times) > 1]:
        return moving
    still = parts[-1].part(np.zeros(2, np.int64))
    still.times[1] += POSE_DURATION
    return [still]
