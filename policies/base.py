"""What every policy has in common, and the two baselines that any task must defeat."""

from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..envs.task import Task
from ..twin import InputError
from ..twin.support.arrays import Array, Mask, finite


class Predictor(Protocol):
    """Any object with the `predict` of Stable-Baselines3. A user's policy needs no more."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]: ...


def task_of(env: Any) -> Task:
    """Return the task of a Fieldrig `Env` or `VectorEnv`. A task stands for itself."""
    task = env if isinstance(env, Task) else getattr(getattr(env, "unwrapped", None), "task", None)
    if not isinstance(task, Task):
        raise InputError(f"{env!r} is not one of Fieldrig's environments")
    return task


class Policy(ABC):
    """Maps observations to actions, with the signature of Stable-Baselines3's `predict`.

    It is the base of Fieldrig's own policies. It checks the observations and clips the actions.
    """

    def __init__(self, task: Task) -> None:
        self._task = task

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[NDArray[np.float32], None]:
        """Return the action for one observation, or for each row of a batch, and no state."""
        observations = finite(observation, "observation")
        width = sum(self._task.fields.values())
        if observations.ndim not in (1, 2) or observations.shape[-1] != width:
            raise InputError(
                f"observation has shape {observations.shape}; expected rows of {width}"
            )
        rows = np.atleast_2d(observations)
        starting = np.zeros(len(rows), dtype=bool)
        if episode_start is not None:
            starting[:] = np.asarray(episode_start)
        actions = np.clip(self._act(rows, starting), -1.0, 1.0).astype(np.float32)
        return (actions if observations.ndim == 2 else actions[0]), None

    @abstractmethod
    def _act(self, observations: Array, starting: Mask) -> Array:
        """Return an action for each row. `starting` marks rows known to begin an episode."""


class ZeroPolicy(Policy):
    """Does nothing."""

    def _act(self, observations: Array, starting: Mask) -> Array:
        return np.zeros((len(observations), self._task.action_size))


class RandomPolicy(Policy):
    """Acts uniformly at random."""

    def __init__(self, task: Task, seed: int = 0) -> None:
        super().__init__(task)
        self._rng = np.random.default_rng(seed)

    def _act(self, observations: Array, starting: Mask) -> Array:
        return self._rng.uniform(-1.0, 1.0, (len(observations), self._task.action_size))
