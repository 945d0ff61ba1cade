"""Running a policy for an episode, and summing up many."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..envs.outcome import DIVERGED, DIVERGENCE_ADVICE, ENDINGS
from ..twin import SimulationError
from .base import Predictor
from .calling import next_action


class Episode(NamedTuple):
    """How an episode went. `conditions` is the `info` of its reset."""

    seed: int
    ending: str
    total_reward: float
    duration: float  # s
    conditions: dict[str, Any]


def run_episode(
    env: Any,
    policy: Predictor,
    seed: int,
    options: dict[str, Any] | None = None,
    watch: Callable[[dict[str, Any]], None] = lambda info: None,
) -> Episode:
    """Run one episode. `watch` is called with each `info`, that of the reset included."""
    observation, info = env.reset(seed=seed, options=options)
    conditions = info
    total_reward = 0.0
    steps = 0
    state = None
    watch(info)
    try:
        while not info["ending"]:
            action, state = next_action(policy, observation, state, np.array([steps == 0]))
            observation, reward, _, _, info = env.step(action)
            total_reward += reward
            steps += 1
            watch(info)
    except BaseException as error:
        env.unwrapped.episodes.plant.abort(f"The run ended in {error!r}")
        raise
    return Episode(seed, info["ending"], total_reward, steps * env.unwrapped.dt, conditions)


def run_batch(env: Any, policy: Predictor, seed: int) -> list[Episode]:
    """Run the first episode of each simulation of a batch. Their conditions are not kept."""
    observations, _ = env.reset(seed=seed)
    totals = np.zeros(env.num_envs)
    ended: dict[int, Episode] = {}
    steps = 0
    state = None
    while len(ended) < env.num_envs:
        starting = np.full(env.num_envs, steps == 0)
        actions, state = next_action(policy, observations, state, starting)
        observations, rewards, _, _, info = env.step(actions)
        totals += rewards
        steps += 1
        for sim in np.flatnonzero(info["ending"]).tolist():
            ending = info["ending"][sim]
            episode = Episode(seed + sim, ending, float(totals[sim]), steps * env.dt, {})
            ended.setdefault(sim, episode)
    return [ended[sim] for sim in sorted(ended)]


def summarise(episodes: Sequence[Episode]) -> dict[str, Any]:
    """Return the share of successes, the mean return and duration, and a count of each ending."""
    endings = Counter(episode.ending for episode in episodes)
    return {
        "episodes": len(episodes),
        "success_rate": endings["success"] / len(episodes),
        "mean_return": float(np.mean([episode.total_reward for episode in episodes])),
        "mean_duration_s": float(np.mean([episode.duration for episode in episodes])),
        "endings": dict(endings),
    }


def insist_stable(scores: Sequence[dict[str, Any]]) -> None:
    """Raise a `SimulationError` if the twin diverged in any episode behind these scores."""
    diverged = sum(score["endings"].get(ENDINGS[DIVERGED], 0) for score in scores)
    if diverged:
        episodes = sum(score["episodes"] for score in scores)
        raise SimulationError(
            f"The simulation diverged in {diverged} of {episodes} episodes, so this score says "
            f"nothing of the machine. {DIVERGENCE_ADVICE}"
        )


def warm_up(env: Any, policy: Predictor) -> None:
    """Have the task and the policy compile what they need, before a machine is armed."""
    observation, _ = env.reset(seed=0)
    next_action(policy, observation, None, np.ones(1, dtype=bool))
