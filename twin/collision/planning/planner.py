"""From a start and a goal to a timed path that `check_motion` passes."""

import contextlib
import math

import numpy as np
from numpy.typing import ArrayLike

from ...model.paths import FloatingPath, JointPath
from ...model.robot import Robot
from ...support.arrays import Array, Records, finite
from ...support.doubts import warn_of
from ...support.errors import InputError, NoWayError, warn
from ..limits import range_breaches, tension_breaches
from ..linkage_limits import linkage_breaches
from ..motion import check_as_written, length_text
from ..resting import stretches
from ..second_readings import doubts_along
from ..workcell import Workcell
from .blends import Blended
from .search import connect, shorten
from .spaces import JointSpace, space_for

DEFAULT_MARGIN = 0.01  # of the reach
RESERVE = 0.01  # of the reach: kept beyond the margin while searching, for cutting corners
LEAST_RESERVE = 8  # resolutions
ROW_PERIOD = 0.05  # s
DIGITS = 9  # as a file keeps them
_HALF_TURN = 3.142  # rad, as generously as people round it
_WHOLE_TURN = 6.28
_POSTURES = 96
_MOST_GOALS = 8
_SLOWINGS = 60


def plan_motion(
    cell: Workcell,
    start: ArrayLike,
    goal: ArrayLike | None = None,
    *,
    tool: ArrayLike | None = None,
    margin: float | None = None,
    speed: float = 0.5,
    seed: int = 0,
    samples: int = 20_000,
) -> JointPath:
    """Plan a path from joint positions to others, or to a place for the tool.

    A continuous joint goes the short way to its goal's angle, unless no such path is found. A
    goal of a whole turn or more, either way from zero, is taken to count turns, and is kept.
    A floating base stays where the workcell holds it. If that pose was stated, the path has it too.

    Args:
        tool: instead of `goal`: a point, or a 4 × 4 pose, in the scene's frame.
        margin: the clearance (m) to keep; by default 1 % of the reach.
        speed: the share of each joint's limits, on speed and on acceleration, to use.
        samples: how many the search may draw. The same seed gives the same path.

    Raises:
        NoWayError: its `stage` says whether the start, the goal or the search failed.
    """
    robot = cell.robot
    if not robot.joint_names:
        raise InputError(f"{robot.name} has no joints, so there is nothing to plan")
    margin = DEFAULT_MARGIN * cell.size if margin is None else margin
    if not (0 <= margin <= 1000 and 0.01 <= speed <= 1 and 0 <= samples <= 1_000_000):
        raise InputError(
            "margin must be from 0 to 1000 m, speed from 0.01 to 1, and samples up to 1e6"
        )
    if (goal is None) == (tool is None):
        raise InputError("Give one goal: for the joints, or for the tool")
    first = _pose(cell, start, "start")
    watches = cell.watches(margin)
    if fault := _fault(cell, first, watches):
        raise NoWayError(f"The start is not clear: {fault}", "start")
    goals = [_pose(cell, goal, "goal")] if tool is None else _postures(cell, first, tool)
    usable = [q for q in goals if not _fault(cell, q, watches)][:_MOST_GOALS]
    if not usable:
        tried = ""
        if len(goals) > 1:
            tried = f" in any of the {len(goals)} postures found. In the nearest"
        raise NoWayError(f"The goal is not clear{tried}: {_fault(cell, goals[0], watches)}", "goal")

    def path_to(ends: list[Array]) -> JointPath:
        path = _searched(cell, first, ends, margin, speed, seed, samples)
        warn_of(doubts_along(cell, path))
        if cell.held_base is None:
            return path
        return FloatingPath(*path, np.tile(cell.held_base, (len(path.times), 1)))

    if tool is None and (nearer := _short_way(robot, first, usable[0])) is not None:
        with contextlib.suppress(NoWayError):
            path = path_to([nearer])
            for joint in np.flatnonzero(nearer != usable[0]):
                warn(
                    f"{robot.joint_names[joint]} goes the short way, to {nearer[joint]:.4g} rad, "
                    f"which is the same angle as {usable[0][joint]:.4g}"
                )
            return path
        warn("No path was found the short way round, so the long way is tried")
    return path_to(usable)


