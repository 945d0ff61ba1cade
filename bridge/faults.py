"""Faults that an emulator can be asked for, written as KIND[=ARGUMENT][@START[+DURATION]]."""

import math
import re
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..twin import BaseState, InputError, JointState, Robot
from ..twin.support.arrays import Array
from ..twin.support.errors import unknown_name

# What only an autopilot can show: a leak, a dead depth sensor, and being disarmed or taken out of
# manual mode by someone else.
AUTOPILOT_FAULTS = ("leak", "depth-lost", "disarm", "mode")
# What each kind takes.
KINDS = {
    "lose": "SHARE",
    "repeat": "SHARE",
    "corrupt": "SHARE",
    "split": "SHARE",
    "delay": "SECONDS",
    "silent": "",
    "bus-off": "",
    "noise": "SECONDS",
    "freeze": "JOINT",
    "jump": "JOINT",
    "jam": "JOINT",
    "flag": "JOINT",
    "base-freeze": "READING",
    "base-jump": "READING",
    **dict.fromkeys(AUTOPILOT_FAULTS, ""),
}
JUMP = 0.5  # s of travel at top speed, unless an amount is given
# A base's readings, and how far each jumps unless an amount is given: m, m, m/s and rad.
BASE_JUMPS = {"depth": 2.0, "position": 10.0, "velocity": 5.0, "attitude": 1.5}
_MOST = {"SHARE": 1.0, "SECONDS": 10.0}
_FORM = re.compile(r"([^=@]*)(?:=(.*?))?(?:@(\d+\.?\d*)(?:\+(\d+\.?\d*))?)?")


class Fault(NamedTuple):
    kind: str
    amount: float
    joint: int
    start: float  # s
    end: float
    reading: str = ""  # of the base


def parse_fault(text: str, robot: Robot, now: float) -> Fault:
    """Read a fault whose start counts from `now` (s)."""
    form = _FORM.fullmatch(text.strip())
    if form is None:
        raise InputError(f"Bad fault {text!r}: write KIND[=ARGUMENT][@START[+DURATION]]")
    kind, argument, start, duration = form.groups()
    if kind not in KINDS:
        raise unknown_name("fault", kind, KINDS)
    takes = KINDS[kind]
    joint = -1
    amount = 0.0
    reading = ""
    if bool(takes) != bool(argument):
        raise InputError(f"Bad fault {text!r}: write {kind}{'=' * bool(takes)}{takes}")
    if takes == "JOINT":
        sized = kind == "jump" and argument not in robot.joint_names and ":" in argument
        name, size = argument.rsplit(":", 1) if sized else (argument, None)
        if name not in robot.joint_names:
            raise unknown_name("joint", name, robot.joint_names)
        joint = robot.joint_names.index(name)
        amount = _number(size, text, -1e3, 1e3) if sized else JUMP * robot.max_speed[joint]
    elif takes == "READING":
        reading, amount = _reading_and_jump(argument, text, robot, sized=kind == "base-jump")
    elif takes:
        amount = _number(argument, text, 0.0, _MOST[takes])
    begins = now + float(start or 0)
    return Fault(kind, amount, joint, begins, begins + float(duration or math.inf), reading)


def _reading_and_jump(argument: str, fault: str, robot: Robot, sized: bool) -> tuple[str, float]:
    if not robot.is_floating:
        raise InputError(f"Bad fault {fault!r}: the base of {robot.name} is fixed")
    reading, _, size = argument.partition(":") if sized else (argument, "", "")
    if reading not in BASE_JUMPS:
        raise unknown_name("reading of the base", reading, BASE_JUMPS)
    return reading, _number(size, fault, -1e3, 1e3) if size else BASE_JUMPS[reading]


def _number(text: str | None, fault: str, least: float, most: float) -> float:
    try:
        if least <= (value := float(text or "")) <= most:
            return value
    except ValueError:
        pass
    raise InputError(f"Bad fault {fault!r}: {text!r} must be a number from {least:g} to {most:g}")


