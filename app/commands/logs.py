"""`fieldrig replay`, `fieldrig compare` and `fieldrig convert`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import (
    Bus,
    CommandTopic,
    Dry,
    Frame,
    Json,
    LogCurrent,
    LogDensity,
    LogFile,
    Map,
    Port,
    RobotName,
    SceneName,
    Skip,
    Topic,
    Window,
    numbers,
)

AnyRobot = Annotated[str | None, typer.Option("--robot", help="If the log does not name its own.")]


def replay(
    file: LogFile,
    robot: AnyRobot = None,
    mapping: Map = None,
    scene: SceneName = None,
    port: Port = 0,
    topic: Topic = None,
    commands: CommandTopic = None,
    bus: Bus = None,
) -> None:
    """Show a log in the browser console, until interrupted."""
    from ...bridge.recording.reading import recorded_robot
    from ...bridge.recording.recorded_paths import jointless_log
    from ..console.opening import open_console
    from ..reports.terminal import progress
    from .log_files import chosen, open_log, open_recording
    from .workcells import open_workcell

    with progress("Reading the log"):
        cell = open_workcell(robot or recorded_robot(file), scene)
        recording = open_recording(file, cell.robot)
        if recording is None or cell.robot.joint_names:
            log = open_log(file, cell.robot, mapping, chosen(topic, commands, bus)).whole()
        else:
            log = jointless_log(recording)
    print(f"{file}: {len(log.times):,} rows over {log.times[-1]:.1f} s", flush=True)
    with open_console(cell, port, log=log, recording=recording) as console:
        console.serve_until_interrupted()


def compare(
    robot: RobotName,
    file: LogFile,
    mapping: Map = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="F.png", help="Plot the error over time.")
    ] = None,
    skip: Skip = None,
    dry: Dry = False,
    as_json: Json = False,
    topic: Topic = None,
    commands: CommandTopic = None,
    bus: Bus = None,
    frame: Frame = None,
    window: Window = None,
    density: LogDensity = None,
    current: LogCurrent = None,
) -> None:
    """Give the twin a log's commands, and report how far it strays from the log."""
    from ...bridge.recording.reading import store_log
    from ...twin import InputError, load_robot
    from ...twin.logs.joint_errors import joint_errors
    from ...twin.logs.legs import legs
    from ...twin.logs.log import with_notes
    from ..reports.output_files import claim
    from ..reports.terminal import print_json, print_table, progress
    from .log_files import chosen, mapped, spans, tell
    from .vehicle_logs import Reading, are_of_vehicle

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot must name a .png, .svg or .pdf file, not {plot}")
    claim(plot, inputs=[file])
    loaded = load_robot(robot)
    reading = Reading(
        mapping=mapped(mapping),
        choices=chosen(topic, commands, bus),
        skipped=spans(skip),
        dry=dry,
        frame=frame and frame.lower(),
        window=window,
        density=density,
        current=None if current is None else numbers(current, "--current", 3),
    )
    if are_of_vehicle(loaded, [file], reading):
        from .vehicle_fits import compare_vehicle

        compare_vehicle(loaded, file, reading, plot, as_json)
        return
    with progress("Reading the log") as show:
        log = store_log(file, loaded, reading.mapping, reading.choices)
        water = reading.water(loaded)
        try:
            planned = legs(loaded, log, reading.skipped)
        except InputError as error:  # A note may hold the cause, such as a misspelt column.
            raise InputError(with_notes(f"{file}: {error}", log.notes)) from error
        tell(log.notes)
        try:
            found = joint_errors(loaded, log, planned, water, show)
        except InputError as error:
            raise InputError(f"{file}: {error}") from error
    if plot:
        from ..reports.comparison_plot import write_comparison_plot

        write_comparison_plot(plot, loaded, found)
    if as_json:
        size = {"rows": log.states.count, "duration_s": log.duration, "notes": log.notes}
        errors = {"rms": found.rms, "worst": found.worst}
        jams = [jam.figures() for jam in found.jams]
        print_json({"robot": loaded.name, "log": str(file), **errors, "jams": jams, **size})
        return
    rows = [
        (name, f"{found.rms[name]:.5f}", f"{found.worst[name]:.5f}", unit)
        for name, unit in zip(loaded.joint_names, loaded.units, strict=True)
        if name in found.rms
    ]
    print(f"{file}: {log.states.count:,} rows over {log.duration:.1f} s. The twin less the log:")
    print_table(("Joint", "RMS", "Worst", "Unit"), rows, ("RMS", "Worst"))
    for jam in found.jams:
        print(f"{jam.description()}\n{jam.advice()}")
    print(f"Wrote {plot}" if plot else "Add --plot F.png to see it over time")


def convert(
    file: LogFile,
    out: Annotated[Path, typer.Option(metavar="F.csv", help="A new file.")],
    robot: AnyRobot = None,
    mapping: Map = None,
    as_json: Json = False,
    topic: Topic = None,
    commands: CommandTopic = None,
    bus: Bus = None,
) -> None:
    """Write a log as CSV. Without --robot, a log of CAN frames gives a row for each frame."""
    from ...bridge.recording.can_logs import frames_in
    from ...bridge.recording.reading import kind_of
    from ...twin import InputError, load_robot
    from ..reports.csv_writer import write_rows
    from ..reports.log_tables import frame_table, log_table, vehicle_table
    from ..reports.terminal import print_json, progress
    from .log_files import chosen, open_log, open_recording, tell

    if out.exists():
        raise InputError(f"{out} exists, and would be lost: name another file")
    choices = chosen(topic, commands, bus)
    with progress("Converting the log"):
        if robot is None and kind_of(file) == "can":
            notes: list[str] = []
            buses = sorted({str(frame.channel) for frame in frames_in(file, notes, choices.buses)})
            if not buses:
                raise InputError(f"{file}: holds no frames")
            if len(buses) > 1:
                notes.append(f"It holds the buses {', '.join(buses)}; the last column says which")
            tell(notes)
            headings, rows = frame_table(frames_in(file, [], choices.buses), len(buses) > 1)
        else:
            loaded = load_robot(robot) if robot else None
            recording = open_recording(file, loaded)
            if recording is not None and not recording.has_joints:
                notes = recording.notes
                headings, rows = vehicle_table(recording, None)
            else:
                log = open_log(file, loaded, mapping, choices)
                notes = log.notes
                headings, rows = log_table(log, loaded)
                if recording is not None:
                    headings, rows = vehicle_table(recording, (headings, rows))
        count = write_rows(out, headings, rows)
    if as_json:
        print_json({"file": str(out), "rows": count, "columns": headings, "notes": notes})
    else:
        print(f"Wrote {count:,} rows to {out}")
