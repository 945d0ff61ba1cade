"""A robot's links as pairs of convex shapes that may collide with one another."""

import itertools

import mujoco
import numpy as np

from ..arrays import Array, Records
from ..chain import HINGE, SLIDE, ancestors, rotation_of
from ..robot import Robot
from .gjk import CYLINDER, ELLIPSOID, SHAPE
from .sweep import SIDE, Tables, line_is_clear, pose_gaps

LEAST_MARGIN = 1e-5  # m; a sweep with none would never end

_GEOM = mujoco.mjtGeom
_BOX_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_UNBOUNDED = (_GEOM.mjGEOM_PLANE, _GEOM.mjGEOM_HFIELD)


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
        sides = {
            int(body): _side(int(body), shapes, np.flatnonzero(model.geom_bodyid[geoms] == body))
            for body in np.unique(model.geom_bodyid[geoms])
        }
        bodies = [pair for pair in itertools.combinations(sides, 2) if _can_collide(model, *pair)]
        pairs = np.array([[sides[a], sides[b]] for a, b in bodies], SIDE).reshape(-1, 2)
        levers = np.zeros((len(pairs), len(robot.joint_names)))
        for row, (one, other) in zip(levers, pairs, strict=True):
            row[:] = _levers(robot, one, other) + _levers(robot, other, one)
        self.pairs = [(model.body(a).name, model.body(b).name) for a, b in bodies]
        self.tables: Tables = (robot._links, pairs, levers, shapes, vertices)

    def gaps(self, q: Array, enough: float = np.inf) -> Array:
        """Return each pair's gap (m), zero where they touch, capped at `enough`."""
        rows, batch = self._robot._rows(q, "q")
        return pose_gaps(self.tables, rows, enough).reshape(*batch, len(self.pairs))

    def margins(self, wanted: float) -> Array:
        """Return `wanted` (m) for each pair, or less for a pair that is always close."""
        typical = np.median(self.gaps(self._robot._random_poses(64), 4 * wanted), axis=0)
        return np.clip(typical / 2, LEAST_MARGIN, wanted)

    def relaxed(self, margins: Array, q: Array) -> Array:
        """Shrink the margins that the pose `q` already breaks, so that it can be left."""
        gaps = self.gaps(q, 2 * float(margins.max(initial=0.0)))
        return np.maximum(np.minimum(margins, 0.8 * gaps), LEAST_MARGIN)

    def is_clear(self, start: Array, end: Array, margins: Array) -> bool:
        """Return whether the straight line between two poses keeps at least half the margins."""
        return line_is_clear(self.tables, start, end, margins)


def _shapes(model: mujoco.MjModel, geoms: Records) -> tuple[Records, Array]:
    shapes = np.zeros(len(geoms), SHAPE)
    clouds = [np.zeros((0, 3))]
    count = 0
    for shape, geom in zip(shapes, geoms, strict=True):
        kind, size = model.geom_type[geom], model.geom_size[geom]
        cloud = np.zeros((1, 3))
        if kind in (_GEOM.mjGEOM_SPHERE, _GEOM.mjGEOM_CAPSULE):
            half = size[1] if kind == _GEOM.mjGEOM_CAPSULE else 0.0
            cloud, shape["rounding"] = np.array([[0, 0, -half], [0, 0, half]]), size[0]
        elif kind == _GEOM.mjGEOM_BOX:
            cloud = _BOX_CORNERS * size
        elif kind == _GEOM.mjGEOM_CYLINDER:
            shape["kind"] = CYLINDER
        elif kind == _GEOM.mjGEOM_ELLIPSOID:
            shape["kind"] = ELLIPSOID
        else:
            mesh = model.mesh(model.geom_dataid[geom])
            cloud = model.mesh_vert[mesh.vertadr[0] : mesh.vertadr[0] + mesh.vertnum[0]]
        shape["first_vertex"], shape["last_vertex"] = count, count + len(cloud)
        shape["size"], shape["radius"] = size, model.geom_rbound[geom]
        if len(cloud) > 2:
            shape["radius"] = np.linalg.norm(cloud, axis=1).max()
        shape["position"] = model.geom_pos[geom]
        shape["rotation"] = rotation_of(model.geom_quat[geom])
        clouds.append(cloud)
        count += len(cloud)
    return shapes, np.concatenate(clouds, dtype=np.float64)


def _side(body: int, shapes: Records, own: Records) -> Records:
    origins, radii = shapes["position"][own], shapes["radius"][own, None]
    centre = ((origins - radii).min(axis=0) + (origins + radii).max(axis=0)) / 2
    radius = (np.linalg.norm(origins - centre, axis=1) + radii[:, 0]).max()
    return np.array((body, own[0], own[-1] + 1, centre, radius), SIDE)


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
    """Bound how fast each joint moves any point of one side, as seen from the other (m per unit)."""
    links = robot._links
    shared = set(ancestors(links, int(other["link"])))
    levers = np.zeros(len(robot.joint_names))
    # The side's points are within `slack` of `point`, which is fixed in the link at hand.
    point, slack = side["centre"], float(side["radius"])
    for index in ancestors(links, int(side["link"])):
        if index in shared:
            break
        link = links[index]
        driver, axis = link["driver"], link["axis"]
        if link["kind"] == HINGE:
            foot = link["anchor"] + axis * ((point - link["anchor"]) @ axis)
            point, slack = foot, slack + float(np.linalg.norm(point - foot))
        elif link["kind"] == SLIDE:
            ends = link["offset"] + link["ratio"] * robot._span[:, max(driver, 0)]
            point, slack = point + axis * ends.mean(), slack + float(np.ptp(ends)) / 2
        if driver >= 0:
            levers[driver] += abs(link["ratio"]) * (slack if link["kind"] == HINGE else 1.0)
        point = link["position"] + link["rotation"].reshape(3, 3) @ point
    return levers
