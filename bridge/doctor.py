"""The read-only part of the checklist for a first connection."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..twin import BaseState, HardwareError, JointState, Workcell
from ..twin.collision.motion import length_text
from .client import Client, RateError
from .clock import Clock
from .hardware import HardwarePlant
from .mirror import Mirror
from .protocols import open_client
from .safety.plausibility import Finding
from .safety.vehicle.guard import VehicleGuard
from .safety.vehicle.navigation import is_known

LEAST_RATE = 0.9  # of the control rate
PROBES = 6  # readings that are timed
QUIET = 0.15  # s of rest before each


class Check(NamedTuple):
    name: str
    passed: bool
    found: str


class Diagnosis(NamedTuple):
    """`state` is None if the machine could not be read at all."""

    devices: dict[str, bool]
    checks: list[Check]
    state: JointState | None = None
    rate: float = 0.0  # Hz
    latency: float = np.nan  # s, the median
    rate_fits: bool = True  # if not, the machine was not asked
    base: BaseState | None = None  # of a vehicle


def diagnose(cell: Workcell, url: str, dt: float, seconds: float) -> Diagnosis:
    """Connect and `examine`. A rate that cannot fit the link is a failed check."""
    try:
        client = open_client(cell.robot, url, dt, Clock())
    except RateError as error:
        return Diagnosis({}, [Check("rate", False, str(error))], rate_fits=False)
    with closing(client):
        return examine(client, cell, seconds)


def examine(client: Client, cell: Workcell, seconds: float) -> Diagnosis:
    """Make first contact, and watch the machine for a while. It is never armed."""
    try:
        machine = HardwarePlant(cell, client, tolerant=True)
    except HardwareError as error:
        return Diagnosis(client.present, [Check("devices", False, str(error))])
    devices = dict(client.present)
    clock = client.clock
    mirror = Mirror(machine)
    waits = []
    failures = []
    findings = dict[tuple[str, str], Finding]()
    vehicle = _VehicleWatch(machine, cell) if client.carries_base else None

    def read_at(time: float) -> bool:
        clock.sleep_until(time)
        try:
            machine.read()
        except HardwareError as error:
            failures.append(str(error))
            return False
        findings.update({finding[:2]: finding for finding in mirror.seen.warnings})
        if vehicle:
            vehicle.follow()
        return True

    # In a steady stream a late answer can pass for the next one's, so latency is timed after rests.
    for _ in range(PROBES):
        if read_at(asked := clock.now() + QUIET):
            waits.append(clock.now() - asked)
    started = clock.now()
    readings = 0
    while (cycle := readings + len(failures)) < 2 or clock.now() - started < seconds:
        readings += read_at(started + (cycle + 1) * machine.dt)
    rate = readings / (clock.now() - started)
    wanted = 1 / machine.dt
    median, high = np.percentile(waits or [np.nan], (50, 80)).tolist()
    missed = f"; {len(failures)} readings failed. {failures[0]}" if failures else ""
    checks = [
        Check("devices", True, f"{len(devices)} of {len(devices)} answer: {', '.join(devices)}"),
        Check(
            "rate",
            not failures and rate >= LEAST_RATE * wanted,
            f"{rate:.1f} of {wanted:.4g} Hz{missed}",
        ),
        Check(
            "latency",
            high <= machine.dt,
            f"{1000 * median:.1f} ms; a cycle allows {1000 * machine.dt:.0f}",
        ),
    ]
    for name, kinds, well in (
        ("fault flags", ("fault",), "none"),
        ("readings", ("range", "jump", "frozen", "stalled"), "in range, and none jumps or freezes"),
        (
            "load",
            ("mismatch",),
            "as the twin has it" if np.isfinite(mirror.seen.stray).any() else "not reported",
        ),
    ):
        wrong = [finding.message for finding in findings.values() if finding.kind in kinds]
        # Of a vehicle with no joints, only the flags are left to judge here.
        if cell.robot.joint_names or name == "fault flags":
            checks.append(Check(name, not wrong, ". ".join(wrong) or well))
    base = None
    if vehicle:
        checks += vehicle.checks()
        base = machine.last_base()
    checks.append(_pose_check(machine, cell, mirror.seen.state, base))
    return Diagnosis(devices, checks, mirror.seen.state, rate, median, base=base)


class _VehicleWatch:
    """Judges a vehicle's readings as the supervisor would, if it were armed with neutral thrust."""

    def __init__(self, machine: HardwarePlant, cell: Workcell) -> None:
        self._machine = machine
        self._guard = VehicleGuard(cell.robot, machine.dt, bool(cell.obstacles), lambda _: None)
        self._is_following = False
        self._has_judged = False
        self._trouble = ""

    def follow(self) -> None:
        """Take the machine's last reading."""
        now = self._machine.clock.now()
        base = self._machine.last_base()
        try:
            if self._is_following:
                self._guard.inspect(now, base, self._machine.thrust)
            else:
                self._guard.restart(now, base)
            self._is_following = True
            self._has_judged = True
        except HardwareError as error:
            self._trouble = self._trouble or str(error)
            self._is_following = False

    def checks(self) -> list[Check]:
        base = self._machine.last_base()
        readings = {
            "attitude": base.quaternion,
            "depth": base.position[2],
            "position": base.position[:2],
            "velocity": base.velocity,
        }
        missing = [name for name, values in readings.items() if not is_known(values)]
        senses = ", ".join(f"no {name}" if name in missing else name for name in readings)
        checks = [
            Check("sensors", not {"attitude", "depth"} & {*missing}, senses),
            Check("base", not self._trouble, self._trouble or "plausible, and no reading jumps"),
        ]
        if self._has_judged:
            passed = self._guard.passed_limits()
            notes = [*passed, *self._guard.unguarded.values()]
            checks.append(
                Check("limits", not passed, ". ".join(notes) or "each stated one is guarded")
            )
        return checks


def _pose_check(
    machine: HardwarePlant, cell: Workcell, state: JointState, base: BaseState | None
) -> Check:
    if not machine.knows_its_pose():
        return Check("pose", True, "unknown until it has found its limit switches")
    if base is not None and not (is_known(base.position) and is_known(base.quaternion)):
        cell = Workcell(cell.robot)  # its place in the scene is unknown
        base = None
    distance, (one, other), _ = cell.clearance(state.position, base)
    if distance < cell.resolution:
        return Check(
            "pose", False, f"the model has {one} touching {other}: check signs and offsets"
        )
    near = f"{length_text(distance)} from {one} to {other}" if one else "nothing can meet"
    return Check("pose", True, f"clear: {near}")