def _short_way(robot: Robot, start: Array, goal: Array) -> Array | None:
    """Return the goal within half a turn of the start, if it is not there already."""
    wraps = robot.is_continuous & (abs(goal) < _WHOLE_TURN) & (abs(goal - start) > _HALF_TURN)
    return np.where(wraps, robot.nearest_turn(goal, start), goal) if wraps.any() else None


def _searched(
    cell: Workcell,
    first: Array,
    usable: list[Array],
    margin: float,
    speed: float,
    seed: int,
    samples: int,
) -> JointPath:
    """Return a timed path from a clear pose to any one of several others."""
    robot = cell.robot
    watches = cell.watches(margin)
    # Keep a reserve, as far as the start and the roomiest goals allow.
    spare = np.array([_gaps(cell, q) - watches["floor"] for q in (first, *usable)])
    room = np.minimum(0.9 * spare.min(axis=1, initial=np.inf), RESERVE * cell.size)
    roomy = np.append(True, room[1:] >= room[1:].max() / 2)
    reserve = np.minimum(0.9 * spare[roomy].min(axis=0), RESERVE * cell.size)
    watches["floor"] += reserve / 2
    watches["band"] = reserve / 2
    ends = np.array(usable)[roomy[1:]]
    space = space_for(robot, first, ends)
    rng = np.random.default_rng(seed)

    def is_clear(one: Array, other: Array) -> bool:
        return _is_clear(cell, space.joints(space.line(one, other)), watches)

    corners = connect(space, is_clear, rng, samples)
    if corners is None:
        raise NoWayError(
            f"The start and the goal are clear, but the search found no way between them in "
            f"{samples:,} samples. There may be none: try a smaller margin, or more samples"
        )
    last = ends[np.argmin(np.linalg.norm(space.goals - corners[-1], axis=1))]
    route = np.array(shorten(corners, space.speed, is_clear, rng))
    return _timed(cell, space, route, (first, last), margin, speed)


def _pose(cell: Workcell, q: ArrayLike | None, what: str) -> Array:
    rows, batch = cell.robot.joint_rows(np.asarray(q), what)
    if batch:
        raise InputError(f"{what} must be one pose, not of shape {np.shape(rows)}")
    return rows[0].copy()


def _gaps(cell: Workcell, q: Array) -> Array:
    return cell.measure_at(cell.at_rest(q[None])).gaps


def _fault(cell: Workcell, q: Array, watches: Records) -> str | None:
    """Say why a path cannot begin or end at a pose."""
    robot = cell.robot
    still = JointPath(np.zeros(1), q[None])
    for breach in (*range_breaches(robot, still), *linkage_breaches(robot, still)):
        return breach.message.removeprefix("At 0.00 s ").partition(". If")[0]
    rest = cell.at_rest(still.q)
    for breach in tension_breaches(robot, still.times, rest.tensions):
        return breach.message.removeprefix("At 0.00 s ")
    readings = cell.measure_at(rest)
    spare = readings.gaps - watches["floor"]
    if spare.min(initial=np.inf) >= LEAST_RESERVE * cell.resolution:
        return None
    pair = int(np.argmin(readings.gaps if readings.gaps.min() < cell.resolution else spare))
    distance, (one, other), _ = cell.gap_of(readings, pair)
    if distance < cell.resolution:
        return f"{one} touches {other}"
    needed = watches["floor"][pair] + LEAST_RESERVE * cell.resolution
    return (
        f"{one} is {length_text(distance)} from {other}, and the margin needs {length_text(needed)}"
    )


