"""The protocol door: what a protocol brings, and how it is found by its name."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from pydantic import Field, create_model

from ..twin import InputError, Robot
from ..twin.model.wiring import SeveralLinks, UncheckedWire, WireTable
from ..twin.support import files
from ..twin.support.plugins import Registry
from ..twin.support.schema import as_listed
from .client import Client
from .clock import Clock
from .firmware import Firmware
from .links import Link, open_link
from .scanning import FoundDevice
from .urls import Address, join_urls
from .wired import WiredRobot

VEHICLE_PROTOCOL = "mavlink"  # for a vehicle that has no [wire] table


class Protocol:
    """Ties the parts of a protocol together. Subclass it, and give it to `register_protocol`.

    Attributes:
        table: the schema of its [wire] table.
        client: the host's side.
        firmware: the machine's side, from which its emulator is made.
        default_url: where its emulator listens.
        free_url: likewise, but in a place that the system chooses, so that many can run at once.
    """

    table: ClassVar[type[WireTable]] = WireTable
    client: ClassVar[type[Client]]
    firmware: ClassVar[type[Firmware]]
    default_url: ClassVar[str] = "pty://"
    free_url: ClassVar[str] = "pty://"

    def open_link(self, robot: WiredRobot, address: Address, listening: bool) -> Link:
        """Open the host's end or, if `listening`, the machine's: by default UDP or serial."""
        return open_link(address, listening)

    def make_client(self, robot: WiredRobot, link: Link, dt: float, clock: Clock) -> Client:
        return self.client(robot, link, dt, clock)

    def scan(self, address: Address, clock: Clock) -> list[FoundDevice] | None:
        """Open a link, and return the devices that answer. It must command none of them.

        It returns None if the protocol cannot be scanned for, or does not use this kind of link.
        """
        return None


PROTOCOLS = Registry[type[Protocol]]("protocol", "fieldrig.protocols")
# Like other people's, ours are imported only when a robot names them: python-can takes a while.
_OURS = {"can": "canbus", "mavlink": "mavlink"} | {
    name: name
    for name in ("reach", "modbus", "odrive", "mit", "cia402", "dynamixel", "feetech", "lines")
}
for _name, _package in _OURS.items():
    PROTOCOLS.announce(_name, f"{__package__}.{_package}.protocol")


def register_protocol[Kind: type[Protocol]](name: str) -> Callable[[Kind], Kind]:
    """Return a class decorator that makes a `Protocol` known by the name that robots give it."""

    def register(protocol: Kind) -> Kind:
        for part, base in (("table", WireTable), ("client", Client), ("firmware", Firmware)):
            given = getattr(protocol, part, None)
            if not (isinstance(given, type) and issubclass(given, base)):
                raise InputError(
                    f"{protocol.__name__}.{part} must be a subclass of {base.__name__}, "
                    f"not {given!r}"
                )
        PROTOCOLS.register(name, protocol)
        return protocol

    return register


class WiredLink(NamedTuple):
    """One of a machine's links. `name` is empty if it is the only one."""

    name: str
    protocol: Protocol
    robot: WiredRobot


def links_of(robot: Robot) -> list[WiredLink]:
    """Return each link that a robot's [wire] table describes, checked by its protocol's schema."""
    wire = robot.config.wire
    if wire is None and robot.is_vehicle:
        wire = UncheckedWire(protocol=VEHICLE_PROTOCOL)
    if wire is None:
        raise InputError(f"{robot.name} has no wire protocol: its robot.toml lacks a [wire] table")
    tables = wire.links if isinstance(wire, SeveralLinks) else {"": wire}
    return [_link(robot, name, table) for name, table in tables.items()]


def emulator_url(robot: Robot, free: bool = False) -> str:
    """Return where a robot's emulator listens; with `free`, in places that the system chooses."""
    links = links_of(robot)
    free = free or len(links) > 1
    return join_urls(
        {name: protocol.free_url if free else protocol.default_url for name, protocol, _ in links}
    )


def wired(robot: Robot) -> WiredRobot:
    """Return a robot as its only link sees it."""
    link, *others = links_of(robot)
    if others:
        raise InputError(f"{robot.name} has several links, and this needs a machine with one")
    return link.robot


def _link(robot: Robot, name: str, table: WireTable) -> WiredLink:
    protocol = PROTOCOLS[as_listed(table.protocol, PROTOCOLS.names())]()
    on_wire = WiredRobot(robot, table, table.joint_names)
    if isinstance(table, UncheckedWire):
        # As a member of a whole file, so that a problem's place is given in full.
        key = f"wire.links.{name}" if name else "wire"
        schema: Any = create_model("RobotFile", wire=(protocol.table, Field(alias=key)))
        stated = {key: table.model_dump(exclude_unset=True)}
        on_wire.wire = files.validated(stated, schema, on_wire.source).wire
    return WiredLink(name, protocol, on_wire)
