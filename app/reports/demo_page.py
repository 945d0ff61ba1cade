"""The demo's page: each robot at work, and one controller's runs on the twin and the wire."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from PIL import Image as Pillow

from ...envs import ENVIRONMENTS
from ...policies.scoring import summarise
from ...policies.tour import Dive, Showing
from ...policies.twin_and_wire import Comparison
from ...twin import Robot, load_robot
from . import pages
from .demo_dive import dive_figure, dive_still

TOUR_HEADINGS = ("Robot", "Task", "Ending", "Simulated time")
SCORE_HEADINGS = ("Plant", "Success", "Mean return", "Mean time")
_FRAME_PERIOD = 0.2  # s


def tour_rows(tour: Sequence[Showing]) -> list[tuple[str, ...]]:
    return [
        (each.robot_name, each.env_id, each.episode.ending, f"{each.episode.duration:.1f} s")
        for each in tour
    ]


def score_rows(comparison: Comparison) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for run in (comparison.twin, comparison.wire):
        score = summarise(run.episodes)
        passed = f"{score['endings'].get('success', 0)} of {score['episodes']}"
        rows.append(
            (run.label, passed, f"{score['mean_return']:.1f}", f"{score['mean_duration_s']:.2f} s")
        )
    return rows


def demo_page(tour: Sequence[Showing], comparison: Comparison) -> str:
    conditions = comparison.twin.episodes[0].conditions
    current = np.linalg.norm(conditions["current"])
    return pages.page(
        "Six field robots, and their twins",
        pages.paragraph(
            "Each does one episode of its job, under its classical controller. All on this page is "
            "simulated: no real machine took part."
        ),
        *map(_section, tour),
        pages.heading("One controller, on the twin and over the wire"),
        pages.paragraph(
            f"The tool of {comparison.robot.name} must come within "
            f"{comparison.tolerance * 1000:g} mm of a random goal, and stay for half a second. "
            "The same controller ran each episode twice: on the twin, and through the arm's own "
            f"protocol to an emulator on this computer ({comparison.wire_bytes:,} bytes)."
        ),
        pages.table(SCORE_HEADINGS, score_rows(comparison)),
        pages.paragraph(
            f"The first episode, below, has a payload of {conditions['payload_mass']:.1f} kg and a "
            f"current of {current:.2f} m/s. Over the wire the arm is led "
            "by targets a short way ahead, so that it stops if the controller dies. Hence the lag."
        ),
        pages.plot(
            _comparison_figure(comparison), "Distance to the goal and joint angles against time"
        ),
    )


def _section(showing: Showing) -> str:
    robot = load_robot(showing.robot_name)
    episode = showing.episode
    outcome = f"{ENVIRONMENTS[showing.env_id]}: {episode.ending} after {episode.duration:.0f} s."
    body = _dive(robot, showing, showing.dive) if showing.dive else _job(robot, showing)
    return (
        pages.heading(robot.config.description)
        + pages.paragraph(outcome)
        + body
        + pages.note(f"fieldrig run {showing.env_id} --view")
    )


def _dive(robot: Robot, showing: Showing, dive: Dive) -> str:
    description = f"{robot.name} at a structure, on its tether"
    if showing.frames:
        period = showing.episode.duration / len(showing.frames)  # so that it runs in real time
        picture = pages.film(showing.frames, period, description)
    else:
        picture = pages.picture(dive_still(robot, dive), description)
    current = np.linalg.norm(showing.episode.conditions["current"])
    return (
        picture
        + pages.paragraph(
            f"The white streaks drift with the current, which starts at {current:.2f} m/s and then "
            "varies. The thin yellow line is the tether. The controller knows only what the "
            "vehicle's sensors tell it."
        )
        + pages.plot(dive_figure(showing, dive), "Distance, thrust and tension against time")
    )


def _job(robot: Robot, showing: Showing) -> str:
    if showing.frames:
        picture = pages.film(showing.frames, _FRAME_PERIOD, f"{robot.name} at work")
    else:
        assert robot.folder
        with Pillow.open(robot.folder / "picture.png") as still:
            still.thumbnail((480, 360))
            picture = pages.picture(np.asarray(still.convert("RGB")), robot.name)
    joints = pages.plot(_joints_figure(robot, showing), "Each joint against time")
    return pages.row(picture, joints)


def _joints_figure(robot: Robot, showing: Showing) -> Figure:
    names = robot.joint_names
    times = np.linspace(0, showing.episode.duration, len(showing.positions))
    moving = np.flatnonzero(np.ptp(showing.positions, axis=0) > 1e-4)
    figure = Figure(figsize=(4.9, 3.75), layout="constrained")
    grid = figure.subplots(len(moving), sharex=True, squeeze=False)[:, 0]
    for joint, axes in zip(moving, grid, strict=True):
        axes.plot(times, showing.positions[:, joint], color=pages.BLUE, linewidth=1.2)
        label = f"{names[joint]} ({robot.units[joint]})".replace("_", "\n")
        axes.set_ylabel(label, rotation=0, ha="right", va="center", size=8)
        axes.tick_params(labelsize=7.5)
    grid[-1].set_xlabel("time (s)", size=8)
    figure.align_ylabels()
    return figure


def _comparison_figure(comparison: Comparison) -> Figure:
    robot = comparison.robot
    goal = comparison.twin.episodes[0].conditions["goal"]
    jacobian = robot.jacobian(robot.home)
    moving_the_tool = [joint for joint in robot.arm_joints if abs(jacobian[:3, joint]).max() > 1e-9]
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    distance_axes, *joint_axes = figure.subplots(2, 3, sharex=True).flat
    styles = (
        (comparison.twin, "Twin", pages.BLUE, "-"),
        (comparison.wire, "Over the wire", pages.ORANGE, "--"),
    )
    for run, label, colour, style in styles:
        q = run.positions[0]
        time = np.arange(len(q)) * comparison.dt
        distance = 1000 * np.linalg.norm(robot.tool_pose(q)[:, :3, 3] - goal, axis=1)
        distance_axes.semilogy(time, distance, style, color=colour, label=label)
        for axes, joint in zip(joint_axes, moving_the_tool, strict=False):
            axes.plot(time, np.degrees(q[:, joint]), style, color=colour)
            axes.set_title(
                f"{robot.joint_names[joint].replace('_', ' ').capitalize()} (°)",
                loc="left",
                size=10,
            )
    distance_axes.axhline(
        1000 * comparison.tolerance, color="0.5", linewidth=0.8, label="Tolerance"
    )
    distance_axes.set_title("Distance to the goal (mm)", loc="left", size=10)
    distance_axes.legend(frameon=False, fontsize=9, loc="lower left")
    figure.supxlabel("Time (s)", size=10)
    return figure
