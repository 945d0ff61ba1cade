"""Probing a tunnel, planning a section, and spraying it."""

from typing import NamedTuple

import numpy as np
import viser

from ....bridge import HardwarePlant
from ....policies.path_following import SETTLING, ready_path
from ....twin import Plant, RefusedError, Twin
from ....twin.equipment.flex.bending import bending_of
from ....twin.equipment.sprayer.planner import Job, Plan, plan_spray
from ....twin.equipment.sprayer.rehearsal import PROFILE_START
from ....twin.equipment.sprayer.section import PROFILES, fit_section, profile_section
from ....twin.equipment.sprayer.table import nozzle_of
from ....twin.equipment.sprayer.trial import empty_wall, try_plan
from ....twin.rendering.camera import Marker
from ....twin.support.arrays import Array, finite
from ...console.console import Console, Use
from ...console.driver import Work
from ...console.panel import Panel
from ...console.sights import Overlay, Snapshot
from ...console.text import Text

THICKNESS = 0.1  # m
PROFILE_POINTS = 7
MOST_POINTS = 200
NO_POINT = "none"
GHOST_LEAD = 10.0  # s by which the ghost is ahead of the boom
POINT_COLOUR = (0.9, 0.2, 0.15, 1.0)
PATTERN_COLOUR = (0.12, 0.47, 0.86, 1.0)


class PlannedJob(NamedTuple):
    """A job, its plan, and the pump rate (m³/s) that lays the wanted thickness."""

    job: Job
    plan: Plan
    pump: float


