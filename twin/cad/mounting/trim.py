"""Trimming a vehicle with foam and lead, so that it floats neutral and level."""

from typing import Any, NamedTuple

import numpy as np

from ...model.config import GRAVITY, SEAWATER_DENSITY
from ...support.arrays import Array
from ..hulls import DRAG_COEFFICIENT, ellipsoid_added_mass
from .statics import Lift

# Estimates: polyurethane foam for depths of about 200 m, and lead.
DENSITIES = {"foam": 288.0, "lead": 11340.0}  # kg/m³
COLOURS = {"foam": (0.98, 0.78, 0.12, 1.0), "lead": (0.45, 0.47, 0.5, 1.0)}
DECK_SHARE = 0.7  # of the vehicle's length and width, within which a block's centre lies
_PROPORTIONS = np.array([1.0, 1.6, 0.6])
_LEAST_MASS = 1e-6  # kg


class Block(NamedTuple):
    """A block of foam or lead.

    Attributes:
        material: "foam" or "lead".
        mass: kg.
        volume: m³.
        lift: N in water, upwards.
        centre: m, in the base's frame.
        size: its full extents (m).
    """

    material: str
    mass: float
    volume: float
    lift: float
    centre: Array
    size: Array

    def hull(self, link: str) -> dict[str, Any]:
        """Return its [[hulls]] table."""
        drag = 0.5 * SEAWATER_DENSITY * DRAG_COEFFICIENT * self.volume / self.size
        added_mass = SEAWATER_DENSITY * self.volume * ellipsoid_added_mass(self.size / 2)[0]
        rough = {"size": self.size, "quadratic_drag": drag, "added_mass": added_mass}
        return {
            "link": link,
            "volume": float(f"{self.volume:.10g}"),
            "strips": 1,
            **{key: [float(f"{value:.3g}") for value in values] for key, values in rough.items()},
            "estimate": ["volume", "strips", *rough],
        }


def trim_blocks(load: Lift, extent: Array, density: float) -> list[Block]:
    """Return the least foam on top, and lead underneath, that cancel a load's force and moment.

    The two lie opposite one another about the middle of the deck. So their difference carries the
    force, and their sum carries the moment.
    """
    low, high = extent
    middle = (low + high) / 2
    wanted_moment = -load.about(middle)[:2]
    longest_lever = DECK_SHARE * (high - low)[:2] / 2
    total = max(abs(load.force), *(abs(wanted_moment) / longest_lever))
    blocks = []
    for material, side, face in (("foam", 1, high[2]), ("lead", -1, low[2])):
        force = (side * total - load.force) / 2
        volume = force / (GRAVITY * (density - DENSITIES[material]))
        mass = DENSITIES[material] * volume
        if mass > _LEAST_MASS:
            size = _PROPORTIONS * np.cbrt(volume / _PROPORTIONS.prod())
            place = middle[:2] + side * wanted_moment / total
            centre = np.array([*place, face + side * size[2] / 2])
            blocks.append(Block(material, mass, volume, force, centre, size))
    return blocks
