"""Draws the BlueROV2 Heavy, as the meshes that `robot.xml` names: one for each colour.

Lengths are millimetres from the centre of mass, with x forward, y left and z up. Apart from the
overall size and the thrusters' places, every dimension is an estimate. `make assets` runs this.
"""

import itertools
from pathlib import Path

from manifold3d import CrossSection, Manifold

from ..drawing import aimed, along, blend, block, duct, plate, propeller, rod, save_meshes, union

HALF_LENGTH = 228.5
HALF_WIDTH = 287.5
BOTTOM = -138.0
TOP = 116.0
SIDE = 169.0  # the outer face of a side panel
CORNERS = tuple(itertools.product((1, -1), repeat=2))


def rounded(outline: list[tuple[float, float]], radius: float) -> CrossSection:
    """Return a convex outline with round corners."""
    return CrossSection.hull_points(outline).offset(-radius).offset(radius, quality=16)


def both_sides(solid: Manifold) -> Manifold:
    return solid + solid.mirror((0, 1, 0))


def both_ends(solid: Manifold) -> Manifold:
    return solid + solid.mirror((1, 0, 0))


def frame() -> Manifold:
    """Return the side panels, the plates between them, and the guards of the outer thrusters."""
    half_outline = [(190, BOTTOM), (HALF_LENGTH, -85), (HALF_LENGTH, 45), (170, 100)]
    panel = rounded([(end * x, z) for x, z in half_outline for end in (1, -1)], 22)
    for end in (1, -1):
        window = [(28, -105), (172, -105), (203, -70), (203, 32), (180, 52), (28, 52)]
        panel -= rounded([(end * x, z) for x, z in window], 16)
    side = panel.extrude(10).rotate((90, 0, 0)).translate((0, SIDE, 0))
    guard = rounded([(-165, SIDE - 30), (-200, 215), (-150, HALF_WIDTH)], 0.1)
    guard = (guard + guard.mirror((1, 0))).hull().offset(-25).offset(25, quality=16)
    guard ^= CrossSection.square((600, 200)).translate((-300, SIDE - 5))
    for x in (120, -120):
        guard -= CrossSection.circle(51, 24).translate((x, 218))
    guard -= rounded([(-48, 185), (48, 185), (48, 265), (-48, 265)], 14)
    floor = block((-175, -SIDE + 5, BOTTOM + 2), (175, SIDE - 5, BOTTOM + 12))
    floor -= both_sides(block((-130, 55, BOTTOM), (95, 130, 0)))
    shelf = block((-195, 58, 52), (195, SIDE - 5, 60))
    return union(floor, both_sides(union(side, shelf, guard.extrude(9).translate((0, 0, 22)))))


def fairings() -> Manifold:
    """Return the four covers of the buoyancy foam."""
    foot = [(8, 62), (212, 62), (212, 120), (185, 158), (8, 158)]
    crown = [(14, 70), (150, 70), (150, 120), (135, 148), (14, 148)]
    return both_ends(both_sides(blend(plate(foot, 60, 82), plate(crown, TOP - 1, TOP))))


def thrusters(part: Manifold) -> Manifold:
    """Return a part of a thruster in each of its eight places."""
    level = [aimed(part, (156 * x, 111 * y, 0), (x, -y, 0)) for x, y in CORNERS]
    upright = [aimed(part, (120 * x, 218 * y, 0), (0, 0, 1)) for x, y in CORNERS]
    return union(*level, *upright)


def thruster_body() -> Manifold:
    motor = blend(rod((0, 0, -8), (0, 0, 34), 18), rod((0, 0, 48), (0, 0, 52), 7))
    tail = blend(rod((0, 0, -24), (0, 0, -8), 16), rod((0, 0, -46), (0, 0, -42), 5))
    struts = [block((0, -1.5, 10), (45, 1.5, 22)).rotate((0, 0, turn)) for turn in (30, 150, 270)]
    return union(duct(49, 56), motor, tail, *struts)


def main() -> None:
    electronics = (0.0, 56.0)  # y and z of each enclosure's axis
    battery = (0.0, -80.0)
    dome = Manifold.sphere(50, 24).translate((168, *electronics))
    caps = [along("x", electronics, ends, 58) for ends in ((-168, -148), (148, 168))]
    caps += [along("x", battery, ends, 46) for ends in ((-165, -148), (148, 165))]
    clamps = [along("x", electronics, (x - 9, x + 9), 59) for x in (-75, 75)]
    clamps += [along("x", battery, (x - 9, x + 9), 47) for x in (-75, 75)]
    lamp = along("x", (135, -72), (180, 224), 18)
    glands = [along("x", (y, z), (-188, -166), 7) for y in (-28, 0, 28) for z in (36, 76)]
    thimble = rod((-HALF_LENGTH, 0, 30), (-166, 0, 52), 6)
    meshes = {
        "frame": frame(),
        "fairings": fairings(),
        "thrusters": union(thrusters(thruster_body()), *caps, *clamps, both_sides(lamp)),
        "propellers": thrusters(propeller(39).translate((0, 0, -12))),
        "enclosures": union(
            along("x", electronics, (-150, 150), 55), along("x", battery, (-150, 150), 43), dome
        ),
        "fittings": union(*glands, thimble, both_sides(along("x", (135, -72), (222, 226), 14))),
    }
    save_meshes(meshes, Path(__file__).parent / "meshes")


if __name__ == "__main__":
    main()
