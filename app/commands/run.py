"""`fieldrig run`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from .assignments import Set, parse_assignments
from .options import (
    MAX_EPISODES,
    AcceptDoubts,
    Dry,
    Json,
    Port,
    Randomise,
    Record,
    SceneName,
    Seed,
    View,
    ranges,
)
from .run_plan import names_a_plan, run_plan

MAX_FILMED = 100  # episodes


def run(
    environment: Annotated[
        str,
        typer.Argument(
            metavar="ENV|PLAN", help="See `fieldrig list`; MODULE:ENV_ID; or a joint path's file."
        ),
    ],
    robot: Annotated[str | None, typer.Option(help="A name or a folder.")] = None,
    policy: Annotated[
        str, typer.Option(help="See `fieldrig list`; MODULE:NAME; or a trained one's folder.")
    ] = "classical",
    episodes: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_EPISODES, help="By default 10 on a twin, and 1 on a machine."),
    ] = None,
    seed: Seed = 0,
    dry: Dry = False,
    randomise: Randomise = None,
    connect: Annotated[
        str | None, typer.Option(metavar="URL", help="Run on the machine or emulator at this URL.")
    ] = None,
    arm: Annotated[bool, typer.Option("--arm", help="Allow the machine to move.")] = False,
    accept_doubts: AcceptDoubts = False,
    video: Annotated[Path | None, typer.Option(help="Film the twin, to .mp4 or .gif.")] = None,
    record: Record = None,
    scene: SceneName = None,
    view: View = False,
    port: Port = 0,
    as_json: Json = False,
    assignments: Set = None,
) -> None:
    """Run a policy, on the twin or on a machine, and score it; or follow a plan."""
    from ...bridge.urls import parse_url
    from ...envs.catalogue import find_task
    from ...policies import load_policy
    from ...policies.manifest import METHODS
    from ...policies.running import open_environment, run_policy, scene_of
    from ...policies.scoring import insist_stable
    from ...twin import InputError
    from ..live.recording import insist_whole, recording
    from ..live.viewing import Viewer
    from ..reports.terminal import print_json, progress
    from ..reports.video import filming
    from .workcells import open_workcell

    is_plan = names_a_plan(environment)
    env_id = "" if is_plan else find_task(environment)
    if connect is not None:
        parse_url(connect)
    if connect is not None and not arm:
        raise InputError("Nothing was sent. This moves the machine: when that is safe, add --arm")
    if connect is None and arm:
        raise InputError("--arm is for a machine: give its address with --connect URL")
    if connect is not None and (video or dry):
        raise InputError("--video and --dry are for the twin, and cannot go with --connect")
    if is_plan:
        if video or episodes or randomise or assignments or policy != "classical":
            raise InputError(
                "--video, --episodes, --randomise, --set and --policy are for environments, "
                "not plans"
            )
        run_plan(
            Path(environment),
            robot,
            connect,
            dry,
            scene,
            port if view else None,
            record,
            as_json,
            accept_doubts,
        )
        return
    if scene and not (view or connect):
        raise InputError(
            "A task does not know the scene: --scene needs --view, --connect or a plan. "
            "A task that takes one is given it with --set scene=FILE"
        )
    count = episodes or (1 if connect else 10)
    if video and count > MAX_FILMED:
        raise InputError(f"--video films at most {MAX_FILMED} episodes, not {count:,}")
    settings = _arguments(env_id, policy, assignments, dry)
    settings["render_mode"] = "rgb_array" if video else None
    settings["randomise"] = ranges(randomise, default=False)
    with ExitStack() as stack:
        show = stack.enter_context(progress("Starting (the first time, compiling takes a while)"))
        env, plant = stack.enter_context(
            open_environment(env_id, robot, connect, scene, accept_doubts, **settings)
        )
        if recorder := stack.enter_context(recording(record, env.unwrapped.robot)):
            recorder.follow(env.unwrapped.plant)
        controller = load_policy(policy, env, seed)
        shoot = stack.enter_context(filming(env, video)) if video else lambda: None
        viewer = None
        if view:
            shown = scene or scene_of(env_id, settings)
            viewer = Viewer(open_workcell(env.unwrapped.robot, shown), port, plant)
            stack.enter_context(viewer.watching("the policy", show))

        def watch(info: object) -> None:
            shoot()
            if viewer:
                viewer.see_environment(env)

        score = run_policy(env, controller, range(seed, seed + count), plant, watch, show)

    name = env.unwrapped.robot.name
    made = f" ({METHODS[score['method']]})" if "method" in score else ""
    if as_json:
        print_json(
            {"env": env_id, "robot": name, "policy": policy, "plant": connect or "twin", **score}
        )
    else:
        _report(score, f"{env_id}, {policy} policy{made}, on {connect or f'the twin of {name}'}")
        for kind, file in (("video", video), ("recording", record)):
            if file:
                print(f"  {kind:13}{file}")
    insist_whole(recorder)
    insist_stable([score])


def _arguments(
    env_id: str, policy: str, assignments: list[str] | None, dry: bool
) -> dict[str, Any]:
    """Return the environment's arguments: those given, and those of the policy's training."""
    from ...policies.arguments import check_arguments, with_trained_arguments
    from ...policies.catalogue import policy_file
    from ...twin import InputError

    given = parse_assignments(assignments)
    check_arguments(env_id, given)
    if dry and given.setdefault("wet", False):
        raise InputError("--dry and --set wet=true contradict each other")
    file = policy_file(policy)
    return with_trained_arguments(env_id, [file] if file else [], given)


def _report(score: dict[str, Any], title: str) -> None:
    count = score["episodes"]
    print(title)
    print(f"  success      {score['success_rate']:.1%} of {count} episode{'s' * (count > 1)}")
    print(f"  mean return  {score['mean_return']:.2f}")
    print(f"  mean time    {score['mean_duration_s']:.2f} s")
    print(f"  endings      {', '.join(f'{n} {ending}' for ending, n in score['endings'].items())}")
    if timing := score.get("timing"):
        jitter = f"{1000 * timing['jitter_p99_s']:.1f} ms at the 99th percentile"
        print(f"  jitter       {jitter}; {timing['overruns']} commands came a period late")
