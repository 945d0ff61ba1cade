"""Moving a machine: the operator poses the ghost, previews a checked path, and confirms it."""

from typing import NamedTuple

import numpy as np

from ....bridge import HardwarePlant
from ....policies.path_following import SETTLING, ready_path
from ....twin import JointPath, RefusedError, check_motion, plan_motion
from ....twin.support.arrays import Array
from ....twin.support.doubts import Doubt
from ...reports.verdicts import graded_doubt_lines, headline
from ..console import Console
from ..driver import Work
from ..panel import Panel
from ..text import Text, verdict_colour
from .path import PathPanel

MARGIN = 0.02  # of the reach, where both ends leave room for it
DRIFT = 0.02  # s of travel at top speed, by which the machine may move after a preview


class Preview(NamedTuple):
    """The ghost's pose, the checked path there, and the doubts of that check."""

    goal: Array
    path: JointPath
    doubts: tuple[Doubt, ...]


class TeleoperationPanel(Panel):
    """Sends the machine along a previewed path, once that is confirmed and checked again."""

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        gui = self.gui
        self._previewed: Preview | None = None
        with gui.add_folder("Move the machine"):
            self._speed = gui.add_slider("Speed (%)", 5, 60, 5, 25)
            console.on(self._speed, self._forget_preview)
            console.on(gui.add_button("Preview"), self._preview)
            console.on(gui.add_button("Confirm", color="orange"), self._confirm)
            self._text = Text(gui)
        self._text.show("Pose the ghost, and press Preview")

    def tick(self, elapsed: float) -> None:
        if self._previewed and self._previewed.goal is not self.console.goal:
            self._previewed = None
            self._text.show("The ghost has moved: press Preview again")

    def _forget_preview(self, event: object) -> None:
        self._previewed = None

    def _preview(self, event: object) -> None:
        console = self.console
        self._previewed = None
        cell = console.cell_here
        if console.goal is None:
            raise RefusedError("First pose the ghost, with the sliders or by dragging its tool")
        if console.driver.busy:
            raise RefusedError("The machine is moving: wait, or stop it")
        start = self._position().clip(self.robot.lower, self.robot.upper)
        room = min(cell.clearance(q).distance for q in (start, console.goal))
        margin = min(MARGIN * cell.size, room / 2)
        speed = np.clip(self._speed.value / 100, 0.05, 0.6)
        goal = self.robot.nearest_turn(console.goal, start)
        path = plan_motion(cell, start, goal, margin=margin, speed=speed)
        verdict = check_motion(cell, path)
        console.load_path("Preview", path, verdict)
        console.panel(PathPanel).playback.seek(0.0, playing=True)
        self._previewed = Preview(console.goal, path, verdict.doubts)
        lines = [f"{headline(verdict)}. It takes {path.times[-1]:.1f} s"]
        lines += graded_doubt_lines(verdict.doubts)
        if not cell.obstacles:
            lines.append("There is no scene, so only the robot itself was checked")
        self._text.show(*lines, colour=verdict_colour(verdict))

    def _confirm(self, event: object) -> None:
        console = self.console
        preview = self._previewed
        machine = console.driver.armed_machine(preview.doubts if preview else ())
        if machine is None or preview is None or preview.goal is not console.goal:
            raise RefusedError("There is nothing to confirm: press Preview first")
        self._previewed = None
        self._insist_at_start(self._position(), preview.path)
        console.driver.begin(self._work(machine, preview.path))
        console.panel(PathPanel).playback.seek(np.inf)
        self._text.show("Confirmed")

    def _position(self) -> Array:
        mirror = self.console.driver.mirror
        if mirror is None or mirror.machine is None or mirror.stale:
            raise RefusedError("Where the machine stands is not known: its readings are stale")
        if not mirror.machine.knows_its_pose():
            raise RefusedError("The machine must first find its limit switches, as its task does")
        return mirror.seen.state.position

    def _insist_at_start(self, q: Array, path: JointPath) -> None:
        drift = abs(q.clip(self.robot.lower, self.robot.upper) - path.q[0])
        if (drift > DRIFT * self.robot.max_speed).any():
            raise RefusedError("The machine has moved since the preview: press Preview again")

    def _work(self, machine: HardwarePlant, path: JointPath) -> Work:
        try:
            self._insist_at_start(machine.reset().position, path)
            whole = ready_path(machine, JointPath(*path), self.console.cell_here)
            for time in np.arange(machine.dt, whole.times[-1] + SETTLING, machine.dt):
                machine.await_operator()
                machine.step(whole.at(time))
                yield machine.dt
        finally:
            machine.stop()
