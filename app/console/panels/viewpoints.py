"""Places to look from: the scene's, a few round the robot, and those that an operator stores."""

import hashlib
from typing import Any, Literal

import numpy as np
import platformdirs
import tomlkit

from ....twin import InputError, RefusedError
from ....twin.collision.scenes.schema import View
from ....twin.support.files import read_versioned, write_text
from ....twin.support.schema import Table
from ..console import Console, Use
from ..panel import Panel

FOV = 0.7  # rad
_AFLOAT = 3.0  # sizes of a floating robot to stand back by, so that its surroundings show
_DIRECTIONS = {
    "Robot": (0.5, -0.8, 0.4),
    "Side": (0.0, -1.0, 0.02),
    "Front": (1.0, 0.0, 0.02),
    "Top": (0.0, -0.02, 1.0),
}


class _Stored(Table):
    format: Literal[1]
    views: tuple[View, ...] = ()


class ViewpointPanel(Panel):
    """Moves the browser's camera. Views are stored apart for each robot and scene."""

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        scene = self.cell.scene
        key = hashlib.sha256(repr((self.robot.name, scene.name)).encode()).hexdigest()
        self._file = platformdirs.user_state_path("fieldrig") / "views" / f"{key[:16]}.toml"
        low, high = console.stage.picture.bounds(console.sight.poses)
        size = max(float(np.linalg.norm(high - low)), self.robot.reach)
        self._distance = (1.35 if self.cell.base_entries is None else _AFLOAT) * size
        self._standard = {name: self._of_robot(name) for name in _DIRECTIONS}
        views = (*scene.views, *self._standard.values(), *self._stored())
        self._views = {view.name: view for view in views}
        first = next(iter(self._views.values()))
        camera = console.server.initial_camera
        camera.position = first.position
        camera.look_at = first.look_at
        camera.fov = FOV
        camera.near = min(size / 100, 0.5)  # viser draws the backdrop 1 m away.
        camera.far = size * 100
        self._choice = console.on(self.gui.add_dropdown("Viewpoint", list(self._views)), self._go)
        console.on(self.gui.add_button("Go to it"), self._go)
        self._name = self.gui.add_text("Name", "My view")
        console.on(self.gui.add_button("Store this view"), self._store)

    def _of_robot(self, name: str) -> View:
        """Return a standard view of the robot where it now is."""
        middle = self.console.stage.picture.bounds(self.console.sight.poses).mean(axis=0)
        return _view(name, middle + self._distance * np.array(_DIRECTIONS[name]), middle)

    def _go(self, event: Use) -> None:
        view = self._views[self._choice.value]
        if self.cell.base_entries is not None and view is self._standard.get(view.name):
            view = self._of_robot(view.name)
        camera = event.client.camera
        with event.client.atomic():
            camera.position = np.array(view.position)
            camera.look_at = np.array(view.look_at)

    def _store(self, event: Use) -> None:
        name = self._name.value.strip()[:80]
        if not name:
            raise RefusedError("Give the view a name first")
        camera = event.client.camera
        view = _view(name, camera.position, camera.look_at)
        self._views[name] = view
        self._choice.options = list(self._views)
        self._choice.value = name
        by_name = {kept.name: kept for kept in (*self._stored(), view)}
        newest = [kept.model_dump() for kept in by_name.values()]
        write_text(self._file, tomlkit.dumps({"format": 1, "views": newest}))

    def _stored(self) -> tuple[View, ...]:
        try:
            return read_versioned(self._file, _Stored, 1).views if self._file.exists() else ()
        except InputError as error:
            self.console.hint(f"The stored views cannot be read. {error}")
            return ()


def _view(name: str, position: Any, look_at: Any) -> View:
    return View(name=name, position=position.tolist(), look_at=look_at.tolist())
