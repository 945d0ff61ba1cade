"""A log beside its twin, joint by joint."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...twin import Robot
from ...twin.logs.joint_errors import JointErrors
from .pages import BLUE, ORANGE, RED, write_plot


def write_comparison_plot(file: Path, robot: Robot, found: JointErrors) -> None:
    """Write a row for each joint: its positions on the left, and the twin's error on the right."""
    joints = found.joints
    figure = Figure(figsize=(11, 0.8 + 1.45 * len(joints)), layout="constrained")
    grid = figure.subplots(len(joints), 2, sharex=True, squeeze=False)
    times, targets, logged, predicted = found.trace
    for joint, (positions, error) in zip(joints, grid, strict=True):
        unit = robot.units[joint]
        positions.plot(times, targets[:, joint], color="0.7", linewidth=1, label="target")
        # A slower signal is absent from some rows, but only a leg's end breaks its line.
        rows = np.isfinite(logged[:, joint]) | np.isnan(predicted[:, joint])
        positions.plot(times[rows], logged[rows, joint], color=BLUE, label="log")
        positions.plot(times, predicted[:, joint], color=ORANGE, linestyle="--", label="twin")
        positions.set_ylabel(f"{robot.joint_names[joint]}\n({unit})", parse_math=False)
        error.plot(times[rows], 1000 * (predicted - logged)[rows, joint], color=RED, linewidth=1)
        error.set_ylabel(f"error (m{unit})")
        error.set_title(
            f"RMS {1000 * found.rms[robot.joint_names[joint]]:.3g} m{unit}", loc="right", fontsize=9
        )
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=3, frameon=False
    )
    write_plot(file, figure)