class Faults:
    """The faults that an emulator has been given, and the seeded dice by which they strike."""

    def __init__(self, robot: Robot, seed: int) -> None:
        self._robot = robot
        self.draw = np.random.default_rng(seed)
        self.scheduled: list[Fault] = []
        self.active: list[Fault] = []
        self._held: dict[int, tuple[float, float]] = {}  # of frozen joints: position and speed
        self._noise = np.zeros(len(robot.joint_names))
        self._held_bases: dict[str, BaseState] = {}  # by the reading that is frozen

    def advance(self, now: float, state: JointState) -> None:
        """Start and end faults, and draw the next noise."""
        reported = self.distorted(state)
        self.active = [fault for fault in self.scheduled if fault.start - 1e-9 <= now < fault.end]
        self._held = {
            j: (reported.position[j], reported.velocity[j]) for j in self.joints("freeze")
        }
        frozen = self._readings("base-freeze")
        self._held_bases = {name: held for name, held in self._held_bases.items() if name in frozen}
        if self.amount("noise") or self._noise.any():
            self._noise = self.draw.normal(0.0, self.amount("noise") * self._robot.max_speed)

    @property
    def cut_off(self) -> bool:
        """Whether nothing passes on the wire."""
        return self.has("silent") or self.has("bus-off")

    def has(self, kind: str) -> bool:
        return any(fault.kind == kind for fault in self.active)

    def amount(self, kind: str) -> float:
        return max((fault.amount for fault in self.active if fault.kind == kind), default=0.0)

    def strikes(self, kind: str) -> bool:
        share = self.amount(kind)
        return share > 0 and self.draw.random() < share

    def joints(self, kind: str) -> list[int]:
        return [fault.joint for fault in self.active if fault.kind == kind]

    def jump(self, joint: int) -> float:
        return sum(f.amount for f in self.active if (f.kind, f.joint) == ("jump", joint))

    def distorted(self, state: JointState) -> JointState:
        """Return a state as the machine's sensors report it."""
        if not self.active:
            return state
        position = state.position + self._noise + [*map(self.jump, range(len(self._noise)))]
        velocity = state.velocity + self._noise
        for joint, held in self._held.items():
            position[joint], velocity[joint] = held
        return state._replace(position=position, velocity=velocity)

    def distorted_base(self, base: BaseState) -> BaseState:
        """Return a floating base's state as its sensors report it."""
        for fault in self.active:
            if fault.kind == "base-jump":
                base = _with_reading(base, fault.reading, _jumped(base, fault.amount))
        for reading in self._readings("base-freeze"):
            base = _with_reading(base, reading, self._held_bases.setdefault(reading, base))
        return base

    def _readings(self, kind: str) -> list[str]:
        return [fault.reading for fault in self.active if fault.kind == kind]


def _jumped(base: BaseState, amount: float) -> BaseState:
    """Return a base that is deeper, farther along x, faster ahead, and turned to the left."""
    quaternion: Array = base.quaternion
    if np.isfinite(quaternion).all():
        attitude = Rotation.from_quat(quaternion, scalar_first=True)
        quaternion = (Rotation.from_euler("z", amount) * attitude).as_quat(scalar_first=True)
    position = np.add(base.position, (amount, 0.0, -amount))
    return BaseState(position, quaternion, np.add(base.velocity, (amount, 0.0, 0.0)), base.spin)


def _with_reading(base: BaseState, reading: str, source: BaseState) -> BaseState:
    """Return `base`, with one of its readings taken from `source`."""
    match reading:
        case "depth":
            return base._replace(position=np.append(base.position[:2], source.position[2]))
        case "position":
            return base._replace(position=np.append(source.position[:2], base.position[2]))
        case "velocity":
            return base._replace(velocity=source.velocity)
        case _:
            return base._replace(quaternion=source.quaternion, spin=source.spin)
