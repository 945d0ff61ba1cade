"""Fieldrig's batch as a Stable-Baselines3 `VecEnv`."""

from collections import Counter
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from ...envs.vector_env import TaskVectorEnv
from ...twin import InputError
from ..learned import Blender
from ..manifest import Blend
from .shaping import Shaping


class BatchEnv(VecEnv):
    """Keeps terminal observations. `blend` says how the learner's outputs become actions.

    With `shaping`, the learner is given its rewards, and `returns` still counts the task's.

    Attributes:
        endings, returns: of the episodes that have ended since the caller last cleared them.
    """

    def __init__(
        self,
        env: TaskVectorEnv,
        seed: int = 0,
        blend: Blend | None = None,
        shaping: Shaping | None = None,
    ) -> None:
        if env.metadata["autoreset_mode"] != AutoresetMode.SAME_STEP:
            raise InputError('Stable-Baselines3 needs a batch made with autoreset_mode="SameStep"')
        self.env, self._first_seed, self._shaping = env, seed, shaping
        self._blender = Blender(env._task, blend or Blend())
        self.endings: Counter[str] = Counter()
        self.returns: list[float] = []
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Any:
        self._observations, _ = self.env.reset(seed=self._first_seed)
        self._starting, self._totals = np.ones(self.num_envs, bool), np.zeros(self.num_envs)
        return self._observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = self._blender(actions, self._observations, self._starting)

    def step_wait(self) -> Any:
        before = self._observations
        self._observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        self._starting, infos = terminated | truncated, [dict[str, Any]() for _ in rewards]
        self._totals += rewards
        after, failed = self._observations.copy(), terminated.copy()
        for sim in np.flatnonzero(self._starting):
            ending = info["final_info"]["ending"][sim]
            infos[sim] = {
                "terminal_observation": info["final_obs"][sim],
                "TimeLimit.truncated": bool(truncated[sim]),
                "is_success": ending == "success",
            }
            after[sim], failed[sim] = info["final_obs"][sim], failed[sim] and ending != "success"
            self.endings[ending] += 1
            self.returns.append(float(self._totals[sim]))
        self._totals[self._starting] = 0.0
        if self._shaping:
            split = self.env._task.split
            rewards = self._shaping(
                split(before.astype(float)),
                split(after.astype(float)),
                terminated & ~failed,
                failed,
            )
        return self._observations, rewards, self._starting, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError("The simulations of a batch share their attributes")

    def env_method(self, method_name: str, *arguments: Any, **options: Any) -> list[Any]:
        raise InputError("The simulations of a batch share their methods")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
