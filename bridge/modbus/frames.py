"""Modbus RTU frames, by pymodbus. Its clients and servers keep their own time, so are not used."""

import logging

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU

READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY = 3, 4, 6, 16
EXCEPTION = 0x80  # set in the function code of a refusal
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
EXCEPTIONS = {
    ILLEGAL_FUNCTION: "illegal function",
    ILLEGAL_ADDRESS: "illegal data address",
    ILLEGAL_VALUE: "illegal data value",
    4: "device failure",
    6: "device busy",
    10: "gateway path unavailable",
    11: "no answer behind the gateway",
}
LONGEST_FRAME = 256  # bytes

logging.getLogger("pymodbus").addHandler(logging.NullHandler())


class Framing:
    """Gathers bytes into requests, at a device, or into replies, at the host."""

    def __init__(self, at_device: bool) -> None:
        self._framer = FramerRTU(DecodePDU(at_device))
        self._pending = b""

    def encode(self, message: ModbusPDU) -> bytes:
        return self._framer.buildFrame(message)

    def feed(self, data: bytes) -> ModbusPDU | None:
        """Return the message that these bytes complete, if it is whole and sound."""
        self._pending = (self._pending + data)[-2 * LONGEST_FRAME :]
        try:
            used, message = self._framer.handleFrame(self._pending, 0, 0)
        except ModbusException:
            used, message = len(self._pending), None
        self._pending = self._pending[used:]
        return message

    def restart(self) -> None:
        """Drop a part of a frame, as silence on the line does."""
        self._pending = b""
