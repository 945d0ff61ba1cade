"""Stopping, arming, and the state of the link. It stands above the tabs, always in reach."""

import itertools
from typing import Any

from ...mirror_text import link_line
from ..console import Console
from ..panel import BAD, GOOD, Panel, Text


class StopPanel(Panel):
    def __init__(self, console: Console) -> None:
        super().__init__(console)
        driver = console.driver

        # Neither of these waits in the console's queue, behind a plan that is being made.
        stoppable = driver.mirror is not None or console.followed is None

        @self.gui.add_button("Stop everything", color="red", visible=stoppable).on_click
        async def _stop(event: Any) -> None:
            driver.halt("Stop was pressed")

        @console.server.on_client_disconnect
        async def _left(client: Any) -> None:
            if driver.mirror is not None:
                driver.halt("A browser went away")

        if driver.may_arm:
            console.on(self.gui.add_button("Arm", color="orange"), lambda _: driver.arm())
        if driver.mirror is None:
            rate = self.gui.add_slider("Twin's time ×", 1, 50, 1, 1)
            console.on(rate, lambda _: setattr(driver, "rate", min(max(rate.value, 1), 50)))
        self._state = Text(self.gui)
        if driver.mirror is not None:
            self._link, *self._warnings = (Text(self.gui) for _ in range(5))

    def tick(self, elapsed: float) -> None:
        driver, mirror = self.console.driver, self.console.driver.mirror
        self._state.show(driver.machine_state())
        if mirror is not None:
            self._link.show(f"Link: {link_line(mirror)}", colour=BAD if mirror.stale else GOOD)
            for text, finding in itertools.zip_longest(self._warnings, mirror.seen.warnings[:4]):
                text.show(finding.message if finding else "", colour=BAD)
