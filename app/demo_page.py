"""The demo's page: both scores, the two runs plotted together, and the arm in motion."""

import numpy as np
from matplotlib.figure import Figure

from ..policies.scoring import summarise
from ..twin import SetupError
from ..twin.camera import Camera, Marker
from . import pages
from .twin_and_wire import Comparison

SCORE_HEADINGS = ("Plant", "Success", "Mean return", "Mean time")
_FRAME_STEPS = 2


def score_rows(comparison: Comparison) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for run in (comparison.twin, comparison.wire):
        score = summarise(run.episodes)
        passed = f"{score['endings'].get('success', 0)} of {score['episodes']}"
        rows.append(
            (run.label, passed, f"{score['mean_return']:.1f}", f"{score['mean_duration_s']:.2f} s")
        )
    return rows


def demo_page(comparison: Comparison) -> tuple[str, str | None]:
    """Return the page, and the reason if it has no picture of the arm."""
    drawn = comparison.twin.episodes[0].conditions
    try:
        picture, missing = _film(comparison), None
    except SetupError as error:
        picture, missing = pages.note(f"No picture of the arm. {error}"), str(error)
    text = pages.page(
        "One controller, on the twin and over the wire",
        pages.paragraph(
            f"{comparison.robot._config.description}. Under water, its tool must come within "
            f"{comparison.tolerance * 1000:g} mm of a random goal, and stay for half a second. "
            "The same controller ran each episode twice: on the twin, and through the arm's own "
            f"protocol to an emulator on this computer ({comparison.wire_bytes:,} bytes)."
        ),
        pages.row(picture, pages.table(SCORE_HEADINGS, score_rows(comparison))),
        pages.heading("The first episode"),
        pages.paragraph(
            f"A payload of {drawn['payload_mass']:.1f} kg, in a current of "
            f"{np.linalg.norm(drawn['current']):.2f} m/s. Over the wire the arm is led by position "
            "targets a short way ahead, so that it stops if the controller dies. Hence the lag."
        ),
        pages.plot(_figure(comparison), "Distance to the goal and joint angles against time"),
        pages.note("Both runs are simulations. No real arm took part."),
    )
    return text, missing


def _figure(comparison: Comparison) -> Figure:
    robot = comparison.robot
    goal = comparison.twin.episodes[0].conditions["goal"]
    joints = [j for j in robot._arm if abs(robot.jacobian(robot.home)[:3, j]).max() > 1e-9][:5]
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    miss, *others = figure.subplots(2, 3, sharex=True).flat
    styles = (
        (comparison.twin, "Twin", pages.BLUE, "-"),
        (comparison.wire, "Over the wire", pages.ORANGE, "--"),
    )
    for run, label, colour, line in styles:
        q = run.positions[0]
        time = np.arange(len(q)) * comparison.dt
        distance = 1000 * np.linalg.norm(robot.tool_pose(q)[:, :3, 3] - goal, axis=1)
        miss.semilogy(time, distance, line, color=colour, label=label)
        for axes, joint in zip(others, joints, strict=False):
            axes.plot(time, np.degrees(q[:, joint]), line, color=colour)
            axes.set_title(
                f"{robot.joint_names[joint].replace('_', ' ').capitalize()} (°)",
                loc="left",
                size=10,
            )
    miss.axhline(1000 * comparison.tolerance, color="0.5", linewidth=0.8, label="Tolerance")
    miss.set_title("Distance to the goal (mm)", loc="left", size=10)
    miss.legend(frameon=False, fontsize=9, loc="lower left")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.supxlabel("Time (s)", size=10)
    return figure


def _film(comparison: Comparison) -> str:
    robot, q = comparison.robot, comparison.wire.positions[0]
    goal = comparison.twin.episodes[0].conditions["goal"]
    trace = robot.tool_pose(q)[:, :3, 3]
    camera = Camera(robot, width=480, height=360)
    try:
        camera.frame(q)
        target = Marker(goal, robot.reach / 50, (1.0, 0.45, 0.1, 0.8))
        frames = [
            camera.shoot(
                q[step], [target, Marker(trace[: step + 1], robot.reach / 400, (1, 1, 1, 1))]
            )
            for step in range(0, len(q), _FRAME_STEPS)
        ]
    finally:
        camera.close()
    return pages.film(frames, _FRAME_STEPS * comparison.dt, "The arm reaching for its goal")
