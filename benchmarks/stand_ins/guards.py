"""The bridge's guards against strangers' devices, and a way to switch each one off."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from fieldrig.bridge.arming import Arming
from fieldrig.bridge.canbus.bus import CanLink
from fieldrig.bridge.canbus.client import CanClient
from fieldrig.bridge.canbus.inbox import Inbox
from fieldrig.bridge.hold import Hold
from fieldrig.bridge.interlock import Interlock
from fieldrig.bridge.ledger import Ledger
from fieldrig.bridge.modbus.frames import ReplyScanner
from fieldrig.bridge.modbus.master import RtuMaster
from fieldrig.bridge.modbus.messages import Reply
from fieldrig.bridge.monitor import Monitor
from fieldrig.bridge.reach import frames
from fieldrig.bridge.reach.client import ReachClient
from fieldrig.bridge.reach.master import ReachMaster
from fieldrig.bridge.safety.limits import Limits
from fieldrig.bridge.safety.whereabouts import Whereabouts
from fieldrig.bridge.scaled import Scaled
from fieldrig.twin import HardwareError
from fieldrig.twin.support.arrays import Array

from .reach import unpack
from .trial import Outcome, Workshop, run

MOST_RUNS = 200  # within which a missing guard must be noticed


class Guard(NamedTuple):
    """A method, what replaces it when it is off, runs that need it, and what then goes wrong."""

    owner: object
    method: str
    replacement: Any
    family: str
    kind: str
    expected: str
    first_seed: int = 0  # where few runs need the guard, this saves time


def _returning(value: object) -> Callable[..., object]:
    return lambda *arguments, **options: value


def _drag_target(limits: Limits, targets: Array, position: Array, last: Array, dt: float) -> Array:
    lead = limits.lead(dt)
    return np.clip(targets, position - lead, position + lead)


def _last_reading(where: Whereabouts) -> Array:
    return where._readings[-1]


def _end_hold_on_fault(interlock: Interlock, reason: str) -> None:
    interlock._supervisor.latch(reason)
    interlock._hold.end()


def _send_and_hope(link: CanLink, message: Any) -> bool:
    link.send(message)
    return True


def _halt_and_hope(
    hold: Hold, halting: bool, insist: Callable[[Hold, bool], None] = Hold.insist
) -> None:
    with contextlib.suppress(HardwareError):
        insist(hold, halting)


def _forget_earlier_requests(
    ledger: Ledger[Any], request: object, enter: Callable[..., None] = Ledger.enter
) -> None:
    while ledger.owed:
        ledger.settle(lambda _: True)
    enter(ledger, request)


def _reply_whole(scanner: ReplyScanner, data: bytes) -> list[Reply]:
    return [Reply(data[:-2])] if len(data) > 4 else []


def _decode_whole(frame: bytes) -> frames.Packet | None:
    found = unpack(frame)
    return frames.Packet(*found) if found else None


_NOTHING = _returning(None)
GUARDS = {
    "hold repeated": Guard(Hold, "repeat", _NOTHING, "vesc", "none", "dropped its load"),
    "hold after a fault": Guard(
        Interlock, "_latch", _end_hold_on_fault, "vesc", "operator stops", "left unheld"
    ),
    "hold while drives wake": Guard(
        Monitor,
        "wait_until",
        lambda monitor, time: monitor._client.wait_until(time),
        "odrive",
        "none",
        "moved on arming",
    ),
    "stalled controller": Guard(
        Interlock, "check_controller", _NOTHING, "valves", "controller stalls", "no fault"
    ),
    "wait until ready": Guard(Arming, "_await_ready", _NOTHING, "odrive", "none", "false alarm"),
    "ready condition": Guard(
        CanClient, "_unready", _returning(()), "odrive", "none", "moved on arming"
    ),
    "drive that leaves": Guard(
        Monitor, "_check_ready", _NOTHING, "valves", "drive trips", "no fault"
    ),
    "agreeing readings": Guard(
        Whereabouts, "agreed_reading", _last_reading, "vesc", "glitch", "moved on arming"
    ),
    "halt between place and target": Guard(
        Whereabouts, "_on_the_way", lambda _, position: position, "j1939", "glitch", "sent too far"
    ),
    "target not dragged": Guard(
        Limits, "_within_lead", _drag_target, "odrive", "drift", "sent too far", first_seed=22
    ),
    "start from the hold": Guard(
        Hold,
        "starting_places",
        property(lambda hold: _last_reading(hold.whereabouts)),
        "j1939",
        "small step",
        "sent too far",
        first_seed=21,
    ),
    "stated range": Guard(
        Scaled, "is_sound", _returning(True), "j1939", "speed out of range", "no fault"
    ),
    "second master": Guard(
        CanClient, "_contested", _returning(()), "odrive", "second master", "was armed"
    ),
    "passive device": Guard(
        ReachClient, "check_can_arm", _NOTHING, "reach", "never ready", "was armed"
    ),
    "halt that was not sent": Guard(
        CanLink, "try_send", _send_and_hope, "valves", "dropped sends", "kept quiet"
    ),
    "halt that was refused": Guard(
        Hold, "insist", _halt_and_hope, "modbus", "refused writes", "kept quiet", first_seed=20
    ),
    "late Modbus answer": Guard(
        Ledger, "enter", _forget_earlier_requests, "modbus", "late answer", "wrong answer"
    ),
    "back in step": Guard(
        RtuMaster, "_get_in_step", _NOTHING, "modbus", "silence", "unheld", first_seed=103
    ),
    "late Reach answer": Guard(
        Ledger, "settle", _returning(True), "reach", "late answer", "wrong answer", first_seed=46
    ),
    "Modbus echo and stray bytes": Guard(
        ReplyScanner, "feed", _reply_whole, "modbus", "none", "false alarm"
    ),
    "Reach echo": Guard(ReachMaster, "_is_echo", _returning(False), "reach", "none", "false alarm"),
    "slow status frame": Guard(Inbox, "allowance", _returning(0.0), "j1939", "none", "false alarm"),
    "Reach stray bytes": Guard(frames, "_decode", _decode_whole, "reach", "none", "false alarm"),
}


def without(workshop: Workshop, guard: Guard) -> Outcome | None:
    """Return the first run that goes wrong as expected with a guard off, and right with it on."""
    for seed in range(guard.first_seed, guard.first_seed + MOST_RUNS):
        with mock.patch.object(guard.owner, guard.method, guard.replacement):
            outcome = run(workshop, guard.family, guard.kind, seed)
        found = [violation for violation in outcome.violations if guard.expected in violation]
        if found and not run(workshop, guard.family, guard.kind, seed).violations:
            return outcome._replace(violations=found)
    return None
