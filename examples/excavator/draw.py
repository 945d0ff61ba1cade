"""Draws the excavator's meshes round the pins of `excavator.xml`. Needs the `cad` extra.

Each part is drawn in its own body's frame, in millimetres, and saved in metres.
"""

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
from manifold3d import Manifold
from numpy.typing import ArrayLike

from fieldrig.assets.drawing import along, as_mesh, blend, block, rod, union

FOLDER = Path(__file__).parent
MODEL = ET.parse(FOLDER / "excavator.xml")
PIN = (0.0, 0.0, 0.0)  # of the body that is being drawn


def offset(name: str) -> np.ndarray:
    """Return the position (mm) of a body or a site in the body that holds it."""
    element = MODEL.find(f"worldbody//*[@name='{name}']")
    assert element is not None
    return 1000 * np.array(element.attrib["pos"].split(), float)


def boss(centre: ArrayLike, radius: float, width: float, y: float = 0.0) -> Manifold:
    """Return a cylinder across the arm's plane."""
    x, _, z = np.asarray(centre, float)
    return along("y", (x, z), (y - width / 2, y + width / 2), radius)


def cheeks(spacing: float, *circles: tuple[ArrayLike, float]) -> Manifold:
    """Return two plates, one on each side of the arm's plane, stretched round circles."""
    sides = (-spacing / 2, spacing / 2)
    return union(*(blend(*(boss(at, radius, 20, y) for at, radius in circles)) for y in sides))


def cylinder(name: str, radius: float, barrel_length: float) -> dict[str, Manifold]:
    """Return a cylinder's barrel, from its foot, and its rod, from its eye."""
    span = offset(f"{name}_rod")
    axis = span / np.linalg.norm(span)
    tube = rod(axis * radius, axis * barrel_length, radius, chamfer=8)
    shaft = rod(PIN, -axis * barrel_length, radius / 2)
    eye = boss(PIN, 0.8 * radius, 1.3 * radius)
    return {f"{name}_barrel": union(tube, eye), f"{name}_rod": union(shaft, eye)}


def tracks() -> Manifold:
    wheels = ((-780, 0, 220), (780, 0, 220))
    belts = [blend(*(boss(wheel, 220, 300, y) for wheel in wheels)) for y in (-620, 620)]
    frame = block((-450, -500, 200), (450, 500, 420))
    return union(*belts, frame, along("z", (0, 0), (400, 530), 380))


def house() -> Manifold:
    counterweight = along("z", (-250, 0), (0, 620), 750) ^ block((-1100, -800, 0), (-350, 800, 620))
    deck = block((-360, -743, 0), (400, 743, 300))
    bracket = cheeks(230, (offset("boom"), 90), (offset("boom_barrel"), 70), ((350, 0, 120), 110))
    return union(counterweight, deck, bracket)


def cab() -> Manifold:
    floor = block((-340, 170, 300), (390, 735, 900))
    return blend(floor, block((-340, 190, 1600), (220, 715, 1680)))


def boom() -> Manifold:
    knee = (880, 0, 1240)
    root = blend(boss(PIN, 75, 160), boss(knee, 150, 160))
    neck = blend(boss(knee, 150, 160), boss(offset("stick"), 70, 160))
    lugs = [cheeks(110, (knee, 140), (offset(lug), 55)) for lug in ("boom_lug", "stick_barrel")]
    return union(root, neck, *lugs)


def stick() -> Manifold:
    beam = blend(boss(PIN, 115, 130), boss(offset("bucket"), 55, 130))
    lugs = [cheeks(100, (PIN, 110), (offset(lug), 50)) for lug in ("stick_lug", "bucket_barrel")]
    return union(beam, *lugs)


def bucket() -> Manifold:
    lip = offset("tool") + np.array([70, 0, 25])
    belly = (190, 0, -390)
    top = (-10, 0, -110)
    shell = blend(boss(top, 20, 560), boss(belly, 240, 560), boss(lip, 12, 560))
    mouth = blend(boss((-200, 0, -150), 10, 520), boss((-300, 0, -700), 10, 520))
    hollow = blend(boss(belly, 220, 520), mouth)
    tooth = blend(boss(lip + np.array([50, 0, 18]), 20, 50), boss(offset("tool"), 5, 35))
    teeth = [tooth.translate((0, y, 0)) for y in np.linspace(-250, 250, 5)]
    ears = cheeks(160, (PIN, 55), (offset("bucket_lug"), 45), (top, 20), ((200, 0, -140), 30))
    return union(shell - hollow, ears, *teeth)


def main() -> None:
    """Write every mesh."""
    parts = {part.__name__: part() for part in (tracks, house, cab, boom, stick, bucket)}
    parts |= cylinder("boom", 52, 950)
    parts |= cylinder("stick", 48, 1050)
    parts |= cylinder("bucket", 40, 780)
    parts["idler"] = cheeks(160, (PIN, 35), (offset("idler_lug"), 35))
    parts["bucket_link"] = cheeks(100, (PIN, 38), (offset("bucket_link_eye"), 38))
    for name, solid in parts.items():
        as_mesh(solid.simplify(1.5).scale((0.001,) * 3)).export(FOLDER / "meshes" / f"{name}.stl")


if __name__ == "__main__":
    main()
