"""From a section and a pattern to a checked, timed joint path."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...collision.motion import check_motion
from ...collision.workcell import Workcell
from ...kinematics import ik
from ...model.paths import JointPath
from ...model.robot import Robot
from ...support.arrays import Array
from ...support.errors import InputError, RefusedError
from ..flex.bending import bending_of
from .clearance import Clearance
from .patterns import Pattern, lay_out, least_depth
from .section import Section
from .shaping import without_droop, without_ringing
from .table import nozzle_of
from .wall import Wall

LEAST_CLEARANCE = 0.2  # m
MAX_POINTS = 2_000_000
_TRIAL_POINTS = 8.0  # per metre, in the coarse trials that choose a branch or a depth


@dataclass(frozen=True)
class Job:
    """What to spray, and how.

    Attributes:
        section: The curve that the nozzle follows round the tunnel.
        depth: How far (m) the strokes run along the tunnel.
        spacing: The distance (m) between strokes.
        speed: The nozzle's speed (m/s).
        pattern: How one stroke turns into the next.
        even_wall: Whether `spacing` is measured on the wall, which makes the layer even. Otherwise
            it is measured on the nozzle's own curve, as in Auen and Lyngroth (2019).
        compensate: Whether to raise the boom by as much as it will droop.
        shape: Whether to shape the path so that the boom does not ring.
        per_metre: The number of points in each metre of the path.
    """

    section: Section
    depth: float
    spacing: float
    speed: float
    pattern: Pattern = "semicircle"
    even_wall: bool = False
    compensate: bool = True
    shape: bool = True
    per_metre: float = 100.0


@dataclass
class Plan:
    """A checked path that sprays a job.

    Attributes:
        path: The timed joint path.
        nozzle: Where the nozzle should be (m) at each row of the path.
        length: The distance (m) that the nozzle travels.
        spacing: The distance (m) between strokes, corrected so that a whole number of them fits.
        strokes: The number of strokes.
        clearance: The least distance (m) from the boom to the wall or the road.
        warnings: What the user should know before running the path.
    """

    path: JointPath
    nozzle: Array
    length: float
    spacing: float
    strokes: int
    clearance: float
    warnings: list[str]


class _Strokes(NamedTuple):
    places: Array  # each stroke's u on the section (m)
    spacing: float  # m, corrected so that a whole number of strokes fits


class _Branch(NamedTuple):
    """How well one branch of the inverse kinematics follows a path. The least is the best."""

    misses: bool  # whether any target is out of reach
    excess: float  # how far the worst joint is outside its range
    start: list[float]


def plan_spray(robot: Robot, job: Job, cell: Workcell | None = None) -> Plan:
    """Plan a job, or raise `RefusedError` with where it fails and what would do instead.

    The path keeps clear of the job's own wall, and of the scene of `cell`.
    """
    _check_numbers(job)
    try:
        plan = _within_reach(robot, job)
    except RefusedError as error:
        raise RefusedError(f"{error}. {_depth_advice(robot, job)}") from error
    path = plan.path
    speed_shares = abs(np.diff(path.q, axis=0)) / np.diff(path.times)[:, None] / robot.max_speed
    row, joint = np.unravel_index(np.argmax(speed_shares), speed_shares.shape)
    if speed_shares[row, joint] > 1:
        slower = math.floor(990 * job.speed / speed_shares[row, joint]) / 1000
        raise RefusedError(
            f"{_where(plan.nozzle[row])} {robot.joint_names[joint]} would need "
            f"{speed_shares[row, joint]:.0%} of its top speed. A speed of {slower:g} m/s would do"
        )
    stride = max(round(job.per_metre / 10), 1)
    check_motion(cell or Workcell(robot), path).insist()
    dexterity = robot.dexterity(path.q[::stride])
    if dexterity.min() < ik.NEAR_SINGULAR:
        place = _where(plan.nozzle[stride * np.argmin(dexterity)])
        plan.warnings.append(f"{place} the boom is near a singularity, and small errors grow")
    return plan


def _check_numbers(job: Job) -> None:
    """Refuse a job whose figures are out of range, or leave no room for the turns."""
    for name in ("depth", "spacing", "speed"):
        if not 1e-3 <= getattr(job, name) <= 100:
            raise InputError(f"The {name} must be from 0.001 to 100, not {getattr(job, name)}")
    if job.section.length / job.spacing * job.depth * job.per_metre > MAX_POINTS:
        raise InputError(f"That plan would have over {MAX_POINTS:,} points: widen the spacing")
    spacing = float(np.diff(_strokes(job).places).max())
    if job.depth <= least_depth(job.pattern, spacing):
        raise InputError(
            f"A depth of {job.depth:g} m leaves no room to turn between strokes {spacing:.3g} m "
            "apart"
        )


def _strokes(job: Job) -> _Strokes:
    """Return each stroke's place on the section, and the spacing, corrected to fit it."""
    u = np.linspace(0.0, job.section.length, 2000)
    measure = job.section.wall_arcs(u) if job.even_wall else u
    gaps = max(round(measure[-1] / job.spacing), 1)
    places = np.interp(np.linspace(0.0, measure[-1], gaps + 1), measure, u)
    return _Strokes(places, measure[-1] / gaps)


