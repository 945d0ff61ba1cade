"""Arguments that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

MAX_EPISODES = 10**6
LARGEST_NUMBER = 1e12

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
RobotName = Annotated[
    str, typer.Argument(metavar="ROBOT", help="A shipped robot's name, or a robot's folder.")
]
Dry = Annotated[bool, typer.Option("--dry", help="In air, not under water.")]
Seed = Annotated[
    int, typer.Option(min=0, max=2**64, help="The first episode's seed; the rest count up.")
]
SceneName = Annotated[
    str | None, typer.Option("--scene", help="A shipped scene's name, or a scene's file.")
]
Base = Annotated[
    str | None,
    typer.Option(
        metavar="X,Y,Z[,R,P,Y]", help="Hold a floating base here (m), turned by these degrees."
    ),
]
Payload = Annotated[
    str | None,
    typer.Option(metavar="R|X,Y,Z", help="Hold a ball, or a box, at the tool point. Sizes in m."),
]
Margin = Annotated[
    float | None, typer.Option(help="The clearance to keep (m); by default 1 % of the reach.")
]
PathOut = Annotated[Path, typer.Option(metavar="PATH.csv", help="Where the path goes.")]
View = Annotated[bool, typer.Option("--view", help="Show it in the browser console.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The console's; 0 takes any free one.")]
Connect = Annotated[str, typer.Option(metavar="URL", help="The machine, or its emulator.")]
AcceptDoubts = Annotated[
    bool,
    typer.Option(
        "--accept-doubts", help="Move the machine although the scene or the path looks misread."
    ),
]
Rate = Annotated[float, typer.Option(min=10, max=1000, help="Cycles a second.")]
Record = Annotated[Path | None, typer.Option(metavar="F.mcap", help="Record to a new file.")]
LogFile = Annotated[
    Path, typer.Argument(metavar="LOG", help="A recording, a ROS bag, CSV or CAN frames.")
]
Map = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="OURS=THEIRS",
        help="A column's name or number, for time, JOINT or JOINT_target.",
    ),
]
Topic = Annotated[
    list[str] | None,
    typer.Option("--topic", metavar="TOPIC", help="A ROS topic with the state; may be repeated."),
]
CommandTopic = Annotated[
    list[str] | None,
    typer.Option("--commands", metavar="TOPIC", help="A ROS topic with commands; may be repeated."),
]
Bus = Annotated[
    list[str] | None,
    typer.Option("--bus", metavar="NAME", help="A CAN bus of the log; may be repeated."),
]
Frame = Annotated[
    str | None,
    typer.Option(metavar="ned|enu", help="The frame of a vehicle's table: z down, or z up."),
]
Window = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="How far ahead a vehicle is predicted; else 2 s."),
]
LogDensity = Annotated[
    float | None,
    typer.Option(metavar="KG/M3", help="The water's density in the log; else the robot's own."),
]
LogCurrent = Annotated[
    str | None, typer.Option(metavar="X,Y,Z", help="The water's velocity (m/s) in the log.")
]
Skip = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FROM,TO", help="Leave out these seconds, counted from a log's first row."
    ),
]
Environment = Annotated[
    str, typer.Argument(metavar="ENV", help="See `fieldrig list`; or MODULE:ENV_ID for your own.")
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler; else this computer's cores."),
]
Randomise = Annotated[
    list[str] | None,
    typer.Option(
        metavar="on|off|NAME=LOW,HIGH|NAME=off", help="Vary the twin, or change one range."
    ),
]


def ranges(texts: list[str] | None, default: bool) -> bool | dict[str, Any]:
    """Parse `--randomise`, into what `gym.make` takes."""
    if not texts or texts in (["on"], ["off"]):
        return texts == ["on"] if texts else default
    changed: dict[str, Any] = {}
    for text in texts:
        if text == "on":
            continue
        name, _, values = text.partition("=")
        if values == "off":
            changed[name.strip()] = None
        else:
            bounds = numbers(values, f"--randomise {name}", 1, 2)
            changed[name.strip()] = [bounds[0], bounds[-1]]  # one number is both bounds
    return changed


def numbers(text: str, flag: str, *counts: int) -> list[float]:
    """Parse a flag's numbers, with commas between: any of `counts` of them, or else any number."""
    from ...twin import InputError

    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        values = [float("nan")]
    if len(values) not in (counts or [len(values)]) or not all(map(math.isfinite, values)):
        wanted = " or ".join(map(str, counts)) or "some"
        raise InputError(
            f"{flag} must be {wanted} finite numbers with commas between, not {text!r}"
        )
    if max(map(abs, values)) >= LARGEST_NUMBER:
        raise InputError(f"{flag} takes numbers between -1e12 and 1e12, not {text!r}")
    return values
