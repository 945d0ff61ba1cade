"""Writing a description's `robot.toml`."""

from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from ..model.config import FORMAT, Hull, Joint
from .description import Description, LinkSketch
from .thruster_tables import thruster_tables

FIXED_BASE_TIMESTEP = 0.005  # s
FREE_TIMESTEP = 0.002  # s, where a floating base or a passive joint has no drive to steady it


def write_toml(
    robot: Description,
    folder: Path,
    drives: list[dict[str, Any]],
    lift: float = 0.0,
    previous: str | None = None,
    timestep: float | None = None,
) -> None:
    """Write `robot.toml`. Of a `previous` text, all but the geometry and the hulls is kept."""
    free = robot.floating or any(link.joint and link.joint.passive for link in robot.links)
    document = tomlkit.parse(previous or "")
    document.setdefault("format", FORMAT)
    document.setdefault("name", robot.name)
    document.setdefault("timestep", timestep or (FREE_TIMESTEP if free else FIXED_BASE_TIMESTEP))
    if robot.dry:
        document.setdefault("water", {})["dry"] = True
    document.setdefault("ratings", {"lift": _plain(lift, 3), "estimate": ["lift"]})
    kept = {table["name"]: table for table in document.get("joints", [])}
    if kept.keys() != {drive["name"] for drive in drives}:
        document["joints"] = [
            kept.get(drive["name"]) or _drive(drive, robot.source) for drive in drives
        ]
    if not (robot.kept and "geometry" in document):
        document["geometry"] = {"source": robot.source, "estimate": _estimated_geometry(robot)}
    hulls = [hull for hull in document.get("hulls", []) if hull["link"] in robot.complete]
    document["hulls"] = hulls + [_hull(link, robot.source) for link in robot.links if link.hull]
    if not document["hulls"]:
        del document["hulls"]
    _write_thrusters(robot, document)
    (folder / "robot.toml").write_text(tomlkit.dumps(document), encoding="utf-8")


def _write_thrusters(robot: Description, document: tomlkit.TOMLDocument) -> None:
    """Bring the thrusters up to date. Tables that do not change keep their comments."""
    keys = ("thrusters", "thrust_curves")
    thrusters, curves = (document.unwrap().get(key, []) for key in keys)
    for key, tables in zip(keys, thruster_tables(robot, thrusters, curves, _plain), strict=True):
        if not tables:
            document.pop(key, None)
        elif tables != document.unwrap().get(key):
            document[key] = tables


def _plain(value: Any, digits: int) -> Any:
    """Convert a figure to what TOML holds, rounded to significant digits."""
    if isinstance(value, str | int):
        return value
    if np.ndim(value):
        return [_plain(part, digits) for part in value]
    return float(f"{round(float(value), 14) + 0.0:.{digits}g}")


def _drive(drive: dict[str, Any], source: str) -> dict[str, Any]:
    estimates = drive.get("estimate", [])
    keys = [key for key in Joint.model_fields if key in drive and key != "estimate"]
    table = {key: _plain(drive[key], 3 if key in estimates else 10) for key in keys}
    figures = [key for key in keys if key != "name"]
    return table | _credit(figures, estimates, source)


def _hull(link: LinkSketch, source: str) -> dict[str, Any]:
    keys = [key for key in Hull.model_fields if key in link.hull]
    keys = [key for key in keys if key == "shape" or np.any(link.hull[key])]
    estimates = [key for key in keys if key in link.guessed]
    table = {"link": link.name, "volume": 0.0, "size": [0.0, 0.0, 0.0]}
    for key in keys:
        rough = key in estimates and key not in ("volume", "centre")
        table[key] = _plain(link.hull[key], 3 if rough else 7)
    order = ["link", *Hull.model_fields]
    table = dict(sorted(table.items(), key=lambda item: order.index(item[0])))
    figures = [key for key in keys if key not in ("quat", "shape", "strips")]
    return table | _credit(figures, estimates, source)


def _credit(figures: list[str], estimates: list[str], source: str) -> dict[str, Any]:
    """Return a table's `source` if any figure was given, and its `estimate` if any was not."""
    credit: dict[str, Any] = {"source": source} if set(figures) - set(estimates) else {}
    return credit | ({"estimate": estimates} if estimates else {})


def _estimated_geometry(robot: Description) -> Any:
    """Return the TOML array that lists what in `robot.xml` is an estimate."""
    entries = tomlkit.array()
    entries.extend(sorted(robot.links[0].guessed & {"home", "tool"}))
    for link in robot.links:
        if guessed := sorted(link.guessed & {"mass", "centre_of_mass", "inertia", "collision"}):
            entries.append(f"{link.name}: {', '.join(guessed)}")
    return entries.multiline(True)
