"""Putting a console together from its panels."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ...bridge import HardwarePlant
from ...twin import Workcell
from .console import Console
from .panel import Panel
from .panels.clearance import ClearancePanel
from .panels.measure import MeasurePanel
from .panels.path import PathPanel
from .panels.plots import PlotPanel
from .panels.pose import PosePanel
from .panels.rope import RopePanel
from .panels.shapes import ShapesPanel
from .panels.spraying import SprayPanel
from .panels.stop import StopPanel
from .panels.tool_camera import ToolCameraPanel
from .panels.trace import TracePanel
from .panels.viewpoints import ViewpointPanel

TASK_PANELS: list[type[Panel]] = [SprayPanel, RopePanel]
TABS: dict[str, list[type[Panel]]] = {
    "Pose": [PosePanel],
    "Path": [PathPanel],
    "View": [ShapesPanel, TracePanel, MeasurePanel, ViewpointPanel],
    "Live": [PlotPanel, ToolCameraPanel],
}


@contextmanager
def open_console(
    cell: Workcell,
    port: int = 0,
    machine: HardwarePlant | None = None,
    may_arm: bool = False,
    following: str | None = None,
) -> Iterator[Console]:
    """Yield a console, and print its address. With `following`, the caller moves the robot."""
    console = Console(cell, port, machine, may_arm, following)
    try:
        _lay_out(console, with_tasks=following is None)
        console.tick(0.0)
        print(
            f"The console is at {console.server.url}  (Ctrl-C ends it)", file=sys.stderr, flush=True
        )
        yield console
    finally:
        console.close()


def _lay_out(console: Console, with_tasks: bool) -> None:
    gui, robot, scene = console.server.gui, console.cell.robot, console.cell._scene.name
    gui.configure_theme(
        show_logo=False,
        show_share_button=False,
        brand_color=(23, 105, 170),
    )
    gui.main_panel.dock_right()
    gui.main_panel.set_width(390)
    gui.set_panel_label(f"{robot.name} in {scene}" if scene else robot.name)
    tasks = [panel for panel in TASK_PANELS if with_tasks and panel.suits(robot)]
    if tasks or console.followed:
        console.panels.append(StopPanel(console))
    console.panels.append(ClearancePanel(console))
    console.add_hint_line()
    tabs = gui.add_tab_group()
    for title, panels in {"Task": tasks, **TABS}.items():
        if panels:
            with tabs.add_tab(title):
                console.panels += [panel(console) for panel in panels]
