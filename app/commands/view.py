"""`fieldrig view`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Base, Payload, Port, RobotName, SceneName


def view(
    robot: RobotName,
    scene: SceneName = None,
    payload: Payload = None,
    file: Annotated[Path | None, typer.Option("--path", metavar="F.csv", help="Load it.")] = None,
    port: Port = 0,
    base: Base = None,
) -> None:
    """Open a robot's twin in the browser console, until interrupted. For a machine, see mirror."""
    from ..console.opening import open_console
    from ..reports.terminal import progress
    from .checked_files import check_file
    from .workcells import open_workcell

    with progress("Starting (the first time, compiling takes a while)"):
        cell = open_workcell(robot, scene, payload, base)
        checked = file and check_file(cell, file)
    with open_console(cell, port) as console:
        if file and checked:
            console.load_path(file.name, checked.path, checked.verdict)
        console.serve_until_interrupted()
