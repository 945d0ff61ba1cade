"""A robot's links as pairs of convex shapes that may collide with one another."""

import itertools

import mujoco
import numpy as np

from ..arrays import Array, Indices, Records
from ..chain import HINGE, SLIDE, ancestors, rotation_of
from ..robot import Robot
from .capsules import bounding_capsule
from .gjk import CYLINDER, ELLIPSOID, SHAPE
from .sweep import SIDE, Tables, line_is_clear, pose_gaps

LEAST_MARGIN = 1e-5  # m; a sweep with none would never end

_GEOM = mujoco.mjtGeom
_BOX_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
# A twelve-sided prism round the unit cylinder.
_PRISM_CORNERS = np.array(
    [(np.cos(a), np.sin(a), z) for a in np.arange(12) * np.pi / 6 for z in (-1.0, 1.0)]
) / (np.cos(np.pi / 12), np.cos(np.pi / 12), 1.0)
_UNBOUNDED = (int(_GEOM.mjGEOM_PLANE), int(_GEOM.mjGEOM_HFIELD))


class SelfCollision:
    """Measures the gaps between the pairs of links that MuJoCo would collide.

    Attributes:
        pairs: the names of each pair's links.
        tables: what the kernels of `sweep` take.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        model = robot._model
        solid = (model.geom_contype | model.geom_conaffinity) != 0
        geoms = np.flatnonzero(solid & ~np.isin(model.geom_type, _UNBOUNDED))
        shapes, vertices = _shapes(model, geoms)
        self._bodies = model.geom_bodyid[geoms].astype(np.int64)
        sides = {
            int(body): _side(
                int(body), shapes, vertices, np.flatnonzero(model.geom_bodyid[geoms] == body)
            )
            for body in np.unique(model.geom_bodyid[geoms])
        }
        bodies = [pair for pair in itertools.combinations(sides, 2) if _can_collide(model, *pair)]
        pairs = np.array([[sides[a], sides[b]] for a, b in bodies], SIDE).reshape(-1, 2)
        levers = np.zeros((len(pairs), len(robot.joint_names)))
        links = robot._links
        driven = links["driver"] >= 0
        for row, (one, other) in zip(levers, pairs, strict=True):
            # Turning one side closes the gap as fast as turning the other back: take the less.
            least = np.minimum(_levers(robot, one, other), _levers(robot, other, one))
            np.add.at(row, links["driver"][driven], (least * abs(links["ratio"]))[driven])
        self.pairs = [(model.body(a).name, model.body(b).name) for a, b in bodies]
        self.tables: Tables = (links, pairs, levers, shapes, vertices)

    def shapes(self) -> tuple[Records, Indices]:
        """Return every collision shape, and the link that each is on."""
        return self.tables[3], self._bodies

    def gaps(self, q: Array, enough: float = np.inf) -> Array:
        """Return each pair's gap (m), zero where they touch, capped at `enough`."""
        rows, batch = self._robot._rows(q, "q")
        return pose_gaps(self.tables, rows, enough).reshape(*batch, len(self.pairs))

    def margins(self, wanted: float) -> Array:
        """Return `wanted` (m) for each pair, or less for a pair that is always close."""
        robot = self._robot
        poses = np.tile(robot.home, (64, 1)).copy()  # a jaw stays as it is
        poses[:, robot._arm] = robot._random_poses(64)[:, robot._arm]
        typical = np.median(self.gaps(poses, 4 * wanted), axis=0)
        return np.clip(typical / 2, LEAST_MARGIN, wanted)

    def relaxed(self, margins: Array, q: Array) -> Array:
        """Shrink the margins that the pose `q` already breaks, so that it can be left."""
        gaps = self.gaps(q, 2 * float(margins.max(initial=0.0)))
        return np.maximum(np.minimum(margins, 0.8 * gaps), LEAST_MARGIN)

    def is_clear(self, start: Array, end: Array, margins: Array) -> bool:
        """Return whether the straight line between two poses keeps at least half the margins."""
        return line_is_clear(self.tables, start, end, margins)