def _postures(cell: Workcell, start: Array, tool: ArrayLike) -> list[Array]:
    """Return the different poses that put the tool at its goal, the soonest reached first."""
    robot = cell.robot
    target = finite(tool, "tool")
    if target.shape not in ((3,), (4, 4)):
        raise InputError(f"tool must be a point or a 4 × 4 pose, not of shape {target.shape}")
    to_robot = cell.to_kinematics(cell.resting_base) @ cell.to_base
    target = to_robot @ target if target.ndim == 2 else to_robot[:3] @ [*target, 1.0]
    guesses = np.tile(start, (_POSTURES, 1))
    if len(robot.arm_joints):
        guesses[1:, robot.arm_joints] = robot.random_poses(_POSTURES - 1)[:, robot.arm_joints]
    found = robot.inverse_kinematics(target, guesses, restarts=0)
    if not np.any(found.reached):
        message = "The goal is out of reach"
        if target.ndim == 2:
            message += " in that orientation"
        if len(robot.arm_joints):
            message += f": the tool gets no nearer than {length_text(np.min(found.position_error))}"
        raise NoWayError(message, "goal")
    poses = robot.nearest_turn(np.atleast_2d(found.q)[np.atleast_1d(found.reached)], start)
    poses = robot.allow_for_sag(poses)
    _, distinct = np.unique(poses.round(2), axis=0, return_index=True)
    poses = poses[distinct]
    travel_times = np.linalg.norm((poses - start) / robot.max_speed, axis=1)
    return list(poses[np.argsort(travel_times)])


def _is_clear(cell: Workcell, q: Array | None, watches: Records) -> bool:
    if q is None:
        return False
    watches["bound"] = 0.0
    # The scan starts from the far end, since most blocked moves are blocked there.
    path = JointPath(np.arange(len(q), dtype=float), q[::-1])
    if cell.robot.joint_map.has_loops and _is_blocked_at(cell, q[-1], watches):
        return False
    if any(cell.scan(rest, watches).stopped for _, rest in stretches(cell, path)):
        return False
    return not linkage_breaches(cell.robot, path)


def _is_blocked_at(cell: Workcell, q: Array, watches: Records) -> bool:
    """Try one pose of a linkage, which is far quicker than following it along a move."""
    if not cell.robot.feasible(q):
        return True
    needed = watches["floor"] + watches["band"]
    rest = cell.at_rest(q[None])
    return bool((cell.measure_at(rest, enough=needed.max(initial=0.0)).gaps < needed).any())


def _timed(
    cell: Workcell,
    space: JointSpace,
    route: Array,
    ends: tuple[Array, Array],
    margin: float,
    speed: float,
) -> JointPath:
    """Blend the corners, less and less wherever a blend is not clear."""
    limits = (0.999 * speed * limit for limit in (space.speed, space.acceleration))
    motion = Blended(route, *limits)
    reason = "the cables cannot hold the platform all the way"
    for attempt in range(_SLOWINGS):
        times = ROW_PERIOD * np.arange(math.ceil(motion.duration / ROW_PERIOD) + 1, dtype=float)
        q = space.joints(motion.at(times))
        # Where the place of the trouble is unknown, the golden ratio spreads the guesses evenly.
        trouble = (attempt * 0.618 % 1) * motion.duration
        if q is not None:
            path = _from_end_to_end(cell, JointPath(times, q), ends, speed)
            verdict = check_as_written(cell, path, margin)
            if verdict.clear:
                return path
            reason = verdict.reasons()[0]
            trouble = (verdict.too_close or verdict.breaches[0]).time
        motion.hug_corner(trouble)
    raise NoWayError(f"The search found a way, but it could not be smoothed. {reason}")


def _from_end_to_end(
    cell: Workcell, path: JointPath, ends: tuple[Array, Array], speed: float
) -> JointPath:
    """Make a path begin and end as asked, since cables can hold one place at many tensions."""
    times, q = path
    start, goal = ends
    start_offset = start - q[0]
    goal_offset = goal - q[-1]
    travel_time = float((np.abs([start_offset, goal_offset]) / cell.robot.max_speed).max())
    if travel_time > 1e-7:
        count = math.ceil(max(2 * travel_time / speed, 1.0) / ROW_PERIOD)
        ramp = (1 - np.cos(np.pi * np.arange(1, count + 1) / count))[:, None] / 2
        lead_in = q[0] + ramp[::-1] * start_offset
        lead_out = q[-1] + ramp * goal_offset
        q = np.vstack([lead_in, q, lead_out])
        times = ROW_PERIOD * np.arange(len(q), dtype=float)
    return JointPath(times.round(DIGITS), q.round(DIGITS))
