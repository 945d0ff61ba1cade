"""The contract check of a task."""

import copy
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from ..twin import InputError, Twin
from ..twin.support.arrays import Array
from ..twin.support.contract import Clause, check_clauses, require
from ..twin.support.errors import FieldrigWarning
from .catalogue import find_task
from .conditions import start_base
from .outcome import DIVERGED, DIVERGENCE_ADVICE, ENDINGS, OBSERVATION_BOUND

SIMULATIONS = 4
COMPARED_STEPS = 12
BASELINE_STEPS = 400
# NumPy may sum in another order for another size of batch.
TOLERANCE = 1e-5


def check_task(env_id: str, **arguments: Any) -> tuple[Clause, ...]:
    """Run a task in simulation, and return the clauses of its contract.

    Args:
        env_id: the task, in any spelling that `fieldrig run` takes.
        arguments: for `gym.make`.

    Raises:
        ContractError: some clause is broken. The message says which, and how.
    """
    if "plant" in arguments:
        raise InputError("The check takes random actions, so it cannot be given a plant")
    trial = _Trial(find_task(env_id), arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FieldrigWarning)  # a clause reports clipping
        # If it cannot run at all, the other clauses would only repeat why.
        runs = check_clauses(trial.env_id, {"it runs, alone and in a batch": trial.runs})
        checks: dict[str, Callable[[], object]] = {
            "observations and rewards are finite and in range": trial.stays_in_range,
            "a seed gives one episode": trial.repeats,
            "a batch runs what single environments run": trial.agrees_with_batch,
            "a copy goes on as the original does": trial.copies,
            "it runs on a plant that it is given": trial.runs_on_a_plant,
            "doing nothing does not succeed": lambda: trial.baseline_fails(0.0),
            "random actions do not succeed": lambda: trial.baseline_fails(1.0),
        }
        return runs + check_clauses(trial.env_id, checks)


class _Trial:
    """The clauses, as methods that raise if the task breaks them."""

    def __init__(self, env_id: str, arguments: dict[str, Any]) -> None:
        self.env_id = env_id
        self._arguments = arguments

    def runs(self) -> None:
        self._env = self._make()
        self._batch: Any = gym.make_vec(self.env_id, SIMULATIONS, **self._arguments)
        shape = (BASELINE_STEPS, SIMULATIONS, self._env.task.action_size)
        self._random = np.random.default_rng(0).uniform(-1.0, 1.0, shape)
        self._actions = self._random[:COMPARED_STEPS, 0]
        self._episode(seed=0)
        self._batch.reset(seed=0)
        self._batch.step(self._random[0])

    def stays_in_range(self) -> None:
        observations = [self._batch.reset(seed=0)[0]]
        for actions in self._random[:100]:
            observation, reward, _, _, info = self._batch.step(actions)
            require(
                ENDINGS[DIVERGED] not in info["ending"],
                f"The simulation diverged. {DIVERGENCE_ADVICE}",
            )
            require(np.isfinite(reward).all(), f"The rewards {reward} are not all finite")
            observations.append(observation)
        for name, part in self._batch.task.split(np.array(observations)).items():
            require(np.isfinite(part).all(), f"The part {name!r} is not always finite")
            require(
                (abs(part) < OBSERVATION_BOUND).all(),
                f"The part {name!r} is clipped at ±{OBSERVATION_BOUND:g}. Divide it by its "
                "usual size",
            )

    def repeats(self) -> None:
        first = self._episode(seed=1)
        self._episode(seed=2)
        require(
            np.array_equal(first, self._episode(seed=1)),
            "The same seed and actions gave another episode the second time. Draw only from the "
            "generator that draw() is given, and keep progress with advance()",
        )

    def agrees_with_batch(self) -> None:
        for sim in (0, SIMULATIONS - 1):
            alone = self._episode(seed=sim)
            self._batch.reset(seed=0)
            # The others act differently, and one of them restarts, so that any mixing shows.
            actions = self._random[-len(alone) :].copy()
            actions[:, sim] = self._actions[: len(alone)]
            for step, expected in enumerate(alone):
                observations, rewards, *_ = self._batch.step(actions[step])
                found = np.append(observations[sim], rewards[sim])
                require(
                    np.allclose(found, expected, rtol=TOLERANCE, atol=TOLERANCE),
                    f"Simulation {sim} of a batch differs from one environment at step {step + 1}."
                    " Each row must depend on that row alone: look for a sum or a norm with no "
                    "axis, an index such as [0], or state that is kept on the task itself",
                )
                if step == 2:
                    self._batch.reset(options={"reset_mask": np.arange(SIMULATIONS) == 1})

    def copies(self) -> None:
        self._env.reset(seed=0)
        self._env.step(self._actions[0])
        duplicate = copy.deepcopy(self._env)
        require(
            np.array_equal(self._steps(self._env), self._steps(duplicate)),
            "A copy went on differently. Keep no state in the class or in the module",
        )

    def runs_on_a_plant(self) -> None:
        task = self._env.task
        _, drawn = self._env.reset(seed=0)
        env = self._make(plant=Twin(task.robot, task.water, dt=task.dt), randomise=False)
        env.plant.reset(drawn.get("start"), base=start_base(task.robot, drawn))
        try:
            env.reset(seed=0)
        except InputError:  # a machine may have to be told what a twin draws
            env.reset(seed=0, options={name: drawn[name] for name in task.options})
        self._steps(env)

    def baseline_fails(self, amplitude: float) -> None:
        """Run the start of one episode in each simulation. One may succeed by luck."""
        self._batch.reset(seed=0)
        running = np.ones(SIMULATIONS, dtype=bool)
        successes = 0
        for actions in amplitude * self._random:
            _, _, terminated, truncated, info = self._batch.step(actions)
            successes += int(np.count_nonzero(info["is_success"] & running))
            running &= ~(terminated | truncated)
            if not running.any():
                break
        require(
            successes <= 1,
            f"{successes} of {SIMULATIONS} episodes succeeded, so success says nothing about a "
            "policy. Draw the goal farther from the start, or ask for more",
        )

    def _make(self, **changes: Any) -> Any:
        return gym.make(
            self.env_id, disable_env_checker=True, **self._arguments | changes
        ).unwrapped

    def _episode(self, seed: int) -> Array:
        self._env.reset(seed=seed)
        return self._steps(self._env)

    def _steps(self, env: Any) -> Array:
        """Take a few steps, and return a row for each: the observation, and then the reward."""
        rows = []
        for action in self._actions:
            observation, reward, terminated, truncated, _ = env.step(action)
            rows.append(np.append(observation, reward))
            if terminated or truncated:
                break
        return np.array(rows)
