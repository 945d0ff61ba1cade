"""Putting a console together from its panels."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from ...bridge.mirror import Mirror
from ...bridge.recording.vehicle_reading import VehicleRecording
from ...twin import FieldrigError, Workcell
from ...twin.logs.log import Log
from ..reports.extras import extras_of
from .camera_feed import CameraFeed
from .console import Console
from .panel import Panel
from .panels.clearance import ClearancePanel
from .panels.doubts import DoubtsPanel
from .panels.machine import MachinePanel
from .panels.measure import MeasurePanel
from .panels.path import PathPanel
from .panels.plots import PlotPanel
from .panels.pose import PosePanel
from .panels.replay import ReplayPanel
from .panels.shapes import ShapesPanel
from .panels.stop import StopPanel
from .panels.teleoperation import TeleoperationPanel
from .panels.tool_camera import ToolCameraPanel
from .panels.trace import TracePanel
from .panels.vehicle import VehiclePanel
from .panels.video import VideoPanel
from .panels.viewpoints import ViewpointPanel

PanelMaker = Callable[[Console], Panel]

TABS: dict[str, list[PanelMaker]] = {
    "Pose": [PosePanel],
    "Path": [PathPanel],
    "View": [ShapesPanel, TracePanel, MeasurePanel, ViewpointPanel],
    "Live": [PlotPanel, ToolCameraPanel],
}


@contextmanager
def open_console(
    cell: Workcell,
    port: int = 0,
    mirror: Mirror | None = None,
    may_arm: bool = False,
    *,
    following: str | None = None,
    log: Log | None = None,
    recording: VehicleRecording | None = None,
    camera: str | None = None,
) -> Iterator[Console]:
    """Yield a console, and print its address. With `following`, the caller moves the robot.

    `recording` has the motion of a floating base, to be replayed with `log`.
    """
    with ExitStack() as stack:
        leading: dict[str, list[PanelMaker]] = {}
        if mirror is not None:
            leading["Machine"] = [MachinePanel]
        if camera is not None:
            feed = stack.enter_context(closing(CameraFeed(camera)))
            leading.setdefault("Machine", []).insert(0, partial(VideoPanel, feed=feed))
        if log is not None:
            leading["Replay"] = [partial(ReplayPanel, log=log, recording=recording)]
            following = "the log"
        if following is None and (mirror is None or may_arm):
            leading["Task"] = extras_of(cell.robot, "panels")
        tabs = leading | TABS
        if may_arm and cell.robot.joint_names:
            tabs["Pose"] = [PosePanel, TeleoperationPanel]
        console = stack.enter_context(closing(Console(cell, port, mirror, may_arm, following)))
        has_task = bool(leading.get("Task"))
        follows_live_motion = bool(console.followed and not log)
        _lay_out(console, tabs, stoppable=has_task or follows_live_motion)
        console.tick(0.0)
        if following is None:
            console.driver.start()
        address = f"The console is at {console.server.url}  (Ctrl-C ends it)"
        print(address, file=sys.stderr, flush=True)
        try:
            yield console
        except FieldrigError:
            machine = console.driver.machine
            if following and console.driver.halts and machine and machine.fault:
                _keep_holding(console, machine.fault)
            raise


def _keep_holding(console: Console, reason: str) -> None:
    """Wait for Ctrl-C after Stop has ended a run. Returning at once would release the machine."""
    notice = f"{reason}. The machine is held until you press Ctrl-C in the terminal"
    print(notice, file=sys.stderr, flush=True)
    console.hint(notice)
    console.driver.start()  # The run no longer reads the machine.
    console.serve_until_interrupted()


def _lay_out(console: Console, tabs: dict[str, list[PanelMaker]], stoppable: bool) -> None:
    gui = console.server.gui
    robot = console.cell.robot
    scene = console.cell.scene.name
    gui.configure_theme(
        show_logo=False,
        show_share_button=False,
        brand_color=(23, 105, 170),
    )
    gui.main_panel.dock_right()
    gui.main_panel.set_width(390)
    gui.set_panel_label(f"{robot.name} in {scene}" if scene else robot.name)
    if stoppable:
        console.panels.append(StopPanel(console))
    console.panels.append(ClearancePanel(console))
    if console.cell.base_entries is not None:
        console.panels.append(VehiclePanel(console))
    console.panels.append(DoubtsPanel(console))
    console.add_hint_line()
    group = gui.add_tab_group()
    for title, panels in tabs.items():
        if panels:
            with group.add_tab(title):
                console.panels += [panel(console) for panel in panels]
