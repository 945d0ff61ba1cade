"""A spray plan against a published example, and its concrete against conservation."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import quad

from ...model.robot import Robot
from ...validation.check import Check, closed_form, given_figure, published_in
from ...validation.published import SprayExample
from ...validation.valves import deadband_checks as deadband_checks  # released from here
from ..flex.checks import ring_down_checks as ring_down_checks  # released from here
from .planner import Job, plan_spray
from .section import fit_section
from .table import nozzle_of
from .trial import try_plan


def spray_checks(robot: Robot, example: SprayExample, source: str) -> Iterator[Check]:
    """Plan and spray the example, and check the path's length, its speed and the concrete."""
    points = np.array(example.points_m)
    depth = example.depth_m
    labels = [f"point {number + 1}" for number in range(len(points))]
    section = fit_section(points, nozzle_of(robot).stand_off, labels, "published.toml")
    job = Job(section, depth, example.spacing_m, example.speed_m_s, compensate=False, shape=False)
    plan = plan_spray(robot, job)
    travelled = np.linalg.norm(np.diff(robot.tool_pose(plan.path.q)[:, :3, 3], axis=0), axis=1)

    chords = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points[:, 1:], axis=0), axis=1)))
    dy = np.polyder(np.polyfit(chords, points[:, 1], 3))
    dz = np.polyder(np.polyfit(chords, points[:, 2], 4))
    section_length = quad(
        lambda chord: np.hypot(np.polyval(dy, chord), np.polyval(dz, chord)), 0, chords[-1]
    )[0]
    turns = round(section_length / example.spacing_m)
    # Straights and half circles. The first and last strokes each lose one radius, the rest two.
    length = (turns + 1) * depth + (np.pi / 2 - 1) * section_length
    reference = published_in(f"Equation 3.15 of {source}, against the tool's travel")
    yield Check(
        "spray path length", robot.name, reference, length, travelled.sum(), length / 1e4, "m"
    )
    speeds = travelled / np.diff(plan.path.times)
    reference = given_figure("The speed that was asked for; worst step")
    yield Check("nozzle speed", robot.name, reference, job.speed, speeds, job.speed / 200, "m/s")

    wall = try_plan(robot, job, plan).wall
    pump = 0.005
    reference = closed_form("The pump's rate × the time, against the map's volume plus the rebound")
    pumped = pump * plan.path.times[-1]
    found = pump * (wall.laid() + wall.rebounded)
    yield Check("concrete", robot.name, reference, pumped, found, pumped / 1000, "m³")
