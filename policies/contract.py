"""The contract of a policy: what `run`, `evaluate` and a machine rely on."""

import os
from contextlib import closing
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from ..envs.catalogue import find_task
from ..envs.outcome import DIVERGED, DIVERGENCE_ADVICE, ENDINGS
from ..twin.support.arrays import Array
from ..twin.support.contract import Clause, check_clauses, require
from .base import Predictor
from .calling import Maker, make_policy, next_action
from .catalogue import find_maker, load_policy, policy_file

STEPS = 20  # of each trial episode
BATCH = 3
TOLERANCE = 1e-4  # on an action: a batch may round differently


def check_policy(
    policy: str | os.PathLike[str] | Maker, env_id: str, **arguments: Any
) -> tuple[Clause, ...]:
    """Check that a policy can be run and evaluated on a task. It does not judge how well it does.

    Args:
        policy: what `load_policy` takes; or a class or function that takes the environment.
        env_id: an environment's id, or "MODULE:ENV_ID".
        arguments: for the environment.

    Returns:
        The clauses, all of which hold.

    Raises:
        ContractError: says which clauses are broken, and how.
    """
    env_id = find_task(env_id)
    if isinstance(policy, str | os.PathLike) and policy_file(policy) is None:
        find_maker(str(policy))  # an unknown name is bad input, and no broken contract
    with (
        closing(gym.make(env_id, disable_env_checker=True, **arguments)) as single,
        closing(gym.make_vec(env_id, BATCH, **arguments)) as batch,
    ):
        trial = _Trial(policy, single, batch)
        subject = f"The policy {trial.name}"
        # Each clause of the second kind would only repeat a problem of the first kind.
        first = check_clauses(subject, {"it can be made, and has predict": trial.can_be_made})
        first += check_clauses(subject, {"it gives one action from -1 to 1": trial.acts_alone})
        return first + check_clauses(
            subject,
            {
                "it leaves the observation unchanged": trial.spares_the_observation,
                "the same seed gives the same actions": trial.repeats,
                "it starts each episode afresh": trial.starts_afresh,
                "it acts on a batch as on each row alone": trial.acts_on_a_batch,
            },
        )


class _Trial:
    """Runs a policy for a few steps at a time. Each public method checks one clause."""

    def __init__(self, policy: str | os.PathLike[str] | Maker, single: Any, batch: Any) -> None:
        self.name = str(getattr(policy, "__name__", policy))
        self._policy = policy
        self._single = single
        self._batch = batch

    def can_be_made(self) -> None:
        self._make(self._single)

    def acts_alone(self) -> None:
        self._alone(self._make(self._single), seed=0)

    def spares_the_observation(self) -> None:
        observation, _ = self._single.reset(seed=0)
        given = observation.copy()
        next_action(self._make(self._single), given, None, np.ones(1, dtype=bool))
        require(np.array_equal(given, observation), "predict wrote into it: work on a copy")

    def repeats(self) -> None:
        first, second = (self._alone(self._make(self._single), seed=0) for _ in range(2))
        require(
            _agree(first, second),
            "two runs differed. Draw random numbers from a generator of its own, seeded by a "
            "`seed` parameter after the environment, and keep no state in the class or module",
        )

    def starts_afresh(self) -> None:
        if self._draws_at_random:
            return
        used = self._make(self._single)
        self._alone(used, seed=1)
        require(
            _agree(self._alone(used, seed=0), self._alone(self._make(self._single), seed=0)),
            "an earlier episode changed its actions. Clear its memory where episode_start is true",
        )

    def acts_on_a_batch(self) -> None:
        policy = self._make(self._batch)
        observations, _ = self._batch.reset(seed=0)
        state = None
        steps = []
        for step in range(STEPS):
            actions, state = next_action(policy, observations, state, np.full(BATCH, step == 0))
            steps.append(_checked(actions, self._batch.action_space.shape))
            observations, _, terminated, truncated, _ = self._batch.step(actions)
            if (terminated | truncated).any():
                break
        if self._draws_at_random:
            return
        for row, together in enumerate(np.swapaxes(steps, 0, 1)):
            alone = self._alone(self._make(self._single), seed=row)
            require(
                _agree(together, alone[: len(together)]),
                f"row {row} of a batch got other actions than the same episode alone. Index with "
                "[..., i], reduce along axis=-1, and keep any memory for each row",
            )

    @cached_property
    def _draws_at_random(self) -> bool:
        """Whether its actions depend on its seed. Then no two episodes need be alike."""
        first, second = (self._alone(self._make(self._single, seed), seed=0) for seed in (0, 1))
        return not _agree(first, second)

    def _make(self, env: Any, seed: int = 0) -> Predictor:
        if isinstance(self._policy, str | os.PathLike):
            return load_policy(self._policy, env, seed)
        return make_policy(self.name, self._policy, env, seed)

    def _alone(self, policy: Predictor, seed: int) -> Array:
        """Return the first actions of one episode, a row a step."""
        observation, _ = self._single.reset(seed=seed)
        state = None
        actions = []
        for step in range(STEPS):
            action, state = next_action(policy, observation, state, np.array([step == 0]))
            actions.append(_checked(action, self._single.action_space.shape))
            observation, _, terminated, truncated, info = self._single.step(action)
            require(
                info["ending"] != ENDINGS[DIVERGED], f"the simulation diverged. {DIVERGENCE_ADVICE}"
            )
            if terminated or truncated:
                break
        return np.array(actions)


def _checked(action: Any, shape: tuple[int, ...]) -> Array:
    values = np.array(action, dtype=float)
    require(values.shape == shape, f"the action has the shape {values.shape}, not {shape}")
    require(np.isfinite(values).all(), f"the action is not finite: {values}")
    largest = abs(values).max(initial=0.0)
    require(largest <= 1 + TOLERANCE, f"an action reached {largest:.3g}: clip it to -1 and 1")
    return values


def _agree(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=TOLERANCE)
