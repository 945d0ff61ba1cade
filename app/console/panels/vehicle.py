"""A floating base: its depth and heading, the water round it, and a view that follows it."""

from typing import Any

import numpy as np

from ....twin.model.base_poses import POSITION
from ....twin.rendering.afloat import SURFACE, depth_and_heading_text
from ....twin.support.arrays import Array
from ..console import Console
from ..figure import rgb
from ..panel import Panel
from ..stage import Sight
from ..text import Text

LEEWAY = 0.1  # of the camera's distance, by which the vehicle may be off centre
TILE = 8.0  # sizes of the robot: the specks in the water repeat at this distance
SPECKS = 60  # in a tile


class VehiclePanel(Panel):
    """Specks stand still in the water, so that motion shows even where there is no scene."""

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self._text = Text(self.gui, lines=1)
        self._follows = self.gui.add_checkbox("Follow the vehicle", True)
        self._opened_at = self._place()
        self._followed_to: dict[int, Array] = {}  # by browser
        self._tile = TILE * self.cell.size
        self._water = None if self.robot.config.water.dry else self._add_water()

    def see(self, sight: Sight) -> None:
        read = sight.base if sight.snapshot.base is None else sight.snapshot.base
        if read is None or sight.base is None:
            return
        unplaced = "; x and y are unknown" if np.isnan(read[:2]).any() else ""
        self._text.show(depth_and_heading_text(self.robot, read) + unplaced)
        if self._water is not None:
            specks, surface = self._water
            stated = self.robot.config.water.surface
            x, y, z = self._tile * np.round(sight.base[POSITION] / self._tile)
            specks.position = (x, y, min(z, (stated or 0.0) - 1.5 * self._tile))
            surface.position = (x, y, stated or 0.0)
            # Water with no stated surface is everywhere, so none is drawn through the robot.
            surface.visible = stated is not None or bool(sight.base[2] < -self.cell.size)

    def tick(self, elapsed: float) -> None:
        place = self._place()
        clients = self.console.server.get_clients()
        earlier = self._followed_to
        self._followed_to = dict.fromkeys(clients, place)
        for number, client in clients.items():
            has_moved = not np.array_equal(earlier.get(number, self._opened_at), place)
            if has_moved and self._follows.value:
                _bring_into_view(client, place)

    def _place(self) -> Array:
        """Return where the base was last drawn, in the scene's frame."""
        body = self.robot.model.body(self.robot.base_link).id
        return self.cell.to_scene(self.console.sight.poses[body, :3])

    def _add_water(self) -> tuple[Any, Any]:
        scene = self.console.server.scene
        one_tile = np.random.default_rng(0).uniform(-0.5, 0.5, (SPECKS, 3))
        corners = np.indices((3, 3, 3)).reshape(3, -1).T - 1
        specks = scene.add_point_cloud(
            "/base/specks",
            self._tile * (corners[:, None] + one_tile).reshape(-1, 3),
            rgb(SURFACE),
            point_size=0.015 * self.cell.size,
            point_shape="circle",
        )
        surface = scene.add_grid(
            "/base/surface",
            width=10 * self._tile,
            height=10 * self._tile,
            cell_size=self._tile / 4,
            cell_color=rgb(SURFACE),
            section_size=self._tile,
            section_color=rgb(SURFACE),
            visible=False,
        )
        return specks, surface


def _bring_into_view(client: Any, place: Array) -> None:
    """Move a browser's camera just far enough, keeping its direction and its distance."""
    camera = client.camera
    look_at = camera.look_at
    position = camera.position
    off_centre = float(np.linalg.norm(place - look_at))
    allowed = LEEWAY * float(np.linalg.norm(position - look_at))
    if off_centre > allowed:
        shift = (place - look_at) * (1 - allowed / off_centre)
        with client.atomic():
            camera.position = position + shift
            camera.look_at = look_at + shift
