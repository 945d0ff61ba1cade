"""A twin behind a wire protocol, running in real time or in lockstep with one client."""

import time
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..twin import InputError, Twin, Workcell
from ..twin.collision.scenes.scene import SceneLike
from ..twin.plant import DEFAULT_PERIOD
from ..twin.support.arrays import as_floats
from ..twin.support.errors import unknown_name
from .clock import Clock
from .faults import AUTOPILOT_FAULTS, Faults, parse_fault
from .firmware import Firmware
from .hardware import HardwarePlant
from .lockstep import Lockstep
from .port import TICK, Port
from .urls import Address, CanAddress, SerialAddress, join_urls

SHARED_WAIT = 0.001  # s
LONGEST_CATCH_UP = 0.25  # s: after a longer stall, such as a laptop's sleep, the time is lost

Connector = Callable[[Workcell, str, bool, float, Clock, bool], HardwarePlant]


class Emulator:
    """A twin that answers as the machine would. Get one from `emulate`.

    Attributes:
        url: what `connect` takes to reach it.
        twin: the simulation, to set a payload or a pose on.
    """

    def __init__(
        self, twin: Twin, firmwares: Mapping[str, Firmware], faults: Faults, connector: Connector
    ) -> None:
        """`firmwares` has each link's, by the link's name."""
        self.twin = twin
        self.firmwares = dict(firmwares)
        self.ports = [firmware.port for firmware in firmwares.values()]
        self.url = join_urls({name: str(f.port.link.address) for name, f in firmwares.items()})
        self._faults = faults
        self._connector = connector
        self._twin_time = 0.0
        self._step()  # compiles the kernels before anyone is waiting for an answer

    @property
    def firmware(self) -> Firmware:
        """That of the first link, which for most machines is the only one."""
        return next(iter(self.firmwares.values()))

    @property
    def port(self) -> Port:
        return self.firmware.port

    def inject(self, fault: str) -> None:
        """Add a fault, such as "lose=0.1" or "jam=elbow@2+0.5". Its start counts from now."""
        parsed = parse_fault(fault, self.twin.robot, self.port.now)
        has_can = any(isinstance(port.link.address, CanAddress) for port in self.ports)
        if parsed.kind == "bus-off" and not has_can:
            raise InputError(f"Only a CAN bus can go off: for {self.url}, use the fault silent")
        acted_out = {kind for each in self.firmwares.values() for kind in each.own_faults}
        if parsed.kind in AUTOPILOT_FAULTS and parsed.kind not in acted_out:
            raise InputError(f"Bad fault {fault!r}: {self.twin.robot.name} has no autopilot")
        if parsed.kind == "flag":
            firmware, joint = self._device_of(parsed.joint)
            if not firmware.reports_faults(joint):
                raise InputError(f"Bad fault {fault!r}: that joint reports no faults on this wire")
        self._faults.scheduled.append(parsed)
        self._update_faults()

    def set_fault(self, joint: str, flags: int) -> None:
        """Set the fault flags that a joint's device reports; zero clears them."""
        names = self.twin.robot.joint_names
        if joint not in names:
            raise unknown_name("joint", joint, names)
        self._set_flags(names.index(joint), flags)

    def press_button(self) -> None:
        """Press the operator's button for a moment."""
        self.firmware.press_button()

    def move_joysticks(self, openings: ArrayLike) -> None:
        """Take manual control, with a duty from -1 to 1 for each joint. All zeros lets go."""
        self.firmware.move_joysticks(as_floats(openings, "openings"))

    def endpoint(self) -> dict[str, Any]:
        """Return what another program needs to reach the emulator.

        That is its `url`, and the `port` of a serial link, or the `interface`, `channel` and
        `bitrate` of a CAN bus. A machine with several links has these by name, under `links`.
        """
        links = {name: _details(f.port.link.address) for name, f in self.firmwares.items()}
        return links.get("") or {"url": self.url, "links": links}

    def serve_forever(self) -> None:
        """Run in real time until interrupted."""
        deadline = time.monotonic()
        while True:
            deadline = max(deadline + TICK, time.monotonic() - LONGEST_CATCH_UP)
            self.serve(deadline - time.monotonic())
            while time.monotonic() < deadline:
                self.serve(deadline - time.monotonic())
            self.advance()

    def connect(
        self,
        arm: bool = False,
        dt: float = DEFAULT_PERIOD,
        scene: SceneLike = None,
        accept_doubts: bool = False,
    ) -> HardwarePlant:
        """Return a plant in lockstep: real frames on the real link, without waiting for time."""
        cell = Workcell(self.twin.robot, scene)
        return self._connector(cell, self.url, arm, dt, Lockstep(self), accept_doubts)

    def close(self) -> None:
        """Close the links."""
        for port in self.ports:
            port.link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def serve(self, timeout: float, port: Port | None = None) -> bool:
        """Wait for something from a client, on one port or on any. Return whether anything came."""
        ports = [port] if port else self.ports
        if len(ports) > 1:  # none may be left unheard for long
            timeout = min(timeout, SHARED_WAIT)
        arrivals = [each.take_in(timeout / len(ports)) for each in ports]
        if any(arrivals):
            self._pass_on()
        return any(arrivals)

    def advance(self) -> None:
        """Let one tick pass."""
        for port in self.ports:
            port.ticks += 1
        if self._faults.scheduled:
            self._update_faults()
        self._step()
        self._pass_on()

    def _step(self) -> None:
        self._notice_reset()
        commands = np.zeros(len(self.twin.robot.joint_names))
        modes = np.full(len(commands), "velocity", dtype=object)  # a joint on no link stands still
        thrusters = None
        for firmware in self.firmwares.values():
            firmware.tick()
            own = firmware.robot.indices
            commands[own], modes[own] = firmware.drive_commands()
            if firmware.thruster_commands is not None:
                thrusters = firmware.thruster_commands
        if thrusters is None:
            state = self.twin.step(commands, modes.tolist())
        else:
            state = self.twin.step_thrusters(commands, modes.tolist(), thrusters)
        self._twin_time = float(state.time)
        for firmware in self.firmwares.values():
            firmware.report()

    def _pass_on(self) -> None:
        for firmware in self.firmwares.values():
            firmware.port.pass_out()
            for received in firmware.port.arrivals():
                self._notice_reset()
                firmware.handle(received)

    def _notice_reset(self) -> None:
        """A twin that its user has put in a new pose must not run back to its old targets."""
        twin_time = float(self.twin.read().time)
        if twin_time < self._twin_time:
            for firmware in self.firmwares.values():
                firmware.forget_commands()
        self._twin_time = twin_time

    def _update_faults(self) -> None:
        faults = self._faults
        was_off = faults.has("bus-off")
        jammed = faults.joints("jam")
        flagged = faults.joints("flag")
        faults.advance(self.port.now, self.twin.read())
        if faults.has("bus-off") and not was_off:
            for port in self.ports:
                port.link.send_error()
        if faults.joints("jam") != jammed:
            self.twin.jam(faults.joints("jam"))
        for joint in flagged:
            self._set_flags(joint, 0)
        for joint in faults.joints("flag"):
            self._set_flags(joint, 1)

    def _set_flags(self, joint: int, flags: int) -> None:
        firmware, own = self._device_of(joint)
        firmware.port.flags[own] = flags

    def _device_of(self, joint: int) -> tuple[Firmware, int]:
        """Return the firmware that has one of the robot's joints, and the joint's index there."""
        firmware = next(f for f in self.firmwares.values() if joint in f.robot.indices)
        return firmware, firmware.robot.indices.tolist().index(joint)


def _details(address: Address) -> dict[str, Any]:
    details: dict[str, Any] = {"url": str(address)}
    if isinstance(address, CanAddress):
        details["interface"] = address.interface
        details["channel"] = address.channel
        details["bitrate"] = address.bitrate
    elif isinstance(address, SerialAddress):
        details["port"] = address.port
    return details
