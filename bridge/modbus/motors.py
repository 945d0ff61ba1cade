"""A Modbus device that has bare DC motors and counters, as a plant. Their loops are closed here."""

import numpy as np

from ...twin import HardwareError, InputError, Robot
from ...twin.arrays import Array, Indices
from ...twin.encoders import Unwrapper
from ...twin.motors import Homing, motor_loops, pid_duty
from ...twin.plant import DUTY, Mode, Switches
from ..clock import Clock
from ..links import Link
from ..safety.limits import Orders
from ..safety.supervisor import Feedback
from .plant import ModbusPlant
from .registers import CONTACT_BIT, LOWER_BIT, UPPER_BIT, Place

FROZEN_CYCLES = 2
TURNING = 0.1  # of the top speed: above this, by its duty and current, a motor surely turns


class MotorPlant(ModbusPlant):
    """Until a joint has come off a limit switch, its position is only its travel from `home`."""

    modes: tuple[Mode, ...] = ("position", "velocity", "duty")

    def __init__(self, robot: Robot, link: Link, dt: float, clock: Clock) -> None:
        count = len(robot.joint_names)
        self._loops, self._homing = motor_loops(robot, 1)[0], Homing(robot, 1)
        self._homing.restart(np.arange(1), np.zeros(count), robot.home)
        self._counters: dict[int, Unwrapper] = {}
        self._switch_bits, self._frozen = np.zeros((2, count), dtype=np.int64)
        self._duties, self._speeds = np.zeros((2, count))
        self._counted_at = self._sent_at = clock.now()
        super().__init__(robot, link, dt, clock)
        self._senses.effort[list(self._map.motors)] = True

    def _switches(self) -> Switches:
        flags = self._switch_bits
        return Switches(flags & LOWER_BIT > 0, flags & UPPER_BIT > 0, (flags & CONTACT_BIT).any())

    def _read_back(self, words: dict[Place, int]) -> Feedback:
        position, velocity, effort = super()._read_back(words)
        now = self._clock.now()
        elapsed, driven = now - self._counted_at, self._sent_at + self._map.wire.watchdog
        for joint, motor in self._map.motors.items():
            counter, latch, self._switch_bits[joint] = (
                int(motor[key].raw_in(words)) for key in ("counter", "index", "switches")
            )
            effort[joint] = motor["effort"].value(motor["effort"].raw_in(words))
            step, name = motor["counter"].value(1), self.robot.joint_names[joint]
            if joint not in self._counters:
                per_index = self._map.wire.motors[name].counts_per_index
                self._counters[joint] = Unwrapper(per_index, counter, latch)
            # A motor's speed shows in its current too, which is how a counter is checked.
            implied = self._duties[joint] - effort[joint] / self.robot.max_effort[joint]
            expected = self._speeds[joint] * max(min(now, driven) - self._counted_at, 0.0)
            try:
                travel = step * self._counters[joint].read(counter, latch, expected / step)
                self._check_count(joint, travel, elapsed, implied * (now < driven))
            except HardwareError as error:
                self._homing.homed[0, joint], self._frozen[joint], travel = False, 0, 0.0
                self._counters[joint].distrust()
                self._flags[name] = f"Joint {name!r} has lost its position: {error}"
            if elapsed > self.dt / 2:
                self._speeds[joint] = travel / elapsed
            position[joint] = step * self._counters[joint].counts
            velocity[joint] = self._speeds[joint]
        self._counted_at = now
        return Feedback(self._homing.positions(position, self._switches())[0], velocity, effort)

    def _check_count(self, joint: int, travel: float, elapsed: float, implied: float) -> None:
        if abs(travel) > 1.5 * self.robot.max_speed[joint] * (elapsed + 0.02):
            raise HardwareError("its counter jumped, as it does when it is reset")
        frozen = travel == 0 and abs(implied) > TURNING and elapsed > self.dt / 2
        self._frozen[joint] = self._frozen[joint] + 1 if frozen else 0
        if self._frozen[joint] >= FROZEN_CYCLES:
            raise HardwareError("its counter stands still while its motor turns")

    def _order(self, values: Array, codes: Indices) -> None:
        if any(joint not in self._map.motors for joint in np.flatnonzero(codes == DUTY)):
            raise InputError("Duty mode is only for the joints that have a bare motor")
        super()._order(values, codes)

    def _carry_out(self, last: Orders, orders: Orders, codes: Indices) -> None:
        (position, velocity, _), (lower, upper, _) = self._feedback, self._switches()
        for joint in self._map.motors:
            if codes[joint] == DUTY:
                duty, self._loops["integral"][joint] = orders.command[joint], 0.0
            else:
                error, wanted = last.targets[joint] - position[joint], orders.speeds[joint]
                duty = pid_duty(self._loops[joint], error, wanted, velocity[joint], self.dt)
            self._duties[joint] = np.clip(duty, lower[joint] - 1.0, 1.0 - upper[joint])
            if codes[joint] == DUTY:
                orders.command[joint] = self._duties[joint]
        super()._carry_out(last, orders, codes)

    def _command_words(self, targets: Array, speeds: Array) -> dict[Place, int]:
        words, self._sent_at = super()._command_words(targets, speeds), self._clock.now()
        for joint, motor in self._map.motors.items():
            words |= motor["duty"].words(self._duties[joint])
        return words

    def _halt(self) -> None:
        self._duties[:] = self._loops["integral"][:] = 0.0
        super()._halt()

    def _knows_its_pose(self) -> bool:
        return bool(self._homing.homed.all())
