"""A robot's links as pairs of convex shapes that may collide with one another."""

import itertools

import mujoco
import numpy as np

from ..kinematics.chain import SLIDE
from ..kinematics.closures import frame_equalities, joined_bodies
from ..model.robot import Robot
from ..support.arrays import Array, Indices, Records
from ..support.compiled import allocating_kernel
from .levers import doubled_span, pair_levers
from .shapes import geom_kind, geom_shape, joined
from .sweep import SIDE, Tables, line_is_clear, pose_gaps, sweep, sweep_space
from .tracks import follow

LEAST_MARGIN = 1e-5  # m; a sweep with none would never end
_BOW = 0.1  # of a margin: how far a linkage may stray from the straight lines that are swept
_SURVEY_POSES = 64


class SelfCollision:
    """Measures the gaps between the pairs of links that MuJoCo would collide.

    Attributes:
        pairs: the names of each pair's links.
        sides: the SIDE of each link that has a shape.
        tables: what the kernels of `sweep` take. They work on the robot's `coordinates`.
        span: the lowest and highest coordinates for which the levers in `tables` hold.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        model = robot.model
        geoms = solid_geoms(robot.model)
        shapes = joined([geom_shape(model, geom) for geom in geoms])
        shapes.fit_capsules()
        self._bodies = model.geom_bodyid[geoms].astype(np.int64)
        self.sides = sides = {
            body: shapes.side(body, np.flatnonzero(self._bodies == body))
            for body in np.unique(self._bodies).tolist()
        }
        bodies = [pair for pair in itertools.combinations(sides, 2) if _can_collide(model, *pair)]
        pairs = np.array([[sides[one], sides[other]] for one, other in bodies], SIDE).reshape(-1, 2)
        self.span = _usual_span(robot)
        levers = pair_levers(robot.links, self.span, pairs)
        self.pairs = [(model.body(one).name, model.body(other).name) for one, other in bodies]
        self.tables = Tables(robot.links, pairs, levers, shapes.records, shapes.vertices)

    def shapes(self) -> tuple[Records, Indices]:
        """Return every collision shape, and the link that each is on."""
        return self.tables.shapes, self._bodies

    def gaps(self, q: Array, enough: float = np.inf) -> Array:
        """Return each pair's gap (m), zero where they touch, capped at `enough`.

        Where a loop cannot close, every gap is zero.
        """
        rows, batch = self._robot.joint_rows(q, "q")
        joints = self._robot.joint_map
        if joints.has_loops:
            qpos = joints.qpos(rows)
            closed = np.isfinite(qpos).all(axis=1)
            gaps = np.zeros((len(rows), len(self.pairs)))
            gaps[closed] = pose_gaps(self.tables, qpos[closed], enough)
        else:
            gaps = pose_gaps(self.tables, rows, enough)
        return gaps.reshape(*batch, len(self.pairs))

    def margins(self, wanted: float) -> Array:
        """Return `wanted` (m) for each pair, or less for a pair that is always close."""
        return np.clip(self.typical_gaps(4 * wanted) / 2, LEAST_MARGIN, wanted)

    def typical_gaps(self, enough: float) -> Array:
        """Return each pair's median gap (m) over random poses, capped at `enough`."""
        robot = self._robot
        poses = np.tile(robot.home, (64, 1)).copy()  # a jaw stays as it is
        poses[:, robot.arm_joints] = robot.random_poses(64)[:, robot.arm_joints]
        return np.median(self.gaps(poses, enough), axis=0)

    def relaxed(self, margins: Array, q: Array) -> Array:
        """Shrink the margins that the pose `q` already breaks, so that it can be left."""
        gaps = self.gaps(q, 2 * float(margins.max(initial=0.0)))
        return np.maximum(np.minimum(margins, 0.8 * gaps), LEAST_MARGIN)

    def is_clear(self, start: Array, end: Array, margins: Array) -> bool:
        """Return whether the straight line between two poses keeps at least half the margins.

        A linkage must also close all the way, and end inside its followers' ranges.
        """
        joints = self._robot.joint_map
        if not joints.has_loops:
            return line_is_clear(self.tables, start, end, margins)
        if (
            not joints.within_limits(end)
            or (self.gaps(end, margins.max(initial=0)) < margins).any()
        ):
            return False
        shares = self.tables.levers / (_BOW * margins[:, None])
        track = follow(joints, np.array([start, end]), shares)
        allowed = joints.allows(track.qpos)
        if track.jammed or (allowed[:-1] & ~allowed[1:]).any():
            return False
        if self.cover(track.qpos):
            return self.is_clear(start, end, margins)
        return _lines_are_clear(self.tables, track.qpos, (1 + 2 * _BOW) * margins)

    def cover(self, coordinates: Array) -> bool:
        """Make the levers hold for these rows too. Return whether they had to grow."""
        links = self.tables.links
        outside = (coordinates < self.span[0]) | (coordinates > self.span[1])
        if not outside[:, links["driver"][links["kind"] == SLIDE]].any():
            return False
        self.span = doubled_span(np.vstack([self.span, coordinates]))
        self.tables.levers[:] = pair_levers(links, self.span, self.tables.pairs)
        return True


@allocating_kernel
def _lines_are_clear(tables: Tables, rows: Array, margins: Array) -> bool:
    """Sweep the straight lines from each row to the next."""
    poses, scratch = sweep_space(tables)
    slack = np.zeros(len(margins))
    for row in range(len(rows) - 1):
        if not sweep(tables, rows[row], rows[row + 1], margins, slack, poses, scratch):
            return False
    return True


def _usual_span(robot: Robot) -> Array:
    """Return the range of each of the robot's coordinates; a generous guess for a linkage."""
    if not robot.joint_map.has_loops:
        return robot.pose_range
    return doubled_span(robot.coordinates(robot.random_poses(_SURVEY_POSES)))


def solid_geoms(model: mujoco.MjModel) -> list[int]:
    """Return the geoms that collide, except for any ground, which belongs in a scene."""
    solid = np.flatnonzero(model.geom_contype | model.geom_conaffinity).tolist()
    return [geom for geom in solid if geom_kind(model, geom) not in ("plane", "hfield")]


def _can_collide(model: mujoco.MjModel, one: int, other: int) -> bool:
    """Apply MuJoCo's filters: welded together, parent and child, excluded, or masked.

    Two links that are pinned together to close a loop count as parent and child.
    """
    weld, other_weld = model.body_weldid[[one, other]]
    parent, other_parent = model.body_weldid[model.body_parentid[[weld, other_weld]]]
    both_move = weld != 0 and other_weld != 0
    pins = [set(model.body_weldid[joined_bodies(model, pin)]) for pin in frame_equalities(model)]
    adjacent = weld == other_parent or other_weld == parent or {weld, other_weld} in pins
    if weld == other_weld or (both_move and adjacent):
        return False
    if (one << 16) + other in model.exclude_signature:
        return False
    contype = model.body_contype
    affinity = model.body_conaffinity
    return bool(contype[one] & affinity[other] or contype[other] & affinity[one])
