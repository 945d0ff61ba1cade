"""How near a boom comes to the tunnel's wall, and to the road."""

import math
from collections.abc import Sequence

import numpy as np

from ...collision.capsules import placed_capsule
from ...collision.self_collision import SelfCollision
from ...kinematics.chain import place_links, pose_of
from ...model.robot import Robot
from ...support.arrays import Array, Indices, Records
from ...support.compiled import allocating_kernel
from ...support.vectors import add
from ..flex.bending import bending_of
from .wall import NORMAL_Y, NORMAL_Z, Wall, Y, Z


class Clearance:
    """Measures how far a robot's moving links are from a wall and from the road."""

    def __init__(self, robot: Robot, road: float) -> None:
        model = robot.model
        shapes, bodies = SelfCollision(robot).shapes()
        moving = model.body_weldid[bodies] != 0
        self._capsules = shapes["capsule"][moving].copy()
        self._bodies = bodies[moving]
        self._bending = bending_of(robot)
        self._links = self._bending.links if self._bending else robot.links
        self._coordinates = robot.coordinates
        self._road = road

    def __call__(self, wall: Wall, q: Array, bend: Array) -> tuple[Array, Indices]:
        """Return the least clearance (m) for each row of `q`, and the body that has it."""
        joints = self._placing(q, bend)
        return _clearances(self._links, joints, self._capsules, self._bodies, wall.rows, self._road)

    def of_each(self, walls: Sequence[Wall], q: Array, bend: Array) -> Array:
        """Return the least clearance (m) of each row of `q` from its own wall."""
        joints = self._placing(q, bend)
        least = []
        for wall, row in zip(walls, joints, strict=True):
            gaps, _ = _clearances(
                self._links, row[None], self._capsules, self._bodies, wall.rows, self._road
            )
            least.append(gaps[0])
        return np.array(least)

    def _placing(self, q: Array, bend: Array) -> Array:
        """Return the rows that place the links. A rigid robot has no use for `bend`."""
        return self._bending.coordinates(q, bend) if self._bending else self._coordinates(q)


@allocating_kernel
def _clearances(
    links: Records, q: Array, capsules: Array, bodies: Indices, rows: Array, road: float
) -> tuple[Array, Indices]:
    """Return the least clearance (m) for each row of `q`, and the body that has it.

    A tunnel is convex. So the nearest point of a capsule is at one of its ends, and the distance
    to the wall is the least distance to any of the wall's tangent planes.
    """
    least = np.full(len(q), math.inf)
    nearest = np.zeros(len(q), np.int64)
    poses = np.empty((len(links), 12))
    for sample in range(len(q)):
        place_links(links, q[sample], poses)
        for shape in range(len(bodies)):
            start, axis, radius = placed_capsule(capsules[shape], pose_of(poses, bodies[shape]))
            for end in (start, add(start, axis)):
                gap = end[2] - road
                for row in range(0, len(rows), 2):
                    along_y = (rows[row, Y] - end[1]) * rows[row, NORMAL_Y]
                    along_z = (rows[row, Z] - end[2]) * rows[row, NORMAL_Z]
                    gap = min(gap, along_y + along_z)
                if gap - radius < least[sample]:
                    least[sample] = gap - radius
                    nearest[sample] = bodies[shape]
    return least, nearest
