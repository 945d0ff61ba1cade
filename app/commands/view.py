"""`fieldrig view`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ..options import Payload, Port, RobotName, SceneName


def view(
    robot: RobotName,
    scene: SceneName = None,
    payload: Payload = None,
    file: Annotated[Path | None, typer.Option("--path", metavar="F.csv", help="Load it.")] = None,
    connect: Annotated[
        str | None, typer.Option(metavar="URL", help="Show the machine or emulator at this URL.")
    ] = None,
    arm: Annotated[bool, typer.Option("--arm", help="Allow the console to move it.")] = False,
    port: Port = 0,
) -> None:
    """Open a robot in the browser console, until interrupted."""
    from ... import bridge
    from ...twin import InputError, check_motion, read_path
    from ..console.opening import open_console
    from ..output import progress
    from ..workcells import open_workcell

    if arm and connect is None:
        raise InputError("--arm is for a machine: give its address with --connect URL")
    with ExitStack() as stack:
        with progress("Starting (the first time, compiling takes a while)"):
            cell = open_workcell(robot, scene, payload)
            path = file and read_path(file, cell.robot)
            verdict = path and check_motion(cell, path)
            machine = stack.enter_context(bridge.connect(cell.robot, connect)) if connect else None
        console = stack.enter_context(open_console(cell, port, machine, may_arm=arm))
        if file and path and verdict:
            console.load_path(file.name, path, verdict)
        console.serve_until_interrupted()
