"""Finding links that are fixed to the base and stand inside an obstacle."""

from collections.abc import Iterator

import numpy as np

from ..kinematics.chain import place_links
from ..model.robot import Robot
from ..support.doubts import Doubt
from .scan import measure
from .scenes.readings import Obstacle
from .scenes.scene import Scene
from .self_collision import solid_geoms
from .shapes import Shapes, geom_shape, joined
from .sweep import SIDE
from .world import NO_CABLES, SCENE_SIDE, build_world

SEATING = 0.01  # of the reach: a base may sink this far into what it stands on


def buried_links(robot: Robot, scene: Scene, size: float, resolution: float) -> Iterator[Doubt]:
    """Yield a doubt for each static link that overlaps an object, and does not merely touch it."""
    for link, obstacle in static_pairs(robot, scene, size, resolution):
        message = (
            f"The static link {link} overlaps {obstacle!r}. Is the mount right? If that is meant, "
            f'give the object ignore = ["{link}"]'
        )
        yield Doubt("static", message, grave=False)


def static_pairs(
    robot: Robot, scene: Scene, size: float, within: float
) -> Iterator[tuple[str, str]]:
    """Yield each static link whose core is `within` (m) of an object, and the nearest object.

    `size` (m) is the size of the robot. The surface that the base's origin lies on is left out,
    because a flange or a spigot may be sunk into it.
    """
    model = robot.model
    obstacles = scene.obstacles
    geoms = [geom for geom in solid_geoms(model) if not model.body_weldid[model.geom_bodyid[geom]]]
    if not geoms or not obstacles:
        return
    seating = SEATING * size
    shapes = joined([_shrunk(geom_shape(model, geom), seating) for geom in geoms])
    shapes.fit_capsules()
    owners = model.geom_bodyid[geoms]
    bodies = np.unique(owners).tolist()
    sides = [shapes.side(body, np.flatnonzero(owners == body)) for body in bodies]
    pairs = np.array([[side, SCENE_SIDE] for side in sides], SIDE)
    names = [model.body(body).name for body in bodies]

    world = build_world(pairs, names, shapes, obstacles, scene.to_base)
    for number, solid in enumerate(obstacles):
        world.ignored[:, number] |= Obstacle(solid, scene.mount).bears_the_base(seating)
    poses = np.empty((len(robot.links), 12))
    place_links(robot.links, robot.coordinates(np.array(robot.home)), poses)
    gaps, nearest, _ = measure(world, poses, NO_CABLES, 2 * within)
    for name, gap, obstacle in zip(names, gaps, nearest, strict=True):
        if gap < within:
            yield name, obstacles[obstacle].item.name


def _shrunk(shape: Shapes, depth: float) -> Shapes:
    """Return one shape with about `depth` (m) taken off each side, but at most half of it."""
    records = shape.records.copy()
    half_sides = abs(shape.vertices).max(axis=0) + records["rounding"]
    factors = np.maximum(1 - depth / np.maximum(half_sides, depth), 0.5)
    records["rounding"] *= factors.min()
    records["size"] *= factors.min()
    return Shapes(records, shape.vertices * factors)
