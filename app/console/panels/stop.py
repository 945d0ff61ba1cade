"""Stopping, arming, and the state of the link. It stands above the tabs, always in reach."""

from typing import Any

from ..console import Console
from ..panel import Panel, Text


class StopPanel(Panel):
    def __init__(self, console: Console) -> None:
        super().__init__(console)
        driver = console.driver

        # Neither of these waits in the console's queue, behind a plan that is being made.
        stoppable = driver.machine is not None or console.followed is None

        @self.gui.add_button("Stop everything", color="red", visible=stoppable).on_click
        async def _stop(event: Any) -> None:
            driver.halt("Stop was pressed")

        @console.server.on_client_disconnect
        async def _left(client: Any) -> None:
            if driver.machine is not None:
                driver.halt("A browser went away")

        if driver.may_arm:
            console.on(self.gui.add_button("Arm", color="orange"), lambda _: driver.arm())
        if driver.machine is None:
            rate = self.gui.add_slider("Twin's time ×", 1, 50, 1, 1)
            console.on(rate, lambda _: setattr(driver, "rate", min(max(rate.value, 1), 50)))
        self._link = Text(self.gui)

    def tick(self, elapsed: float) -> None:
        self._link.show(f"Link: {self.console.driver.link_state()}")
