"""Logs as rows for a CSV file, made as they are written."""

import itertools
import json
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import can
import numpy as np

from ...bridge.recording.vehicle_reading import VehicleRecording
from ...twin import InputError, Robot
from ...twin.logs.csv_logs import COMMAND_SUFFIXES, columns_of
from ...twin.logs.log import Event, Log
from ...twin.logs.stored import StoredLog
from ...twin.logs.vehicles import tables
from ...twin.support.arrays import Array

Rows = Iterator[Sequence[Any]]
_SAME_TIME = 1e-9  # s
LONGEST_WAIT = 0.05  # s by which a command may be moved, to share the row of the next state


def log_table(log: StoredLog, robot: Robot | None) -> tuple[list[str], Rows]:
    """Return headings, and a row for each state with the command that stood and the new events.

    Columns that would be empty are left out. Units are named where they are known.
    """
    hinges = robot.is_hinge.tolist() if robot else _recorded_hinges(log)
    columns = columns_of(log.joints, hinges or [True] * len(log.joints))
    kept = np.flatnonzero([*np.isfinite(log.states.low), *log.commands.modes_used])
    headings = [
        f"{column.name} ({column.unit})" if hinges and column.unit else column.name
        for column in (columns[index] for index in kept)
    ]
    return ["time (s)", *headings, *["event"] * bool(log.events)], _log_rows(log, kept.tolist())


def vehicle_table(
    recording: VehicleRecording, of_joints: tuple[list[str], Rows] | None
) -> tuple[list[str], Rows]:
    """Return a table with the base's state and the thrust, put in after the time of `of_joints`."""
    units = {tables.POSITION: " (m)", tables.QUATERNION: "", tables.VELOCITY: " (m/s)"}
    units |= {tables.SPIN: " (rad/s)", tables.THRUST: ""}
    added = [name + unit for names, unit in units.items() for name in names]
    values = np.hstack([recording.poses, recording.velocity, recording.spin, recording.thrust])
    (time_heading, *others), rows = of_joints or _event_table(recording)
    if taken := set(added).intersection(others):
        raise InputError(f"A joint and the base would share the column {min(taken)!r}")

    def joined() -> Rows:
        for time, *cells in rows:
            row = np.searchsorted(recording.time, time + 1e-6) - 1
            yield [time, *(values[row] if row >= 0 else np.nan * values[0]), *cells]

    return [time_heading, *added, *others], joined()


def _event_table(recording: VehicleRecording) -> tuple[list[str], Rows]:
    """Return a row for each state, with the events since the one before."""
    events = recording.events
    ends = np.searchsorted([event.time for event in events], recording.time[:-1] + _SAME_TIME)
    spans = itertools.pairwise([0, *ends, len(events)])
    texts = (_event_text(events[start:end]) for start, end in spans)
    return ["time (s)", "event"], zip(recording.time.tolist(), texts, strict=True)


def _log_rows(log: StoredLog, columns: list[int]) -> Rows:
    told = 0  # events
    starts = log.block_starts()
    for start, end in itertools.pairwise([*starts, math.inf]):
        window = log.window(start, end)
        # Fieldrig's own recordings have a state for each command that was followed.
        times = window.times if log.about else np.union1d(window.times, _overtaken(window))
        times = times[(times >= start) & (times < end)]
        rows = np.searchsorted(window.times, times).clip(max=len(window.times) - 1)
        state = np.where((window.times[rows] == times)[:, None], window.state[:, rows], np.nan)
        _, values, modes = window.commands_at(times + _SAME_TIME * log.held)
        commands = [np.where(modes == mode, values, np.nan) for mode in COMMAND_SUFFIXES]
        table = np.column_stack([times, np.hstack([*state, *commands])[:, columns]])
        for row in table.tolist():
            if log.events:
                until = row[0] + _SAME_TIME if row[0] < log.duration else math.inf
                due = bisect_right(log.events, until, told, key=lambda event: event.time)
                row.append(_event_text(log.events[told:due]))
                told = due
            yield row


def _overtaken(log: Log) -> Array:
    """Return the times (s) of the commands that the row of the next state cannot stand for."""
    times, values, _ = log.commands
    changes = np.isfinite(values) & (np.diff(values, axis=0, prepend=np.nan) != 0)
    next_states = np.searchsorted(log.times, times - _SAME_TIME)
    waits = np.append(log.times, np.inf)[next_states] - times
    lost = changes.any(axis=1) & (waits > LONGEST_WAIT + 1e-6)
    for changed in map(np.flatnonzero, changes.T):
        lost[changed[:-1][np.diff(next_states[changed]) == 0]] = True
    return times[lost]


def _event_text(events: Sequence[Event]) -> str:
    texts = (f"{kind}: {text}" if text else kind for _, kind, text in events)
    return "; ".join(filter(None, texts))


def _recorded_hinges(log: StoredLog) -> list[bool]:
    """Return which joints a recording says are hinges, or nothing if it does not say."""
    try:
        hinges = [bool(hinge) for hinge in json.loads(log.about.get("hinges", "[]"))]
    except ValueError, TypeError:
        return []
    return hinges if len(hinges) == len(log.joints) else []


def frame_table(frames: Iterable[can.Message], with_bus: bool) -> tuple[list[str], Rows]:
    """Return headings, and a row for each CAN frame, with times counted from the first."""

    def rows() -> Rows:
        start = None
        for frame in frames:
            start = frame.timestamp if start is None else start
            yield [
                round(frame.timestamp - start, 6),
                f"0x{frame.arbitration_id:0{8 if frame.is_extended_id else 3}X}",
                _frame_kind(frame),
                f"0x{frame.data.hex().upper()}" if frame.data else "",
                *[frame.channel] * with_bus,
            ]

    return ["time (s)", "id", "kind", "data", *["bus"] * with_bus], rows()


def _frame_kind(frame: can.Message) -> str:
    if frame.is_error_frame:
        return "error"
    return "remote" if frame.is_remote_frame else "data"
