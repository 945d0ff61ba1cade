"""A serial CAN adapter (slcan) on a pseudo-terminal, with the emulator as the rest of its bus."""

import re
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import can

from ..links import Link, PseudoTerminal, Received
from ..urls import DEFAULT_BAUD, CanAddress

_FRAME = re.compile(
    rb"(?:t([0-7][0-9A-F]{2})|T([01][0-9A-F]{7}))([0-8])((?:[0-9A-F]{2})*)", re.IGNORECASE
)
_ANSWERS = {b"V": b"V1010\r", b"N": b"NRIG0\r", b"F": b"F00\r"}
_LONGEST_LINE = 32


def encode(message: can.Message) -> bytes:
    identifier = (
        f"T{message.arbitration_id:08X}"
        if message.is_extended_id
        else f"t{message.arbitration_id:03X}"
    )
    return f"{identifier}{len(message.data)}{message.data.hex().upper()}\r".encode()


def decode(line: bytes) -> can.Message | None:
    match = _FRAME.fullmatch(line)
    if not match or len(match[4]) != 2 * int(match[3]) or line[:1] != (b"t" if match[1] else b"T"):
        return None
    identifier, data = int(match[1] or match[2], 16), bytes.fromhex(match[4].decode())
    return can.Message(arbitration_id=identifier, is_extended_id=not match[1], data=data)


class SlcanAdapter(Link):
    """Passes frames only while a client holds the channel open, as an adapter does."""

    def __init__(self, bitrate: int) -> None:
        super().__init__()
        self._terminal = PseudoTerminal(DEFAULT_BAUD)
        self.address = CanAddress("slcan", self._terminal.path, bitrate)
        self._open = False
        self._pending = b""
        self._frames: deque[can.Message] = deque()

    def close(self) -> None:
        self._terminal.close()

    def send_damaged(self, data: can.Message, to: Any, where: float) -> None:
        """A line has no checksum, so only damage that a host can notice is made."""
        if self._open:
            line = encode(data)
            index = 1 + int(where * (len(line) - 2))
            self._terminal._write(line[:index] + b"?" + line[index + 1 :], None)

    def halves(self, data: can.Message, to: Any, where: float) -> list[Callable[[], None]]:
        line = encode(data)
        cut = 1 + int(where * (len(line) - 1))

        def write(part: bytes, frames: int) -> None:
            if self._open and self._terminal._write(part, None):
                self.sent += frames

        return [partial(write, line[:cut], 0), partial(write, line[cut:], 1)]

    def await_client(self, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while not self._open and time.monotonic() < deadline:
            self._take(deadline - time.monotonic())

    def forget_client(self) -> None:
        self._open = False

    def _write(self, data: can.Message, to: Any) -> int:
        if not self._open:
            return 0
        line = encode(data)
        if self._terminal._write(line, None) < len(line):
            # Nobody is reading. Old frames must not greet whoever reads next.
            self._terminal.discard_unread()
            return 0
        return 1

    def _read(self, timeout: float) -> Received | None:
        if not self._frames and not self._take(timeout):
            return None
        return (
            Received(self._frames.popleft(), None, 1) if self._frames else Received(None, None, 0)
        )

    def _take(self, timeout: float) -> bool:
        received = self._terminal.receive(timeout)
        if received is None:
            return False
        *lines, rest = (self._pending + received.data).split(b"\r")
        self._pending = rest[-_LONGEST_LINE:]
        for line in lines:
            if line in (b"O", b"L", b"C"):
                self._open = line != b"C"
                self._terminal.discard_unread()
            elif line in _ANSWERS:
                self._terminal.send(_ANSWERS[line])
            elif self._open and (frame := decode(line)):
                self._frames.append(frame)
        return True
