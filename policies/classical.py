"""Each task's own model-based controller."""

from collections.abc import Callable
from typing import Any

from ..envs.deploy import Deploy
from ..envs.harvest import Harvest
from ..envs.pick import Pick
from ..envs.reach import Reach
from ..envs.spray import Spray
from ..envs.tank_clean import TankClean
from ..envs.task import Task
from .base import Policy
from .brushing import Brushing
from .cable_flight import CableFlight
from .picking import Picking
from .resolved_rate import ResolvedRate
from .rope_laying import RopeLaying
from .spray_plan import SprayPlan

_CLASSICAL: dict[type[Task], Callable[[Any], Policy]] = {
    Reach: ResolvedRate,
    Harvest: CableFlight,
    Spray: SprayPlan,
    Deploy: RopeLaying,
    TankClean: Brushing,
    Pick: Picking,
}


def classical_policy(task: Task) -> Policy:
    return _CLASSICAL[type(task)](task)
