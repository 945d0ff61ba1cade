"""`fieldrig evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from .assignments import Set, parse_assignments
from .options import MAX_EPISODES, Cluster, Environment, Json, Randomise, Seed, numbers, ranges

MAX_TOTAL = 10 * MAX_EPISODES  # over all the rows of the table


def evaluate(
    context: typer.Context,
    environment: Environment,
    policy: Annotated[
        list[str] | None,
        typer.Option(help="Any number of names, MODULE:NAMEs, folders or checkpoints."),
    ] = None,
    robot: Annotated[str | None, typer.Option(help="A name or a folder.")] = None,
    episodes: Annotated[
        int, typer.Option(min=1, max=MAX_EPISODES, help="For each of the table's rows.")
    ] = 100,
    seed: Seed = 0,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=V,V,...", help="Hold current, payload or latency at each value."
        ),
    ] = None,
    randomise: Randomise = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="For the table, the plot, and the work that a rerun skips."
        ),
    ] = None,
    cluster: Cluster = None,
    as_json: Json = False,
    assignments: Set = None,
) -> None:
    """Compare policies over many seeds and a sweep of conditions."""
    from ...envs.catalogue import find_task
    from ...policies.scoring import insist_stable
    from ...policies.sweeps import evaluate_policies
    from ...twin import InputError
    from ..reports.output_files import claim
    from ..reports.sweep_report import print_scores, write_sweep_plot, write_sweep_table
    from ..reports.terminal import print_json, progress_bar

    env_id = find_task(environment)
    policies = policy or ["classical"]
    conditions = _conditions(sweep or [])
    total = episodes * max(len(conditions), 1) * len(policies)
    if total > MAX_TOTAL:
        raise InputError(f"That is {total:,} episodes in all, over the limit of {MAX_TOTAL:,}")
    if out:
        claim(out / "results.csv", out / "results.png", inputs=policy or ())
    with progress_bar("Starting (the first time, compiling takes a while)") as show:
        scores = evaluate_policies(
            environment,
            policies,
            range(seed, seed + episodes),
            conditions=conditions,
            robot=robot,
            randomise=ranges(randomise, default=True),
            arguments=parse_assignments(assignments),
            imports=context.obj,
            kept=out and out / "jobs",
            cluster=cluster,
            show=show,
        )
    if out:
        write_sweep_table(out / "results.csv", scores)
        write_sweep_plot(out / "results.png", env_id, scores)
    if as_json:
        print_json({"env": env_id, "results": scores})
    else:
        print_scores(scores)
        if out:
            print(f"Wrote {out / 'results.csv'} and {out / 'results.png'}")
    insist_stable(scores)


def _conditions(texts: list[str]) -> list[tuple[str, float]]:
    """Parse `--sweep`."""
    conditions = []
    for text in texts:
        name, _, values = text.partition("=")
        conditions += [(name.strip(), value) for value in numbers(values, f"--sweep {name}")]
    return conditions
