"""A machine's joints, and how far they stray from the twin."""

from ...reports.mirror_text import HEADINGS, joint_rows, shape_lines, summary, vehicle_lines
from ..console import Console
from ..panel import Panel
from ..text import Text

PERIOD = 0.25  # s


class MachinePanel(Panel):
    """Shows a table of the joints, how far the robot sags if it does, and a vehicle's thrust."""

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self._vehicle = Text(self.gui)
        self._table = Text(self.gui)
        self._shape = Text(self.gui)
        self._waited = PERIOD

    def tick(self, elapsed: float) -> None:
        self._waited += elapsed
        if (mirror := self.console.driver.mirror) and self._waited >= PERIOD:
            self._waited = 0.0
            self._vehicle.show(*vehicle_lines(mirror, with_depth=False))
            if self.robot.joint_names:
                self._table.tabulate(HEADINGS, joint_rows(mirror), faded=mirror.stale)
            if self.robot.sags:
                self._shape.show(*shape_lines(summary(mirror, self.cell)))
