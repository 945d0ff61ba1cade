"""A CAN machine that a DBC file describes, as a plant."""

import numpy as np

from ...twin import HardwareError, InputError, Robot
from ...twin.arrays import Array
from ..clock import Clock
from ..links import Link
from ..mapped import COMMANDS, MappedPlant, command_values
from ..operator_panel import OperatorPanel
from ..safety.supervisor import Feedback
from ..urls import CanAddress
from .bus import LEAST_WAIT, CanLink
from .signals import Frame, SignalMap

MAX_BUS_LOAD = 0.8


class CanPlant(MappedPlant):
    """Listens to the state that the machine sends unasked. Until it is armed it sends nothing."""

    def __init__(self, robot: Robot, link: Link, dt: float, clock: Clock) -> None:
        assert isinstance(link, CanLink)
        assert isinstance(link.address, CanAddress)
        self._bus, self._map = link, SignalMap(robot)
        wire, channels = self._map.wire, self._map.channels
        if 0 < dt < wire.period:
            raise InputError(
                f"The machine sends its state every {wire.period:g} s; dt cannot be less"
            )
        if dt > 0 and (load := self._map.bus_load(dt) / link.address.bitrate) > MAX_BUS_LOAD:
            raise InputError(f"State and commands would fill {load:.0%} of {link.address}")
        self._raws: dict[Frame, dict[str, float]] = {}
        self._heard_at: dict[Frame, float] = {}
        self._fresh: set[Frame] = set()
        self._listened, self._overheard = -np.inf, False
        panel = OperatorPanel("button" in self._map.switches)
        super().__init__(robot, link, dt, clock, channels, wire.watchdog, panel)

    def _wait_until(self, deadline: float) -> None:
        # Frames are read as they come, so that none grows old in a buffer.
        self._fresh.clear()
        until = deadline - LEAST_WAIT  # a wait for a frame lasts at least that long
        while self._clock.now() < until - 1e-9 and self._listen(until):
            pass
        self._clock.sleep_until(deadline)
        self._listened = self._clock.now()

    def _poll(self, deadline: float) -> Feedback:
        clock, frames, started = self._clock, self._map.state_frames, self._clock.now()
        paused = started - self._listened > self._map.wire.period / 2
        # What is waiting is the newest there is; or, after a pause, of unknown age.
        while clock.now() < (started + deadline) / 2 and self._listen(started):
            if not paused and clock.now() > started + self._map.wire.period / 2:
                break
        if paused:
            self._fresh.clear()
        elif self._heard_at:  # a frame that passed for fresh last time may have been the last
            deadline = min(deadline, min(self._heard_at.values()) + self.dt + self._patience)
        while not self._fresh.issuperset(frames):
            if not self._listen(deadline) or clock.now() > deadline:
                self._call_roll()
                raise HardwareError(self._silence(self._patience))
        self._call_roll()
        self._fresh.clear()
        self._listened = clock.now()
        return self._feedback_from(lambda channel: self._raws[channel.frame][channel.name])

    def _send(self, targets: Array, speeds: Array) -> None:
        values = command_values(self._channels, targets, speeds)
        for frame in self._map.command_frames:
            self._link.send(self._map.encode(frame, values))

    def _halt(self) -> None:
        self._bus.drop_queued()
        rest = self._resting_places()
        self._send(rest, np.zeros_like(rest))

    def _listen(self, deadline: float) -> bool:
        received = self._clock.receive(self._link, deadline)
        if received is not None and received.data is not None:
            if received.data.is_error_frame:
                raise HardwareError(
                    f"An error frame came on {self._link.address}: the adapter may be off the bus. "
                    "Check the wiring, the terminators and the bitrate"
                )
            decoded = self._map.decode(received.data)
            self._raws |= decoded
            self._fresh.update(decoded)
            self._heard_at |= {f: self._clock.now() for f in decoded if f in self._map.state_frames}
            self._overheard |= any(frame in decoded for frame in self._map.command_frames)
            # Each frame counts, for a press may be shorter than a control period.
            for key, see in (
                ("manual", self._panel.see_manual),
                ("button", self._panel.see_button),
            ):
                if (channel := self._map.switches.get(key)) and channel.frame in decoded:
                    see(bool(channel.value(decoded[channel.frame][channel.name])))
        return received is not None

    def _take_overheard(self) -> Array | None:
        if not self._overheard:
            return None
        self._overheard, values = False, np.full(len(self.robot.joint_names), np.nan)
        for joint, channel in (
            item for key in COMMANDS for item in self._map.channels[key].items()
        ):
            if channel.frame in self._raws:
                values[joint] = channel.value(self._raws[channel.frame][channel.name])
        return values

    def _call_roll(self) -> None:
        self._present = {str(frame): frame in self._fresh for frame in self._map.state_frames}

    def _silence(self, waited: float) -> str:
        frames = self._map.state_frames
        missing = [str(frame) for frame in frames if frame not in self._fresh]
        troubles = {
            "frames could not be sent": self._bus.dropped,
            "lines were garbled": self._bus.garbled,
        }
        noted = "".join(f" {count} {trouble}." for trouble, count in troubles.items() if count)
        return (
            f"No {', '.join(missing)} on {self._link.address} within {waited:.2g} s: "
            f"{len(frames) - len(missing)} of {len(frames)} state frames came.{noted} "
            "Check the power, the wiring and the bitrate"
        )
