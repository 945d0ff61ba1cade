"""Writing a copy of a vehicle's folder that holds the fitted figures."""

from pathlib import Path

import tomlkit

from ...model.robot import Robot
from ..identification.fitted_folder import copy_robot, record_figure
from .fit import VehicleFit


def write_fitted_vehicle(robot: Robot, fit: VehicleFit, credit: str, folder: Path) -> None:
    """Fill `folder`. Each table that changes says so in its `source`, which ends with `credit`."""
    document = copy_robot(robot, folder)
    fitted = fit.robot.config
    if len(fitted.hulls) > len(robot.config.hulls):  # its drag has moved to a hull of its own
        for table, old, new in zip(document["hulls"], robot.config.hulls, fitted.hulls):  # noqa: B905
            for key in [key for key in table if getattr(old, key) != getattr(new, key)]:
                del table[key]
                table["estimate"] = [name for name in table.get("estimate", []) if name != key]
        document["hulls"].append(fitted.hulls[-1].model_dump(mode="json", exclude_defaults=True))
    doubts: dict[tuple[str, int, str], bool] = {}
    for finding in fit.findings:
        for tables, row, key, *_ in finding.figure.places:
            doubts[tables, row, key] = doubts.get((tables, row, key)) or bool(finding.doubt)
    for (tables, row, key), doubtful in doubts.items():
        value = getattr(getattr(fitted, tables)[row], key)
        record_figure(document[tables][row], key, value, doubtful, credit)
    (folder / "robot.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
