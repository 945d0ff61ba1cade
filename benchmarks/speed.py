"""Simulated seconds per second of Fieldrig's tasks, beside Gymnasium's dry Pusher-v5.

Every environment is made by `gym.make` or `gym.make_vec`, takes random actions, and pays for its
own resets. The rounds are interleaved, so that a busy computer slows all alike; each figure is a
median over the rounds.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import fieldrig.envs  # noqa: F401 - registers the environments
from fieldrig.policies import load_policy
from fieldrig.policies.scoring import run_episode

PEER = "Pusher-v5"
CASES = [(PEER, 1), ("fieldrig/Bravo7Reach-v0", 1), ("fieldrig/Bravo7Reach-v0", 256)]


def timer(name: str, size: int) -> Callable[[], float]:
    """Return a function that runs an environment for a while, and returns its speed."""
    env: Any = gym.make(name) if size == 1 else gym.make_vec(name, num_envs=size)
    env.reset(seed=0)
    steps = 4000 if size == 1 else 201  # a batch goes through whole episodes too
    space = env.action_space
    actions = np.random.default_rng(0).uniform(space.low, space.high, (steps, *space.shape))
    actions = actions.astype(space.dtype)

    def run() -> float:
        start = time.perf_counter()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if size == 1 and (terminated or truncated):
                env.reset()
        return steps * size * env.unwrapped.dt / (time.perf_counter() - start)

    run()
    return run


def quadrant_timer() -> Callable[[], float]:
    """Likewise for laying a whole quadrant of rope, with the classical policy's own time."""
    env = gym.make("fieldrig/SpokeDeploy-v0")
    policy = load_policy("classical", env)

    def run() -> float:
        start = time.perf_counter()
        return run_episode(env, policy, 0).duration / (time.perf_counter() - start)

    run()
    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    timers = [timer(*case) for case in CASES] + [quadrant_timer()]
    rounds = [[run() for run in timers] for _ in range(parser.parse_args().rounds)]
    print(f"{'environment':28}{'batch':>6}{'simulated s per s':>19}{'× ' + PEER:>13}")
    for column, (name, size) in enumerate([*CASES, ("SpokeDeploy, classical", 1)]):
        speed = statistics.median(speeds[column] for speeds in rounds)
        ratio = statistics.median(speeds[column] / speeds[0] for speeds in rounds)
        print(f"{name:28}{size:6}{speed:19,.0f}{ratio:13.2f}")


if __name__ == "__main__":
    main()
