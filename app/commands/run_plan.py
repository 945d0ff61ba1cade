"""`fieldrig run`, when it is given a plan."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import typer

_PLAN_NAME = re.compile(r"\.((csv|tsv|txt)(\.gz)?|ya?ml|jsonl?|xls[xm]?(#.+)?)$", re.IGNORECASE)


def names_a_plan(name: str) -> bool:
    """Return whether a name is that of a plan's file, rather than of an environment."""
    return bool(_PLAN_NAME.search(name))


def run_plan(
    file: Path,
    name: str | None,
    url: str | None,
    dry: bool,
    scene: str | None,
    port: int | None,
    record: Path | None,
    as_json: bool,
    accept_doubts: bool,
) -> None:
    """Follow the plan in `file`, and print how it went. `port` is the console's, if it is shown."""
    import numpy as np

    from ...bridge import HardwarePlant
    from ...policies.plan_runs import open_plant, run_path
    from ...twin import BaseState, InputError
    from ...twin.model.path_doubts import path_doubts
    from ...twin.model.paths import read_path_file
    from ...twin.support.doubts import warn_of
    from ...twin.support.errors import warn
    from ..live.recording import insist_whole, recording
    from ..live.viewing import Viewer
    from ..reports.terminal import print_json, progress
    from .workcells import open_workcell

    if name is None:
        raise InputError("A plan needs its robot: give --robot, with a name or a folder")
    cell = open_workcell(name, scene)
    robot = cell.robot
    source = read_path_file(file, robot)
    if not robot.joint_names:
        raise InputError(f"A plan moves joints, and {robot.name} has none")
    if (poses := source.path.base) is not None:
        if np.ptp(poses, axis=0).any():
            raise InputError(f"{file} moves the base, but `run` follows only a plan of the joints")
        cell = cell.held_at(BaseState(poses[0, :3], poses[0, 3:]))
        warn(f"{file} is checked with the base {cell.holding}, but `run` does not hold it there")
    if not source.is_timed:
        warn_of(path_doubts(robot, source.path))  # which the rows between waypoints would hide
    with ExitStack() as stack:
        # The recording is closed last, so that it holds the machine's stop.
        outer = stack.enter_context(ExitStack())
        plant = stack.enter_context(open_plant(cell, source.path, url, dry, accept_doubts))
        recorder = outer.enter_context(recording(record, robot))
        if recorder:
            recorder.follow(plant)
        show = stack.enter_context(progress("Checking the plan"))
        viewer: Viewer | None = None

        def open_viewer() -> None:
            nonlocal viewer
            if port is not None:
                viewer = Viewer(cell, port, plant if isinstance(plant, HardwarePlant) else None)
                stack.enter_context(viewer.watching("the plan", show))

        def watch(share: float, target: Any) -> None:
            show(f"Following the plan: {share:.0%}")
            if viewer:
                viewer.see_plant(plant, target)

        standing = plant.read().position if source.left_out.any() else robot.home
        path = source.to_follow(standing.clip(robot.lower, robot.upper))
        result = run_path(plant, path, cell, accept_doubts, open_viewer, watch, name=str(file))
    if as_json:
        subject = {"plan": str(file), "robot": robot.name, "plant": url or "twin"}
        print_json(subject | result | {"warnings": source.notes})
    else:
        print(f"{file}, on {url or f'the twin of {robot.name}'}: {result['duration_s']:.1f} s")
        for (joint, error_rms), unit in zip(result["rms"].items(), robot.units, strict=True):
            print(f"  {joint:16} {error_rms:.4f} {unit} RMS from its target")
        print("It reached the end" if result["arrived"] else "It did not reach the end")
    insist_whole(recorder)
    raise typer.Exit(0 if result["arrived"] else 1)
