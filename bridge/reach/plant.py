"""An arm that speaks the Reach protocol, as a plant."""

from collections.abc import Sequence

import numpy as np

from ...twin import HardwareError, InputError, Robot
from ...twin.arrays import Array
from ..clock import Clock
from ..hardware import HardwarePlant
from ..links import Link
from ..safety.limits import Limits
from ..safety.supervisor import Feedback
from ..urls import SerialAddress
from .devices import Device, devices_of, read_floats
from .frames import OVERHEAD, Decoder, DeviceMode, Packet, PacketId, encode, floats

FEEDBACK = (PacketId.POSITION, PacketId.VELOCITY, PacketId.CURRENT)
RETRY_AFTER = 0.02  # s without an answer, on top of the time that it takes to send
FLAG_MEMORY = 1.0  # s
TURNAROUND = 0.001  # s for a device to start answering on RS-485; estimate
_BITS_PER_BYTE = 10
_POLL_BYTES = (OVERHEAD + len(FEEDBACK)) + len(FEEDBACK) * (OVERHEAD + 4)
_COMMAND_BYTES = OVERHEAD + 4
# The arm ignores a target out of its range, and rounding to 32 bits can put a limit there.
_RANGE_INSET = 1e-6

Answers = dict[tuple[int, int], bytes]  # payloads, by device and packet id


def shortest_period(devices: int, baud: int) -> float:
    """Return the time (s) to command and to poll each device once, on a half-duplex line."""
    return devices * ((_COMMAND_BYTES + _POLL_BYTES) * _BITS_PER_BYTE / baud + TURNAROUND)


class ReachPlant(HardwarePlant):
    """Polls every device each cycle. It sets no heartbeat, which the arm would keep for ever."""

    def __init__(self, robot: Robot, link: Link, dt: float, clock: Clock) -> None:
        self._devices = devices_of(robot)
        self._decoder = Decoder()
        self._positions: list[float | None] = [None] * len(self._devices)
        self._retry_after = RETRY_AFTER
        self._reported: dict[str, tuple[float, str]] = {}  # each device's last fault, and when
        # On RS-485 only one may talk at a time, so devices are asked in turn.
        self._groups = [self._devices]
        if isinstance(link.address, SerialAddress):
            baud = link.address.baud
            least = shortest_period(len(self._devices), baud)
            if 0 < dt < least:
                raise InputError(
                    f"A control rate of {1 / dt:.4g} Hz does not fit {baud} baud: "
                    f"{len(self._devices)} devices take {least * 1000:.1f} ms a cycle, "
                    f"so {1 / least:.3g} Hz is the most"
                )
            self._groups = [[device] for device in self._devices]
            self._retry_after += least / len(self._devices)
        super().__init__(robot, link, dt, clock, Limits.of(robot))

    def _poll(self, deadline: float) -> Feedback:
        answers = self._ask(FEEDBACK, deadline)
        # A device repeats its fault for as long as it lasts.
        recent = self._clock.now() - FLAG_MEMORY
        self._flags = {name: text for name, (time, text) in self._reported.items() if time > recent}
        state = np.empty((len(FEEDBACK), len(self._devices)))
        for device in self._devices:
            for row, quantity in enumerate(FEEDBACK):
                values = read_floats(answers[device.id, quantity], 1)
                if values is None:
                    raise HardwareError(
                        f"{_label(device)} sent a {quantity.name.lower()} that is no number"
                    )
                state[row, device.joint] = device.from_wire(quantity, values[0])
            position = device.unwrap(state[0, device.joint], self._positions[device.joint])
            state[0, device.joint] = self._positions[device.joint] = position
        return Feedback(*state)

    def _send(self, targets: Array, speeds: Array) -> None:
        inside = np.clip(targets, self.robot.lower + _RANGE_INSET, self.robot.upper - _RANGE_INSET)
        inside = np.where(abs(inside - targets) <= 2 * _RANGE_INSET, inside, targets)
        for device in self._devices:
            target = device.to_wire(PacketId.POSITION, inside[device.joint])
            self._link.send(encode(Packet(device.id, PacketId.POSITION, floats(target))))

    def _halt(self) -> None:
        for device in self._devices:
            self._link.send(encode(Packet(device.id, PacketId.VELOCITY, floats(0.0))))

    def _check_ready(self) -> None:
        modes = self._ask(
            [PacketId.MODE, PacketId.HARDWARE_STATUS], self._clock.now() + self._patience
        )
        disabled = bytes([DeviceMode.DISABLED])
        if off := [_label(d) for d in self._devices if modes[d.id, PacketId.MODE] == disabled]:
            raise HardwareError(f"Disabled, and so deaf to commands: {', '.join(off)}")

    def _ask(self, quantities: Sequence[PacketId], deadline: float) -> Answers:
        """Ask every device, and again those that do not answer, until the deadline."""
        clock, started = self._clock, self._clock.now()
        # Frames carry no sequence number, so whatever came before the question is thrown away.
        while clock.now() < deadline and self._listen({}, started):
            pass
        answers: Answers = {}
        damaged = self._decoder.damaged

        def silent(group: list[Device]) -> list[Device]:
            return [d for d in group if any((d.id, wanted) not in answers for wanted in quantities)]

        while silent(self._devices) and clock.now() < deadline:
            for group in filter(silent, self._groups):
                for device in silent(group):
                    self._link.send(encode(Packet(device.id, PacketId.REQUEST, bytes(quantities))))
                retry = min(clock.now() + self._retry_after, deadline)
                while silent(group) and self._listen(answers, retry) and clock.now() < deadline:
                    pass
        missing = silent(self._devices)
        self._present = {_label(device): device not in missing for device in self._devices}
        if missing:
            raise HardwareError(
                self._silence(missing, deadline - started, self._decoder.damaged - damaged)
            )
        return answers

    def _listen(self, answers: Answers, deadline: float) -> bool:
        """Note what arrives next, and return whether anything did."""
        received = self._clock.receive(self._link, deadline)
        for packet in self._decoder.feed(received.data) if received else ():
            if packet.id == PacketId.HARDWARE_STATUS:
                self._note_status(packet)
            answers[packet.device, packet.id] = packet.payload
        return received is not None

    def _note_status(self, packet: Packet) -> None:
        device = next((device for device in self._devices if device.id == packet.device), None)
        name, label = (device.name, _label(device)) if device else (f"Device {packet.device}",) * 2
        if any(packet.payload):
            flags = packet.payload.hex(" ")
            self._flags[name] = f"{label} reports a hardware fault, with the flags {flags}"
            self._reported[name] = (self._clock.now(), self._flags[name])
        else:
            self._flags.pop(name, None)
            self._reported.pop(name, None)

    def _silence(self, missing: list[Device], waited: float, damaged: int) -> str:
        found = len(self._devices) - len(missing)
        who = ", ".join(map(_label, missing)) if found else self.robot.name
        message = (
            f"No answer from {who} at {self._link.address} within {waited:.2g} s: "
            f"{found} of {len(self._devices)} devices answered."
        )
        if damaged:
            return f"{message} {damaged} damaged frames came: check the baud rate and the wiring"
        return f"{message} Check the power, the cable and the address"


def _label(device: Device) -> str:
    return f"{device.name} (device {device.id})"