class SprayPanel(Panel):
    """Collects points round a tunnel, plans a section through them, and sprays it.

    The points are the nozzle's, in the boom's base frame, as `fieldrig probe` records them.
    """

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        gui = self.gui
        self._nozzle = nozzle_of(self.robot)
        self._points: list[Array] = []
        self._planned: PlannedJob | None = None
        self._spraying = False
        self._paused = False
        self._share_done = 0.0
        with gui.add_folder("Probed points"):
            self._chosen = gui.add_dropdown("Point", [NO_POINT])
            edits = gui.add_button_group("At the nozzle", ("Add", "Remove", "Clear"))
            console.on(edits, self._edit)
            self._typed = gui.add_vector3("Typed (m)", (9.0, 0.0, 3.0), step=0.01)
            console.on(gui.add_button("Add the typed point"), self._add_typed)
            self._profile = gui.add_dropdown("Profile", list(PROFILES), initial_value="T9.5")
            console.on(gui.add_button("Use the profile's points"), self._use_profile)
        self._depth = self._add_setting("Depth (m)", 3.0)
        self._spacing = self._add_setting("Spacing (m)", 0.35)
        self._speed = self._add_setting("Speed (m/s)", 0.1)
        console.on(gui.add_button("Plan"), self._plan)
        console.on(gui.add_button("Spray", color="green"), self._spray)
        self._pause = console.on(gui.add_button("Pause spraying"), self._toggle_pause)
        self._progress = gui.add_progress_bar(0.0)
        self._text = Text(gui)

    def tick(self, elapsed: float) -> None:
        self._spraying &= self.console.driver.busy
        self._paused &= self._spraying
        self._progress.value = round(100 * self._share_done, 1)
        self._pause.label = "Resume spraying" if self._paused else "Pause spraying"
        if self._planned is None:
            self._text.show(f"{len(self._points)} points, and no plan yet")
            return
        plan = self._planned.plan
        self._text.show(
            f"{self._state()}: {self._share_done:.0%} of {plan.strokes} strokes, "
            f"in {plan.path.times[-1]:.0f} s",
            f"Pump {3600 * self._planned.pump:.1f} m³/h for {100 * THICKNESS:.0f} cm; "
            f"clearance {plan.clearance:.2f} m",
            "The layer is simulated: green is 10 cm, yellow 15. The pump is not commanded.",
            *plan.warnings,
        )

    def _add_setting(self, label: str, value: float) -> viser.GuiNumberHandle[float]:
        number = self.gui.add_number(label, value, min=0.001, max=100.0, step=0.001)
        self.console.on(number, self._forget_plan)
        return number

    def _state(self) -> str:
        if self._spraying:
            return "Paused" if self._paused else "Spraying"
        if self._share_done >= 1:
            return "Finished"
        return "Stopped" if self._share_done else "Planned"

    def _insist_idle(self) -> None:
        if self._spraying:
            raise RefusedError("The boom is spraying: stop it first")

    def _edit(self, event: Use) -> None:
        verb = event.value
        if verb == "Add":
            self._add(self.robot.resting_tool(self.console.snapshot.q))
        elif not self._points:
            raise RefusedError("There are no points to remove")
        else:
            chosen = self._chosen.options.index(self._chosen.value)
            others = self._points[:chosen] + self._points[chosen + 1 :]
            self._set_points(others if verb == "Remove" else [])

    def _add_typed(self, event: object) -> None:
        self._add(np.array(self._typed.value))

    def _add(self, point: Array) -> None:
        if len(self._points) >= MOST_POINTS:
            raise RefusedError(f"{MOST_POINTS} points are the most: remove some")
        self._set_points([*self._points, finite(point, "The point")])

    def _use_profile(self, event: object) -> None:
        nozzle = self._nozzle
        section = profile_section(self._profile.value, 0.0, nozzle.stand_off, nozzle.road)
        places, _ = section.at(np.linspace(0.0, section.length, PROFILE_POINTS))
        self._set_points([np.array([PROFILE_START, *place]) for place in places])

    def _set_points(self, points: list[Array]) -> None:
        self._insist_idle()
        self._points = points
        labels = [f"{n}: ({x:.2f}, {y:.2f}, {z:.2f})" for n, (x, y, z) in enumerate(points, 1)]
        self._chosen.options = labels or [NO_POINT]
        self._chosen.value = self._chosen.options[-1]
        self._forget_plan()

    def _forget_plan(self, event: object = None) -> None:
        if self._spraying:
            raise RefusedError("That will count from the next plan")
        self._planned = None
        self._share_done = 0.0
        self.console.overlay = Overlay(self._markers())

    def _markers(self) -> tuple[Marker, ...]:
        return tuple(Marker(point, 0.1, POINT_COLOUR) for point in self._points)

    def _plan(self, event: object) -> None:
        self._insist_idle()
        self._forget_plan()
        labels = [f"point {number + 1}" for number in range(len(self._points))]
        points = np.reshape(self._points, (-1, 3))
        section = fit_section(points, self._nozzle.stand_off, labels, "The probed points")
        job = Job(
            section, self._depth.value, self._spacing.value, self._speed.value, even_wall=True
        )
        self._text.show("Planning, and trying the plan on the twin…")
        plan = plan_spray(self.robot, job, self.cell)
        pump = try_plan(self.robot, job, plan).pump_for(THICKNESS)
        self._planned = PlannedJob(job, plan, pump)
        pattern = Marker(plan.nozzle[::8], 0.01, PATTERN_COLOUR)
        wall = empty_wall(self.robot, job)
        self.console.overlay = Overlay((*self._markers(), pattern), wall, plan.path.q[0])

    def _spray(self, event: object) -> None:
        driver = self.console.driver
        if self._spraying:
            raise RefusedError("The boom is already spraying")
        if self._planned is None:
            raise RefusedError("There is no plan to spray: press Plan first")
        driver.begin(self._work(driver.armed_machine(self.cell.doubts), *self._planned))
        self._spraying = True
        self._paused = False
        self._share_done = 0.0

    def _toggle_pause(self, event: object) -> None:
        if not self._spraying:
            raise RefusedError("Nothing is being sprayed")
        self._paused = not self._paused

    def _work(self, machine: Plant | None, job: Job, plan: Plan, pump: float) -> Work:
        """Follow the plan from where the boom stands. This runs on the driver's thread."""
        console = self.console
        robot = self.robot
        plant: Plant = machine or Twin(robot, contacts=False)
        if isinstance(plant, Twin):
            plant.reset(np.clip(console.snapshot.q, robot.lower, robot.upper))
        elif isinstance(plant, HardwarePlant):
            while plant.paused:  # The operator may still drive the boom nearer.
                plant.await_button()
            plant.reset()
        whole = ready_path(plant, plan.path, self.cell)
        wall = empty_wall(robot, job)
        time = 0.0
        ends = whole.times[-1]
        begins = ends - plan.path.times[-1]  # Nothing is sprayed on the way to the first point.
        overlay = console.overlay._replace(layer=wall)
        try:
            while time < ends + SETTLING:
                plant.await_operator()
                moving = not self._paused
                if moving:
                    time += plant.dt
                state = plant.step(whole.at(time))
                if moving and begins <= time <= ends:
                    wall.spray(self._nozzle_pose(plant, state.position), pump * plant.dt)
                if isinstance(plant, Twin):
                    console.show(Snapshot.of_twin(plant))
                console.overlay = overlay._replace(ghost=whole.at(time + GHOST_LEAD))
                self._share_done = float(np.clip((time - begins) / (ends - begins), 0.0, 0.999))
                yield plant.dt
            self._share_done = 1.0
        finally:
            plant.stop()
            console.overlay = overlay._replace(ghost=None)

    def _nozzle_pose(self, plant: Plant, q: Array) -> Array:
        """Return the nozzle's pose. A machine's encoders miss bending, so its droop is added."""
        if isinstance(plant, Twin):
            return plant.tool_pose()[None]
        bending = bending_of(self.robot)
        if bending is None:
            return self.robot.tool_pose(q[None])
        return bending.link_poses(q[None], bending.resting_bend(q[None]))


PANELS = [SprayPanel]
