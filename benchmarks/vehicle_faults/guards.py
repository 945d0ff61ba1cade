"""Each guard of a vehicle, and a run in which the judge must notice that it is off."""

from typing import Any, NamedTuple
from unittest import mock

from fieldrig.bridge import HardwarePlant
from fieldrig.bridge.hold import Hold
from fieldrig.bridge.interlock import Interlock
from fieldrig.bridge.monitor import Monitor
from fieldrig.bridge.safety.supervisor import Supervisor
from fieldrig.bridge.safety.vehicle import guard
from fieldrig.bridge.safety.vehicle.forecast import Forecast
from fieldrig.bridge.safety.vehicle.governor import Governor
from fieldrig.bridge.safety.vehicle.guard import VehicleGuard
from fieldrig.bridge.safety.vehicle.readings import ReadingChecks

from .trial import ALONE, WITH_ARM, Outcome, run


class Guard(NamedTuple):
    """A method, what replaces it when it is off, a run that needs it, and what then goes wrong."""

    owner: object
    method: str
    replacement: Any
    kind: str
    expected: str
    robot: str = ALONE


def _nothing(*arguments: Any) -> None:
    return None


def _all_thrust(governor: Governor, thrust: Any, *rest: Any) -> Any:
    return thrust


def _no_coasting(forecast: Forecast, *arguments: Any, poses: Any = Forecast.poses) -> Any:
    ahead = poses(forecast, *arguments)
    return ahead._replace(position=ahead.position[[0] * len(ahead.position)])


def _only_stop(plant: HardwarePlant, reason: str) -> None:
    plant.stop()


GUARDS = {
    "depth limit": Guard(Governor, "_within_boundary", _all_thrust, "dive", "went too deep"),
    "surface": Guard(Governor, "_within_boundary", _all_thrust, "surface", "broke the surface"),
    "tether limit": Guard(
        Governor, "_within_boundary", _all_thrust, "run out", "went beyond its tether"
    ),
    "speed limit": Guard(Governor, "_within_pace", _all_thrust, "race", "went too fast"),
    "spin limit": Guard(Governor, "_within_pace", _all_thrust, "spin", "spun too fast"),
    "coasting in the veto": Guard(Forecast, "poses", _no_coasting, "wall", "hit the wall"),
    "beyond a limit": Guard(
        VehicleGuard, "_check_boundaries", _nothing, "swept out", "raised no fault"
    ),
    "overspeed": Guard(VehicleGuard, "_check_paces", _nothing, "swept along", "raised no fault"),
    "lost sensor": Guard(
        VehicleGuard, "_check_senses", _nothing, "position lost", "raised no fault"
    ),
    "impossible reading": Guard(
        guard, "check_possible", _nothing, "false depth", "drove on an impossible reading"
    ),
    "jump": Guard(
        ReadingChecks, "_check_leap", _nothing, "base-jump=attitude", "thrust ended late"
    ),
    "frozen reading": Guard(
        ReadingChecks, "_check_frozen", _nothing, "base-freeze=depth", "thrust ended late"
    ),
    "quiet controller": Guard(
        Interlock, "check_controller", _nothing, "hangs", "thrust ended late"
    ),
    "NaN thrust": Guard(HardwarePlant, "abort", _only_stop, "nan", "raised no fault"),
    "arming": Guard(Supervisor, "insist_armed", _nothing, "none", "commanded while disarmed"),
    "neutral confirmed": Guard(
        Hold,
        "confirm_neutral",
        _nothing,
        "stop, with every command lost",
        "did not say that it may be driving",
    ),
    "vehicle's fault stops the arm": Guard(
        Monitor, "_judge", _nothing, "leak", "the arm stopped late", WITH_ARM
    ),
    "arm's fault stops the vehicle": Guard(
        Monitor, "check_flags", _nothing, "flag=base", "thrust ended late", WITH_ARM
    ),
}


def without(off: Guard) -> Outcome:
    with mock.patch.object(off.owner, off.method, off.replacement):
        return run(off.robot, off.kind, 0)
