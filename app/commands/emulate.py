"""`fieldrig emulate`."""

import contextlib
from typing import Annotated

import typer

from ..options import Dry, Json, RobotName


def emulate(
    robot: RobotName,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="udp://HOST:PORT (port 0: any free one), pty:// for a pseudo-terminal, "
            "serial:///dev/PORT or can://INTERFACE/CHANNEL. By default, on this computer alone.",
        ),
    ] = None,
    dry: Dry = False,
    as_json: Json = False,
) -> None:
    """Serve a twin behind its wire protocol, until interrupted."""
    from ... import bridge
    from ..output import print_json

    with (
        bridge.emulate(robot, listen, water=None if dry else "own") as emulator,
        contextlib.suppress(KeyboardInterrupt),
    ):
        if as_json:
            print_json(emulator.endpoint())
        else:
            print(
                f"Emulating {emulator.twin.robot.name} at {emulator.url}  (Ctrl-C ends it)",
                flush=True,
            )
        emulator.serve_forever()
