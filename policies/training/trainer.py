"""A training run in a folder, which can be left after any update and taken up again."""

import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecNormalize

from ...twin import InputError
from ..manifest import Fit
from ..network import FILE_NAME, Network
from .adapter import BatchEnv
from .checkpoint import read_checkpoint, restore, save_checkpoint
from .imitation import imitate
from .models import make_model, narrow_exploration, network_of
from .settings import FIRST_SEED, Settings
from .shaping import SHAPING

CHECKPOINT = "checkpoint.pt"
SAVE_PERIOD = 30.0  # s
LEAST_EPISODES = 20  # behind a point of the curve, unless the batch is smaller
IMITATED = 0.15  # of the steps
FINE_TUNING = 0.1  # of the recipe's learning rate


class Point(NamedTuple):
    """Of the learning curve: the episodes since the last point, exploration included."""

    steps: int
    seconds: float
    success_rate: float
    mean_return: float


class Trainer:
    def __init__(
        self, settings: Settings, folder: Path, resume: bool = False, threads: int = 0
    ) -> None:
        self.settings, self._folder = settings, folder
        recipe = settings.recipe
        self._recipe, self.total = recipe, settings.steps or recipe.steps
        state = self._resumed() if resume else None
        progress: Any = state["progress"] if state else {"steps": 0, "seconds": 0.0, "curve": []}
        self.curve = [Point(*point) for point in progress["curve"]]
        self._seconds = progress["seconds"]
        self._blend = recipe.blend(settings.method)
        robot: Any = {"robot": settings.robot} if settings.robot else {}
        size = settings.batch or recipe.batch
        batch: Any = gym.make_vec(
            settings.env,
            size,
            autoreset_mode="SameStep",
            randomise=settings.randomise,
            threads=threads,
            **robot,
        )
        self._first_seed = FIRST_SEED * (1 + settings.seed) + progress["steps"]
        task = batch.unwrapped._task
        shaping = SHAPING[type(task)](task) if type(task) in SHAPING else None
        self._env = BatchEnv(batch.unwrapped, self._first_seed, self._blend, shaping)
        torch.set_num_threads(1)  # so that a seed gives the same policy on any number of cores
        self.model = make_model(VecNormalize(self._env, gamma=recipe.discount), settings, recipe)
        self.model.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
        if state:
            restore(self.model, state)
        self.model.num_timesteps = progress["steps"]
        self.model.lr_schedule = lambda _: self._rate()

    @property
    def steps(self) -> int:
        return int(self.model.num_timesteps)

    def updates(self) -> Iterator[None]:
        """Learn, and yield whenever all is in a state to be saved."""
        saved = last = time.monotonic()
        if self.settings.method == "imitation" and self.steps == 0:
            for loss in imitate(self.model, int(IMITATED * self.total), self.settings.seed):
                self.model.logger.record("train/imitation_loss", loss)
            self.model.num_timesteps = int(IMITATED * self.total)
            self._env._first_seed += self.steps
            self._env.endings.clear()
            self._env.returns.clear()
        while self.steps < self.total:
            stride = self._recipe.rollout * self._env.num_envs
            narrow_exploration(self.model, self.settings, self.steps / self.total)
            self.model.learn(stride, log_interval=None, reset_num_timesteps=False)
            self._seconds, last = self._seconds + time.monotonic() - last, time.monotonic()
            self._note()
            if last - saved > SAVE_PERIOD:
                self.save()
                saved = last
            yield

    def network(self) -> Network:
        versions = {
            name: version(name) for name in ("fieldrig", "stable-baselines3", "torch", "mujoco")
        }
        training = self.settings.model_dump() | {"steps": self.steps, "seconds": self._seconds}
        training |= {
            "planned_steps": self.total,
            "recipe": self._recipe._asdict(),
            "versions": versions,
        }
        return network_of(
            self.model, self.settings, Fit.of(self._env.env._task), self._blend, training
        )

    def save(self) -> None:
        progress = {
            "steps": self.steps,
            "seconds": self._seconds,
            "curve": [[*p] for p in self.curve],
        }
        progress["settings"] = self.settings.model_dump_json()
        self.network().save(self._folder / FILE_NAME)
        save_checkpoint(self._folder / CHECKPOINT, self.model, progress)

    def close(self) -> None:
        self.model.logger.close()
        self._env.close()

    def _rate(self) -> float:
        """The learning rate falls to a twentieth by the end."""
        first = self._recipe.rate * (FINE_TUNING if self.settings.method == "imitation" else 1.0)
        return first * max(1 - self.steps / self.total, 0.05)

    def _note(self) -> None:
        env, logger = self._env, self.model.logger
        if len(env.returns) >= min(LEAST_EPISODES, env.num_envs):
            rate = env.endings["success"] / len(env.returns)
            self.curve.append(Point(self.steps, self._seconds, rate, float(np.mean(env.returns))))
            logger.record("rollout/success_rate", rate)
            logger.record("rollout/ep_rew_mean", self.curve[-1].mean_return)
            env.endings.clear()
            env.returns.clear()
        logger.dump(self.steps)

    def _resumed(self) -> dict[str, Any]:
        state = read_checkpoint(self._folder / CHECKPOINT)
        began = Settings.model_validate_json(state["progress"]["settings"])
        now = Settings.model_validate_json(self.settings.model_dump_json())
        for name, value in began:
            if name != "steps" and value != getattr(now, name):
                raise InputError(
                    f"{self._folder} was begun with the {name} {value}, not {getattr(now, name)}"
                )
        self.total = self.settings.steps or began.steps or self.total
        self.settings = self.settings.model_copy(update={"steps": self.total})
        return state
