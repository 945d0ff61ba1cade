"""`fieldrig mount`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Json, numbers

if TYPE_CHECKING:
    from ...twin.cad.mounting.folder import Mounted


def mount(
    arm: Annotated[
        str, typer.Argument(metavar="ARM", help="A shipped arm's name, or an arm's folder.")
    ],
    on: Annotated[str, typer.Option(metavar="VEHICLE", help="A shipped vehicle, or a folder.")],
    at: Annotated[
        str, typer.Option(metavar="X,Y,Z", help="The arm's base (m): forward, left and up.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The new robot's folder.")],
    rpy: Annotated[
        str, typer.Option(metavar="R,P,Y", help="Turn the arm: roll, pitch and yaw, in degrees.")
    ] = "0,0,0",
    trim: Annotated[
        bool, typer.Option("--trim", help="Add foam and lead, to float neutral and level.")
    ] = False,
    tether: Annotated[
        float | None, typer.Option(metavar="M", help="Add a tether of this length.")
    ] = None,
    anchor: Annotated[
        str | None,
        typer.Option(metavar="X,Y,Z", help="The tether's fixed end (m); by default astern."),
    ] = None,
    density: Annotated[
        float | None, typer.Option(help="Of the water (kg/m³); by default the vehicle's own.")
    ] = None,
    timestep: Annotated[
        float | None, typer.Option(help="The physics step (s); by default the parts' shortest.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a robot in DIR.")] = False,
    as_json: Json = False,
) -> None:
    """Put an arm on a vehicle. Exits 1 if the vehicle cannot carry it."""
    from ...twin.cad.mounting.folder import mount_arm
    from ..reports.terminal import print_json

    mounted = mount_arm(
        arm,
        on,
        numbers(at, "--at", 3),
        out,
        rpy=[math.radians(angle) for angle in numbers(rpy, "--rpy", 3)],
        trim=trim,
        tether=tether,
        anchor=None if anchor is None else numbers(anchor, "--anchor", 3),
        density=density,
        timestep=timestep,
        replace=force,
    )
    if as_json:
        print_json(_summary(mounted))
    else:
        print(*_lines(mounted), sep="\n")
    if mounted.carrying.problems:
        raise typer.Exit(1)


def _summary(mounted: Mounted) -> dict[str, Any]:
    robot = mounted.robot
    return {
        "name": robot.name,
        "folder": str(robot.folder),
        "joints": robot.joint_names,
        "mass": robot.mass,
        "density": robot.config.water.density,
        "can_carry": not mounted.carrying.problems,
        **asdict(mounted.carrying),
        "trim": [block._asdict() for block in mounted.trim],
        "renamed": mounted.renamed,
    }


def _lines(mounted: Mounted) -> list[str]:
    robot = mounted.robot
    carrying = mounted.carrying
    rows = [
        ("mass", f"{robot.mass:.2f} kg"),
        ("water", f"{robot.config.water.density:g} kg/m³"),
        ("vehicle alone", _buoyancy(carrying.vehicle_buoyancy)),
        ("arm", _buoyancy(-carrying.arm_weight)),
    ]
    for block in mounted.trim:
        place = ", ".join(f"{round(value, 3) + 0.0:g}" for value in block.centre)
        amount = f"{block.mass:.3f} kg, {1000 * block.volume:.3f} L, at ({place}) m"
        rows.append((block.material, f"{_buoyancy(block.lift)}: {amount}"))
    rows += [
        ("together", _buoyancy(carrying.net_buoyancy)),
        ("tilt", f"{carrying.tilt_at_home:.1f}° at home, {carrying.tilt:.1f}° at worst"),
        ("arm's moment", f"{carrying.arm_moment:.2f} N·m at full reach"),
        ("net moment", f"{carrying.moment:.2f} N·m at worst"),
        ("righting moment", f"{carrying.righting_moment:.2f} N·m/rad"),
        ("thrusters' moment", f"{carrying.thrust_moment:.2f} N·m"),
    ]
    for kind, names in mounted.renamed.items():
        if names:
            changes = ", ".join(f"{old} to {new}" for old, new in names.items())
            rows.append((f"renamed {kind}", changes))
    lines = [f"Wrote {robot.name} to {robot.folder}"]
    lines += [f"  {label:<19}{text}" for label, text in rows]
    if not carrying.problems:
        return [*lines, "The vehicle can carry the arm."]
    reasons = [f"  - {problem}." for problem in carrying.problems]
    return [*lines, "The vehicle cannot carry the arm:", *reasons]


def _buoyancy(force: float) -> str:
    """Word an upward force (N)."""
    if abs(force) < 0.005:
        return "neutral"
    return f"{abs(force):.2f} N {'light' if force > 0 else 'heavy'}"
