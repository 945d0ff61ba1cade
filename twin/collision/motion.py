"""Checking a timed path: collisions all along it, and the joints' limits."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model.base_poses import POSITION, QUATERNION
from ..model.path_doubts import path_doubts
from ..model.paths import FloatingPath, JointPath
from ..model.robot import Rest
from ..plant import BaseState
from ..support.arrays import Array, Records, finite
from ..support.doubts import Doubt, warn_of
from ..support.errors import InputError, RefusedError
from .base_limits import base_breaches, base_doubts
from .limits import Breach, range_breaches, speed_breaches, tension_breaches
from .linkage_limits import closable_part, linkage_breaches
from .resting import stretches
from .second_readings import doubts_along
from .workcell import Gap, Readings, Workcell

FARTHEST_TRAVEL = 1e5  # reaches that a path may cover; beyond, a check could take hours
_GUESSES = 9


class Encounter(NamedTuple):
    """The gap between two things at one moment of a path.

    Attributes:
        time: the moment (s).
        q: the joint positions then.
        gap: the two things, and their distance.
    """

    time: float
    q: Array
    gap: Gap

    def place(self) -> Array:
        """Return the point (m) between the two, in the scene's frame."""
        return self.gap.points.mean(axis=0)

    def describe(self, touching: bool) -> str:
        """Return a sentence that says when and where the two meet, or how close they come."""
        one, other = self.gap.pair
        place = ", ".join(f"{x + 0:.3f}" for x in self.place().round(3))
        how = "meets" if touching else f"is {length_text(self.gap.distance)} from"
        return f"At {self.time:.2f} s {one} {how} {other}, at ({place}) m"


@dataclass(frozen=True)
class Verdict:
    """What a check found. It looks no further than the first contact.

    Attributes:
        margin: the clearance (m) that was asked for.
        closest: the least clearance, to 1 %; None if nothing can meet anything.
        contact: the first touch.
        too_close: where the margin is first breached. Without a margin, it is the first touch.
        breaches: each joint's first breach of each limit, in order of time.
        doubts: what may have been misread in the scene or the path. They do not change `clear`.
    """

    margin: float
    closest: Encounter | None
    contact: Encounter | None
    too_close: Encounter | None
    breaches: tuple[Breach, ...]
    doubts: tuple[Doubt, ...] = ()

    @property
    def clear(self) -> bool:
        """Whether the path keeps the margin and all limits."""
        return not (self.too_close or self.breaches)

    @property
    def min_clearance(self) -> float:
        """The least clearance (m)."""
        if self.contact:
            return 0.0
        return self.closest.gap.distance if self.closest else math.inf

    def reasons(self) -> list[str]:
        """Return a sentence for each thing that is wrong."""
        found = [breach.message for breach in self.breaches]
        if self.too_close and self.too_close is not self.contact:
            limit = f"at the margin of {length_text(self.margin)} or inside it"
            found.append(f"{self.too_close.describe(touching=False)}: {limit}")
        if self.contact:
            found.append(self.contact.describe(touching=True))
        return found

    def insist(self, preface: str = "") -> None:
        """Raise `RefusedError`, with the first reason, unless the path is clear."""
        if not self.clear:
            raise RefusedError(preface + self.reasons()[0])


def length_text(metres: float) -> str:
    """Write a length for a message, in millimetres if it is short."""
    return f"{1000 * metres:.1f} mm" if metres < 0.1 else f"{metres:.3f} m"


def check_motion(cell: Workcell, path: JointPath, margin: float = 0.0) -> Verdict:
    """Check a path, and the straight moves between its rows.

    A clear path is certain to keep `margin` (m) throughout. One that is not comes within
    `cell.resolution` of that margin, or breaks a limit. Doubts that the workcell has not already
    warned of are issued as warnings. A `FloatingPath` moves a floating base too; with any other
    path, the base stays where the workcell holds it.
    """
    path = _checked(cell, path, margin)
    verdict = check_as_written(cell, path, margin)
    doubts = (*path_doubts(cell.robot, path), *base_doubts(cell, path))
    if not verdict.contact and (closable := closable_part(cell.robot, path)):
        doubts += doubts_along(cell, closable)
    warn_of(doubts)
    return replace(verdict, doubts=cell.doubts + doubts)


