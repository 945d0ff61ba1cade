"""Draws the work-class carrier, as the meshes that `robot.xml` names. Needs the `cad` extra.

Lengths are millimetres from the centre of mass, with x forward, y left and z up. Apart from the
overall size and the thrusters' places, which come from `robot.toml`, the shape is invented.
"""

import itertools
import tomllib
from pathlib import Path

from manifold3d import Manifold

from fieldrig.assets.drawing import (
    aimed,
    along,
    blend,
    block,
    duct,
    plate,
    propeller,
    rod,
    save_meshes,
    union,
)

FOLDER = Path(__file__).parent
THRUSTERS = tomllib.loads((FOLDER / "robot.toml").read_text(encoding="utf-8"))["thrusters"]
SIDES = (-1, 1)


def at_thrusters(part: Manifold, group: str | None = None) -> Manifold:
    """Return a part in the place of each thruster, or of each one of a group."""
    chosen = [each for each in THRUSTERS if group is None or each["name"].startswith(group)]
    places = [([1000 * value for value in each["position"]], each["direction"]) for each in chosen]
    return union(*(aimed(part, position, direction) for position, direction in places))


def deck(half_length: float, half_width: float, heights: tuple[float, float]) -> Manifold:
    """Return a slab with its corners cut off."""
    corner = [(half_length, half_width - 150), (half_length - 150, half_width)]
    points = [(x * end, y * side) for x, y in corner for end in SIDES for side in SIDES]
    return blend(*(along("z", point, heights, 1.0) for point in points))


def foam() -> Manifold:
    body = blend(deck(1300, 750, (380, 700)), deck(1200, 660, (790, 800)))
    return body - at_thrusters(rod((0, 0, -400), (0, 0, 500), 185), "vertical")


def frame() -> Manifold:
    posts = [block((x - 35, 660, -760), (x + 35, 730, 390)) for x in (-1100, 0, 1100)]
    rails = [block((-1200, 660, z), (1200, 730, z + 70)) for z in (-800, -200, 320)]
    braces = [rod((end * 1080, 695, -740), (end * 30, 695, -190), 24) for end in SIDES]
    side = union(*posts, *rails, *braces)
    beams = [
        block((x - 35, -700, z), (x + 35, 700, z + 70))
        for x, z in itertools.product((-1100, 0, 1100), (-800, -200))
    ]
    porch = plate([(950, -700), (1300, -700), (1300, 700), (950, 700)], -790, -745)
    return union(side, side.mirror((0, 1, 0)), *beams, porch)


def main() -> None:
    motor = blend(rod((0, 0, -60), (0, 0, 140), 60), rod((0, 0, 170), (0, 0, 180), 25))
    bottles = [along("x", (y, -560), (-950, 500), 170) for y in (-330, 330)]
    camera = along("x", (0, 0), (1020, 1260), 85)
    lamps = [along("x", (y, 290), (1150, 1270), 60) for y in (-480, -300, 300, 480)]
    lenses = [along("x", (y, 290), (1265, 1280), 48) for y in (-480, -300, 300, 480)]
    meshes = {
        "foam": foam(),
        "frame": frame(),
        "machinery": union(at_thrusters(duct(175, 190) + motor), *bottles, camera, *lamps),
        "fittings": union(at_thrusters(propeller(140).translate((0, 0, -30))), *lenses),
    }
    save_meshes(meshes, FOLDER / "meshes")


if __name__ == "__main__":
    main()
