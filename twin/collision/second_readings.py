"""Checking a path again, against what the author of its scene may have meant.

A post at a distance of 4 may be 4 m away, as written, or 4 feet away. No rule can tell which. So a
doubt is raised only where it matters: if the path starts clear of the post at 4 feet, and then
hits it.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..model.paths import JointPath
from ..model.robot import Rest
from ..support.doubts import Doubt
from .resting import stretches
from .workcell import Workcell

if TYPE_CHECKING:
    from .scenes.readings import Reading
    from .scenes.solids import Solid


def doubts_along(cell: Workcell, path: JointPath) -> tuple[Doubt, ...]:
    """Return a doubt for each object that a clear path would hit under another reading."""
    if not cell.obstacles or any(doubt.grave for doubt in cell.doubts):
        return ()
    if not cell.other_readings:
        return ()
    rests = [rest for _, rest in stretches(cell, path)]
    doubts: dict[str, Doubt] = {}
    for reading, solids in cell.other_readings.items():
        name = _first_hit(cell, solids, rests)
        if name is not None:
            doubts.setdefault(name, _doubt(name, reading))
    return cell.with_scene_name(doubts.values())


def _doubt(name: str, reading: Reading) -> Doubt:
    if reading.up == "z":
        kind = "scale"
        remedy = "If the lengths are right, put units_checked = true at the top of the file"
    else:
        kind = "up"
        remedy = 'If z is up, give it up = "z"'
    return Doubt(kind, f"The path would hit {name!r} if {reading.words}. {remedy}", grave=False)


def _first_hit(cell: Workcell, solids: list[Solid], rests: list[Rest]) -> str | None:
    """Return the name of the first of `solids` that the robot would hit."""
    # Objects that touch the first pose are left out, because no author would mean that.
    reread = cell.with_obstacles(solids, rests[0])
    watches = reread.watches(0.0)
    watches["cap"] = -np.inf  # The least clearance is not needed.
    for rest in rests:
        result = reread.scan(rest, watches)
        if result.stopped:
            readings = reread.measure_at(rest, result.row)
            _, obstacle = reread.gap_of(readings, result.pair).pair
            return obstacle
    return None
