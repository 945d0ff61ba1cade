"""`fieldrig doctor`."""

from typing import TYPE_CHECKING, Annotated

import typer

from .options import Connect, Json, Rate, RobotName, SceneName

if TYPE_CHECKING:
    from ...twin import BaseState


def doctor(
    robot: RobotName,
    connect: Connect,
    scene: SceneName = None,
    rate: Rate = 20.0,
    duration: Annotated[
        float, typer.Option(min=0.2, max=3600, help="How long to watch (s).")
    ] = 3.0,
    as_json: Json = False,
    calibrate: Annotated[
        bool,
        typer.Option(
            "--calibrate", help="Find each joint's sign, scale and offset as you move it by hand."
        ),
    ] = False,
) -> None:
    """Check a connection without commanding anything: devices, rate, latency and readings."""
    from ...bridge.doctor import diagnose
    from ..reports.terminal import print_json, print_table, progress
    from .workcells import open_workcell

    if calibrate:
        _calibrate(robot, connect, 1 / rate, as_json)
        return
    with progress("Watching the machine"):
        cell = open_workcell(robot, scene)
        found = diagnose(cell, connect, 1 / rate, duration)
    healthy = all(check.passed for check in found.checks)
    names = cell.robot.joint_names
    position = {} if found.state is None else dict(zip(names, found.state.position, strict=True))
    if as_json:
        answering = [name for name, present in found.devices.items() if present]
        print_json(
            {
                "healthy": healthy,
                "devices_expected": [*found.devices],
                "devices_found": answering,
                "rate_hz": found.rate,
                "latency_s": found.latency,
                "position": position,
                **({"base": found.base._asdict()} if found.base else {}),
                "checks": [check._asdict() for check in found.checks],
            }
        )
    else:
        rows = [(name, "ok" if passed else "FAILED", text) for name, passed, text in found.checks]
        print_table(("Check", "Result", "Found"), rows)
        if found.base:
            print(f"\n{_base_text(found.base)}")
        if position:
            print(f"\nIt reads {', '.join(f'{name} {q:.4f}' for name, q in position.items())}")
            print(
                "Signs and zeros cannot be checked from here: compare the machine with its mirror."
            )
            print("To measure them, add --calibrate and move each joint by hand.")
    if not healthy:
        # A machine that is asked, and gives no reading, is a hardware fault.
        raise typer.Exit(3 if found.rate_fits and found.state is None else 1)


def _base_text(base: BaseState) -> str:
    import numpy as np

    from ...twin.model.base_poses import angles_of

    x, y, z = base.position
    roll, pitch, yaw = np.degrees(angles_of(base.quaternion))
    readings = {
        "depth {:.2f} m": -z,
        "x {:.2f} m": x,
        "y {:.2f} m": y,
        "roll {:.1f}°": roll,
        "pitch {:.1f}°": pitch,
        "yaw {:.1f}°": yaw,
    }
    known = [form.format(value) for form, value in readings.items() if np.isfinite(value)]
    return f"The vehicle reads {', '.join(known) or 'nothing of its pose'}"


def _calibrate(robot: str, url: str, dt: float, as_json: bool) -> None:
    from ...bridge.commissioning import calibrate
    from ...twin import InputError

    if as_json:
        raise InputError("--calibrate is a dialogue, so it cannot be used with --json")
    if calibrate(robot, url, dt=dt).refused:
        raise typer.Exit(1)
