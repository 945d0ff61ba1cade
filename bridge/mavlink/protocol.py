"""MAVLink, as robots name it."""

from contextlib import closing

from ..catalogue import Protocol, register_protocol
from ..links import Link, UdpLink, open_link
from ..urls import Address, UdpAddress
from ..wired import WiredRobot
from .client import MavlinkClient
from .firmware import ArduSubFirmware
from .table import MavlinkWire, check_vehicle


@register_protocol("mavlink")
class Mavlink(Protocol):
    """On UDP the roles are swapped: the client binds the address, and the vehicle calls it."""

    table = MavlinkWire
    client = MavlinkClient
    firmware = ArduSubFirmware
    default_url = "udp://127.0.0.1:14550"
    free_url = "udp://127.0.0.1:0"

    def open_link(self, robot: WiredRobot, address: Address, listening: bool) -> Link:
        check_vehicle(robot)
        if not isinstance(address, UdpAddress):
            return open_link(address, listening)
        if not listening:
            return UdpLink(address, listening=True)
        if address.port:
            return UdpLink(address, listening=False)
        # The system chooses a free port, which is then left for the client.
        with closing(UdpLink(address, listening=True)) as reserved:
            return open_link(reserved.address)
