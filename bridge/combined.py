"""One machine whose joints are on several links."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..twin import HardwareError, InputError
from ..twin.plant import Switches
from ..twin.support.arrays import Array, Indices, Mask
from .client import Client
from .hold import hold_period
from .safety.limits import Limits, Orders
from .safety.supervisor import Feedback, Senses
from .wired import WiredRobot

LONGEST_TURN = 0.005  # s


class CombinedClient(Client):
    """Puts the clients of several links under one plant, so that a fault on one stops all."""

    def __init__(self, robot: WiredRobot, parts: Sequence[Client]) -> None:
        self._parts = list(parts)
        first = parts[0]
        super().__init__(robot, first.link, first.dt, first.clock)
        self.modes = tuple(mode for mode in first.modes if all(mode in p.modes for p in parts))
        self.panel = next((part.panel for part in parts if part.has_operator), first.panel)
        self.limits = self._merged_limits()
        self.senses = Senses(
            velocity=self._merged([part.senses.velocity for part in parts]),
            effort=self._merged([part.senses.effort for part in parts]),
        )
        self.halts_by_speed = self._merged([part.halts_by_speed for part in parts])
        self.watchdog = min((part.watchdog for part in parts if part.watchdog), default=None)
        self.hold_period = min(part.hold_period for part in parts)
        self.listen_time = max(part.listen_time for part in parts)
        self.cycle_time = max(part.cycle_time for part in parts)
        self.needs_enabling = any(part.needs_enabling for part in parts)
        self.ready_within = max(part.ready_within for part in parts)
        self.can_release = any(part.can_release for part in parts)
        self.release_on_disarm = any(part.release_on_disarm for part in parts)
        # A vehicle is always disarmed, whatever its arm does.
        if len({p.release_on_disarm for p in parts if p.can_release and not p.carries_base}) > 1:
            raise InputError(f"{robot.source}: give release_on_disarm to every link, or to none")
        carriers = [part for part in parts if part.carries_base]
        if len(carriers) > 1:
            raise InputError(f"{robot.source}: only one link may carry the vehicle's thrust")
        self._carrier = next(iter(carriers), None)
        self.carries_base = self._carrier is not None
        self._held_at = dict.fromkeys(parts, -np.inf)
        self._has_polled = False
        self._failing: set[Client] = set()
        for part in parts:
            self.warnings += part.warnings
            part.warnings = self.warnings
            part.while_waiting = lambda: self.while_waiting()

    @property
    def link_is_broken(self) -> bool:
        # Only if all are is there nothing left to hold.
        return all(part.link_is_broken for part in self._parts)

    def poll(self, deadline: float) -> Feedback:
        self._tell_parts()
        patience = deadline - self.clock.now()
        readings = []
        try:
            for part in self._parts:
                self._failing.add(part)
                # Each has its whole patience, however long those before it took.
                readings.append(part.poll(max(deadline, self.clock.now() + patience)))
                self._failing.discard(part)
        finally:
            self.present = {k: v for part in self._parts for k, v in part.present.items()}
        if not self._has_polled:  # a client may learn its drives' own limits at first contact
            vars(self.limits).update(vars(self._merged_limits()))
            self._has_polled = True
        if self._carrier:
            self.base = self._carrier.base
        self.flags = {k: v for part in self._parts for k, v in part.flags.items()}
        self.blank = self._merged([part.blank for part in self._parts])
        self.unavailable = {
            int(part.robot.indices[joint]): reason
            for part in self._parts
            for joint, reason in part.unavailable.items()
        }
        return Feedback(*(self._merged(values) for values in zip(*readings, strict=True)))

    def send(self, targets: Array, speeds: Array) -> None:
        self._to_all(lambda part, own: part.send(targets[own], speeds[own]))

    def send_thrust(self, thrust: Array) -> None:
        if self._carrier:
            self._carrier.send_thrust(thrust)

    def has_confirmed_neutral(self, since: float) -> bool:
        return self._carrier is None or self._carrier.has_confirmed_neutral(since)

    def check_can_arm(self) -> None:
        self._tell_parts()
        for part in self._parts:
            part.check_can_arm()

    def enable(self) -> None:
        self._tell_parts()
        # The vehicle goes last, so that it is never left armed beside an arm that would not be.
        in_turn = sorted(self._parts, key=lambda part: part.carries_base)
        for count, part in enumerate(in_turn):
            try:
                part.enable()
            except HardwareError:
                for enabled in () if self.held.any() else in_turn[:count]:
                    with contextlib.suppress(HardwareError):
                        enabled.release_if_asked()
                raise

    def not_ready(self) -> list[str]:
        return [reason for part in self._parts for reason in part.not_ready()]

    def check_can_hold(self, position: Array) -> None:
        for part in self._parts:
            part.check_can_hold(position[part.robot.indices])

    def check_modes(self, codes: Indices) -> None:
        for part in self._parts:
            part.check_modes(codes[part.robot.indices])

    def carry_out(self, last: Orders, orders: Orders, codes: Indices, feedback: Feedback) -> None:
        def carry_out(part: Client, own: Indices) -> None:
            own_last = Orders(*(values[own] for values in last))
            own_orders = Orders(*(values[own] for values in orders))
            own_feedback = Feedback(*(values[own] for values in feedback))
            self._held_at[part] = -np.inf  # so that the first hold after these is never skipped
            part.carry_out(own_last, own_orders, codes[own], own_feedback)

        self._to_all(carry_out)

    def hold(self, places: Array) -> None:
        def hold(part: Client, own: Indices) -> None:
            # A slow link is held at its own period: it is passed over if it can wait a turn more.
            now = self.clock.now()
            if now + hold_period(self) > self._held_at[part] + hold_period(part) + 1e-9:
                part.hold(places[own])
                self._held_at[part] = now if part.held.all() else -np.inf

        self._to_all(hold)

    def halt(self, places: Array) -> None:
        self._to_all(lambda part, own: part.halt(places[own]))

    def release(self) -> None:
        self._to_all(lambda part, own: part.release())

    def release_if_asked(self) -> None:
        self._to_all(lambda part, own: part.release_if_asked())

    def wait_until(self, deadline: float) -> None:
        # In short turns, since a client may have frames of its own to send meanwhile.
        while True:
            turn_ends = min(self.clock.now() + LONGEST_TURN, deadline)
            for part in self._parts:
                part.wait_until(turn_ends)
            if turn_ends == deadline:
                return

    def take_overheard(self) -> Array | None:
        heard = [part.take_overheard() for part in self._parts]
        if all(values is None for values in heard):
            return None
        nothing = [np.full(len(part.robot.indices), np.nan) for part in self._parts]
        return self._merged([n if h is None else h for h, n in zip(heard, nothing, strict=True)])

    def reported_thrust(self) -> Array | None:
        reports = (part.reported_thrust() for part in self._parts)
        return next((thrust for thrust in reports if thrust is not None), None)

    def knows_its_pose(self) -> bool:
        return all(part.knows_its_pose() for part in self._parts)

    def switches(self) -> Switches:
        raise InputError("Limit switches are not read from a machine that has several links")

    def close(self) -> None:
        for part in self._parts:
            part.close()

    def _to_all(self, action: Callable[[Client, Indices], None]) -> None:
        """Do something on every link, even if it fails on one. A failing link goes last."""
        self._tell_parts()
        failures = []
        for part in sorted(self._parts, key=lambda part: part in self._failing):
            try:
                action(part, part.robot.indices)
            except HardwareError as error:
                self._failing.add(part)
                failures.append(error)
        if failures:
            raise failures[0]

    def _tell_parts(self) -> None:
        held: Mask = self.held
        for part in self._parts:
            part.held = held[part.robot.indices]
            part.faulted = self.faulted

    def _merged(self, values: Iterable[Any]) -> Any:
        """Join arrays of the parts, whose last axis follows their joints, in the robot's order."""
        order = np.argsort(np.concatenate([part.robot.indices for part in self._parts]))
        return np.concatenate(list(values), axis=-1)[..., order]

    def _merged_limits(self) -> Limits:
        names = [field.name for field in dataclasses.fields(Limits)]
        return Limits(
            **{n: self._merged(getattr(part.limits, n) for part in self._parts) for n in names}
        )
