"""Each task's own model-based controller."""

from collections.abc import Callable
from typing import Any

from ..envs.deploy import Deploy
from ..envs.harvest import Harvest
from ..envs.reach import Reach
from ..envs.spray import Spray
from ..envs.task import Task
from .base import Policy
from .cable_flight import CableFlight
from .resolved_rate import ResolvedRate
from .rope_laying import RopeLaying
from .spray_plan import SprayPlan

_CLASSICAL: dict[type[Task], Callable[[Any], Policy]] = {
    Reach: ResolvedRate,
    Harvest: CableFlight,
    Spray: SprayPlan,
    Deploy: RopeLaying,
}


def classical_policy(task: Task) -> Policy:
    return _CLASSICAL[type(task)](task)
