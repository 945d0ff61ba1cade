"""`fieldrig excite` and `fieldrig identify`."""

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
    Map,
    Margin,
    PathOut,
    Payload,
    RobotName,
    SceneName,
    Skip,
    Topic,
    Window,
    numbers,
)


def excite(
    robot: RobotName,
    out: PathOut,
    duration: Annotated[float, typer.Option(help="In seconds.")] = 40.0,
    speed: Annotated[float, typer.Option(help="The share of the joints' limits to use.")] = 0.7,
    start: Annotated[
        str | None, typer.Option(metavar="Q,Q,...", help="Where it begins and ends; else home.")
    ] = None,
    scene: SceneName = None,
    payload: Payload = None,
    margin: Margin = None,
    seed: Annotated[int, typer.Option(min=0, help="The same one gives the same path.")] = 0,
    as_json: Json = False,
) -> None:
    """Write a checked path that is worth logging for `fieldrig identify`."""
    import numpy as np

    from ...twin import InputError, check_motion
    from ...twin.logs.identification.excitation import excitation_path
    from ..reports.csv_writer import check_plan_file, path_rows, write_csv
    from ..reports.terminal import print_json, progress
    from ..reports.verdicts import headline
    from .workcells import open_workcell

    check_plan_file(out, inputs=[scene])
    with progress("Searching (the first time, compiling takes a while)"):
        cell = open_workcell(robot, scene, payload)
        joint_count = len(cell.robot.joint_names)
        if not joint_count:
            raise InputError(f"{cell.robot.name} has no joints, so there is nothing to move")
        first = (
            cell.robot.home if start is None else np.array(numbers(start, "--start", joint_count))
        )
        kept = 0.01 * cell.robot.reach if margin is None else margin
        path, share = excitation_path(cell, first, duration, speed, kept, seed)
        verdict = check_motion(cell, path)
    write_csv(out, path_rows(cell.robot, path))
    if as_json:
        found = {"duration_s": path.times[-1], "min_clearance_m": verdict.min_clearance}
        caveats = {"unchecked": cell.unchecked, "doubts": [each.message for each in verdict.doubts]}
        print_json({"file": str(out), **found, "size": share, **caveats})
        return
    print(f"Wrote {out}: {path.times[-1]:.1f} s in {len(path.q)} rows\n{headline(verdict)}")
    notes = []
    if share < 1:
        notes.append(f"To be clear, it moves only {share:.0%} as far and as fast")
    if scene is None:
        notes.append("Without --scene, nothing around the robot was checked")
    for note in (*notes, *cell.unchecked):
        print(f"Note: {note}")


def identify(
    robot: RobotName,
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Logs of the machine.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, for the fitted robot.")],
    fit: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND[:NAME],...", help="Such as payload,drag,friction:elbow."),
    ] = None,
    judge: Annotated[
        list[Path] | None,
        typer.Option(metavar="LOG", help="Judge on this, not on each log's last quarter."),
    ] = None,
    mapping: Map = None,
    skip: Skip = None,
    current: LogCurrent = None,
    dry: Dry = False,
    as_json: Json = False,
    topic: Topic = None,
    commands: CommandTopic = None,
    bus: Bus = None,
    frame: Frame = None,
    window: Window = None,
    density: LogDensity = None,
) -> None:
    """Fit a twin to logs of its machine, and write it as a new robot with a report."""
    from ...twin import InputError, load_robot
    from ...twin.logs.comparison import find_jams
    from ...twin.logs.identification.fitted_folder import write_fitted
    from ...twin.logs.identification.from_logs import fit_to_logs
    from ...twin.support.files import staged_into
    from ..reports import fit_report
    from ..reports.terminal import print_json, progress
    from .log_files import chosen, later_notes_told, mapped, open_log, spans
    from .vehicle_logs import Reading, are_of_vehicle

    loaded = load_robot(robot)
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} exists, and would be lost: name a new folder")
    if loaded.folder and out.resolve().is_relative_to(loaded.folder.resolve()):
        raise InputError(f"{out} is inside the robot's own folder: name one elsewhere")
    if {*map(Path.resolve, logs)} & {*map(Path.resolve, judge or ())}:
        raise InputError("A log that is fitted cannot also be the --judge of the fit")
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
    names = ",".join(fit).split(",") if fit else []
    if are_of_vehicle(loaded, [*logs, *(judge or ())], reading):
        from .vehicle_fits import identify_vehicle

        identify_vehicle(loaded, logs, judge or [], reading, names, out, as_json)
        return
    water = reading.water(loaded)
    skipped = reading.skipped
    choices = reading.choices
    with progress("Reading the logs") as show:
        fitted = [(str(file), open_log(file, loaded, mapping, choices).whole()) for file in logs]
        judges = [
            (str(file), open_log(file, loaded, mapping, choices).whole()) for file in judge or ()
        ]
        with later_notes_told([log for _, log in fitted + judges]):
            found = fit_to_logs(loaded, water, fitted, judges, names, skipped, show)
        jams = [
            (file, jam)
            for file, log in fitted + judges
            for jam in find_jams(loaded, log, water, skipped)
        ]
        report = fit_report.Report(loaded, found, logs, judge or [])
        with staged_into(out) as scratch:
            credit = f"fitted to {', '.join(log.name for log in logs)}"
            write_fitted(loaded, found, credit, scratch)
            (scratch / fit_report.FILE_NAME).write_text(report.page(), encoding="utf-8")
    if as_json:
        notes = [note for _, log in fitted + judges for note in log.notes]
        files = {"out": str(out), "report": str(out / fit_report.FILE_NAME)}
        jammed = [{"log": file, **jam.figures()} for file, jam in jams]
        print_json({**files, "log_notes": notes, "jams": jammed, **report.figures()})
    else:
        report.show()
        for file, jam in jams:
            print(f"{file}: {jam.description()}\n{jam.advice()}")
        if jams:
            print("The twin jammed before it was fitted, so do not rely on this fit")
        print(f"Wrote the fitted robot to {out}, with the report {fit_report.FILE_NAME}")
