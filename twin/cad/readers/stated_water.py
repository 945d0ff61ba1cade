"""Giving links the volumes and coefficients that a simulator's plugin states for them."""

import numpy as np

from ...model.config import SEAWATER_DENSITY
from ...support.arrays import Array
from ..description import Description, LinkSketch
from ..hulls import FOSSEN_MATRICES, fossen_hull
from .linkage import bodies


def welded_to(robot: Description, link: LinkSketch) -> list[LinkSketch]:
    """Return the other links of this one's rigid body.

    Gazebo merges them into one link, so what a plugin states for one is meant for them all.
    """
    heads = bodies(robot)
    body = [other for other in robot.links if heads[other.name] == heads[link.name]]
    return [other for other in body if other is not link]


def state_volume(robot: Description, link: LinkSketch, volume: float) -> None:
    """Let a link displace `volume` (m³) for its whole rigid body."""
    link.hull["volume"] = volume
    for other in welded_to(robot, link):
        if other.surfaces:
            other.hull.setdefault("volume", 0.0)


def state_coefficients(robot: Description, link: LinkSketch, diagonals: dict[str, Array]) -> None:
    """Give a link its rigid body's drag and added mass. A matrix that is not stated is zero."""
    zeros = dict.fromkeys(FOSSEN_MATRICES, np.zeros(6))
    link.hull = fossen_hull(zeros) | link.hull | fossen_hull(diagonals)
    for other in welded_to(robot, link):
        if other.surfaces:
            other.hull = fossen_hull(zeros) | other.hull


def check_density(robot: Description, tag: str, density: float, owner: str) -> None:
    """Warn if volumes were trimmed for water that is not the twin's."""
    if density > 0 and density != SEAWATER_DENSITY:
        robot.warnings.append(
            f"The <{tag}> of {owner} is {density:g} kg/m³, but the twin is in water of "
            f"{SEAWATER_DENSITY:g}. For equal buoyancy, set `density` under [water] in robot.toml"
        )
