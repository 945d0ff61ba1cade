"""A log: scrubbed and played, with a ghost at its targets, and its events to jump to."""

import numpy as np

from ....bridge.recording.vehicle_reading import VehicleRecording
from ....twin.logs.log import Log
from ....twin.plant import POSITION
from ....twin.support.arrays import Array
from ...reports.mirror_text import thrust_text
from ..console import Console
from ..panel import Panel
from ..playback import Playback
from ..sights import Overlay, Snapshot
from ..text import Text

MOST_EVENTS = 500


class ReplayPanel(Panel):
    """Poses the robot as a log has it."""

    def __init__(self, console: Console, log: Log, recording: VehicleRecording | None) -> None:
        super().__init__(console)
        self._log = log
        self._recording = recording
        self._thrust = None if recording is None else recording.thrust
        self._thrust_text = Text(self.gui)
        self._playback = Playback(console, self._show)
        events = {
            f"{time:.2f} s, {kind} {text}"[:120]: time
            for time, kind, text in log.events[:MOST_EVENTS]
        }
        if events:
            choice = self.gui.add_dropdown("Event", list(events))
            for control in (choice, self.gui.add_button("Jump to the event")):
                console.on(control, lambda _: self._playback.seek(events[choice.value]))
        lines = [f"{len(log.times):,} rows over {log.times[-1]:.1f} s", *log.notes]
        absent = [log.joints[joint] for joint in np.flatnonzero(np.isnan(log.position).all(axis=0))]
        if absent:
            lines.append(f"Not logged, and shown at home: {', '.join(absent)}")
        if self.cell.holding and recording is None:
            lines.append(f"The base is not logged, and is shown {self.cell.holding}")
        Text(self.gui).show(*lines)
        self._playback.cover(0.0, log.times[-1])
        self._playback.seek(0.0)

    def tick(self, elapsed: float) -> None:
        self._playback.tick(elapsed)

    def _show(self, time: float) -> None:
        log = self._log
        moment = np.array([time])
        row = max(int(np.searchsorted(log.times, time, side="right")) - 1, 0)
        position, velocity, effort = log.state[:, row]
        if np.isnan(position).any():
            position = log.position_at(moment)[0]
        q = np.where(np.isfinite(position), position, self.robot.home)
        _, values, modes = log.commands_at(moment)
        has_target = (modes[0] == POSITION) & np.isfinite(values[0])
        ghost = np.where(has_target, values[0], q) if has_target.any() else None
        self.console.snapshot = Snapshot(q, time, velocity, effort, base=self._show_base(time))
        self.console.overlay = Overlay(ghost=ghost)

    def _show_base(self, time: float) -> Array | None:
        """Show the thrust at a time (s), and return the base's pose then, if those were logged."""
        recording = self._recording
        if recording is None or self._thrust is None:
            return None
        row = max(int(np.searchsorted(recording.time, time, side="right")) - 1, 0)
        self._thrust_text.show(thrust_text(self._thrust[row]))
        return np.concatenate([recording.position[row], recording.quaternion[row]])
