"""Fieldrig's tasks, and the way to add your own. Importing this registers them with Gymnasium."""

from ..twin.rendering.camera import Marker
from .catalogue import find_task, register, registration
from .contract import check_task
from .deploy import Deploy
from .harvest import Harvest
from .pick import Pick
from .reach import Reach
from .spray import Spray
from .tank_clean import TankClean
from .task import Task
from .vehicles.hold import RovHold
from .vehicles.reach import RovReach

__all__ = ["ENVIRONMENTS", "Marker", "Task", "check_task", "find_task", "register"]

ENVIRONMENTS: dict[str, str] = {}
"""What each of Fieldrig's own environments is, by its id."""


def _ship(title: str, task: type[Task], name: str, robot: str | None, about: str = "") -> None:
    env_id = f"fieldrig/{title}-v0"
    register(env_id, robot=robot, description=about, name=name)(task)
    ENVIRONMENTS[env_id] = registration(env_id).description


_ship("Reach", Reach, "reach", None)
_ship("Bravo7Reach", Reach, "reach", "bravo7", "Reach to 1 cm, in a current and with a payload")
_ship("Bravo7TankClean", TankClean, "clean", "bravo7")
_ship("RaptorPick", Pick, "pick", "raptor")
_ship("RaptorReach", Reach, "reach", "raptor", "Reach to 16 mm, in a current and with up to 45 kg")
_ship("AlgaeHarvest", Harvest, "harvest", "algae")
_ship("SpokeDeploy", Deploy, "deploy", "spoke")
_ship("ShotcreteSpray", Spray, "spray", "amv4200h")
_ship("RovHold", RovHold, "rov_hold", "bluerov2")
_ship("RovReach", RovReach, "rov_reach", "bluerov2_alpha5")
