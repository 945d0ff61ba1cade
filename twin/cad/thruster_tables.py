"""Putting a description's thrusters into `robot.toml`, beside any that are there already."""

from collections.abc import Callable
from typing import Any

from ..model.vehicle_config import AXES
from .description import Description, ThrusterSketch

type Tables = list[dict[str, Any]]
type Rounding = Callable[[Any, int], Any]

_FORCES = ("ahead", "astern", "forces")
_DIGITS = 7


def thruster_tables(
    robot: Description, thrusters: Tables, curves: Tables, plain: Rounding
) -> tuple[Tables, Tables]:
    """Return the `[[thrusters]]` and the `[[thrust_curves]]`, given those from before.

    A thruster that was there before takes only its place from the description. `plain` rounds a
    figure to some digits.
    """
    links = {link.name for link in robot.links}
    tables = {table["name"]: table for table in thrusters}
    is_mixed = any("mix" in table for table in thrusters)
    curves = list(curves)
    for thruster in robot.thrusters:
        table = tables.setdefault(thruster.name, {"name": thruster.name})
        table["link"] = thruster.link
        table["position"] = plain(thruster.position, 10)
        table["direction"] = plain(thruster.direction, 10)
        if "curve" in table:
            continue
        table["curve"] = _curve_name(thruster, curves, robot.source, plain)
        figures = {"diameter": thruster.diameter, "lag": thruster.lag}
        table |= {key: plain(value, _DIGITS) for key, value in figures.items() if value}
        if is_mixed:
            table["mix"] = [0.0] * len(AXES)
            robot.warnings.append(f"Thruster {thruster.name!r} is idle until you give it a `mix`")
        table["source"] = robot.source
        if "lag" in thruster.guessed:
            table["estimate"] = ["lag"]
    for name, table in tables.items():
        if table["link"] not in links:
            robot.warnings.append(f"Thruster {name!r} is left out: {table['link']!r} is no link")
    robot.warnings[:] = dict.fromkeys(robot.warnings)  # The file is written more than once.
    return [table for table in tables.values() if table["link"] in links], curves


def _curve_name(thruster: ThrusterSketch, curves: Tables, source: str, plain: Rounding) -> str:
    """Return the name of a thruster's curve, which is added to `curves` unless it is there."""
    table = {key: plain(value, _DIGITS) for key, value in thruster.curve.items()}
    table["source"] = source
    if "curve" in thruster.guessed:
        table["estimate"] = [key for key in _FORCES if key in table]
    for curve in curves:
        if curve == {"name": curve["name"], **table}:
            return str(curve["name"])
    taken = {curve["name"] for curve in curves}
    names = (f"curve_{number}" for number in range(1, len(curves) + 2))
    name = next(name for name in names if name not in taken)
    curves.append({"name": name, **table})
    return name
