"""A twin behind the frames of its DBC file."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...twin import InputError, Robot, Water
from ...twin.arrays import shaped
from ...twin.plant import Mode
from ..emulator import TICK, Connector, Emulator
from ..links import Link, Received
from ..mapped import COMMANDS, state_values
from .signals import SignalMap

PRESS_TICKS = 10  # for which the button stays down
MANUAL_TICKS = 50  # for which manual mode outlasts the joysticks; an estimate


class CanEmulator(Emulator):
    """Sends its state every period, and follows the newest command that it has had."""

    def __init__(self, robot: Robot, link: Link, water: Water | None, connector: Connector) -> None:
        self._map = SignalMap(robot)
        super().__init__(robot, link, water, connector)
        count = len(robot.joint_names)
        self._commands, self._modes = np.zeros(count), list[Mode](["velocity"] * count)
        self._commanded = np.zeros(count)  # the tick of each joint's last command
        self._period = max(round(self._map.wire.period / TICK), 1)
        self._joysticks = np.zeros(count)
        self._pressed_until = self._manual_until = 0  # ticks
        self._tick()

    def press_button(self) -> None:
        if "button" not in self._map.switches:
            super().press_button()
        self._pressed_until = self._ticks + max(PRESS_TICKS, 2 * self._period)

    def move_joysticks(self, openings: ArrayLike) -> None:
        if "manual" not in self._map.switches:
            super().move_joysticks(openings)
        duties = shaped(openings, (1, len(self._joysticks)), "openings")[0]
        if not (abs(duties) <= 1).all():
            raise InputError(f"Each opening must be from -1 to 1, not {duties.tolist()}")
        self._joysticks = duties.copy()

    def _has_flags(self, joint: int) -> bool:
        return joint in self._map.channels["fault"]

    def _handle(self, received: Received) -> None:
        decoded = {} if received.data is None else self._map.decode(received.data)
        modes: tuple[Mode, ...] = ("position", "velocity")
        for quantity, mode in zip(COMMANDS, modes, strict=True):
            for joint, channel in self._map.channels[quantity].items():
                value = (
                    channel.value(decoded[channel.frame][channel.name])
                    if channel.frame in decoded
                    else math.nan
                )
                if math.isfinite(value):
                    self._commands[joint], self._modes[joint] = value, mode
                    self._commanded[joint] = self._ticks

    def _tick(self) -> None:
        if watchdog := self._map.wire.watchdog:
            for joint in np.flatnonzero((self._ticks - self._commanded) * TICK > watchdog):
                self._commands[joint], self._modes[joint] = 0.0, "velocity"
        joysticks = self._joysticks
        if joysticks.any():
            if self._ticks >= self._manual_until:  # taking over drops the targets so far
                self._commands[:], self._modes = 0.0, list[Mode](["velocity"] * len(joysticks))
            self._manual_until = self._ticks + MANUAL_TICKS
        manual = self._ticks < self._manual_until
        if manual:
            self.twin.step(joysticks, "duty")
        else:
            self.twin.step(self._commands, self._modes)
        if self._ticks % self._period:
            return
        values = state_values(self._map.channels, self._readings(), self._flags)
        switched = {"button": self._ticks < self._pressed_until, "manual": manual}
        values |= {channel: float(switched[key]) for key, channel in self._map.switches.items()}
        for frame in self._map.state_frames:
            self._send(self._map.encode(frame, values))
