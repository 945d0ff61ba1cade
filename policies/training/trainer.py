"""A training run in a folder, which can be left after any update and taken up again."""

import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import VecNormalize

from ...twin import InputError
from ...twin.support.errors import warn
from ..arguments import as_flags, check_arguments
from ..classical import classical_policy
from ..manifest import Fit
from ..network import FILE_NAME, Network
from ..running import make_batch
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
LAST_RATE = 0.05  # of the first learning rate


class Point(NamedTuple):
    """A point of the learning curve. It sums up the exploring episodes since the one before."""

    steps: int
    seconds: float
    success_rate: float
    mean_return: float


class Trainer:
    """Trains one policy, an update at a time, and saves it in a folder.

    Attributes:
        settings: what is trained, and how.
        total: the steps that are planned.
        curve: the learning curve so far.
        model: the Stable-Baselines3 model.
    """

    def __init__(
        self, settings: Settings, folder: Path, resume: bool = False, threads: int = 0
    ) -> None:
        recipe = settings.recipe
        self.settings = settings
        self.total = settings.steps or recipe.steps
        self._folder = folder
        self._recipe = recipe
        self._blend = recipe.blend(settings.method)
        state = self._resumed() if resume else None
        progress: Any = state["progress"] if state else {"steps": 0, "seconds": 0.0, "curve": []}
        self.curve = [Point(*point) for point in progress["curve"]]
        self._seconds = progress["seconds"]
        first_seed = FIRST_SEED * (1 + settings.seed) + progress["steps"]
        self._env = self._make_env(first_seed, threads)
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

    @property
    def diverged(self) -> int:
        """The number of episodes, since it was started or resumed, in which the twin blew up."""
        return self._env.diverged

    def updates(self) -> Iterator[None]:
        """Learn, and yield whenever all is in a state to be saved."""
        last_save = time.monotonic()
        last_update = last_save
        if self.settings.method == "imitation" and self.steps == 0:
            self._imitate()
        while self.steps < self.total:
            stride = self._recipe.rollout * self._env.num_envs
            narrow_exploration(self.model, self.settings, self.steps / self.total)
            self.model.learn(stride, log_interval=None, reset_num_timesteps=False)
            now = time.monotonic()
            self._seconds += now - last_update
            last_update = now
            self._extend_curve()
            if now - last_save > SAVE_PERIOD:
                self.save()
                last_save = now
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
            self.model, self.settings, Fit.of(self._env.env.task), self._blend, training
        )

    def save(self) -> None:
        progress = {
            "steps": self.steps,
            "seconds": self._seconds,
            "curve": [list(point) for point in self.curve],
        }
        progress["settings"] = self.settings.model_dump_json()
        self.network().save(self._folder / FILE_NAME)
        save_checkpoint(self._folder / CHECKPOINT, self.model, progress)

    def close(self) -> None:
        self.model.logger.close()
        self._env.close()

    def _make_env(self, first_seed: int, threads: int) -> BatchEnv:
        settings = self.settings
        check_arguments(settings.env, settings.arguments)
        robot = {"robot": settings.robot} if settings.robot else {}
        batch = make_batch(
            settings.env,
            settings.batch or self._recipe.batch,
            autoreset_mode="SameStep",
            randomise=settings.randomise,
            threads=threads,
            **robot,
            **settings.arguments,
        )
        task = batch.task
        if settings.method == "imitation":
            classical_policy(batch)  # a task without one is refused before anything is written
        if self._blend.easing and task.fields.get(self._blend.easing[0]) != 1:
            raise InputError("easing must name a part of the observation that is one number")
        shaping = SHAPING[type(task)](task) if type(task) in SHAPING else None
        return BatchEnv(batch, first_seed, self._blend, shaping)

    def _imitate(self) -> None:
        steps = int(IMITATED * self.total)
        for loss in imitate(self.model, steps, self.settings.seed):
            self.model.logger.record("train/imitation_loss", loss)
        self.model.num_timesteps = steps
        self._env.first_seed += steps
        self._env.forget_episodes()

    def _rate(self) -> float:
        """Return the learning rate, which falls linearly with the steps."""
        first = self._recipe.rate * (FINE_TUNING if self.settings.method == "imitation" else 1.0)
        return first * max(1 - self.steps / self.total, LAST_RATE)

    def _extend_curve(self) -> None:
        env = self._env
        logger = self.model.logger
        if len(env.returns) >= min(LEAST_EPISODES, env.num_envs):
            success_rate = env.endings["success"] / len(env.returns)
            mean_return = float(np.mean(env.returns))
            self.curve.append(Point(self.steps, self._seconds, success_rate, mean_return))
            logger.record("rollout/success_rate", success_rate)
            logger.record("rollout/ep_rew_mean", mean_return)
            env.forget_episodes()
        logger.dump(self.steps)

    def _resumed(self) -> dict[str, Any]:
        """Read the checkpoint, and take over the arguments and steps that were not given again."""
        state = read_checkpoint(self._folder / CHECKPOINT)
        began = Settings.model_validate_json(state["progress"]["settings"])
        given = self.settings.arguments
        adopted = {name: value for name, value in began.arguments.items() if name not in given}
        self.settings = self.settings.model_copy(update={"arguments": adopted | given})
        now = Settings.model_validate_json(self.settings.model_dump_json())
        for name, value in began:
            if name != "steps" and value != getattr(now, name):
                raise InputError(
                    f"{self._folder} was begun with the {name} {value}, not {getattr(now, name)}"
                )
        if adopted:
            warn(f"Using {' '.join(as_flags(adopted))}, as when this run was begun")
        self.total = self.settings.steps or began.steps or self.total
        self.settings = self.settings.model_copy(update={"steps": self.total})
        return state
