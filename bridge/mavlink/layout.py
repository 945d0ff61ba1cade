"""How a MAVLink message's fields lie in its payload."""

import binascii
import re
import struct
from dataclasses import dataclass
from typing import Any, NamedTuple

_CODES = {
    "char": "s",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float": "f",
}
_TYPE = re.compile(r"(\w+)(?:\[(\d+)\])?")
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def checksum(data: bytes | bytearray) -> int:
    """Return CRC-16/MCRF4XX, which is the standard library's CCITT with every bit mirrored."""
    crc = binascii.crc_hqx(data.translate(_MIRRORED), 0xFFFF)
    return _MIRRORED[crc & 0xFF] << 8 | _MIRRORED[crc >> 8]


class Field(NamedTuple):
    """One field of a message. `length` is that of an array or a text, and 0 for a number."""

    name: str
    type: str
    length: int

    @property
    def format(self) -> str:
        return f"{self.length or ''}{_CODES[self.type]}"

    @property
    def default(self) -> Any:
        if self.type == "char":
            return ""
        return (0,) * self.length if self.length else 0

    @property
    def signature(self) -> bytes:
        """What the field adds to its message's seed."""
        c_type = f"{self.type}_t" if "int" in self.type else self.type
        return f"{c_type} {self.name} ".encode() + (bytes([self.length]) if self.length else b"")


class Layout:
    """One kind of message. Call it with the values of its fields to make a `Message`.

    `fields` and `extensions` are in the order of MAVLink's definition, as "TYPE NAME NAME; ...".

    Attributes:
        fields: in their order on the wire, which is the largest type first and extensions last.
        size, base_size: the payload's bytes, with the extensions and without them.
        seed: the byte that ends the checksum, so that both sides must agree on the layout.
    """

    def __init__(self, id: int, name: str, fields: str, extensions: str = "") -> None:
        self.id = id
        self.name = name
        base = sorted(_parsed(fields), key=lambda field: -struct.calcsize(_CODES[field.type]))
        self.fields = (*base, *_parsed(extensions))
        self._struct = struct.Struct("<" + "".join(field.format for field in self.fields))
        self._defaults = {field.name: field.default for field in self.fields}
        self.size = self._struct.size
        self.base_size = struct.calcsize("<" + "".join(field.format for field in base))
        crc = checksum(f"{name} ".encode() + b"".join(field.signature for field in base))
        self.seed = (crc & 0xFF) ^ (crc >> 8)

    def __repr__(self) -> str:
        return self.name

    def __call__(self, **values: Any) -> Message:
        if unknown := values.keys() - self._defaults.keys():
            raise TypeError(f"{self.name} has no field {unknown.pop()!r}")
        return Message(self, self._defaults | values)

    def pack(self, values: dict[str, Any]) -> bytes:
        flat = []
        for field in self.fields:
            value = values[field.name]
            if field.type == "char":
                flat.append(value.encode())
            else:
                flat.extend(value if field.length else [value])
        return self._struct.pack(*flat)

    def unpack(self, payload: bytes) -> dict[str, Any]:
        """Read a payload whose zeros may have been cut, or which has extensions newer than ours."""
        flat = iter(self._struct.unpack_from(payload.ljust(self.size, b"\0")))
        values: dict[str, Any] = {}
        for field in self.fields:
            if field.type == "char":
                values[field.name] = next(flat).partition(b"\0")[0].decode(errors="replace")
            elif field.length:
                values[field.name] = tuple(next(flat) for _ in range(field.length))
            else:
                values[field.name] = next(flat)
        return values


@dataclass(frozen=True, slots=True)
class Message:
    """A message, whose fields read as attributes. One that was received says who sent it."""

    layout: Layout
    values: dict[str, Any]
    system: int = 0
    component: int = 0

    def __getattr__(self, name: str) -> Any:
        if name == "values" or name not in self.values:
            raise AttributeError(name)
        return self.values[name]


def _parsed(definition: str) -> list[Field]:
    fields = []
    for group in filter(None, definition.split(";")):
        kind, *names = group.split()
        [(element, length)] = _TYPE.findall(kind)
        fields += [Field(name, element, int(length or 0)) for name in names]
    return fields
