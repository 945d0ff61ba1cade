"""Following a machine without commanding it."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..twin import BaseState, FieldrigError, JointState, Robot
from ..twin.model.vehicle_config import AXES
from ..twin.plant import POSITION, VELOCITY, Observer
from ..twin.support.arrays import Array, Indices
from .base_shadow import BaseShadow, BaseStray
from .clock import Clock
from .hardware import HardwarePlant
from .safety.plausibility import Finding, Plausibility
from .safety.supervisor import STRAINING, Feedback
from .shadow import Shadow

STALE_AFTER = 0.25  # s
REOPEN_AFTER = 1.0  # s of silence, and between attempts
WARNING_TIME = 5.0  # s for which a warning stands after its cause has gone
RATE_WINDOW = 50  # readings


class Reflection(NamedTuple):
    """What a mirror last learnt. `time` is on its clock; `stray` is as `Shadow` has it.

    `base` and `thrust` are None unless the link carries a vehicle's, and NaN where unknown.
    """

    time: float
    state: JointState
    stray: Array
    warnings: tuple[Finding, ...]
    rate: float  # Hz
    base: BaseState | None = None
    thrust: Array | None = None
    base_stray: BaseStray = BaseStray()


class Mirror(Observer):
    """Judges every state that a machine reports, whoever asked for it, and keeps the link up.

    Args:
        connect: opens the link again. Without it, the caller's plant is merely listened to.

    Attributes:
        machine: None while the link is closed.
        silence: why no state is coming, if none is.
        seen: replaced whole at each reading, so any thread may read it.
    """

    def __init__(
        self, machine: HardwarePlant, connect: Callable[[], HardwarePlant] | None = None
    ) -> None:
        self.robot: Robot = machine.robot
        self.dt = machine.dt
        self._connect = connect
        self._clock: Clock = machine.clock
        self.senses = machine.client.senses
        self.shadow = Shadow(self.robot, self.senses, self.dt)
        carries_base = machine.client.carries_base
        self._base_shadow = BaseShadow(self.robot, self.dt) if carries_base else None
        self._base = machine.last_base() if carries_base else None
        self._thrust = np.full(len(AXES), np.nan)
        self._plausibility = Plausibility(self.robot, self.dt)
        self._times: deque[float] = deque(maxlen=RATE_WINDOW)
        self._warnings: dict[tuple[str, str], tuple[float, Finding]] = {}
        self._targets = np.full(len(self.robot.joint_names), np.nan)
        self.observers: list[Observer] = []
        self.silence: str | None = None
        self.machine: HardwarePlant | None = None
        self._began = self._clock.now()
        self._due = self._began
        self._tried = self._began  # when the link was last opened, or lost
        self.seen = self._reflection(self._began, machine.last_state(), 0.0)
        self._adopt(machine)

    @property
    def age(self) -> float:
        """How old (s) the last reading is."""
        return self._clock.now() - self.seen.time

    @property
    def stale(self) -> bool:
        return self.silence is not None or self.age > max(STALE_AFTER, 3 * self.dt)

    def update(self) -> None:
        """Wait out a period, and read the machine. If it cannot be read, `silence` says why."""
        self._due = max(self._due + self.dt, self._clock.now())
        machine = self.machine
        armed = machine is not None and machine.armed
        try:
            if machine is None:
                self._clock.sleep_until(self._due)
                self._reopen()
            else:
                machine.read_at(self._due)
        except FieldrigError as error:
            # An armed machine raises on any fault. If that was the link's, the next try will tell.
            if not armed:
                self._lose(str(error))

    def close(self) -> None:
        machine = self.machine
        self.machine = None
        if machine is not None:
            machine.observers.remove(self)
            if self._connect:
                machine.close()

    def see_state(self, time: float, state: JointState) -> None:
        machine = self.machine
        last = self.seen
        if machine is None or (self._times and time - last.time < self.dt / 2):
            return
        if self.silence is not None or time - last.time > REOPEN_AFTER:
            self._restart(time)
        self._times.append(time)
        for finding in self._findings(machine, time, state):
            if (finding.joint, finding.kind) not in self._warnings:
                self.see_event(time, "warning", finding.message)
            self._warnings[finding.joint, finding.kind] = (time, finding)
        self._warnings = {
            key: (found_at, finding)
            for key, (found_at, finding) in self._warnings.items()
            if time - found_at < WARNING_TIME
        }
        span = self._times[-1] - self._times[0]
        rate = (len(self._times) - 1) / span if span else 0.0
        state = state._replace(time=time - self._began)
        self.seen = self._reflection(time, state, rate)
        for observer in self.observers:
            if self._base is not None:
                observer.see_base(time, self._base)
            observer.see_state(time, state)

    def see_base(self, time: float, base: BaseState) -> None:
        self._base = base  # It is passed on with the state, which comes next.

    def see_thrust(self, time: float, thrust: Array) -> None:
        self._thrust = thrust
        for observer in self.observers:
            observer.see_thrust(time, thrust)

    def see_command(self, time: float, values: Array, modes: Indices) -> None:
        self._targets = np.where(modes == POSITION, values, np.nan)
        for observer in self.observers:
            observer.see_command(time, values, modes)

    def see_event(self, time: float, kind: str, text: str) -> None:
        for observer in self.observers:
            observer.see_event(time, kind, text)

    def _reflection(self, time: float, state: JointState, rate: float) -> Reflection:
        warnings = tuple(finding for _, finding in self._warnings.values())
        seen = Reflection(time, state, self.shadow.stray, warnings, rate)
        if self._base_shadow is None:
            return seen
        stray = self._base_shadow.stray
        return seen._replace(base=self._base, thrust=self._thrust, base_stray=stray)

    def _findings(self, machine: HardwarePlant, time: float, state: JointState) -> list[Finding]:
        client = machine.client
        position = state.position
        if not machine.armed and (heard := client.take_overheard()) is not None:
            modes = np.where(client.limits.by_speed, VELOCITY, POSITION)
            self.see_command(self.seen.time, heard, modes)
        targets = np.full_like(position, np.nan) if machine.manual else self._targets
        # A joint that is well short of its target is asked for all the speed that it has.
        shortfall = np.nan_to_num(targets - position) / client.limits.lead(self.dt)
        asked = shortfall.clip(-1, 1) * self.robot.max_speed
        straining = abs(shortfall) > STRAINING
        measured = state.velocity * client.senses.velocity
        found = self._plausibility.follow(time, position, measured, asked, straining)
        found += [Finding(joint, "fault", message) for joint, message in client.flags.items()]
        if machine.knows_its_pose():
            found += self._plausibility.out_of_range(position)
        feedback = Feedback(position, state.velocity, state.effort)
        elapsed = max(time - self.seen.time, self.dt / 2)
        if self.robot.joint_names:
            found += self.shadow.follow(feedback, targets, elapsed)
        if self._base_shadow is not None and self._base is not None:
            found += self._base_shadow.follow(self._base, position, self._thrust, elapsed)
            if not machine.armed:
                self._overhear_thrust(time, client.reported_thrust())
        return found

    def _overhear_thrust(self, time: float, reported: Array | None) -> None:
        thrust = np.full(len(AXES), np.nan) if reported is None else reported
        if not np.array_equal(thrust, self._thrust, equal_nan=True):
            self.see_thrust(time, thrust)

    def _adopt(self, machine: HardwarePlant) -> None:
        self.machine = machine
        self._clock = machine.clock
        machine.observers.append(self)

    def _restart(self, time: float) -> None:
        if self.silence is not None:
            self.see_event(time, "link", "The machine answers again")
        self.silence = None
        self._targets = np.nan * self._targets
        self._times.clear()
        self._plausibility.restart()
        self.shadow.restart()
        if self._base_shadow is not None:
            self._base_shadow.restart()

    def _lose(self, reason: str) -> None:
        now = self._clock.now()
        if self.silence is None:
            self._tried = now
            self.see_event(now, "link", reason)
        self.silence = reason
        # Closing would end a hold, which may be getting through although no state comes back.
        machine = self.machine
        reopens = machine and (not machine.holding or machine.client.link_is_broken)
        if self._connect and reopens and now - self._tried >= REOPEN_AFTER:
            self.close()

    def _reopen(self) -> None:
        if self._connect and self._clock.now() - self._tried >= REOPEN_AFTER:
            self._tried = self._clock.now()
            self._adopt(self._connect())
