"""The machine's side of a protocol: what its devices do with each frame, and in each tick."""

from abc import ABC, abstractmethod

import numpy as np

from ..twin import InputError
from ..twin.plant import Mode
from ..twin.support.arrays import Array
from .links import Received
from .port import Port
from .wired import WiredRobot


class Firmware(ABC):
    """Acts as a machine's devices do, for an `Emulator`, which adds the twin, time and faults.

    It must have `handle`. Every 10 ms the emulator calls `tick`, steps the twin with `commands`,
    and calls `report`.

    Attributes:
        robot: the joints on this link, and the [wire] table.
        port: its link, its sensors and its clock.
        commands, modes: what each joint's drive is doing. At first that is standing still.
        thruster_commands: each thruster's, from -1 to 1, if this firmware drives a vehicle.
    """

    own_faults: tuple[str, ...] = ()  # the kinds that it acts out, when `port.has_fault` says so

    def __init__(self, robot: WiredRobot, port: Port) -> None:
        self.robot = robot
        self.port = port
        self.commands = np.zeros(len(robot.joint_names))
        self.modes: list[Mode] = ["velocity"] * len(robot.joint_names)
        self.thruster_commands: Array | None = None

    @abstractmethod
    def handle(self, received: Received) -> None:
        """Act on what a client sent, and answer it through `port.send`."""

    def tick(self) -> None:
        """Do what happens with time alone, such as a watchdog's running out."""

    def report(self) -> None:
        """Send whatever the machine sends unasked."""

    def command(self, joint: int, value: float, mode: Mode = "position") -> None:
        """Have a joint's drive follow a command until it gets another."""
        self.commands[joint] = value
        self.modes[joint] = mode

    def drive_commands(self) -> tuple[Array, list[Mode]]:
        """Return what the twin is given in this tick: `commands`, unless they are overridden."""
        return self.commands, self.modes

    def forget_commands(self) -> None:
        """Have every joint stand still. This is called when the twin is put in a new pose."""
        for joint in range(len(self.modes)):
            self.command(joint, 0.0, "velocity")

    def reports_faults(self, joint: int) -> bool:
        """Whether `port.flags` reaches the host for this joint."""
        return False

    def press_button(self) -> None:
        raise InputError(f"{self.robot.name} has no button")

    def move_joysticks(self, openings: Array) -> None:
        raise InputError(f"{self.robot.name} has no manual mode")
