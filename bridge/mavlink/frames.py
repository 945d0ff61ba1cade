"""MAVLink's frames, of version 2 and version 1, and finding them in a stream of bytes."""

import re
from typing import NamedTuple

from .layout import Message, checksum
from .messages import LAYOUTS

START_V2 = 0xFD
START_V1 = 0xFE
START = re.compile(b"[\xfd\xfe]")
HEADER_SIZES = {START_V2: 10, START_V1: 6}
CHECKSUM_SIZE = 2
SIGNATURE_SIZE = 13
SIGNED = 0x01  # the only incompatibility flag that there is

type Bytes = bytes | bytearray


class Header(NamedTuple):
    """What a frame says of itself. `payload` and `end` are places in the bytes that hold it."""

    id: int
    system: int
    component: int
    flags: int
    payload: slice
    end: int


class Encoder:
    """Frames one sender's messages, and numbers them."""

    def __init__(self, system: int, component: int, version: int = 2) -> None:
        self.system = system
        self.component = component
        self.version = version
        self.sequence = 0

    def frame(self, message: Message) -> bytes:
        layout = message.layout
        payload = layout.pack(message.values)
        sender = (self.sequence, self.system, self.component)
        self.sequence = (self.sequence + 1) % 256
        if self.version == 1:
            payload = payload[: layout.base_size]
            header = bytes([START_V1, len(payload), *sender, layout.id])
        else:
            payload = payload.rstrip(b"\0") or b"\0"
            header = bytes([START_V2, len(payload), 0, 0, *sender]) + layout.id.to_bytes(
                3, "little"
            )
        return header + payload + _seal(header[1:] + payload, layout.seed)


def header_at(data: Bytes, start: int) -> Header | None:
    """Read the header of the frame whose start byte is at `start`; None if it is not all there."""
    body = start + HEADER_SIZES[data[start]]
    if body > len(data):
        return None
    payload = slice(body, body + data[start + 1])
    end = payload.stop + CHECKSUM_SIZE
    if data[start] == START_V1:
        system, component, id = data[start + 3 : body]
        return Header(id, system, component, 0, payload, end)
    flags, _, _, system, component = data[start + 2 : start + 7]
    id = int.from_bytes(data[start + 7 : body], "little")
    return Header(id, system, component, flags, payload, end + SIGNATURE_SIZE * (flags & SIGNED))


def message_at(data: Bytes, start: int, header: Header) -> Message | None:
    """Return a frame's message, if it is whole, sound and known. A signature is not checked."""
    layout = LAYOUTS.get(header.id)
    if layout is None or header.flags & ~SIGNED or header.end > len(data):
        return None
    stop = header.payload.stop
    if data[stop : stop + CHECKSUM_SIZE] != _seal(data[start + 1 : stop], layout.seed):
        return None
    values = layout.unpack(bytes(data[header.payload]))
    return Message(layout, values, header.system, header.component)


class Decoder:
    """Finds the known messages in a stream, however it is cut up and whatever lies between them."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._in_step = True  # whether the buffer begins where a frame ended

    def feed(self, data: bytes) -> list[Message]:
        buffer = self._buffer
        buffer += data
        messages: list[Message] = []
        while found := START.search(buffer):
            self._in_step &= found.start() == 0
            del buffer[: found.start()]
            header = header_at(buffer, 0)
            if header is None or (header.end > len(buffer) and self._is_worth_awaiting(header)):
                return messages
            if message := message_at(buffer, 0, header):
                messages.append(message)
            is_whole = header.end <= len(buffer)
            self._in_step = message is not None or (is_whole and self._is_foreign(header))
            del buffer[: header.end if self._in_step else 1]
        self._in_step &= not buffer
        buffer.clear()
        return messages

    def _is_worth_awaiting(self, header: Header) -> bool:
        """A false start, or a damaged length, must not hold up the sound frames behind it."""
        buffer = self._buffer
        sound_ends = [
            later.end
            for found in START.finditer(buffer, 1)
            if (later := header_at(buffer, found.start()))
            and message_at(buffer, found.start(), later)
        ]
        # Frames within a file seldom end just where a read does, as those in a datagram do.
        return len(buffer) not in sound_ends if self._is_foreign(header) else not sound_ends

    def _is_foreign(self, header: Header) -> bool:
        """Whether this seems a true frame of an unknown message, whose checksum cannot be tried.

        Such a frame is passed over whole, since its payload may be a file that holds frames.
        """
        following = self._buffer[header.end : header.end + 1]
        is_plausible = self._in_step and not header.flags & ~SIGNED
        return (
            is_plausible
            and header.id not in LAYOUTS
            and (not following or following[0] in HEADER_SIZES)
        )


def _seal(checked: Bytes, seed: int) -> bytes:
    return checksum(checked + bytes([seed])).to_bytes(CHECKSUM_SIZE, "little")
