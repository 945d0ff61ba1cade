"""A Modbus RTU device that a register map describes, as a plant."""

import numpy as np
from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteMultipleRegistersRequest,
)

from ...twin import HardwareError, InputError, Robot
from ...twin.arrays import Array
from ..clock import Clock
from ..links import Link
from ..mapped import MappedPlant, command_values
from ..safety.supervisor import Feedback
from ..urls import SerialAddress
from .frames import EXCEPTION, EXCEPTIONS, WRITE_MANY, Framing
from .registers import Block, Place, RegisterMap, words_of

TURNAROUND = 0.002  # s for a device to start answering; estimate
ANSWER_TIME = 0.035  # s allowed for an answer, besides the time on the line
_BITS_PER_BYTE = 10
_READ_BYTES, _WRITE_BYTES = 13, 17  # of a request and its reply, besides the registers


class ModbusPlant(MappedPlant):
    """Each cycle writes the commands and the heartbeat, and reads the state."""

    def __init__(self, robot: Robot, link: Link, dt: float, clock: Clock) -> None:
        assert isinstance(link.address, SerialAddress)
        self._map, self._framing = RegisterMap(robot), Framing(at_device=False)
        baud = link.address.baud
        self._byte_time = _BITS_PER_BYTE / baud
        self._silence = max(3.5 * self._byte_time, 0.00175)  # that parts two frames
        self._heard, self._beat = -np.inf, 0
        cycle = [(block, False) for block in self._map.state_blocks]
        cycle += [(block, True) for block in self._map.command_blocks]
        least = sum(self._line_time(*exchange) + TURNAROUND for exchange in cycle)
        if 0 < dt < least:
            raise InputError(
                f"A control rate of {1 / dt:.4g} Hz does not fit {baud} baud: the map's "
                f"{len(cycle)} requests take {least * 1000:.1f} ms a cycle, "
                f"so {1 / least:.3g} Hz is the most"
            )
        super().__init__(robot, link, dt, clock, self._map.channels, self._map.wire.watchdog)

    def _poll(self, deadline: float) -> Feedback:
        words: dict[Place, int] = {}
        self._present = dict.fromkeys(map(str, self._map.state_blocks), False)
        for block in self._map.state_blocks:
            words |= zip(block.places, self._exchange(block).registers, strict=True)
            self._present[str(block)] = True
        return self._read_back(words)

    def _read_back(self, words: dict[Place, int]) -> Feedback:
        return self._feedback_from(lambda register: register.raw_in(words))

    def _send(self, targets: Array, speeds: Array, tries: int = 2) -> None:
        self._beat = self._beat % 0xFFFF + 1
        words = self._command_words(targets, speeds)
        words[self._map.heartbeat] = self._beat
        for block in self._map.command_blocks:
            self._exchange(block, [words[place] for place in block.places], tries)

    def _command_words(self, targets: Array, speeds: Array) -> dict[Place, int]:
        return words_of(command_values(self._channels, targets, speeds))

    def _halt(self) -> None:
        # If this is lost, the heartbeat is too, and that stops the machine.
        rest = self._resting_places()
        self._send(rest, np.zeros_like(rest), tries=1)

    def _line_time(self, block: Block, writing: bool) -> float:
        size = 2 * block.size + (_WRITE_BYTES if writing else _READ_BYTES)
        return size * self._byte_time + 2 * self._silence

    def _exchange(self, block: Block, words: list[int] | None = None, tries: int = 2) -> ModbusPDU:
        """Read a block, or write `words` to it, and return the reply."""
        clock, device = self._clock, self._map.wire.device
        reading = (
            ReadInputRegistersRequest if block.table == "input" else ReadHoldingRegistersRequest
        )
        kind = WriteMultipleRegistersRequest if words else reading
        request = kind(dev_id=device, address=block.address, count=block.size, registers=words)
        what = f"{'writing' if words else 'reading'} {block}"
        before = self._link.received
        for attempt in range(tries):
            self._discard_until(self._heard + self._silence)
            self._link.send(self._framing.encode(request))
            deadline = clock.now() + self._line_time(block, bool(words)) + ANSWER_TIME
            reply = self._await_reply(request, deadline)
            if reply is None:
                continue
            if reply.function_code & EXCEPTION:
                cause = EXCEPTIONS.get(reply.exception_code, "unknown")
                raise HardwareError(
                    f"Device {device} refused {what}: exception {reply.exception_code} ({cause})"
                )
            if attempt:
                # Replies carry no number: a late first one must not answer the next question.
                self._discard_until(deadline)
            return reply
        where = f"device {device} at {self._link.address}, {what}"
        if self._link.received > before:
            raise HardwareError(f"Garbled answers from {where}. Check the baud rate and the wiring")
        raise HardwareError(f"No answer from {where}. Check the power, the cable and its number")

    def _await_reply(self, request: ModbusPDU, deadline: float) -> ModbusPDU | None:
        clock = self._clock
        while received := clock.receive(self._link, deadline):
            self._heard = clock.now()
            reply = self._framing.feed(received.data)
            if reply is not None and _answers(reply, request):
                return reply
            if clock.now() > deadline:
                break
        return None

    def _discard_until(self, deadline: float) -> None:
        clock = self._clock
        latest = max(deadline, clock.now()) + self._silence  # a babbling line never falls quiet
        while clock.receive(self._link, max(deadline, clock.now())) and clock.now() < latest:
            pass
        self._framing.restart()


def _answers(reply: ModbusPDU, request: ModbusPDU) -> bool:
    if (reply.dev_id, reply.function_code & ~EXCEPTION) != (request.dev_id, request.function_code):
        return False
    if reply.function_code == WRITE_MANY:
        return (reply.address, reply.count) == (request.address, request.count)
    return bool(reply.function_code & EXCEPTION) or len(reply.registers) == request.count
