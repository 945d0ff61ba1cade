"""`fieldrig check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Base, Json, Payload, Port, RobotName, SceneName, View

if TYPE_CHECKING:
    from ...twin import JointPath, Verdict
    from ...twin.collision.motion import Encounter


def check(
    robot: RobotName,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A table of poses, a ROS trajectory, or a recording.",
        ),
    ],
    scene: SceneName = None,
    margin: Annotated[float, typer.Option(help="The clearance to keep (m).")] = 0.0,
    payload: Payload = None,
    report: Annotated[Path | None, typer.Option(metavar="F.html", help="Write a page.")] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if there is any doubt.")
    ] = False,
    view: View = False,
    port: Port = 0,
    as_json: Json = False,
    base: Base = None,
) -> None:
    """Check a path for collisions, between its rows too, and for the joints' limits."""
    from ...twin import InputError
    from ..reports.output_files import claim
    from ..reports.terminal import print_json, progress
    from ..reports.verdicts import doubt_lines, headline
    from .checked_files import check_file
    from .warning_lines import doubts_unwarned
    from .workcells import open_workcell

    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report must name an .html file, not {report}")
    claim(report, inputs=(file, scene))
    with progress("Checking (the first time, compiling takes a while)"), doubts_unwarned():
        cell = open_workcell(robot, scene, payload, base)
        path, verdict, row_count, warnings = check_file(cell, file, margin)
        if report:
            from ...twin.support.files import write_text
            from ..reports.check_page import check_page

            write_text(report, check_page(cell, file.name, path, verdict))
    notes = cell.unchecked_along(path)
    if scene is None:
        notes.append("Only the robot itself: no --scene was given")
    if as_json:
        reading = {"rows": row_count, "unchecked": notes, "warnings": warnings}
        print_json(_result(path, verdict) | reading)
    else:
        print(headline(verdict))
        for reason in (*verdict.reasons(), *doubt_lines(verdict)):
            print(f"  {reason}")
        for note in notes:
            print(f"Note: {note}")
        if report:
            print(f"Wrote {report}")
    if view:
        from ..console.opening import open_console

        with open_console(cell, port) as console:
            console.load_path(file.name, path, verdict)
            console.serve_until_interrupted()
    raise typer.Exit(0 if verdict.clear and not (strict and verdict.doubts) else 1)


def _result(path: JointPath, verdict: Verdict) -> dict[str, Any]:
    def described(encounter: Encounter | None) -> dict[str, Any] | None:
        if encounter is None:
            return None
        base = path.base_at(encounter.time)
        return {
            "time_s": encounter.time,
            "touching": encounter is verdict.contact,
            "pair": encounter.gap.pair,
            "place_m": encounter.place(),
            "clearance_m": 0.0 if encounter is verdict.contact else encounter.gap.distance,
            "q": encounter.q,
            **({} if base is None else {"base": base}),
        }

    return {
        "clear": verdict.clear,
        "min_clearance_m": verdict.min_clearance,
        "margin_m": verdict.margin,
        "first_contact": described(verdict.too_close),
        "closest": described(verdict.closest),
        "limits": [
            {"time_s": time, "joint": joint, "limit": limit, "message": message}
            for time, joint, limit, message in verdict.breaches
        ],
        "reasons": verdict.reasons(),
        "doubts": [doubt.message for doubt in verdict.doubts],
    }
