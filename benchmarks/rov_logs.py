"""How well the BlueROV2's twin predicts real runs that it was not fitted to.

    python benchmarks/rov_logs.py FOLDER [--out DIR]

FOLDER holds the tank runs of SAABmarine-MEX (2025) as tables. Each fit starts from the published
figures, leaves one run out, and is scored on that run. With --out it fits all runs instead, as the
shipped figures were, and writes the robot there.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

from fieldrig.twin import Robot, Water, load_robot
from fieldrig.twin.logs.vehicles.figures import choose_figures, with_values
from fieldrig.twin.logs.vehicles.fit import fit_vehicle
from fieldrig.twin.logs.vehicles.fitted_folder import write_fitted_vehicle
from fieldrig.twin.logs.vehicles.log import completed
from fieldrig.twin.logs.vehicles.prediction import Misses, constant_velocity_misses, twin_misses
from fieldrig.twin.logs.vehicles.tables import read_vehicle_table
from fieldrig.twin.logs.vehicles.windows import Windows, cut_windows
from fieldrig.twin.model.config import SEAWATER_DENSITY
from fieldrig.twin.model.variants import variant
from fieldrig.twin.model.vehicle_config import AXES

TANK = Water(density=998.0)
# Von Benzon et al. (2022), in fresh water.
PUBLISHED_PER_AXIS = {
    "added_mass": (6.36, 7.12, 18.68, 0.189, 0.135, 0.222),
    "linear_drag": (13.7, 0.0, 33.0, 0.0, 0.8, 0.0),
    "quadratic_drag": (141.0, 217.0, 190.0, 1.19, 0.47, 1.5),
}
PUBLISHED = {
    "volume": 0.0134,
    "buoyancy_centre:z": 0.01,
    "drag_centre:x": 0.0,
    "drag_centre:z": 0.0,
    "munk_scale": 1.0,
    "thruster_lag": 0.02,
    "thruster_height": -0.085,
}
# The speeds (m/s, and rad/s in yaw) that end steps of these commands, over all the source's runs.
STEADY_SPEEDS = {
    "surge": {0.125: 0.15, 0.25: 0.40, 0.5: 0.72, 0.625: 0.84, 0.75: 0.98},
    "sway": {0.125: 0.10, 0.25: 0.30, 0.5: 0.55, 0.625: 0.64, 0.75: 0.75},
    "heave": {0.125: 0.12, 0.25: 0.32, 0.5: 0.55},
    "yaw": {0.25: 1.3, 0.625: 3.0},
}
SHIPPED_WINDOWS = 900


def with_figures(robot: Robot, values: dict[str, float]) -> Robot:
    robot, figures = choose_figures(robot, list(values))
    return with_values(robot, figures, np.array([values[figure.name] for figure in figures]))


def published(shipped: Robot) -> Robot:
    """Return the shipped robot with the published value for every figure that is fitted."""
    per_axis = {
        f"{kind}:{axis}": value * SEAWATER_DENSITY / TANK.density
        for kind, values in PUBLISHED_PER_AXIS.items()
        for axis, value in zip(AXES, values, strict=True)
    }
    return with_figures(shipped, per_axis | PUBLISHED)


def under_fossens_law(robot: Robot) -> Robot:
    hulls = tuple(hull.model_copy(update={"drag_law": "fossen"}) for hull in robot.config.hulls)
    return variant(robot, lambda spec: None, hulls=hulls)


def score_left_out(shipped: Robot, runs: dict[str, Windows]) -> bool:
    """Print the table, and return whether the fits beat constant velocity as they should."""
    start = published(shipped)
    print("| Run | Constant velocity | Published | Fitted to the others | Shipped |")
    print("|---|---|---|---|---|")
    rows = []
    for name, run in runs.items():
        others = [other for other in runs.values() if other is not run]
        robots = (under_fossens_law(start), fit_vehicle(start, TANK, others).robot, shipped)
        twins = [twin_misses(robot, TANK, run) for robot in robots]
        rows.append([constant_velocity_misses(run), *twins])
        print_row(f"`{name}`", rows[-1])
    columns = zip(*rows, strict=True)
    pooled = [Misses(*map(np.concatenate, zip(*column, strict=True))) for column in columns]
    print_row("All windows", pooled)
    return all(worst_ratio(row) < 1 for row in rows) and worst_ratio(pooled) <= 0.5


def worst_ratio(row: list[Misses]) -> float:
    constant, _, left_out, _ = (misses.rms() for misses in row)
    return max(left_out[measure] / constant[measure] for measure in ("position", "attitude"))


def print_row(name: str, row: list[Misses]) -> None:
    cells = ["{position:.3f} m, {attitude:.1f}°".format(**misses.rms()) for misses in row]
    print("|", " | ".join([name, *cells]), "|", flush=True)


def steady_drag(robot: Robot, axis: str, linear: float) -> float:
    """Return the quadratic drag that, beside this linear drag, best gives the steady speeds."""
    index = AXES.index(axis)
    commands, speeds = np.array(list(STEADY_SPEEDS[axis].items())).T
    forces = robot.mixer.wrench(np.outer(commands, np.eye(6)[index]))[:, index]
    unexplained = forces * SEAWATER_DENSITY / TANK.density - linear * speeds
    return float(unexplained.sum() / (speeds**2).sum())


def fit_all(shipped: Robot, runs: dict[str, Windows], out: Path) -> None:
    """Fit all runs, move the drag halfway to what steady speeds show, and fit the rest again.

    Windows are mostly of speeding up and slowing down, and alone they make the twin a tenth slow.
    """
    everything = list(runs.values())
    first = fit_vehicle(published(shipped), TANK, everything)
    values = {finding.figure.name: finding.value for finding in first.findings}
    for axis in STEADY_SPEEDS:
        steady = steady_drag(shipped, axis, values[f"linear_drag:{axis}"])
        values[f"quadratic_drag:{axis}"] = (values[f"quadratic_drag:{axis}"] + steady) / 2
    held = [f"{kind}_drag:{axis}" for kind in ("linear", "quadratic") for axis in STEADY_SPEEDS]
    free = [name for name in values if name not in held]
    start = with_figures(shipped, values)
    fit = fit_vehicle(start, TANK, everything, free, most_windows=SHIPPED_WINDOWS)
    write_fitted_vehicle(shipped, fit, "fitted to the tank runs", out)
    for figure, value, (low, high), doubt in fit.findings:
        print(f"{figure.name:22} {value:9.4g} ({low:.3g} to {high:.3g}) {figure.unit} {doubt}")
    for name, run in runs.items():
        print_row(name, [twin_misses(fit.robot, TANK, run)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    shipped = load_robot("bluerov2")
    runs = {
        file.stem: cut_windows(shipped, completed(read_vehicle_table(file, shipped, {}, "ned")))
        for file in sorted(arguments.folder.glob("*.csv"))
    }
    if len(runs) < 2:
        parser.error(f"{arguments.folder} must hold two or more runs, as .csv files")
    passed = True
    if arguments.out:
        fit_all(shipped, runs, arguments.out)
    else:
        passed = score_left_out(shipped, runs)
    print(f"{'Done' if passed else 'FAILED'} in {time.process_time():.0f} s of CPU")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
