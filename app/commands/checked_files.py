"""Checking the path or the recording that a command line names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...twin import InputError, JointPath, Verdict, Workcell, check_motion
from ...twin.model.paths import read_path_file
from ...twin.support.errors import warn


class CheckedFile(NamedTuple):
    """A path and its verdict, with the number of rows in its file and the notes on reading it."""

    path: JointPath
    verdict: Verdict
    row_count: int
    notes: Sequence[str]


def check_file(cell: Workcell, file: Path, margin: float = 0.0) -> CheckedFile:
    """Check a file. Of a recording with several episodes, the worst is returned."""
    if file.suffix.lower() == ".mcap":
        return _check_recording(cell, file, margin)
    source = read_path_file(file, cell.robot)
    if source.path.base is not None and cell.held_base is not None:
        raise InputError(f"{file} has the pose of the base, so --base does not apply")
    verdict = check_motion(cell, source.path, margin)
    return CheckedFile(source.path, verdict, source.pose_count, source.notes)


def _check_recording(cell: Workcell, file: Path, margin: float) -> CheckedFile:
    from ...bridge.recording.recorded_paths import read_recorded_paths

    paths, doubts, notes = read_recorded_paths(file, cell.robot, with_base=cell.held_base is None)
    if len(paths) > 1:
        notes.append(f"{file} holds {len(paths)} episodes. Each is checked, and the worst is shown")
    for note in notes:
        warn(note)
    verdicts = [check_motion(cell, path, margin) for path in paths]
    ranks = [(verdict.clear, verdict.min_clearance) for verdict in verdicts]
    worst = ranks.index(min(ranks))
    of_episodes = [doubt for verdict in verdicts for doubt in verdict.doubts]
    verdict = replace(verdicts[worst], doubts=tuple(dict.fromkeys([*of_episodes, *doubts])))
    return CheckedFile(paths[worst], verdict, sum(len(path.times) for path in paths), notes)
