"""`fieldrig validate`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Json


def validate(
    robot: Annotated[
        str | None, typer.Argument(help="A name or a folder. By default, every shipped robot.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="F.html", help="Write a page, with a plot of each check.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check the physics against outside sources."""
    from rich.text import Text

    from ...assets import robot_folders
    from ...twin import InputError, load_robot
    from ...twin.support.files import write_text
    from ...twin.validation.inventory import coverage
    from ...twin.validation.suite import run_checks
    from ..reports.output_files import claim
    from ..reports.terminal import print_json, print_table, progress
    from ..reports.validation_text import kind_of, summary, tallies, unjudged_rows

    if report and (report.is_dir() or report.suffix.lower() not in (".html", ".htm")):
        raise InputError(f"--report must name an .html file, not {report}")
    claim(report)
    robots = [load_robot(name) for name in ([robot] if robot else robot_folders())]
    checks = []
    with progress("Checking") as show:
        for check in run_checks(robots):
            checks.append(check)
            show(f"Checked {check.robot}: {check.name}")
        if report:
            from ..reports.validation_page import validation_page

            show("Drawing the page")
            write_text(report, validation_page(robots, checks))
    failed = sum(not check.passed for check in checks)
    forces = {robot.name: coverage(robot, checks) for robot in robots}
    if as_json:
        print_json(
            {
                "passed": not failed,
                **{kind: tally._asdict() for kind, tally in tallies(checks).items()},
                "forces": {name: covered._asdict() for name, covered in forces.items()},
                "checks": [check.figures() for check in checks],
            }
        )
    else:
        sources = list(dict.fromkeys(check.source.text for check in checks))
        figures = ("Expected", "Measured", "Tolerance")
        rows = [
            (
                Text("pass", "green") if check.passed else Text("FAIL", "bold red"),
                check.robot,
                f"{check.name} [{sources.index(check.source.text) + 1}]",
                kind_of(check),
                f"{check.expected:.6g}",
                f"{check.measured:.6g}",
                f"{check.tolerance:.2g} {check.unit}",
            )
            for check in checks
        ]
        print_table(("", "Robot", "Check [source]", "Shows", *figures), rows, numeric=figures)
        print("", *(f"[{number}] {source}" for number, source in enumerate(sources, 1)), sep="\n")
        for name, covered in forces.items():
            print(f"\nForces of {name} that were judged: {', '.join(covered.judged) or 'none'}")
            for names, reason in unjudged_rows(covered):
                print(f"  Not judged: {names}. {reason}.")
        print(f"\n{summary(checks)}. None ran on a real machine.")
        print(
            f"Wrote {report}"
            if report
            else "Add --report F.html for plots, and which figures are estimates"
        )
    if failed:
        raise typer.Exit(1)
