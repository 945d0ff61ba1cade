"""Each task's own model-based controller."""

from typing import Any

from ..envs.deploy import Deploy
from ..envs.harvest import Harvest
from ..envs.pick import Pick
from ..envs.reach import Reach
from ..envs.spray import Spray
from ..envs.tank_clean import TankClean
from ..envs.task import Task
from ..envs.vehicles.hold import RovHold
from ..envs.vehicles.reach import RovReach
from ..twin import InputError
from .base import Policy, Predictor, task_of
from .brushing import Brushing
from .cable_flight import CableFlight
from .calling import Maker, make_policy
from .picking import Picking
from .resolved_rate import ResolvedRate
from .rope_laying import RopeLaying
from .spray_plan import SprayPlan
from .station_keeping import StationKeeping
from .whole_body import WholeBody

_MAKERS: dict[type[Task], Maker] = {}


def register_classical(task_class: type[Task], maker: Maker) -> None:
    """Have `maker(env)` be the classical policy of a task, and of the tasks derived from it."""
    if not (isinstance(task_class, type) and issubclass(task_class, Task)):
        raise InputError(f"classical_for must be a task's class, not {task_class!r}")
    _MAKERS[task_class] = maker


def classical_policy(env: Any) -> Predictor:
    """Return the model-based controller for an environment's task."""
    task_class = type(task_of(env))
    for ancestor in task_class.__mro__:
        if ancestor in _MAKERS:
            return make_policy("classical", _MAKERS[ancestor], env)
    raise InputError(
        f"The task {task_class.__name__} has no classical policy. Name another, such as "
        "--policy MODULE:NAME or --policy zero; or register yours with "
        f"register_policy(NAME, classical_for={task_class.__name__})"
    )


def _register_ours(task_class: type[Task], controller: type[Policy]) -> None:
    register_classical(task_class, lambda env: controller(task_of(env)))


_register_ours(Reach, ResolvedRate)
_register_ours(Harvest, CableFlight)
_register_ours(Spray, SprayPlan)
_register_ours(Deploy, RopeLaying)
_register_ours(TankClean, Brushing)
_register_ours(Pick, Picking)
_register_ours(RovHold, StationKeeping)
_register_ours(RovReach, WholeBody)