def _shapes(model: mujoco.MjModel, geoms: Indices) -> tuple[Records, Array]:
    """Return the shapes, and their vertices. A curved shape's vertices merely enclose it."""
    shapes = np.zeros(len(geoms), SHAPE)
    clouds = [np.zeros((0, 3))]
    count = 0
    for shape, geom in zip(shapes, geoms, strict=True):
        kind, size = _GEOM(model.geom_type[geom]), model.geom_size[geom]
        if kind in (_GEOM.mjGEOM_SPHERE, _GEOM.mjGEOM_CAPSULE):
            half = size[1] if kind == _GEOM.mjGEOM_CAPSULE else 0.0
            cloud, shape["rounding"] = np.array([[0, 0, -half], [0, 0, half]]), size[0]
        elif kind == _GEOM.mjGEOM_BOX:
            cloud = _BOX_CORNERS * size
        elif kind == _GEOM.mjGEOM_CYLINDER:
            cloud, shape["kind"] = _PRISM_CORNERS * size[[0, 0, 1]], CYLINDER
        elif kind == _GEOM.mjGEOM_ELLIPSOID:
            cloud, shape["kind"] = _PRISM_CORNERS * size, ELLIPSOID
        else:
            mesh = model.mesh(model.geom_dataid[geom])
            cloud = model.mesh_vert[mesh.vertadr[0] : mesh.vertadr[0] + mesh.vertnum[0]]
        shape["first_vertex"], shape["last_vertex"] = count, count + len(cloud)
        shape["size"], shape["position"] = size, model.geom_pos[geom]
        shape["rotation"] = rotation_of(model.geom_quat[geom])
        shape["capsule"] = bounding_capsule(_in_link(shape, cloud), shape["rounding"])
        clouds.append(cloud)
        count += len(cloud)
    return shapes, np.concatenate(clouds, dtype=np.float64)


def _in_link(shape: Records, cloud: Array) -> Array:
    return shape["position"] + cloud @ shape["rotation"].reshape(3, 3).T


def _side(body: int, shapes: Records, vertices: Array, own: Indices) -> Records:
    clouds = [_in_link(s, vertices[s["first_vertex"] : s["last_vertex"]]) for s in shapes[own]]
    rounding = np.repeat(shapes["rounding"][own], [len(cloud) for cloud in clouds])
    capsule = bounding_capsule(np.concatenate(clouds), rounding)
    return np.array((body, own[0], own[-1] + 1, capsule), SIDE)


def _can_collide(model: mujoco.MjModel, one: int, other: int) -> bool:
    """Apply MuJoCo's filters: welded together, parent and child, excluded, or masked."""
    a, b = model.body_weldid[[one, other]]
    parent_a, parent_b = model.body_weldid[model.body_parentid[[a, b]]]
    if a == b or (a != 0 and b != 0 and (a == parent_b or b == parent_a)):
        return False
    if (one << 16) + other in model.exclude_signature:
        return False
    contype, affinity = model.body_contype, model.body_conaffinity
    return bool(contype[one] & affinity[other] or contype[other] & affinity[one])


def _levers(robot: Robot, side: Records, other: Records) -> Array:
    """Bound how fast each link's joint moves any point of one side, as seen from the other.

    The result has a number for each link: metres per unit of the joint's travel, and zero for a
    joint that is not between the two.
    """
    links = robot._links
    own, others = ancestors(links, int(side["link"])), ancestors(links, int(other["link"]))
    down = [(index, True) for index in own if index not in others]
    up = [(index, False) for index in reversed(others) if index not in own]
    levers = np.zeros(len(links))
    # The side is within `slack` of the segment between `ends`, which is fixed in the link at hand.
    capsule = side["capsule"]
    ends, slack = np.array([capsule[:3], capsule[:3] + capsule[3:6]]), float(capsule[6])
    for index, towards_base in down + up:
        link = links[index]
        axis = link["axis"]
        if not towards_base:
            ends = (ends - link["position"]) @ link["rotation"].reshape(3, 3)
        if link["kind"] == HINGE:
            feet = link["anchor"] + np.outer((ends - link["anchor"]) @ axis, axis)
            ends, slack = feet, slack + float(np.linalg.norm(ends - feet, axis=1).max())
            levers[index] = slack
        elif link["kind"] == SLIDE:
            travel = link["offset"] + link["ratio"] * robot._span[:, max(link["driver"], 0)]
            ends = ends + axis * travel.mean() * (1 if towards_base else -1)
            levers[index], slack = 1.0, slack + float(np.ptp(travel)) / 2
        if towards_base:
            ends = _in_link(link, ends)
    return levers
