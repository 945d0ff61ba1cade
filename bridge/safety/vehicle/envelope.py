"""The depths, the range and the speeds within which a vehicle must stay."""

from typing import NamedTuple

import numpy as np

from ....twin import Robot
from ....twin.support.arrays import Array
from .navigation import Estimate, is_known

DEPTH_MARGIN = 0.15  # m inside a limit, at which the vehicle should come to rest
RANGE_MARGIN = 0.3  # m, likewise
DEVIATIONS = 3  # of the position's noise, which are added to that
UP = np.array([0.0, 0.0, 1.0])
# The names of the limits, as messages have them.
DEPTH = "depth limit"
SURFACE = "surface"
TETHER = "tether limit"
SPEED = "speed limit"
SPIN = "spin limit"
SCENE = "scene"


class Boundary(NamedTuple):
    """A limit on a vehicle's place, as seen from where the vehicle is.

    Attributes:
        outward: the unit vector, in the world, that leads across it.
        room: m that are left, which is negative beyond it.
        margin: m of that room which should stay unused.
    """

    name: str
    outward: Array
    room: float
    margin: float


class Envelope:
    """The limits of `[vehicle]`, with those that the vehicle's own shape and tether set.

    Attributes:
        max_depth, max_speed, max_spin: as stated, or None.
        min_depth: m, at which the top of its hulls is at the surface when it is level.
        anchor: the fixed end of its tether; the world's origin if the model has no tether.
        max_range: m from there: as stated, or what the tether allows if that is less.
    """

    def __init__(self, robot: Robot) -> None:
        stated = robot.config.vehicle
        self.max_depth = stated.max_depth
        self.max_speed = stated.max_speed
        self.max_spin = stated.max_spin
        own_hulls = [hull for hull in robot.config.hulls if hull.link == robot.base_link]
        self.min_depth = max([0.0, *(hull.centre[2] + hull.size[2] / 2 for hull in own_hulls)])
        self.anchor, length = _tether(robot)
        self.max_range = min(filter(None, (stated.max_range, length)), default=None)

    def boundaries(self, estimate: Estimate) -> list[Boundary]:
        """Return the limits on its place that its sensors can follow."""
        found = []
        if estimate.has_depth:
            depth = -estimate.position[2]
            found.append(Boundary(SURFACE, UP, depth - self.min_depth, DEPTH_MARGIN))
            if self.max_depth:
                found.append(Boundary(DEPTH, -UP, self.max_depth - depth, DEPTH_MARGIN))
        if self.max_range and is_known(estimate.position):
            away = estimate.position - self.anchor
            distance = float(np.linalg.norm(away))
            margin = RANGE_MARGIN + DEVIATIONS * estimate.scatter
            outward = away / max(distance, 1e-9)
            found.append(Boundary(TETHER, outward, self.max_range - distance, margin))
        return found

    def unguarded(self, estimate: Estimate) -> dict[str, str]:
        """Return, for each limit that cannot be guarded, the reading that it lacks."""
        has = {
            "attitude": estimate.has_attitude,
            "depth": estimate.has_depth,
            "position": estimate.has_position,
            "velocity": estimate.measures_velocity,
            "spin": is_known(estimate.spin),
        }
        needs = (
            (SURFACE, True, ("attitude", "depth")),
            (DEPTH, self.max_depth, ("attitude", "depth")),
            (TETHER, self.max_range, ("attitude", "depth", "position")),
            (SPEED, self.max_speed, ("attitude", "velocity")),
            (SPIN, self.max_spin, ("spin",)),
        )
        return {
            name: reading
            for name, applies, readings in needs
            for reading in readings
            if applies and not has[reading]
        }


def _tether(robot: Robot) -> tuple[Array, float | None]:
    """Return the fixed end of the shortest tether, and how far from it the base's origin can go."""
    model = robot.model
    found = []
    for line in robot.config.lines:
        ends = [model.site(name) for name in (line.start, line.end)]
        fixed = [site for site in ends if model.body_weldid[site.bodyid[0]] == 0]
        if line.length is None or len(fixed) != 1:
            continue
        carried = next(site for site in ends if site.id != fixed[0].id)
        base = robot.link_pose(robot.home, robot.base_link)[:3, 3]
        offset = float(np.linalg.norm(_place_of(robot, carried.id) - base))
        found.append((_place_of(robot, fixed[0].id), line.length - offset))
    return min(found, key=lambda tether: tether[1], default=(np.zeros(3), None))


def _place_of(robot: Robot, site: int) -> Array:
    model = robot.model
    body = int(model.site_bodyid[site])
    pose = robot.link_pose(robot.home, model.body(body).name) if body else np.eye(4)
    place: Array = pose[:3, :3] @ model.site_pos[site] + pose[:3, 3]
    return place
