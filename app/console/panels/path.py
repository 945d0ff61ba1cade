"""A path: loaded or planned, checked, scrubbed and played."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import viser

from ....twin import (
    InputError,
    JointPath,
    RefusedError,
    Verdict,
    Workcell,
    check_motion,
    plan_motion,
)
from ....twin.collision.linkage_limits import closable_part
from ....twin.collision.motion import rest_at
from ....twin.model.paths import read_path_file
from ....twin.support.arrays import Array
from ...reports.csv_writer import csv_text, path_rows
from ...reports.verdicts import graded_doubt_lines, headline
from ..console import Console, Use
from ..panel import Panel
from ..playback import Playback
from ..text import Text, verdict_colour

COLOUR = (30, 120, 220)
DRAWN_POINTS = 1500


class CheckedPath(NamedTuple):
    """A path, the name that it is shown by, and its verdict."""

    name: str
    path: JointPath
    verdict: Verdict


class PathPanel(Panel):
    """Plays a path in the view. It never moves a machine.

    The robot follows the time slider, and the ghost stands at the path's end. While the robot is
    following something else, such as a machine, the ghost follows the slider instead.

    Attributes:
        loaded: the path that is shown, if any.
        playback: the time slider and its button.
    """

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        gui = self.gui
        self.loaded: CheckedPath | None = None
        # The last path that was uploaded, and the notes on how it was read.
        self._reading: tuple[JointPath | None, list[str]] = (None, [])
        self._start = np.array(self.robot.home)
        self._upload = console.on(gui.add_upload_button("Load a path"), self._read)
        self._margin = gui.add_number("Margin (m)", 0.0, min=0.0, step=0.001)
        console.on(self._margin, self._check_again)
        self._text = Text(gui)
        self._text.show("No path is loaded")
        self.playback = Playback(console, self._show)
        console.on(gui.add_button("Jump to the first contact"), self._jump)
        with gui.add_folder("Plan a path"):
            console.on(gui.add_button("Start from this pose"), self._mark_start)
            console.on(gui.add_button("Plan to this pose"), self._plan)
            console.on(gui.add_button("Save the path"), self._save)
        console.path_listeners.append(self.load)

    def load(self, name: str, path: JointPath, verdict: Verdict) -> None:
        """Show a path and its verdict, and go to where it first comes too close."""
        self.loaded = CheckedPath(name, path, verdict)
        self._margin.value = verdict.margin
        self.playback.cover(path.times[0], path.times[-1])
        uploaded, notes = self._reading
        self._text.show(
            f"{name}: {headline(verdict)}",
            *verdict.reasons(),
            *graded_doubt_lines(verdict.doubts),
            *(f"Note: {note}" for note in notes if path is uploaded),
            *(f"Note: {note}" for note in self._cell_of(path).unchecked_along(path)),
            colour=verdict_colour(verdict),
        )
        tool_points = self.cell.to_scene(self._tool_points(path))
        self.console.stage.line("/path", [tool_points], COLOUR, width=2)
        self.playback.seek(verdict.too_close.time if verdict.too_close else -np.inf)

    def tick(self, elapsed: float) -> None:
        self.playback.tick(elapsed)

    def _tool_points(self, path: JointPath) -> Array:
        if (closable := closable_part(self.robot, path)) is None:
            return np.zeros((0, 3))
        times = np.linspace(closable.times[0], closable.times[-1], DRAWN_POINTS)
        rest = rest_at(self._cell_of(path), closable, times)
        return np.array([self.console.stage.poser(qpos)[-1, :3] for qpos in rest.qpos])

    def _cell_of(self, path: JointPath) -> Workcell:
        """Return the workcell for a path. Unless that has the base's poses, the base stays put."""
        is_stated = path.base is not None or self.console.snapshot.base is None
        return self.cell if is_stated else self.console.cell_here

    def _require_path(self) -> CheckedPath:
        if self.loaded is None:
            raise RefusedError("There is no path yet: load one, or plan one")
        return self.loaded

    def _show(self, time: float) -> None:
        console = self.console
        path = self._require_path().path
        if console.followed or console.driver.busy:
            ghost_time = time
        else:
            console.move(path.at(time), time, path.base_at(time))
            ghost_time = path.times[-1]
        ghost = path.at(ghost_time)
        shown = ghost if self.robot.joint_map.closes(ghost) else None
        console.overlay = console.overlay._replace(ghost=shown, ghost_base=path.base_at(ghost_time))

    def _jump(self, event: object) -> None:
        verdict = self._require_path().verdict
        found = verdict.too_close or (verdict.breaches[0] if verdict.breaches else verdict.closest)
        self.playback.seek(found.time if found else -np.inf)
        if verdict.clear:
            raise RefusedError("No contact was found: this is where the path comes closest")

    def _read(self, event: object) -> None:
        with _uploaded(self._upload.value) as file:
            source = read_path_file(file, self.robot)
        name = self._upload.value.name
        self._reading = (source.path, [note.replace(str(file), name) for note in source.notes])
        self._check_and_load(name, source.path)

    def _check_again(self, event: object) -> None:
        if self.loaded:
            self._check_and_load(self.loaded.name, self.loaded.path)

    def _check_and_load(self, name: str, path: JointPath) -> None:
        self.load(name, path, check_motion(self._cell_of(path), path, self._margin.value))

    def _mark_start(self, event: object) -> None:
        self._start = self.console.snapshot.q
        self.console.overlay = self.console.overlay._replace(ghost=self._start, ghost_base=None)
        self._text.show("Now pose the robot at its goal, and plan to it")

    def _plan(self, event: object) -> None:
        margin = self._margin.value
        cell = self.console.cell_here
        path = plan_motion(cell, self._start, self.console.snapshot.q, margin=margin or None)
        self.load("plan.csv", path, check_motion(cell, path, margin))

    def _save(self, event: Use) -> None:
        text = csv_text(path_rows(self.robot, self._require_path().path))
        event.client.send_file_download("plan.csv", text.encode(), save_immediately=True)


@contextmanager
def _uploaded(file: viser.UploadedFile) -> Iterator[Path]:
    """Yield an upload as a file, and have errors call it by the name that it came with."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload")
        path.write_bytes(file.content)
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), file.name)) from error
