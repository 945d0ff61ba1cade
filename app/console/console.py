"""The console: one page for any robot.

Every use of a control joins a queue, which one thread works through between frames. Two actions
therefore never run at once, and an action that fails only shows a hint.
"""

import contextlib
import operator
import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...bridge.mirror import Mirror
from ...twin import BaseState, JointPath, RefusedError, Verdict, Workcell
from ...twin.support.arrays import Array
from ..reports.mirror_text import measured_pose
from .driver import Driver, hint_for
from .server import GuardedServer
from .sights import Overlay, Snapshot, sights_of
from .stage import Sight, Stage
from .text import BAD, Text

FRAME_PERIOD = 0.05  # s


class Use(NamedTuple):
    """Who used a control, the value that it then had, and the phase of a drag."""

    client: Any
    value: Any
    phase: str


class Watcher(Protocol):
    """What the console needs of a panel."""

    def see(self, sight: Sight) -> None:
        """Respond to a newly drawn pose."""

    def tick(self, elapsed: float) -> None:
        """Keep up to date. `elapsed` is in seconds."""


class Console:
    """Draws whatever `snapshot` and `overlay` hold. Any thread may set those two.

    Attributes:
        cell: the robot in its scene.
        snapshot: the robot as it is to be drawn.
        overlay: what is to be drawn with it.
        sight: what was last drawn.
        followed: the name of what moves the robot, if that is not the console.
        goal: where the operator has posed the ghost, for a machine to go to.
        panels: the parts of the side panel.
        path_listeners: each is called with the name, the path and the verdict of `load_path`.
        server: serves the page.
        stage: the three-dimensional view.
        driver: reads and moves the machine or the twin.
        hint_text: what the operator is being told.
    """

    def __init__(
        self,
        cell: Workcell,
        port: int,
        mirror: Mirror | None,
        may_arm: bool,
        following: str | None,
    ) -> None:
        self.cell = cell
        self.snapshot = Snapshot(np.array(cell.robot.home))
        self.overlay = Overlay()
        self.followed = following or ("the machine" if mirror else None)
        self.goal: Array | None = None
        self.panels: list[Watcher] = []
        self.path_listeners: list[Callable[[str, JointPath, Verdict], None]] = []
        self.hint_text = ""
        self.server = GuardedServer(port, watchful=mirror is not None)
        self.stage = Stage(self.server.scene, cell)
        self.sight = self.stage.draw(self.snapshot, self.overlay)
        self.driver = Driver(mirror, may_arm, self.hint)
        # Each action is queued with the number of halts that there had been before it.
        self._actions: queue.SimpleQueue[tuple[int, Callable[[], None]]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._drawn: tuple[Snapshot, Overlay, bool] | None = None
        self._hint: Text | None = None
        self._last_reading: object = None

    def show(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot

    def show_environment(self, env: Any) -> None:
        snapshot, self.overlay = sights_of(env)
        if self.driver.mirror is None:
            self.snapshot = snapshot

    def hint(self, text: str) -> None:
        """Tell the operator something, until the next action. Any thread may call this."""
        self.hint_text = text

    def add_hint_line(self) -> None:
        self._hint = Text(self.server.gui, lines=1)

    def move(self, q: Array, time: float | None = None, base: Array | None = None) -> None:
        """Put the robot at a pose. If it mirrors a machine, put its ghost there instead.

        Without `base`, a floating base stays where it is.
        """
        if self.driver.busy or (self.followed and not self.driver.may_arm):
            raise RefusedError(f"The robot is following {self.followed or 'its task'}")
        robot = self.cell.robot
        # A path is shown past a follower's stop, since its verdict names that.
        can_take = robot.joint_map.within_limits if time is None else robot.joint_map.closes
        if robot.joint_map.has_loops and not can_take(q):
            raise RefusedError(f"The linkage cannot take the pose {robot.pose_text(q)}")
        if self.followed:
            self.goal = np.array(q)
            self.overlay = self.overlay._replace(ghost=self.goal, ghost_base=None)
        else:
            base = self.snapshot.base if base is None else base
            self.snapshot = Snapshot(np.array(q), time, base=base)

    @property
    def posed(self) -> Array:
        """The joint positions that the operator's next move starts from."""
        return self.snapshot.q if self.goal is None else self.goal

    @property
    def cell_here(self) -> Workcell:
        """The workcell, with a floating base held where it was last drawn."""
        base = self.sight.base
        if base is None:
            return self.cell
        if self.cell.obstacles and not self.sight.is_placed:
            raise RefusedError("The base's position is not known, so nothing can be checked")
        return self.cell.held_at(BaseState(base[:3], base[3:]))

    def panel[Kind](self, kind: type[Kind]) -> Kind:
        """Return the panel of a class."""
        return next(panel for panel in self.panels if isinstance(panel, kind))

    def on(self, handle: Any, action: Callable[[Use], None]) -> Any:
        """Have `action` called whenever an operator uses a control, and return the control."""

        # viser runs a coroutine on the server's own thread, which keeps the events in order.
        async def enqueue(event: Any) -> None:
            if event.client is None:  # The console itself set the value.
                return
            # The value is read now, since a frame may change it before the action runs.
            use = Use(event.client, getattr(handle, "value", None), getattr(event, "phase", ""))
            self.later(lambda: action(use))

        if hasattr(handle, "on_upload"):
            handle.on_upload(enqueue)
        elif hasattr(handle, "on_update"):
            handle.on_update(enqueue)
        else:
            handle.on_click(enqueue)
        return handle

    def later(self, action: Callable[[], None]) -> None:
        """Run an action before the next frame. Any thread may call this."""
        self._actions.put((self.driver.halts, action))

    def redraw(self) -> None:
        """Draw the next frame even if nothing has changed."""
        self._drawn = None

    def load_path(self, name: str, path: JointPath, verdict: Verdict) -> None:
        """Show a checked path, ready to be played."""
        for listener in self.path_listeners:
            listener(name, path, verdict)

    def tick(self, elapsed: float) -> None:
        """Do what was asked for, and draw one frame."""
        for _ in range(self._actions.qsize()):
            self.hint("")
            self.driver.asked_after, action = self._actions.get()
            with self._hinting():
                action()
        for panel in self.panels:
            with self._hinting():
                panel.tick(elapsed)
        self._follow_mirror()
        with self._hinting(), self.server.atomic():
            self._draw()
        if self._hint:
            self._hint.show(self.hint_text, colour=BAD)

    def serve_until_interrupted(self) -> None:
        with contextlib.suppress(KeyboardInterrupt):
            self._serve()

    @contextlib.contextmanager
    def in_background(self) -> Iterator[None]:
        """Serve from another thread while the block runs."""
        thread = threading.Thread(target=self._serve, name="console", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._closing.set()
            thread.join()
            self._closing.clear()

    def close(self) -> None:
        self.driver.close()
        self.server.stop()

    def _follow_mirror(self) -> None:
        mirror = self.driver.mirror
        if mirror is not None and (reading := mirror.seen) is not self._last_reading:
            self._last_reading = reading
            self.snapshot = Snapshot.of_state(reading.state)._replace(base=measured_pose(reading))

    def _draw(self) -> None:
        mirror = self.driver.mirror
        stale = mirror is not None and mirror.stale
        wanted = (self.snapshot, self.overlay, stale)
        if self._drawn is None or not all(map(operator.is_, wanted, self._drawn, strict=True)):
            self._drawn = wanted
            self.sight = self.stage.draw(self.snapshot, self.overlay)
            for panel in self.panels:
                panel.see(self.sight)
        self.stage.robot.fade(stale)
        for drawing in self.stage.drawings:
            drawing.update(self.overlay)

    def _serve(self) -> None:
        last = time.monotonic()
        while not self._closing.wait(max(last + FRAME_PERIOD - time.monotonic(), 0.005)):
            now = time.monotonic()
            self.tick(now - last)
            last = now

    @contextlib.contextmanager
    def _hinting(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The console must stay up to report any failure.
            self.hint(hint_for(error))
