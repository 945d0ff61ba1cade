"""`fieldrig plan`."""

from typing import Annotated

import typer

from .options import Base, Json, Margin, PathOut, Payload, RobotName, SceneName, numbers


def plan(
    robot: RobotName,
    out: PathOut,
    joints: Annotated[
        str | None, typer.Option(metavar="Q,Q,...", help="The goal, for each joint (rad or m).")
    ] = None,
    tool: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="Or the tool's goal, in the scene (m).")
    ] = None,
    rpy_deg: Annotated[
        str | None, typer.Option(metavar="R,P,Y", help="The tool's turn there; by default any.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="Q,Q,...", help="The joints at first; by default home.")
    ] = None,
    scene: SceneName = None,
    payload: Payload = None,
    margin: Margin = None,
    speed: Annotated[float, typer.Option(help="The share of the joints' limits to use.")] = 0.5,
    samples: Annotated[int, typer.Option(help="How many the search may draw.")] = 20_000,
    seed: Annotated[int, typer.Option(min=0, help="The same one gives the same path.")] = 0,
    as_json: Json = False,
    base: Base = None,
) -> None:
    """Find a clear, smooth, timed path to a goal for the joints or for the tool."""
    from ...twin import InputError, NoWayError, check_motion, plan_motion
    from ...twin.collision.scenes.schema import Placement
    from ..reports.csv_writer import check_plan_file, path_rows, write_csv
    from ..reports.terminal import print_json, progress
    from ..reports.verdicts import headline
    from .workcells import open_workcell

    if (joints is None) == (tool is None) or (rpy_deg and tool is None):
        raise InputError("Give one goal: --joints, or --tool with or without --rpy-deg")
    check_plan_file(out, inputs=[scene])
    with progress("Planning (the first time, compiling takes a while)"):
        cell = open_workcell(robot, scene, payload, base)
        joint_count = len(cell.robot.joint_names)
        if not joint_count:
            raise InputError(f"{cell.robot.name} has no joints, so there is nothing to plan")
        first = cell.robot.home if start is None else numbers(start, "--start", joint_count)
        goal = None if joints is None else numbers(joints, "--joints", joint_count)
        target = None if tool is None else numbers(tool, "--tool", 3)
        if rpy_deg:
            turn = numbers(rpy_deg, "--rpy-deg", 3)
            target = Placement.model_construct(position=target, rpy_deg=turn).pose().tolist()
        try:
            path = plan_motion(
                cell,
                first,
                goal,
                tool=target,
                margin=margin,
                speed=speed,
                seed=seed,
                samples=samples,
            )
        except NoWayError as error:
            if as_json:
                print_json({"planned": False, "failed": error.stage, "reason": str(error)})
            raise
        verdict = check_motion(cell, path)
    write_csv(out, path_rows(cell.robot, path))
    if as_json:
        found = {"duration_s": path.times[-1], "min_clearance_m": verdict.min_clearance}
        rest = {"rows": len(path.q), "goal": path.q[-1], "unchecked": cell.unchecked}
        doubts = [doubt.message for doubt in verdict.doubts]
        print_json({"planned": True, "file": str(out), **found, **rest, "doubts": doubts})
        return
    print(f"Wrote {out}: {path.times[-1]:.1f} s in {len(path.q)} rows\n{headline(verdict)}")
    for note in cell.unchecked:
        print(f"Note: {note}")
