"""The ROV's tasks: their scores on the twin and over the wire, and their speed.

`scores` runs each policy on a batch. `wire` repeats each episode of the twin behind an emulator in
lockstep, under the supervisor, with the same start, goal and current. `speed` takes random actions
in one environment, pays for its resets, and times Pusher-v5 in turn with it, by CPU time.
"""

import argparse
import itertools
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from fieldrig.bridge import Emulator, HardwarePlant, emulate
from fieldrig.bridge.catalogue import emulator_url
from fieldrig.policies import load_policy
from fieldrig.policies.scoring import Episode, run_batch, run_episode, summarise
from fieldrig.policies.twin_and_wire import stage_alike
from fieldrig.twin import HardwareError
from speed import PEER, Step, random_steps

TASKS = ("RovHold", "RovReach")
FAULTS = ("delay=0.02",)
ROUNDS = 9
ROUND_STEPS = 1200  # whole episodes of both


def scores(env_id: str, seeds: range) -> None:
    cases = [("classical", False), ("classical", True), ("zero", False), ("random", False)]
    for policy, randomise in cases:
        batch = gym.make_vec(env_id, len(seeds), randomise=randomise).unwrapped
        score = summarise(run_batch(batch, load_policy(policy, batch), seeds[0]))
        print(
            f"  {policy}{', randomised' * randomise}: {score['endings']}, mean return "
            f"{score['mean_return']:.1f}, mean duration {score['mean_duration_s']:.1f} s"
        )


def wire(env_id: str, seeds: range) -> None:
    env: Any = gym.make(env_id)
    task = env.unwrapped.task
    on_twin = Counter[str]()
    on_wire = Counter[str]()
    url = emulator_url(task.robot, free=True)
    with (
        emulate(task.robot, url, water=task.water, faults=FAULTS) as emulator,
        emulator.connect(scene=task.scene) as plant,
    ):
        wired = gym.make(env_id, plant=plant)
        for seed in seeds:
            episode = run_episode(env, load_policy("classical", env), seed)
            on_twin[episode.ending] += 1
            on_wire[repeat(episode, env, wired, emulator, plant)] += 1
    print(f"  twin: {dict(on_twin)}\n  wire: {dict(on_wire)}")


def repeat(episode: Episode, env: Any, wired: Any, emulator: Emulator, plant: HardwarePlant) -> str:
    """Run the episode that `env` has just run on `wired`, and return its ending.

    The task judges a machine on its estimate, so a success is checked against the truth.
    """
    task = env.unwrapped.task
    twin = emulator.twin
    plant.disarm()  # an armed plant would take the jump to the next start for a fault
    twin.seed_sensors(episode.seed)
    options = stage_alike(twin, env, episode.conditions)
    steps = itertools.count()
    misses = []

    def watch(info: dict[str, Any]) -> None:
        task.currents.follow(twin, np.arange(1), np.array([next(steps)]))
        point = twin.tool_pose()[:3, 3] if len(task.joints) else twin.base_state().position
        misses.append(np.linalg.norm(point - options["goal"]))

    try:
        plant.arm()
        policy = load_policy("classical", wired)
        ending = run_episode(wired, policy, episode.seed, options, watch).ending
    except HardwareError as error:
        return str(error)
    held = misses[-round(task.hold_time / task.dt) :]
    return "seeming success" if ending == "success" and max(held) > task.tolerance else ending


def cpu_time(step: Step) -> float:
    """Return the CPU time (s) of one step."""
    start = time.process_time()
    for _ in range(ROUND_STEPS):
        step()
    return (time.process_time() - start) / ROUND_STEPS


def speed(env_id: str, seeds: range) -> None:
    env: Any = gym.make(env_id)
    steps = (random_steps(env), random_steps(gym.make(PEER)))
    _, *rounds = ([cpu_time(step) for step in steps] for _ in range(ROUNDS + 1))
    own, peer = np.transpose(rounds)
    print(
        f"  {1e6 * np.median(own):.0f} µs a step, {env.unwrapped.dt / np.median(own):.0f} × real "
        f"time, {np.median(peer / own):.2f} × the steps a second of {PEER}"
    )
    env.reset(seed=0)
    twin = env.unwrapped.plant
    still = np.zeros(twin.shape)
    alone = cpu_time(lambda: twin.step(still, "velocity", thrust=(0.0, 0.0, -0.1, 0.0, 0.0, 0.15)))
    print(f"  its twin alone, on the tether: {twin.dt / alone:.0f} × real time")


def main() -> None:
    parts: dict[str, Callable[[str, range], None]] = {
        "scores": scores,
        "wire": wire,
        "speed": speed,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    parser.add_argument("--episodes", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="that of the first episode")
    asked = parser.parse_args()
    for task, part in itertools.product(asked.tasks, asked.parts):
        print(f"{task}, {part}", flush=True)
        parts[part](f"fieldrig/{task}-v0", range(asked.seed, asked.seed + asked.episodes))


if __name__ == "__main__":
    main()