def targets_of(job: Job, per_metre: float) -> tuple[Array, Array, float]:
    """Return the nozzle's positions and directions along the pattern, and its length (m)."""
    flat, length = lay_out(job.pattern, _strokes(job).places, job.depth, per_metre)
    places, normals = job.section.at(flat[:, 1])
    positions = np.column_stack([job.section.start + flat[:, 0], places])
    return positions, np.column_stack([np.zeros(len(flat)), normals]), length


def _within_reach(robot: Robot, job: Job) -> Plan:
    """Solve the job's path, or raise `RefusedError` if it breaks a range or the clearance."""
    positions, directions, length = targets_of(job, job.per_metre)
    coarse_positions, coarse_directions, _ = targets_of(job, _TRIAL_POINTS)
    start = _best_branch(robot, coarse_positions, coarse_directions)
    solution = robot.trace(positions, directions, start)
    for row in np.flatnonzero(~solution.reached):
        raise RefusedError(f"{_where(positions[row])} no pose aims the nozzle at the wall")
    path = JointPath(np.linspace(0.0, length / job.speed, len(positions)), solution.q)
    bending = bending_of(robot)
    if bending and job.compensate:
        path = without_droop(path, bending)
    if bending and job.shape:
        path = without_ringing(path, bending)

    excess = _excess(robot, path.q)
    row, joint = np.unravel_index(np.argmax(excess), excess.shape)
    if excess[row, joint] > 0:
        figures = np.array([path.q[row, joint], robot.lower[joint], robot.upper[joint]])
        needed, lower, upper = np.degrees(figures) if robot.is_hinge[joint] else figures
        unit = "°" if robot.is_hinge[joint] else " m"
        raise RefusedError(
            f"{_where(positions[row])} {robot.joint_names[joint]} would need {needed:.2f}{unit}, "
            f"outside its range of {lower:.5g} to {upper:.5g}{unit}"
        )
    nozzle = nozzle_of(robot)
    bend = bending.resting_bend(path.q) if bending else np.zeros(len(path.q))
    wall = Wall(job.section, job.depth, nozzle)
    gaps, bodies = Clearance(robot, nozzle.road)(wall, path.q, bend)
    if gaps.min() < LEAST_CLEARANCE:
        row = np.argmin(gaps)
        raise RefusedError(
            f"{_where(positions[row])} {robot.model.body(bodies[row]).name} would have "
            f"{gaps[row]:.2f} m to the wall or the road, under the {LEAST_CLEARANCE} m that it "
            "must keep"
        )
    strokes, spacing = _strokes(job)
    return Plan(path, positions, length, spacing, len(strokes), float(gaps.min()), [])


def _excess(robot: Robot, q: Array) -> Array:
    """Return how far joints are outside their ranges, as shares of those ranges."""
    return np.maximum(robot.lower - q, q - robot.upper) / np.ptp(robot.pose_range, axis=0)


def _best_branch(robot: Robot, positions: Array, directions: Array) -> Array:
    """Return the first pose of the branch that follows the path best within the joints' limits."""
    guesses = robot.random_poses(24)
    starts = np.array([robot.trace(positions[:1], directions[:1], guess).q[0] for guess in guesses])
    middle = robot.pose_range.mean(axis=0)

    def centred(q: Array) -> Array:
        """Shift each hinge by whole turns, towards the middle of its range."""
        turns = np.round(((q.min(axis=0) + q.max(axis=0)) / 2 - middle) / (2 * np.pi))
        return q - 2 * np.pi * turns * robot.is_hinge

    starts = np.array([centred(start[None])[0] for start in starts])
    _, distinct = np.unique(starts.round(2), axis=0, return_index=True)
    branches = []
    for start in starts[distinct]:
        solution = robot.trace(positions, directions, start)
        q = centred(solution.q)
        branches.append(_Branch(not solution.reached.all(), _excess(robot, q).max(), q[0].tolist()))
    return np.array(min(branches).start)


def _depth_advice(robot: Robot, job: Job) -> str:
    """Find by bisection the greatest depth that can be sprayed, and say it in a sentence."""

    def fits(depth: float) -> bool:
        try:
            _within_reach(robot, replace(job, depth=depth, per_metre=4 * _TRIAL_POINTS))
        except RefusedError:
            return False
        return True

    low = 0.01 + least_depth(job.pattern, np.diff(_strokes(job).places).max())
    high = job.depth
    if not fits(low):
        return "No depth would do: move the machine, or the section"
    while high - low > 0.02:
        middle = (low + high) / 2
        if fits(middle):
            low = middle
        else:
            high = middle
    return f"A depth of {math.floor(20 * low - 0.2) / 20:g} m would do"


def _where(point: Array) -> str:
    return f"With the nozzle at ({', '.join(f'{value:.2f}' for value in point)}) m,"
