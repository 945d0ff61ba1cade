"""Opening the logs that a command line names."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...bridge.recording.choices import UNCHOSEN, Choices
from ...bridge.recording.reading import store_log
from ...bridge.recording.vehicle_reading import (
    VehicleRecording,
    read_vehicle_recording,
    records_a_base,
)
from ...twin import InputError, Robot
from ...twin.logs.log import Log
from ...twin.logs.stored import StoredLog
from .options import numbers


def open_log(
    file: Path, robot: Robot | None, pairs: list[str] | None, choices: Choices = UNCHOSEN
) -> StoredLog:
    """Read a log with the `--map` that was given, and say what had to be mended in it."""
    log = store_log(file, robot, mapped(pairs), choices)
    tell(log.notes)
    return log


def open_recording(file: Path, robot: Robot | None) -> VehicleRecording | None:
    """Read the base and the thrust, if the file is a recording of a floating robot."""
    if (robot and not robot.is_floating) or not records_a_base(file):
        return None
    recording = read_vehicle_recording(file)
    if not recording.has_joints:  # Otherwise the log of the joints has the same notes.
        tell(recording.notes)
    return recording


def mapped(pairs: list[str] | None) -> dict[str, str]:
    """Parse `--map`."""
    mapping = {}
    for pair in pairs or ():
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs or ours in mapping:
            raise InputError(f"--map takes OURS=THEIRS, each of ours once, not {pair!r}")
        mapping[ours] = theirs
    return mapping


def chosen(
    topics: list[str] | None, commands: list[str] | None, buses: list[str] | None
) -> Choices:
    """Gather `--topic`, `--commands` and `--bus`."""
    return Choices(topics or (), commands or (), buses or ())


def spans(texts: list[str] | None) -> list[tuple[float, float]]:
    """Parse `--skip`."""
    found = [numbers(text, "--skip", 2) for text in texts or ()]
    for start, end in found:
        if start >= end:
            raise InputError(f"--skip must end after it starts, not {start:g},{end:g}")
    return [(start, end) for start, end in found]


@contextmanager
def later_notes_told(logs: Sequence[Log]) -> Iterator[None]:
    """Print the notes that these logs gain meanwhile."""
    counts = [len(log.notes) for log in logs]
    try:
        yield
    finally:
        for log, told in zip(logs, counts, strict=True):
            tell(log.notes[told:])


def tell(notes: Sequence[str]) -> None:
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
