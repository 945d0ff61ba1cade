"""The batch as `fieldrig train` gives it to a learner, with blended actions and shaped rewards."""

from collections import Counter
from typing import Any

import numpy as np

from ...envs.outcome import DIVERGED, ENDINGS
from ...envs.vector_env import TaskVectorEnv
from ..learned import Blender
from ..manifest import Blend
from ..vec_env import BatchVecEnv
from .shaping import Shaping


class BatchEnv(BatchVecEnv):
    """A `VecEnv` for training. `blend` says how the learner's outputs become actions.

    With `shaping`, the learner is given those rewards, and `returns` still counts the task's.
    To be quick, it fills in `info` only for the episodes that end.

    Attributes:
        first_seed: the seed of the first simulation at the next reset.
        diverged: in how many episodes the simulation has blown up, in all.
        endings: how often each ending has occurred since `forget_episodes`.
        returns: the return of each of those episodes.
    """

    def __init__(
        self,
        env: TaskVectorEnv,
        seed: int = 0,
        blend: Blend | None = None,
        shaping: Shaping | None = None,
    ) -> None:
        super().__init__(env)
        self.first_seed = seed
        self.diverged = 0
        self.endings: Counter[str] = Counter()
        self.returns: list[float] = []
        self._shaping = shaping
        self._blender = Blender(env, blend or Blend())

    def forget_episodes(self) -> None:
        self.endings.clear()
        self.returns.clear()

    def reset(self) -> Any:
        self._observations, _ = self.env.reset(seed=self.first_seed)
        self._starting = np.ones(self.num_envs, bool)
        self._totals = np.zeros(self.num_envs)
        return self._observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = self._blender(actions, self._observations, self._starting)

    def step_wait(self) -> Any:
        before = self._observations
        self._observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        self._starting = terminated | truncated
        self._totals += rewards
        infos: list[dict[str, Any]] = [{} for _ in rewards]
        after = self._observations.copy()
        succeeded = np.zeros_like(terminated)
        for sim in np.flatnonzero(self._starting):
            ending = info["final_info"]["ending"][sim]
            after[sim] = info["final_obs"][sim]
            succeeded[sim] = ending == "success"
            infos[sim] = {
                "terminal_observation": info["final_obs"][sim],
                "TimeLimit.truncated": bool(truncated[sim]),
                "is_success": ending == "success",
            }
            self.endings[ending] += 1
            self.diverged += ending == ENDINGS[DIVERGED]
            self.returns.append(float(self._totals[sim]))
        self._totals[self._starting] = 0.0
        if self._shaping:
            seen_before = self.env.task.split(before.astype(float))
            seen_after = self.env.task.split(after.astype(float))
            rewards = self._shaping(seen_before, seen_after, succeeded, terminated & ~succeeded)
        return self._observations, rewards, self._starting, infos
