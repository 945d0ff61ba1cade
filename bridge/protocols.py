"""Opening a robot's wire protocol from either end."""

from collections.abc import Callable
from typing import NamedTuple

from ..twin import InputError, Robot, Water, load_robot
from ..twin.folder import RobotLike
from ..twin.plant import DEFAULT_PERIOD
from .clock import Clock
from .emulator import Connector, Emulator
from .hardware import HardwarePlant
from .links import Link, open_link
from .reach.emulator import ReachEmulator
from .reach.plant import ReachPlant
from .urls import parse_url

SEAWATER = Water()


class Protocol(NamedTuple):
    plant: Callable[[Robot, Link, float, Clock], HardwarePlant]
    emulator: Callable[[Robot, Link, Water | None, Connector], Emulator]
    default_url: str  # where its emulator listens
    free_url: str  # likewise, on a port that the system chooses


PROTOCOLS = {
    "reach": Protocol(ReachPlant, ReachEmulator, "udp://127.0.0.1:6789", "udp://127.0.0.1:0"),
}


def connect(
    robot: RobotLike, url: str, *, arm: bool = False, dt: float = DEFAULT_PERIOD
) -> HardwarePlant:
    """Connect to a machine or an emulator, with a control period of `dt` (s).

    Unless `arm` is true, the plant only asks for state until its `arm()` is called.
    """
    return _connect(load_robot(robot), url, arm, dt, Clock())


def emulate(
    robot: RobotLike, url: str | None = None, *, water: Water | None = SEAWATER
) -> Emulator:
    """Put a twin behind the robot's protocol. By default it listens on this computer alone."""
    loaded = load_robot(robot)
    protocol = protocol_of(loaded)
    link = open_link(parse_url(url or protocol.default_url, listening=True), listening=True)
    try:
        return protocol.emulator(loaded, link, water, _connect)
    except BaseException:
        link.close()
        raise


def protocol_of(robot: Robot) -> Protocol:
    if robot._config.wire is None:
        raise InputError(f"{robot.name} has no wire protocol: its robot.toml lacks a [wire] table")
    return PROTOCOLS[robot._config.wire.protocol]


def _connect(robot: Robot, url: str, arm: bool, dt: float, clock: Clock) -> HardwarePlant:
    if not isinstance(arm, bool):
        raise InputError(f"arm must be True or False, not {arm!r}")
    protocol = protocol_of(robot)
    link = open_link(parse_url(url))
    try:
        plant = protocol.plant(robot, link, dt, clock)
        if arm:
            plant.arm()
    except BaseException:
        link.close()
        raise
    return plant
