"""Arguments that several commands share."""

from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
RobotName = Annotated[
    str, typer.Argument(metavar="ROBOT", help="A shipped robot's name, or a robot's folder.")
]
Dry = Annotated[bool, typer.Option("--dry", help="In air, not under water.")]
Seed = Annotated[int, typer.Option(min=0, help="The first episode's seed; the rest count up.")]
