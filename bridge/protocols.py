"""Opening a robot's wire protocol from either end."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Literal

from ..twin import BaseState, InputError, Robot, Twin, Water, Workcell, load_robot
from ..twin.collision.scenes.scene import SceneLike
from ..twin.model.folder import RobotLike
from ..twin.model.water import own_water
from ..twin.plant import DEFAULT_PERIOD
from .catalogue import emulator_url, links_of
from .client import Client
from .clock import Clock
from .combined import CombinedClient
from .emulator import Emulator
from .faults import Faults
from .hardware import HardwarePlant
from .port import TICK, Port
from .urls import parse_url, split_urls
from .wired import WiredRobot

START_DEPTH = 5.0  # m, of an emulated vehicle


def connect(
    robot: RobotLike,
    url: str,
    *,
    arm: bool = False,
    dt: float = DEFAULT_PERIOD,
    scene: SceneLike = None,
    accept_doubts: bool = False,
) -> HardwarePlant:
    """Connect to a machine or an emulator, with a control period of `dt` (s).

    Unless `arm` is true, the plant only asks for state until its `arm()` is called. It is stopped
    short of itself, and of what stands in `scene`. If that scene was probably misread, it cannot
    be armed without `accept_doubts`.
    """
    return _connect(Workcell(robot, scene), url, arm, dt, Clock(), accept_doubts)


def emulate(
    robot: RobotLike,
    url: str | None = None,
    *,
    water: Water | Literal["own"] | None = "own",
    faults: Iterable[str] = (),
    seed: int = 0,
) -> Emulator:
    """Put a twin behind the robot's protocol. By default it listens on this computer alone.

    `water` is by default that in which the robot works. `faults` are as `Emulator.inject` takes
    them, and the same `seed` makes them strike the same frames. A vehicle starts submerged.
    """
    loaded = load_robot(robot)
    water = _working_water(loaded) if water == "own" else water
    links = links_of(loaded)
    urls = split_urls(url or emulator_url(loaded), [link.name for link in links])
    with ExitStack() as on_failure:
        twin = Twin(loaded, water, dt=TICK)
        if loaded.is_vehicle:
            twin.seed_sensors(seed)
            twin.reset(base=_submerged(twin))
        schedule = Faults(loaded, seed)
        firmwares = {}
        for name, protocol, on_wire in links:
            link = protocol.open_link(on_wire, parse_url(urls[name], listening=True), True)
            on_failure.callback(link.close)
            firmwares[name] = protocol.firmware(on_wire, Port(on_wire, link, twin, schedule))
        emulator = Emulator(twin, firmwares, schedule, _connect)
        for fault in [faults] if isinstance(faults, str) else faults:
            emulator.inject(fault)
        on_failure.pop_all()
    return emulator


def watch(cell: Workcell, url: str, dt: float, accept_doubts: bool = False) -> HardwarePlant:
    """Connect for a mirror, which goes on reading a machine whose devices report faults."""
    return _connect(cell, url, False, dt, Clock(), accept_doubts, tolerant=True)


def open_client(robot: Robot, url: str, dt: float, clock: Clock) -> Client:
    """Return a client whose link is open, but which has not yet heard from its machine."""
    links = links_of(robot)
    urls = split_urls(url, [link.name for link in links])
    with ExitStack() as on_failure:
        clients = []
        for name, protocol, on_wire in links:
            link = protocol.open_link(on_wire, parse_url(urls[name]), False)
            on_failure.callback(link.close)
            clients.append(protocol.make_client(on_wire, link, dt, clock))
        whole = WiredRobot(robot, robot.config.wire, robot.joint_names)
        client = clients[0] if len(clients) == 1 else CombinedClient(whole, clients)
        on_failure.pop_all()
    return client


def _working_water(robot: Robot) -> Water | None:
    """An emulator runs for hours, so a light vehicle needs a surface to come to rest at."""
    water = own_water(robot.config)
    if water and water.surface is None and robot.is_vehicle:
        return replace(water, surface=0.0)
    return water


def _submerged(twin: Twin) -> BaseState:
    """Return where a vehicle starts: at home, but as deep as is well within its limits."""
    home = twin.base_state()
    if twin.water is None:
        return home
    limits = twin.robot.config.vehicle
    tethers = [line.length for line in twin.robot.config.lines]
    depth = min(
        [START_DEPTH, *(m / 4 for m in (limits.max_depth, limits.max_range, *tethers) if m)]
    )
    x, y, z = home.position
    return home._replace(position=(x, y, min(z, (twin.water.surface or 0.0) - depth)))


def _connect(
    cell: Workcell,
    url: str,
    arm: bool,
    dt: float,
    clock: Clock,
    accept_doubts: bool = False,
    tolerant: bool = False,
) -> HardwarePlant:
    for name, flag in (("arm", arm), ("accept_doubts", accept_doubts)):
        if not isinstance(flag, bool):
            raise InputError(f"{name} must be True or False, not {flag!r}")
    with ExitStack() as on_failure:
        client = on_failure.enter_context(closing(open_client(cell.robot, url, dt, clock)))
        plant = on_failure.enter_context(HardwarePlant(cell, client, accept_doubts, tolerant))
        if arm:
            plant.arm()
        on_failure.pop_all()
    return plant
