"""`fieldrig import`."""

import shlex
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Json

if TYPE_CHECKING:
    from ...twin.cad.importer import ImportReport
    from ...twin.cad.proof.trial import Proof


def import_robot(
    source: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="URDF, xacro, MJCF, SDF, STEP, or a folder of meshes."),
    ],
    out: Annotated[Path, typer.Option(help="The robot folder to write.")],
    joints: Annotated[
        Path | None, typer.Option(help="For CAD: a TOML file of its links and joints.")
    ] = None,
    package_path: Annotated[
        list[Path] | None, typer.Option(help="A ROS package, or a folder of them. May be repeated.")
    ] = None,
    arg: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A xacro argument. May be repeated."),
    ] = None,
    macro: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The macro to call, if xacro has only macros."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The model to import, if an SDF world has several."),
    ] = None,
    floating: Annotated[bool, typer.Option("--floating", help="Free the base.")] = False,
    dry: Annotated[bool, typer.Option("--dry", help="It works in air, not under water.")] = False,
    mass: Annotated[float | None, typer.Option(help="The known total, in kg.")] = None,
    weight_in_water: Annotated[
        float | None, typer.Option(help="What a scale reads under seawater, in kg.")
    ] = None,
    mesh_scale: Annotated[float, typer.Option(help="A factor on every mesh: 0.001 for mm.")] = 1.0,
    tool: Annotated[str | None, typer.Option(help="The link whose frame is the tool's.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the robot in --out.")] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Redraw it, keeping its drives, ratings and wiring.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Make a robot folder from a description or from CAD.

    Expanding xacro runs the Python expressions in it: import only xacro that you trust.
    """
    from ...twin import InputError
    from ...twin.cad import importer
    from ..reports.terminal import print_json, progress

    xacro_arguments = {}
    for pair in arg or ():
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--arg {pair!r} must be NAME=VALUE")
        xacro_arguments[name.removesuffix(":")] = value  # ROS writes NAME:=VALUE
    options = importer.ImportOptions(
        joints=joints,
        package_paths=package_path or (),
        arguments=xacro_arguments,
        macro=macro,
        floating=floating,
        dry=dry,
        model=model,
        mass=mass,
        wet_mass=weight_in_water,
        mesh_scale=mesh_scale,
        tool=tool,
        force=force,
        update=update,
    )
    with progress("Importing", log=not as_json) as show:
        report = importer.import_robot(source, out, options, show)
    if as_json:
        print_json(asdict(report))
    else:
        _print_report(report, source)


def _print_report(report: ImportReport, source: Path) -> None:
    wet = report.weight_in_water_kg
    print(f"Imported {report.name} into {report.folder}")
    print(f"  size      {' × '.join(f'{side:.3g}' for side in report.size_m)} m, joints at zero")
    print(f"  mass      {report.mass_kg:.4g} kg")
    print(f"  in water  {wet:.4g} kg{', so it floats' if wet < 0 else ''}")
    print(f"  joints    {', '.join(report.joints) or 'none'}")
    if report.thrusters:
        print(f"  thrusters {', '.join(report.thrusters)}")
    if report.proof:
        _print_proof(report.proof)
    lists = {
        "Guessed, and marked `estimate` in the folder": report.guesses,
        "Warnings": report.warnings,
        "Parts": report.parts,
    }
    for heading, entries in lists.items():
        if entries:
            print(f"\n{heading}:")
        for entry in entries:
            print(
                textwrap.fill(
                    entry,
                    100,
                    initial_indent="  - ",
                    subsequent_indent="    ",
                    break_on_hyphens=False,
                    break_long_words=False,
                )
            )
    if report.template:
        again = [
            "fieldrig",
            "import",
            str(source),
            "--joints",
            report.template,
            "--out",
            report.folder,
        ]
        print(f"\nIt is one rigid body. To give it joints, fill in {report.template}, and run:")
        print(f"  {shlex.join(again)} --force")


def _print_proof(proof: Proof) -> None:
    source = proof.source
    errors = [f"{source.position_error_m:.1g} m", f"{100 * source.mass_error:.2g} % in mass"]
    if source.effort_error is not None:
        errors.append(f"{100 * source.effort_error:.2g} % in holding effort")
    verdict = "DIFFERS from" if source.findings else "agrees with"
    print(f"  proof     {verdict} the source as {source.reader} sees it, at {source.poses} poses")
    print(f"            greatest errors: {', '.join(errors)}")
    for hold in proof.holds:
        verdict = "FAILS to stand" if hold.findings else "stands"
        outcome = "diverges" if hold.diverged else f"moves by {hold.drift_m:.2g} m"
        print(f"            {verdict} at home in {hold.medium}: it {outcome}")
