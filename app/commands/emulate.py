"""`fieldrig emulate`."""

import contextlib
import os
import sys
import threading
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Dry, Json, RobotName

if TYPE_CHECKING:
    from ...bridge import Emulator

OPERATING = "Type `button`, `joysticks` with an opening from -1 to 1 for each joint, or `release`"


def emulate(
    robot: RobotName,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="udp://HOST:PORT (port 0: any free one), pty:// for a pseudo-terminal, "
            "serial:///dev/PORT or can://INTERFACE/CHANNEL. By default, on this computer alone. "
            "A MAVLink vehicle calls the UDP address, where its client must be bound.",
        ),
    ] = None,
    dry: Dry = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[=ARG][@START[+DURATION]]",
            help="Any number of: lose, repeat, corrupt or split=SHARE; delay or noise=SECONDS; "
            "silent; bus-off; freeze, jam or flag=JOINT; jump=JOINT[:AMOUNT]; "
            "for a vehicle, leak, depth-lost, disarm, mode, "
            "base-freeze=PART or base-jump=PART[:AMOUNT].",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For the faults, and the sensors' noise.")] = 0,
    as_json: Json = False,
) -> None:
    """Serve a twin behind its wire protocol, until interrupted."""
    from ... import bridge
    from ..reports.terminal import print_json

    with (
        bridge.emulate(
            robot, listen, water=None if dry else "own", faults=fault or (), seed=seed
        ) as emulator,
        contextlib.suppress(KeyboardInterrupt),
    ):
        if as_json:
            print_json(emulator.endpoint())
        else:
            print(
                f"Emulating {emulator.twin.robot.name} at {emulator.url}  (Ctrl-C ends it)",
                flush=True,
            )
        wire = emulator.twin.robot.config.wire
        if (getattr(wire, "button", None) or getattr(wire, "manual", None)) and _may_read_input():
            print(OPERATING, file=sys.stderr)
            threading.Thread(target=_operate, args=(emulator,), daemon=True).start()
        emulator.serve_forever()


def _may_read_input() -> bool:
    """A background job that read its terminal would be suspended."""
    if os.name == "nt" or not os.isatty(0):
        return True
    with contextlib.suppress(OSError):
        return os.tcgetpgrp(0) == os.getpgrp()
    return False


def _operate(emulator: Emulator) -> None:
    from ...twin import InputError

    # Unbuffered, since Python cannot end while a thread holds the lock of sys.stdin.
    with contextlib.suppress(OSError), open(0, "rb", buffering=0, closefd=False) as typed:
        for line in typed:
            try:
                match line.lower().split():
                    case [b"button"]:
                        emulator.press_button()
                    case [b"joysticks", *openings]:
                        emulator.move_joysticks([float(word) for word in openings])
                    case [b"release"]:
                        emulator.move_joysticks(0 * emulator.twin.robot.home)
                    case _:
                        print(OPERATING, file=sys.stderr)
            except (InputError, ValueError) as error:
                print(f"Error: {error}", file=sys.stderr)
