"""A twin behind a wire protocol, running in real time or in lockstep with one client."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..twin import HardwareError, InputError, Robot, Twin, Water
from ..twin.errors import unknown_name
from ..twin.plant import DEFAULT_PERIOD
from .clock import Clock
from .hardware import HardwarePlant
from .links import Link, Received
from .urls import CanAddress, SerialAddress

TICK = 0.01  # s
_DELIVERY_TIME = 10.0  # s: in lockstep, bytes that were sent and take longer than this are lost

Connector = Callable[[Robot, str, bool, float, Clock], HardwarePlant]


class Emulator(ABC):
    """A twin that answers as the machine would. Get one from `emulate`.

    Attributes:
        url: what `connect` takes to reach it.
        twin: the simulation, to set a payload or a pose on.
    """

    def __init__(self, robot: Robot, link: Link, water: Water | None, connector: Connector) -> None:
        self.url = str(link.address)
        self.twin = Twin(robot, water, dt=TICK)
        self._link, self._connector = link, connector
        self._ticks = 0
        self._faults = np.zeros(len(robot.joint_names), dtype=np.int64)

    def set_fault(self, joint: str, flags: int) -> None:
        """Set the fault flags that a joint's device reports; zero clears them."""
        names = self.twin.robot.joint_names
        if joint not in names:
            raise unknown_name("joint", joint, names)
        self._faults[names.index(joint)] = flags

    def press_button(self) -> None:
        """Press the operator's button for a moment."""
        raise InputError(f"{self.twin.robot.name} has no button")

    def move_joysticks(self, openings: ArrayLike) -> None:
        """Take manual control, with a duty from -1 to 1 for each joint. All zeros lets go."""
        raise InputError(f"{self.twin.robot.name} has no manual mode")

    def endpoint(self) -> dict[str, str | int]:
        """Return what another program needs to reach the emulator."""
        address = self._link.address
        details: dict[str, str | int] = {"url": self.url}
        if isinstance(address, CanAddress):
            details |= {key: getattr(address, key) for key in ("interface", "channel", "bitrate")}
        elif isinstance(address, SerialAddress):
            details["port"] = address.port
        return details

    def serve_forever(self) -> None:
        """Run in real time until interrupted."""
        deadline = time.monotonic()
        while True:
            # After a long stall, such as a suspended laptop, the lost time is not made up.
            deadline = max(deadline + TICK, time.monotonic() - 0.25)
            self._serve(deadline - time.monotonic())
            while time.monotonic() < deadline:
                self._serve(deadline - time.monotonic())
            self._advance()

    def connect(self, arm: bool = False, dt: float = DEFAULT_PERIOD) -> HardwarePlant:
        """Return a plant in lockstep: real frames on the real link, without waiting for time."""
        return self._connector(self.twin.robot, self.url, arm, dt, Lockstep(self))

    def close(self) -> None:
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @abstractmethod
    def _handle(self, received: Received) -> None:
        """Act on what a client sent, and answer it."""

    @abstractmethod
    def _tick(self) -> None:
        """Step the twin once, and send whatever the machine sends unasked."""

    def _serve(self, timeout: float) -> bool:
        received = self._link.receive(timeout)
        if received:
            self._handle(received)
        return received is not None

    def _advance(self) -> None:
        self._ticks += 1
        self._tick()


class Lockstep(Clock):
    """An emulator's time. It passes only while the one client waits, and all runs in one thread."""

    def __init__(self, emulator: Emulator) -> None:
        self._emulator = emulator
        self._client: Link | None = None
        self._now = emulator._ticks * TICK
        while emulator._serve(0.0):  # what an earlier client left behind
            pass
        emulator._link.forget_client()
        emulator._link.sent = emulator._link.received = 0

    def now(self) -> float:
        return self._now

    def sleep_until(self, deadline: float) -> None:
        emulator = self._emulator
        self._deliver()
        self._now = max(self._now, deadline)
        while (emulator._ticks + 1) * TICK <= self._now + 1e-9:
            emulator._advance()

    def receive(self, link: Link, deadline: float) -> Received | None:
        if self._client is None:
            self._emulator._link.await_client(_DELIVERY_TIME)
        self._client = link
        self._deliver()
        while link.received >= self._emulator._link.sent:
            if self._now >= deadline:
                return None
            self.sleep_until(min(self._now + TICK, deadline))
        return link.receive(_DELIVERY_TIME)

    def _deliver(self) -> None:
        """Let the emulator handle all that the client has sent."""
        emulator = self._emulator
        while self._client and emulator._link.received < self._client.sent:
            if not emulator._serve(_DELIVERY_TIME):
                raise HardwareError(f"What was sent to the emulator at {emulator.url} was lost")
