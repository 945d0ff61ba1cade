"""The one supervisor: whether a machine may move, what may be sent to it, and when it must stop.

It only decides. `HardwarePlant` asks it at each turn, and does the talking.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ...twin import BaseState, HardwareError, InputError, Workcell
from ...twin.model.vehicle_config import AXES
from ...twin.plant import DUTY
from ...twin.support.arrays import Array, Indices, Mask
from .limits import Limits, Orders
from .plausibility import Plausibility
from .vehicle.guard import VehicleGuard
from .veto import Veto

Status = Literal["disarmed", "armed", "faulted"]

OVERLOADED = 0.98  # of a cable's greatest tension, and of its least
SLACK = 0.5  # of a cable's greatest tension, and of its least
STRAINING = 0.9  # of the lead: a joint so far behind its target is asked for all that it has
LEAST_STRAIN = 0.1  # of the top speed: a joint that is sent this speed must plainly move
AT_REST = 0.02  # of a joint's top speed
HARD_DUTY = 0.23  # beyond friction. Under it a motor may be stalled on purpose


class Feedback(NamedTuple):
    """One reading of every joint on a link.

    Attributes:
        position: rad or m.
        velocity: rad/s or m/s.
        effort: N·m or N; zero for a joint that reports none.
    """

    position: Array
    velocity: Array
    effort: Array


class Senses(NamedTuple):
    """Which joints report their own speed, and their effort."""

    velocity: Mask
    effort: Mask


class Supervisor:
    """Each check raises `HardwareError`, on which the plant halts the machine and calls `latch`.

    Args:
        advise: takes a warning for the user.

    Attributes:
        last: what went to the machine in the cycle before; None while it is led nowhere.
        vehicle: the guard of a base that floats and has thrusters, or None.
    """

    def __init__(
        self,
        cell: Workcell,
        limits: Limits,
        senses: Senses,
        dt: float,
        advise: Callable[[str], None],
    ) -> None:
        self.status: Status = "disarmed"
        self.fault: str | None = None
        self.last: Orders | None = None
        self._robot = cell.robot
        self._limits = limits
        self._senses = senses
        self._dt = dt
        self._plausibility = Plausibility(cell.robot, dt)
        self._veto = Veto(cell, dt)
        self._duty = np.zeros(len(limits.speed), dtype=bool)
        self._hard = HARD_DUTY + self._robot.friction / self._robot.max_effort
        self._overstrained = self._duty.copy()
        self._placed = False
        self._thrust = np.zeros(len(AXES))
        self.vehicle = None
        if cell.robot.is_vehicle and cell.robot.is_floating:
            self.vehicle = VehicleGuard(cell.robot, dt, bool(cell.obstacles), advise)

    @property
    def armed(self) -> bool:
        return self.status == "armed"

    @property
    def thrust(self) -> Array:
        """The six axes that a vehicle is being given."""
        return np.zeros(len(AXES)) if self.last is None else self._thrust

    @property
    def moving(self) -> bool:
        """Whether the last command asked for motion."""
        if self.last is None:
            return False
        joints_move = (abs(self.last.speeds) > AT_REST * self._limits.speed).any()
        return bool(joints_move or self._thrust.any())

    def prepare_base(self, time: float, base: BaseState) -> None:
        """Make ready to be armed where a vehicle is. This comes before `prepare`."""
        if self.vehicle:
            self.vehicle.restart(time, base)

    def prepare(self, feedback: Feedback, placed: bool) -> None:
        """Make ready to be armed where the machine stands. `placed` says that is known."""
        if placed:
            self._check_ranges(feedback)
        self._plausibility.restart()
        scatter = self.vehicle.estimate.scatter if self.vehicle else None
        self._veto.restart(feedback.position, self._bases(np.zeros(len(AXES))), scatter)
        self._overstrained = self._outside_tension(feedback)
        self._placed = placed

    def arm(self) -> None:
        self.status = "armed"
        self.fault = None
        self.last = None
        if self.vehicle:
            self.vehicle.tell_unguarded()

    def disarm(self) -> None:
        self.status = "faulted" if self.fault else "disarmed"
        self.last = None

    def latch(self, reason: str) -> None:
        """Keep the first cause, until the next arming."""
        self.status = "faulted"
        self.fault = self.fault or reason
        self.last = None

    def insist_armed(self) -> None:
        if self.status == "faulted":
            raise HardwareError(f"Stopped by a fault, until arm() is called: {self.fault}")
        if self.status == "disarmed":
            raise InputError(
                f"{self._robot.name} is not armed, so nothing was sent. "
                "When it is safe for the machine to move, give --arm, or call arm()"
            )

    def permit(
        self, values: Array, codes: Indices, thrust: Array, feedback: Feedback, start: Array
    ) -> tuple[Orders, Orders]:
        """Return what went last, and what may go now. From rest, targets begin at `start`.

        What may go of `thrust` is left in the attribute of that name.
        """
        position, velocity, _ = feedback
        last = self.last or Orders.standing_at(start)
        orders = self._limits.apply(values, codes, position, self._pull(feedback), last, self._dt)
        thrust = np.clip(thrust, -1.0, 1.0)
        if self.vehicle:
            thrust = self.vehicle.limit(thrust)
        if self._placed:
            # A duty is no speed: much of it may go to friction, or to a load.
            speeds = np.where(codes == DUTY, velocity, orders.speeds)
            self._check_way(position, velocity, orders._replace(speeds=speeds), thrust)
        self.last = orders
        self._thrust = thrust
        self._duty = codes == DUTY
        return last, orders

    def inspect_base(self, time: float, base: BaseState) -> None:
        """Judge a vehicle's reading that came while armed."""
        if self.vehicle:
            self.vehicle.inspect(time, base, self.thrust)

    def inspect(self, time: float, feedback: Feedback, placed: bool) -> None:
        """Judge a reading that came while armed."""
        if placed != self._placed:  # a joint's zero has just been found, so its reading leaps
            self.prepare(feedback, placed)
        if placed:
            self._check_ranges(feedback)
        self._check_tension(feedback)
        position = feedback.position
        limits = self._limits
        last = self.last or Orders.standing_at(position)
        gentle_duty = self._duty & (abs(last.command) < self._hard)
        asked = np.where(gentle_duty, 0.0, last.speeds)
        shortfall = last.targets - position
        behind = abs(shortfall) > STRAINING * limits.lead(self._dt)
        urged = abs(asked) > LEAST_STRAIN * limits.speed
        straining = np.where(limits.by_speed | self._duty, urged, behind)
        # A target that has run as far ahead as it may stands still, but asks for all that it can.
        asked = np.where(behind, np.copysign(limits.speed, shortfall), asked)
        measured = feedback.velocity * self._senses.velocity
        for finding in self._plausibility.follow(time, position, measured, asked, straining):
            if placed or finding.kind != "jump":
                raise HardwareError(finding.message)

    def check_astray(self, feedback: Feedback, astray: Mask) -> None:
        for joint in np.flatnonzero(astray).tolist():
            raise HardwareError(
                f"Joint {self._robot.joint_names[joint]!r} reads {feedback.position[joint]:.4g}, "
                "where it was never sent: it has been pushed there, or its reading is false"
            )

    def _check_ranges(self, feedback: Feedback) -> None:
        for finding in self._plausibility.out_of_range(feedback.position):
            raise HardwareError(finding.message)

    def _check_way(self, position: Array, velocity: Array, orders: Orders, thrust: Array) -> None:
        targets = np.where(self._limits.by_speed, position, orders.targets)
        bases = self._bases(thrust)
        if objection := self._veto.objection(position, velocity, targets, orders.speeds, bases):
            raise HardwareError(objection)

    def _bases(self, thrust: Array) -> BaseState | None:
        return self.vehicle.poses_to_rest(thrust) if self.vehicle else None

    def _pull(self, feedback: Feedback) -> Array:
        return np.where(self._senses.effort, -feedback.effort, np.nan)

    def _outside_tension(self, feedback: Feedback) -> Mask:
        (least, most) = self._limits.tension
        pull = self._pull(feedback)
        return (pull < SLACK * least) | (pull > OVERLOADED * most)

    def _check_tension(self, feedback: Feedback) -> None:
        """A cable that was out of bounds at arming is no fault, so that it can be put right."""
        outside = self._outside_tension(feedback)
        for joint in (outside & ~self._overstrained).nonzero()[0]:
            least, most = self._limits.tension[:, joint]
            raise HardwareError(
                f"The cable of {self._robot.joint_names[joint]!r} has "
                f"{-feedback.effort[joint]:,.0f} "
                f"N, against its bounds of {max(least, 0):,.0f} to {most:,.0f} N"
            )
        self._overstrained = outside
