"""Choosing a policy by name."""

from collections.abc import Callable
from typing import Any

from ..envs.deploy import Deploy
from ..envs.harvest import Harvest
from ..envs.reach import Reach
from ..envs.spray import Spray
from ..envs.task import Task
from ..twin import InputError
from ..twin.errors import unknown_name
from .base import Policy, RandomPolicy, ZeroPolicy
from .cable_flight import CableFlight
from .resolved_rate import ResolvedRate
from .rope_laying import RopeLaying
from .spray_plan import SprayPlan

POLICIES = {
    "classical": "The task's own model-based controller",
    "straight": "For cable robots: the classical one, ignoring sag",
    "fast": "For rope laying: the classical one, moving both joints at once",
    "zero": "Does nothing: a baseline",
    "random": "Uniform random actions: a baseline",
}

_CLASSICAL: dict[type[Task], Callable[[Any], Policy]] = {
    Reach: ResolvedRate,
    Harvest: CableFlight,
    Spray: SprayPlan,
    Deploy: RopeLaying,
}


def load_policy(name: str, env: Any, seed: int = 0) -> Policy:
    """Return a policy for a Fieldrig `Env` or `VectorEnv`. `seed` is for the random one."""
    if name not in POLICIES:
        raise unknown_name("policy", name, POLICIES)
    task = getattr(getattr(env, "unwrapped", None), "_task", None)
    if not isinstance(task, Task):
        raise InputError(f"{env!r} is not one of Fieldrig's environments")
    if name == "classical":
        return _CLASSICAL[type(task)](task)
    if name == "straight":
        if not isinstance(task, Harvest):
            raise InputError("The policy 'straight' is for cable robots")
        return CableFlight(task, "straight")
    if name == "fast":
        if not isinstance(task, Deploy):
            raise InputError("The policy 'fast' is for rope laying")
        return RopeLaying(task, together=True)
    return ZeroPolicy(task) if name == "zero" else RandomPolicy(task, seed)
