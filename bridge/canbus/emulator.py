"""A twin behind the frames of its DBC file."""

import math

import numpy as np

from ...twin import Robot, Water
from ...twin.plant import Mode
from ..emulator import TICK, Connector, Emulator
from ..links import Link, Received
from .signals import COMMANDS, STATE, SignalMap


class CanEmulator(Emulator):
    """Sends its state every period, and follows the newest command that it has had."""

    def __init__(self, robot: Robot, link: Link, water: Water | None, connector: Connector) -> None:
        self._map = SignalMap(robot)
        super().__init__(robot, link, water, connector)
        count = len(robot.joint_names)
        self._commands, self._modes = np.zeros(count), list[Mode](["velocity"] * count)
        self._commanded = np.zeros(count)  # the tick of each joint's last command
        self._period = max(round(self._map.wire.period / TICK), 1)
        self._tick()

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
        state = self.twin.step(self._commands, self._modes)
        if self._ticks % self._period:
            return
        readings = zip(
            STATE, (state.position, state.velocity, state.effort, self._faults), strict=True
        )
        values = {
            channel: float(reading[joint])
            for quantity, reading in readings
            for joint, channel in self._map.channels[quantity].items()
        }
        for frame in self._map.state_frames:
            self._link.send(self._map.encode(frame, values))
