"""What `fieldrig compare` and `fieldrig identify` do with the logs of a vehicle."""

from collections.abc import Sequence
from pathlib import Path

from ...twin import InputError, Robot, Water
from ...twin.logs.vehicles.fit import fit_vehicle
from ...twin.logs.vehicles.fitted_folder import write_fitted_vehicle
from ...twin.logs.vehicles.prediction import constant_velocity_misses, twin_misses
from ...twin.logs.vehicles.windows import MOST_WINDOWS, joined, split_off_end
from ...twin.support.files import staged_into
from ..reports.fit_report import FILE_NAME
from ..reports.pages import write_plot
from ..reports.terminal import print_json, progress
from ..reports.vehicle_fit_report import VehicleReport
from ..reports.vehicle_scores import Scores
from .vehicle_logs import Reading, open_windows


def compare_vehicle(
    robot: Robot, file: Path, reading: Reading, plot: Path | None, as_json: bool
) -> None:
    """Report how well the twin predicts a log's windows, beside constant velocity."""
    water = _water(robot, reading)
    with progress("Predicting the log"):
        log, windows = open_windows(robot, file, reading)
        misses = {
            "twin": twin_misses(robot, water, windows),
            "constant velocity": constant_velocity_misses(windows),
        }
    scores = Scores(windows, water, misses)
    if plot:
        write_plot(plot, scores.figure())
    size = {"rows": len(log.times), "duration_s": log.times[-1], "notes": log.notes}
    if as_json:
        print_json({"robot": robot.name, "log": str(file), **scores.figures("twin"), **size})
        return
    print(f"{file}: {len(log.times):,} rows over {log.times[-1]:.1f} s")
    scores.show()
    print(f"Wrote {plot}" if plot else "Add --plot F.png to see it over time")


def identify_vehicle(
    robot: Robot,
    files: Sequence[Path],
    judges: Sequence[Path],
    reading: Reading,
    names: Sequence[str],
    out: Path,
    as_json: bool,
) -> None:
    """Fit a vehicle to its logs, judge it on windows that it did not fit, and write it to `out`."""
    water = _water(robot, reading)
    with progress("Reading the logs") as show:
        opened = [open_windows(robot, file, reading) for file in (*files, *judges)]
        runs = [windows for _, windows in opened]
        fitted = runs[: len(files)]
        judged = runs[len(files) :]
        if not judges:
            fitted, judged = map(list, zip(*map(split_off_end, runs), strict=True))
        fit = fit_vehicle(robot, water, fitted, names, show)
        show("Judging the fit")
        unseen = joined(judged).thinned(MOST_WINDOWS)
        misses = {
            "before": twin_misses(robot, water, unseen),
            "after": twin_misses(fit.robot, water, unseen),
            "constant velocity": constant_velocity_misses(unseen),
        }
        report = VehicleReport(fit, Scores(unseen, water, misses), files, judges)
        with staged_into(out) as scratch:
            credit = f"fitted to {', '.join(file.name for file in files)}"
            write_fitted_vehicle(robot, fit, credit, scratch)
            (scratch / FILE_NAME).write_text(report.page(), encoding="utf-8")
    if as_json:
        notes = [note for log, _ in opened for note in log.notes]
        written = {"out": str(out), "report": str(out / FILE_NAME)}
        print_json({**written, "log_notes": notes, **report.figures()})
    else:
        report.show()
        print(f"Wrote the fitted robot to {out}, with the report {FILE_NAME}")


def _water(robot: Robot, reading: Reading) -> Water:
    water = reading.water(robot)
    if water is None:
        raise InputError(f"{robot.name} is moved by its thrusters, so its logs cannot be dry")
    return water
