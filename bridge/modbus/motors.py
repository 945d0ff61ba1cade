"""The host's side of a Modbus device that has bare DC motors. Their loops are closed here."""

import numpy as np

from ...twin import HardwareError, InputError
from ...twin.model.wiring.modbus import Place
from ...twin.physics.encoders import Unwrapper
from ...twin.physics.motors import Homing, motor_loops, pid_duty
from ...twin.plant import DUTY, Mode, Switches
from ...twin.support.arrays import Array, Indices
from ..clock import Clock
from ..links import Link
from ..safety.limits import Orders
from ..safety.supervisor import Feedback
from ..wired import WiredRobot
from .client import ModbusClient
from .registers import CONTACT_BIT, LOWER_BIT, UPPER_BIT

FROZEN_CYCLES = 2
TURNING = 0.1  # of the top speed: above this, by its duty and current, a motor surely turns


class MotorClient(ModbusClient):
    """Until a joint has come off a limit switch, its position is only its travel from `home`."""

    modes: tuple[Mode, ...] = ("position", "velocity", "duty")

    def __init__(self, robot: WiredRobot, link: Link, dt: float, clock: Clock) -> None:
        super().__init__(robot, link, dt, clock)
        count = len(robot.joint_names)
        self.senses.effort[list(self._map.motors)] = True
        self._loops = motor_loops(robot.whole, 1)[0]
        self._homing = Homing(robot.whole, 1)
        self._homing.restart(np.arange(1), np.zeros(count), robot.home)
        self._counters: dict[int, Unwrapper] = {}
        self._switch_bits = np.zeros(count, dtype=np.int64)
        self._frozen_cycles = np.zeros(count, dtype=np.int64)
        self._duties = np.zeros(count)
        self._speeds = np.zeros(count)
        self._counted_at = clock.now()
        self._driven_until = clock.now()  # when the device's watchdog ends the last duties

    def switches(self) -> Switches:
        bits = self._switch_bits
        return Switches(bits & LOWER_BIT > 0, bits & UPPER_BIT > 0, (bits & CONTACT_BIT).any())

    def knows_its_pose(self) -> bool:
        return bool(self._homing.homed.all())

    def check_modes(self, codes: Indices) -> None:
        if any(joint not in self._map.motors for joint in np.flatnonzero(codes == DUTY)):
            raise InputError("Duty mode is only for the joints that have a bare motor")

    def carry_out(self, last: Orders, orders: Orders, codes: Indices, feedback: Feedback) -> None:
        switches = self.switches()
        for joint in self._map.motors:
            if codes[joint] == DUTY:
                duty = orders.command[joint]
                self._loops["integral"][joint] = 0.0
            else:
                error = last.targets[joint] - feedback.position[joint]
                wanted = orders.speeds[joint]
                speed = feedback.velocity[joint]
                # Friction varies along the travel, which can be allowed for only once homed.
                place = feedback.position[joint] if self._homing.homed[0, joint] else np.nan
                duty = pid_duty(self._loops[joint], error, wanted, speed, self.dt, 0.0, place)
            least = 0.0 if switches.lower[joint] else -1.0
            most = 0.0 if switches.upper[joint] else 1.0
            self._duties[joint] = np.clip(duty, least, most)
            if codes[joint] == DUTY:
                orders.command[joint] = self._duties[joint]
        super().carry_out(last, orders, codes, feedback)

    def hold(self, places: Array) -> None:
        self._duties[:] = 0.0
        super().hold(places)

    def halt(self, places: Array) -> None:
        self._loops["integral"][:] = 0.0
        super().halt(places)

    def _command_words(self, targets: Array, speeds: Array) -> dict[Place, int]:
        self._driven_until = self.clock.now() + (self.watchdog or np.inf)
        words = super()._command_words(targets, speeds)
        for joint, motor in self._map.motors.items():
            words |= motor["duty"].words(self._duties[joint])
        return words

    def _read_back(self, words: dict[Place, int]) -> Feedback:
        position, velocity, effort = super()._read_back(words)
        now = self.clock.now()
        for joint, motor in self._map.motors.items():
            self._switch_bits[joint] = motor["switches"].raw_in(words)
            effort[joint] = motor["effort"].value(motor["effort"].raw_in(words))
            travel = self._travel(joint, words, effort[joint], now)
            if (elapsed := now - self._counted_at) > self.dt / 2:
                self._speeds[joint] = travel / elapsed
            position[joint] = motor["counter"].value(1) * self._counters[joint].counts
            velocity[joint] = self._speeds[joint]
        self._counted_at = now
        return Feedback(self._homing.positions(position, self.switches())[0], velocity, effort)

    def _travel(self, joint: int, words: dict[Place, int], effort: float, now: float) -> float:
        """Return a motor's travel since the last reading, or flag that it has lost its position."""
        motor = self._map.motors[joint]
        name = self.robot.joint_names[joint]
        counter = int(motor["counter"].raw_in(words))
        latch = int(motor["index"].raw_in(words))
        step = motor["counter"].value(1)
        if joint not in self._counters:
            per_index = self._map.wire.motors[name].counts_per_index
            self._counters[joint] = Unwrapper(per_index, counter, latch)
        # A motor's speed shows in its current too, which is how a counter is checked.
        implied = self._duties[joint] - effort / self.robot.max_effort[joint]
        driven_for = max(min(now, self._driven_until) - self._counted_at, 0.0)
        expected = self._speeds[joint] * driven_for
        try:
            travel = step * self._counters[joint].read(counter, latch, expected / step)
            still_driven = now < self._driven_until
            self._check_count(joint, travel, now - self._counted_at, implied * still_driven)
        except HardwareError as error:
            self._homing.homed[0, joint] = False
            self._frozen_cycles[joint] = 0
            self._counters[joint].distrust()
            self.flags[name] = f"Joint {name!r} has lost its position: {error}"
            return 0.0
        return travel

    def _check_count(self, joint: int, travel: float, elapsed: float, implied: float) -> None:
        if abs(travel) > 1.5 * self.robot.max_speed[joint] * (elapsed + 0.02):
            raise HardwareError("its counter jumped, as it does when it is reset")
        frozen = travel == 0 and abs(implied) > TURNING and elapsed > self.dt / 2
        self._frozen_cycles[joint] = self._frozen_cycles[joint] + 1 if frozen else 0
        if self._frozen_cycles[joint] >= FROZEN_CYCLES:
            raise HardwareError("its counter stands still while its motor turns")
