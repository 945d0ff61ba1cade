"""Where an emulated device meets its link and its joints, through whatever faults are set."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..twin import BaseState, JointState, Twin, Water
from ..twin.plant import Switches
from ..twin.support.arrays import Array, Indices
from .faults import Faults
from .links import Link, Received
from .wired import WiredRobot

TICK = 0.01  # s


class Port:
    """What a `Firmware` has of the world. Joints are counted as its `WiredRobot` counts them.

    Attributes:
        link: the machine's end of the link. Send through `send`, so that faults can strike.
        ticks: how many ticks of 10 ms have passed.
        flags: for each joint, the fault that its device is to report; zero for none.
    """

    def __init__(self, robot: WiredRobot, link: Link, twin: Twin, faults: Faults) -> None:
        self.link = link
        self.ticks = 0
        self.flags = np.zeros(len(robot.joint_names), dtype=np.int64)
        self._joints: Indices = robot.indices
        self._twin = twin
        self._faults = faults
        # What is held up on the wire, each with the tick at which it comes through.
        self._inbox: deque[tuple[int, Received]] = deque()
        self._outbox: deque[tuple[int, Callable[[], None]]] = deque()

    @property
    def now(self) -> float:
        """The emulator's time (s)."""
        return self.ticks * TICK

    @property
    def water(self) -> Water | None:
        """What the machine is in; None is air."""
        return self._twin.water

    def readings(self) -> JointState:
        """Return the joints' state as their sensors give it."""
        return self._own(self._faults.distorted(self._twin.read()))

    def true_state(self) -> JointState:
        """Return the joints' state as it is, whatever faults their sensors have."""
        return self._own(self._twin.read())

    def base_readings(self) -> BaseState:
        """Return a floating base's state as its sensors give it, with NaN where it has none."""
        return self._faults.distorted_base(self._twin.read_base())

    def acceleration(self) -> Array:
        """Return what a floating base's accelerometer feels (m/s²), in the base's axes."""
        return self._twin.read_sensors().acceleration

    def has_fault(self, kind: str) -> bool:
        return self._faults.has(kind)

    def jump(self, joint: int) -> float:
        """Return how far a fault has made a joint's reading jump."""
        return self._faults.jump(int(self._joints[joint]))

    def switches(self) -> Switches:
        lower, upper, contact = self._twin.switches()
        return Switches(lower[self._joints], upper[self._joints], contact)

    def drive(self, joint: int) -> Any:
        """Return the record of a joint's drive in the twin, whose limits and gains may be set."""
        return self._twin.engine.drives.table[0, self._joints[joint]]

    def send(self, data: Any, to: Any = None) -> None:
        """Send a frame, through whatever is wrong with the wire."""
        faults = self._faults
        if not faults.active and not self._outbox:
            self.link.send(data, to)
            return
        if faults.cut_off or faults.strikes("lose"):
            return
        for _ in range(1 + faults.strikes("repeat")):
            self._outbox.extend(enumerate(self._parts(data, to), self._due()))  # a tick apart
        self.pass_out()

    def take_in(self, timeout: float) -> bool:
        """Wait for something to arrive, and return whether it did."""
        received = self.link.receive(timeout)
        if received and not self._faults.cut_off and not self._faults.strikes("lose"):
            self._inbox.append((self._due(), received))
        return received is not None

    def arrivals(self) -> Iterator[Received]:
        """Yield what has come through the wire by now."""
        while self._inbox and self._inbox[0][0] <= self.ticks:
            _, received = self._inbox.popleft()
            yield received

    def pass_out(self) -> None:
        """Send what is due, in order."""
        while self._outbox and self._outbox[0][0] <= self.ticks:
            _, send = self._outbox.popleft()
            send()

    def _parts(self, data: Any, to: Any) -> list[Callable[[], None]]:
        faults = self._faults
        if faults.strikes("corrupt"):
            return [partial(self.link.send_damaged, data, to, faults.draw.random())]
        if faults.strikes("split"):
            return self.link.halves(data, to, faults.draw.random())
        return [partial(self.link.send, data, to)]

    def _due(self) -> int:
        return self.ticks + round(self._faults.amount("delay") / TICK)

    def _own(self, state: JointState) -> JointState:
        return JointState(state.time, *(values[self._joints] for values in state[1:]))
