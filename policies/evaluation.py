"""Scoring a policy on a batch of seeds, as a job that any computer can run."""

import contextlib
import hashlib
import json
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from scipy.stats import binomtest

from .catalogue import load_policy
from .scoring import Episode, run_batch, summarise


class Trial(NamedTuple):
    """`files` holds a trained policy's own, by name, since a worker may share no disk with us."""

    env: str
    robot: str
    robot_digest: str
    policy: str
    files: dict[str, bytes]
    randomise: bool | dict[str, Any]
    first_seed: int
    episodes: int

    def key(self) -> str:
        """Return a name that changes with anything that could change the result."""
        digest = hashlib.sha256(json.dumps([version("fieldrig"), self._replace(files={})]).encode())
        for contents in self.files.values():
            digest.update(contents)
        return digest.hexdigest()[:24]


def run_trial(trial: Trial) -> list[list[Any]]:
    """Return the seed, ending, return and duration of each simulation's first episode."""
    env: Any = gym.make_vec(
        trial.env, trial.episodes, robot=trial.robot, randomise=trial.randomise, threads=1
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, contents in trial.files.items():
            Path(folder, name).write_bytes(contents)
        policy = load_policy(
            Path(folder, trial.policy) if trial.files else trial.policy, env, trial.first_seed
        )
    with contextlib.closing(env):
        episodes = run_batch(env, policy, trial.first_seed)
    return [[*episode[:-1]] for episode in episodes]


def score(rows: list[list[Any]]) -> dict[str, Any]:
    """Sum up what `run_trial` returned, with the 95 % interval of Wilson (1927) on its success."""
    episodes = [
        Episode(seed, ending, total, duration, {}) for seed, ending, total, duration in rows
    ]
    times = [episode.duration for episode in episodes if episode.ending == "success"]
    interval = binomtest(len(times), len(episodes)).proportion_ci(0.95, "wilson")
    to_succeed = float(np.mean(times)) if times else None
    return summarise(episodes) | {
        "success_interval": [*map(float, interval)],
        "mean_success_time_s": to_succeed,
    }
