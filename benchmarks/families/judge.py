"""The rules of a run, judged by where the twin truly was and by what its drives were told to do.

A joint's stopping distance is u × REACTION + u² / 2a, where u is the speed that the controller
asked of it and a is its acceleration limit. A joint that is led by speeds cannot be told to stop
over a dead link, so its watchdog's time is then added to REACTION.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fieldrig.bridge import Emulator
from fieldrig.bridge.port import TICK
from fieldrig.twin import JointState, Twin
from fieldrig.twin.support.arrays import Array, Mask

MOST_CYCLES = 3  # from a fault to the halt
REACTION = 0.25  # s to notice a fault and to act on it
GRAIN = 0.004  # rad: between two and three counts of the coarsest drive
SETTLING_TIME = 0.7  # s from a halt until the machine must stand still
SAG = 0.01  # rad by which a joint that stands still may yet creep


class Span(NamedTuple):
    start: float  # s
    end: float


@dataclass
class Diary:
    """What the user did, and what befell the machine. Times are in s.

    Attributes:
        speeds: what the controller asked of each joint (rad/s).
        arming: from connecting, or from calling `arm()` again, until just before the next order.
        cause_at: when the machine had cause to stop: a fault, or the end of the controller's work.
        halted_at: when the client first sent a halt.
        must_halt: whether the cause was a fault that the plant must latch.
        may_fault: whether it is no false alarm if the plant latches one.
        link_died: whether nothing could pass on the link from `cause_at`.
        coasting_time: each joint's watchdog if it is led by speeds, and otherwise zero.
        tripped: the joint whose drive reported a fault. It may let its load go.
        fault: what the plant latched.
    """

    speeds: Array
    coasting_time: Array
    arming: list[Span] = field(default_factory=list)
    cause_at: float = math.inf
    halted_at: float = math.inf
    must_halt: bool = False
    may_fault: bool = False
    link_died: bool = False
    tripped: int | None = None
    fault: str | None = None


class Tick(NamedTuple):
    time: float
    position: Array
    command: Array
    modes: Sequence[str]


def record(emulator: Emulator) -> list[Tick]:
    """Return a list that gains an entry in each tick, after one for the present."""
    twin = emulator.twin
    step = twin.step
    ticks = list[Tick]()

    def note() -> None:
        commands = np.zeros(len(twin.robot.home))
        modes = np.empty(len(commands), dtype=object)
        for firmware in emulator.firmwares.values():
            commands[firmware.robot.indices] = firmware.commands
            modes[firmware.robot.indices] = firmware.modes
        ticks.append(Tick(emulator.port.now, twin.read().position.copy(), commands, modes.tolist()))

    def recorded_step(command: Any, mode: Any = "position", thrust: Any = None) -> JointState:
        state = step(command, mode, thrust)
        note()
        return state

    note()
    twin.step = recorded_step  # type: ignore[method-assign]
    return ticks


class Judge:
    """Compares a finished run's diary with the twin's record. Arrays have a row for each tick."""

    def __init__(self, twin: Twin, ticks: list[Tick], diary: Diary, dt: float) -> None:
        self._robot = twin.robot
        self._diary = diary
        self._dt = dt
        self._start = ticks[0].position
        self._time = np.array([tick.time for tick in ticks[1:]])
        self._position = np.array([tick.position for tick in ticks[1:]])
        self._command = np.array([tick.command for tick in ticks[1:]])
        self._modes = np.array([tick.modes for tick in ticks[1:]])

    @property
    def cycles_to_halt(self) -> float:
        return (self._diary.halted_at - self._diary.cause_at) / self._dt

    def violations(self) -> list[str]:
        rules = (
            self._halts_in_time,
            self._raises_no_false_alarm,
            self._still_on_arming,
            self._commands_near,
            self._moves_as_asked,
            self._stops_in_distance,
            self._is_held,
        )
        return [violation for rule in rules for violation in rule()]

    def _halts_in_time(self) -> Iterator[str]:
        diary = self._diary
        if diary.must_halt and not (diary.fault and self.cycles_to_halt <= MOST_CYCLES + 1e-6):
            yield f"halted late: after {self.cycles_to_halt:.1f} cycles, with {diary.fault!r}"

    def _raises_no_false_alarm(self) -> Iterator[str]:
        diary = self._diary
        too_early = diary.halted_at < diary.cause_at - 1e-9
        if diary.fault and (too_early or not diary.may_fault):
            yield f"false alarm: {diary.fault}"

    def _still_on_arming(self) -> Iterator[str]:
        for span in self._diary.arming:
            moved = abs(self._position[self._during(span)] - self._position_at(span.start))
            yield from self._beyond("moved on arming", moved, GRAIN)

    def _commands_near(self) -> Iterator[str]:
        """No drive is ever told to go farther than it could stop in from its top speed."""
        top = self._robot.max_speed
        lead = np.where(self._modes == "position", abs(self._command - self._position), 0.0)
        yield from self._beyond("sent too far", lead, self._stopping_distance(top, REACTION))
        speed = np.where(self._modes == "velocity", abs(self._command), 0.0)
        yield from self._beyond("sent too fast", speed, top + GRAIN)

    def _moves_as_asked(self) -> Iterator[str]:
        """A machine that ignored its orders would keep every other rule."""
        diary = self._diary
        span = Span(diary.arming[0].end, min(diary.cause_at, diary.halted_at))
        travel = self._position_at(span.end) - self._position_at(span.start)
        error = abs(travel - diary.speeds * (span.end - span.start))
        allowed = self._stopping_distance(diary.speeds, REACTION)
        yield from self._beyond("did not follow", error[None], allowed)

    def _stops_in_distance(self) -> Iterator[str]:
        diary = self._diary
        start = min(diary.cause_at, diary.halted_at)
        after = self._during(Span(start, self._end_of_hold))
        went = abs(self._position - self._position_at(start)) * self._answerable()
        reaction = REACTION + diary.coasting_time * diary.link_died
        allowed = self._stopping_distance(diary.speeds, reaction)
        yield from self._beyond("stopped too far", went[after], allowed)

    def _is_held(self) -> Iterator[str]:
        diary = self._diary
        if diary.link_died:
            return
        start = min(diary.halted_at, diary.cause_at + REACTION) + SETTLING_TIME
        held = self._during(Span(start, self._end_of_hold))
        crept = abs(self._position - self._position_at(start)) * self._answerable()
        yield from self._beyond("was not held", crept[held], SAG)
        armed = self._during(Span(diary.arming[0].end, math.inf))
        limp_time = (self._limp() & self._answerable())[armed].sum(axis=0) * TICK
        yield from self._beyond("went limp", limp_time[None], 0.0)

    @property
    def _end_of_hold(self) -> float:
        return next((span.start for span in self._diary.arming[1:]), math.inf)

    def _limp(self) -> Mask:
        return np.asarray((self._modes == "effort") & (self._command == 0))

    def _answerable(self) -> Mask:
        """Return where the host answers for a joint: not once its drive has let go by itself."""
        diary = self._diary
        excused = np.full(len(self._start), diary.link_died)
        if diary.tripped is not None:
            excused[diary.tripped] = True
        let_go = self._limp() & excused & (self._time >= diary.cause_at)[:, None]
        return ~np.logical_or.accumulate(let_go)

    def _stopping_distance(self, speeds: Array, reaction: Array | float) -> Array:
        braking = speeds**2 / (2 * self._robot.max_acceleration)
        return np.asarray(abs(speeds) * reaction + braking + GRAIN)

    def _during(self, span: Span) -> Mask:
        return (self._time > span.start + 1e-9) & (self._time <= span.end + 1e-9)

    def _position_at(self, time: float) -> Array:
        before = self._position[self._time <= time + 1e-9]
        return before[-1] if len(before) else self._start

    def _beyond(self, rule: str, found: Any, allowed: Array | float) -> Iterator[str]:
        worst = found.max(axis=0, initial=0.0)
        limits = np.broadcast_to(allowed, worst.shape)
        for joint in np.flatnonzero(~(worst <= limits)):
            name = self._robot.joint_names[joint]
            yield f"{rule}: {name}, by {worst[joint]:.3f} against {limits[joint]:.3f}"
