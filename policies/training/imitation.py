"""Teaching a model the classical policy, by DAgger (Ross, Gordon and Bagnell 2011)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from ..classical import classical_policy

ROUNDS = 6
PASSES, MINIBATCH, RATE = 6, 512, 2e-3


def imitate(model: Any, steps: int, seed: int) -> Iterator[float]:
    """Yield the loss after each round. The pupil drives more of the simulations in each."""
    env, draw = model.get_vec_normalize_env(), np.random.default_rng(seed)
    teacher = classical_policy(env.venv.env._task)
    optimiser = torch.optim.Adam(model.policy.parameters(), RATE)
    seen, starting, raw, taught = env.reset(), np.ones(env.num_envs, dtype=bool), [], []
    for done in range(ROUNDS):
        pupils = np.arange(env.num_envs)[:, None] < env.num_envs * done / ROUNDS
        for _ in range(max(steps // (ROUNDS * env.num_envs), 1)):
            raw.append(env.get_original_obs())
            taught.append(teacher.predict(raw[-1], episode_start=starting)[0])
            own = model.predict(seen, deterministic=True)[0]
            seen, _, starting, _ = env.step(np.where(pupils, own, taught[-1]))
        inputs = torch.as_tensor(env.normalize_obs(np.concatenate(raw)))
        wanted = torch.as_tensor(np.concatenate(taught))
        for _ in range(PASSES):
            for rows in np.array_split(draw.permutation(len(inputs)), -(-len(inputs) // MINIBATCH)):
                loss = (
                    (model.policy._predict(inputs[rows], deterministic=True) - wanted[rows])
                    .square()
                    .mean()
                )
                optimiser.zero_grad()
                loss.backward()
                optimiser.step()
        yield loss.item()
