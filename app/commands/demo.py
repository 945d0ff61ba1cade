"""`fieldrig demo`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import Json, Seed

ENVIRONMENT = "fieldrig/Bravo7Reach-v0"
EPISODES = 5


def demo(
    out: Annotated[Path, typer.Option(help="The folder for the page.")] = Path("fieldrig-demo"),
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Run one controller on the twin and over the wire.

    Prints both scores, and writes a page with the two runs plotted together.
    """
    from ... import envs  # noqa: F401 - registers the environments
    from ...policies.scoring import summarise
    from ...twin.files import write_text
    from ..demo_page import SCORE_HEADINGS, demo_page, score_rows
    from ..output import print_json, print_table, progress
    from ..twin_and_wire import compare

    path = out / "index.html"
    with progress("Starting (the first time, compiling takes half a minute)") as show:
        comparison = compare(ENVIRONMENT, range(seed, seed + EPISODES), show)
        show("Drawing the page")
        page, no_picture = demo_page(comparison)
        write_text(path, page)
    scores = {
        "twin": summarise(comparison.twin.episodes),
        "wire": summarise(comparison.wire.episodes),
    }
    if as_json:
        print_json({"env": ENVIRONMENT, **scores, "page": str(path.resolve())})
    else:
        print(f"{ENVIRONMENT}: one classical controller, on two plants\n")
        print_table(SCORE_HEADINGS, score_rows(comparison), numeric=SCORE_HEADINGS[1:])
        print(f"\nBoth runs, plotted together: {path.resolve()}")
        if no_picture:
            print(f"The page has no picture of the arm. {no_picture}")
    if any(score["success_rate"] < 1 for score in scores.values()):
        raise typer.Exit(1)
