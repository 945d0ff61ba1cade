"""Defects that are planted in the bridge, one for each rule, to show that the judge can fail."""

from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from fieldrig.bridge import HardwarePlant
from fieldrig.bridge.client import Client
from fieldrig.bridge.hold import Hold
from fieldrig.bridge.interlock import Interlock
from fieldrig.bridge.monitor import Monitor
from fieldrig.bridge.safety.limits import Limits, Orders
from fieldrig.bridge.safety.supervisor import Supervisor
from fieldrig.twin import HardwareError
from fieldrig.twin.support.arrays import Array

from .trial import Outcome, run
from .workshop import Workshop


class Defect(NamedTuple):
    """`replacement` stands in for a method, in a run that must then break `rule`."""

    owner: type
    method: str
    replacement: Callable[..., Any]
    machine: str
    kind: str
    rule: str


def _nothing(*arguments: Any) -> None:
    return None


def _take_beside(hold: Hold, places: Array, take: Any = Hold.take) -> None:
    take(hold, places + 0.02)


def _brake_late(hold: Hold) -> None:
    where = hold.whereabouts
    where.aims = where.aims + 0.6 * np.sign(np.round(where.aims - where.believed, 3))


def _creep(hold: Hold, repeat: Any = Hold.repeat) -> None:
    hold.whereabouts.aims = hold.whereabouts.aims + 0.002
    repeat(hold)


def _release(plant: HardwarePlant, reason: str, abort: Any = HardwarePlant.abort) -> None:
    abort(plant, reason)
    plant.client.release()


def _race_ahead(client: Client, last: Orders, orders: Orders, *rest: Any) -> None:
    client.send(orders.targets + 0.6, orders.speeds)


def _stand_still(limits: Limits, speeds: Array) -> Array:
    return 0.0 * speeds


def _cry_wolf(monitor: Monitor, feedback: Any, astray: Any) -> None:
    if abs(feedback.velocity).max() > 0.3:
        raise HardwareError("A joint moves")


DEFECTS = {
    "a drive's fault is ignored": Defect(
        Monitor, "_judge", _nothing, "dynamixel", "flag", "halted late"
    ),
    "a hang is not noticed": Defect(
        Interlock, "check_controller", _nothing, "mit", "hangs", "halted late"
    ),
    "readings are not checked": Defect(
        Supervisor, "inspect", _nothing, "feetech", "freeze", "halted late"
    ),
    "arming aims 0.02 rad aside": Defect(
        Hold, "take", _take_beside, "modbus-rtu", "none", "moved on arming"
    ),
    "targets run 0.6 rad ahead": Defect(
        Client, "carry_out", _race_ahead, "feetech", "none", "sent too far"
    ),
    "a halt aims 0.6 rad on": Defect(
        Hold, "brake", _brake_late, "cia402-profile", "raises", "stopped too far"
    ),
    "orders are dropped": Defect(
        Limits, "_within_speed", _stand_still, "lines", "none", "did not follow"
    ),
    "the hold creeps": Defect(Hold, "repeat", _creep, "modbus-rtu", "none", "was not held"),
    "a fault releases the drives": Defect(
        HardwarePlant, "abort", _release, "odrive", "raises", "went limp"
    ),
    "any motion is a fault": Defect(
        Monitor, "_judge", _cry_wolf, "cia402-cyclic", "none", "false alarm"
    ),
}


def run_with(workshop: Workshop, defect: Defect) -> Outcome:
    with mock.patch.object(defect.owner, defect.method, defect.replacement):
        return run(workshop.arm(defect.machine), defect.machine, defect.kind, seed=0)


def noticed(outcome: Outcome, defect: Defect) -> str | None:
    """Return the judge's words for the rule that the defect breaks, if it said any."""
    return next((each for each in outcome.violations if each.startswith(defect.rule)), None)
