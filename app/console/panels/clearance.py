"""The closest pair, as words and as a line, and where the tool is."""

import math

from ....twin.collision.motion import length_text
from ..console import Console
from ..panel import Panel
from ..stage import Sight
from ..text import BAD, DOUBTFUL, GOOD, Text

AMBER = (255, 170, 0)


class ClearancePanel(Panel):
    """Names the closest pair above the tabs, and joins it with a line in the view."""

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self._text = Text(self.gui, lines=2)
        self._label = console.server.scene.add_label("/gap/label", "", anchor="top-left")

    def see(self, sight: Sight) -> None:
        cell = self.cell
        gap = cell.closest(sight.readings)
        tool_point = cell.to_scene(sight.poses[-1, :3])
        tool = f"Tool at ({', '.join(f'{x:z.3f}' for x in tool_point)}) m"
        is_lost = bool(cell.obstacles) and not sight.is_placed
        found = math.isfinite(gap.distance) and not is_lost
        self._label.visible = found
        self.console.stage.line("/gap/line", [gap.points] if found else [], AMBER, width=4)
        if is_lost:
            self._text.show("Clearance unknown: no sensor gives the base's position", colour=BAD)
            return
        if not found:
            self._text.show("Nothing here can meet anything", tool)
            return
        one, other = gap.pair
        length = length_text(gap.distance)
        touching = gap.distance < cell.resolution
        self._label.text = "contact" if touching else length
        self._label.position = gap.points[1]
        mirror = self.console.driver.mirror
        if touching:
            self._text.show(f"Collision: {one} meets {other}", tool, colour=BAD)
        elif mirror and mirror.stale:
            self._text.show(f"Clearance unknown; it was {length}", tool, colour=BAD)
        else:
            colour = DOUBTFUL if cell.doubts else GOOD
            self._text.show(f"Clearance {length}: {one} to {other}", tool, colour=colour)