def check_as_written(cell: Workcell, path: JointPath, margin: float = 0.0) -> Verdict:
    """Check a path without looking for doubts, as a search does for each of its candidates."""
    robot = cell.robot
    path = _checked(cell, path, margin)
    breaches = [*range_breaches(robot, path), *speed_breaches(robot, path)]
    breaches += [*linkage_breaches(robot, path), *base_breaches(cell, path)]
    if any(breach.limit == "closure" for breach in breaches):
        if (closable := closable_part(robot, path)) is None:
            return Verdict(margin, None, None, None, tuple(sorted(breaches)))
        path = closable
    touching = cell.watches(0.0)
    near = cell.watches(margin)
    start = cell.measure_at(rest_at(cell, path, path.times[:1]))
    contact = _at_start(cell, path, start, touching)
    too_close = _at_start(cell, path, start, near)
    # A good guess at the least clearance spares the scan from measuring all the way down to it.
    guesses = [_encounter(cell, path, row) for row in np.linspace(0, len(path.q) - 1, _GUESSES)]
    closest = min(guesses, key=lambda guess: guess.gap.distance)
    for piece, rest in stretches(cell, path):
        known = {(breach.joint, breach.limit) for breach in breaches}
        pulled = tension_breaches(robot, piece.times, rest.tensions)
        breaches += [breach for breach in pulled if (breach.joint, breach.limit) not in known]
        if margin and not too_close:
            too_close, _ = _scanned(cell, piece, rest, near, 0.0)
        if not contact:
            contact, closer = _scanned(cell, piece, rest, touching, closest.gap.distance)
            closest = closer or closest
    if contact and (not margin or not too_close or too_close.time >= contact.time):
        too_close = contact
    found = contact or (closest if math.isfinite(closest.gap.distance) else None)
    return Verdict(margin, found, contact, too_close, tuple(sorted(breaches)))


def clearance_over_time(
    cell: Workcell, path: JointPath, verdict: Verdict, count: int = 400
) -> Array:
    """Return rows of a time (s) and the clearance (m) then, the verdict's own moments included.

    They end where a linkage can no longer close.
    """
    if (closable := closable_part(cell.robot, path)) is None:
        return np.zeros((0, 2))
    path = closable
    moments = [encounter.time for encounter in (verdict.closest, verdict.too_close) if encounter]
    times = np.union1d(np.linspace(path.times[0], path.times[-1], count), moments)
    rest = rest_at(cell, path, times)
    gaps = [cell.closest(cell.measure_at(rest, row)).distance for row in range(len(times))]
    return np.column_stack([times, gaps])


def rest_at(cell: Workcell, path: JointPath, times: Array) -> Rest:
    """Return the robot's shape at some times (s) of a path."""
    return cell.at_rest_on(path.at(times), path.base_at(times))


def _checked(cell: Workcell, path: JointPath, margin: float) -> JointPath:
    if not 0 <= margin <= 1000:
        raise InputError(f"The margin must be from 0 to 1000 m, not {margin}")
    times = finite(path.times, "path.times")
    q = cell.robot.checked_joints(path.q, "path.q")
    if times.ndim != 1 or q.shape[:-1] != times.shape or len(q) < 2 or np.diff(times).min() <= 0:
        raise InputError("A path needs two or more rising times, and a row of q for each")
    travel = abs(np.diff(q, axis=0)).sum(axis=0) / cell.robot.joint_scales
    if travel.max(initial=0.0) > FARTHEST_TRAVEL:
        name = cell.robot.joint_names[int(travel.argmax())]
        raise InputError(f"The path moves {name} too far to be checked. Are its units right?")
    if path.base is None:
        return JointPath(times, q)
    poses = cell.checked_poses(BaseState(path.base[:, POSITION], path.base[:, QUATERNION]), len(q))
    if abs(np.diff(poses[:, POSITION], axis=0)).sum() > FARTHEST_TRAVEL * cell.size:
        raise InputError("The path moves the base too far to be checked. Are its units right?")
    return FloatingPath(times, q, poses)


def _at_start(
    cell: Workcell, path: JointPath, start: Readings, watches: Records
) -> Encounter | None:
    """Return the encounter at the first row, if a pair is already too close there."""
    if (start.gaps < watches["floor"] + watches["band"]).any():
        return _encounter(cell, path, 0.0, watches)
    return None


def _scanned(
    cell: Workcell, piece: JointPath, rest: Rest, watches: Records, least: float
) -> tuple[Encounter | None, Encounter | None]:
    """Return where a scan stopped, if it did, and where it found a gap below `least`, if it did."""
    result = cell.scan(rest, watches, least)
    stop = _encounter(cell, piece, result.row, watches) if result.stopped else None
    closer = _encounter(cell, piece, result.least_row) if result.least_row >= 0 else None
    return stop, closer


def _encounter(
    cell: Workcell, path: JointPath, row: float, watches: Records | None = None
) -> Encounter:
    """Return the closest pair at a fractional row, or the pair that is nearest to its floor."""
    time = float(np.interp(row, np.arange(len(path.times)), path.times))
    q = path.at(time)
    readings = cell.measure_at(rest_at(cell, path, np.array([time])))
    if watches is None:
        return Encounter(time, q, cell.closest(readings))
    worst = int(np.argmin(readings.gaps - watches["floor"]))
    return Encounter(time, q, cell.gap_of(readings, worst))
