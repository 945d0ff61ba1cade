"""`fieldrig demo`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Json, Seed

ON_THE_WIRE = "fieldrig/Bravo7Reach-v0"
AFLOAT = "fieldrig/RovReach-v0"  # Its film has twice the frames, so that the current flows.
EPISODES = 5  # on each plant
FRAMES = 24  # of each film
# A task for each robot, and the azimuth and elevation (degrees) from which it is best seen.
TOUR = {
    AFLOAT: (48.0, -14.0),
    "fieldrig/Bravo7TankClean-v0": (50.0, -20.0),
    "fieldrig/RaptorPick-v0": (135.0, -20.0),
    "fieldrig/AlgaeHarvest-v0": (105.0, -28.0),
    "fieldrig/SpokeDeploy-v0": (45.0, -60.0),
    "fieldrig/ShotcreteSpray-v0": (25.0, -12.0),
}


def demo(
    out: Annotated[Path, typer.Option(help="The folder for the page.")] = Path("fieldrig-demo"),
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Show six robots at work, and one controller on both the twin and the wire.

    Prints the scores, and writes a page of films and plots.
    """
    from ... import envs  # noqa: F401 - registers the environments
    from ...policies.jobs import finished
    from ...policies.scoring import summarise
    from ...policies.tour import Stop, show_episode
    from ...policies.twin_and_wire import compare
    from ...twin.support.files import write_text
    from ..reports.demo_page import SCORE_HEADINGS, TOUR_HEADINGS, demo_page, score_rows, tour_rows
    from ..reports.output_files import claim
    from ..reports.terminal import print_json, print_table, progress

    path = out / "index.html"
    shown = {}
    claim(path)
    stops = {env_id: Stop(env_id, seed, view, FRAMES) for env_id, view in TOUR.items()}
    if AFLOAT in stops:
        stops[AFLOAT] = stops[AFLOAT]._replace(frames=2 * FRAMES)
    with progress("Starting (the first time, compiling takes a minute)") as show:
        for env_id, showing in finished(show_episode, stops, cluster=None):
            shown[env_id] = showing
            show(f"{len(shown)} of {len(TOUR)} robots are done")
        tour = [shown[env_id] for env_id in TOUR]
        comparison = compare(ON_THE_WIRE, range(seed, seed + EPISODES), show)
        show("Drawing the page")
        write_text(path, demo_page(tour, comparison))
    tasks = {each.env_id: summarise([each.episode]) for each in tour}
    scores = {
        "twin": summarise(comparison.twin.episodes),
        "wire": summarise(comparison.wire.episodes),
    }
    if as_json:
        print_json({"tasks": tasks, "env": ON_THE_WIRE, **scores, "page": str(path.resolve())})
    else:
        print_table(TOUR_HEADINGS, tour_rows(tour), numeric=TOUR_HEADINGS[-1:])
        print(f"\n{ON_THE_WIRE}: one classical controller, on two plants\n")
        print_table(SCORE_HEADINGS, score_rows(comparison), numeric=SCORE_HEADINGS[1:])
        print(f"\nAll of it, in pictures: {path.resolve()}")
        if tour[0].blind:
            print(f"The page has stills in place of films. {tour[0].blind}")
    if any(score["success_rate"] < 1 for score in (*tasks.values(), *scores.values())):
        raise typer.Exit(1)
