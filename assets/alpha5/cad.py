"""Draws the Alpha 5 round its maker's tables, and writes the joints file that imports it.

Lengths are millimetres. Each link is drawn in the maker's frame for it, in which z is the axis of
its joint. `make assets` runs this, and then `fieldrig import --update`.
"""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from manifold3d import Manifold

from ..drawing import Drawing, along, blend, plate, save, union
from ..tabulated import Array, drawn_moments, figures, link_frames, moments, placed

PUBLISHED = tomllib.loads((Path(__file__).parent / "published.toml").read_text(encoding="utf-8"))
DH = PUBLISHED["tables"]["dh"]

# Mass (g), its centre, the moments of inertia about the frame's origin (kg·mm²), volume (mL) and
# its centre. The base's centre of buoyancy is not published, so its centre of mass stands in.
LINKS = {
    "base": (341, (-75, -6, -3), (99, 2920, 2934), 202, (-75, -6, -3)),
    "turret": (194, (5, -1, 16), (189, 213, 67), 18, (-1, -3, 32)),
    "upper_arm": (429, (73, 0, 0), (87, 3190, 3213), 203, (73, 0, -2)),
    "elbow": (115, (17, -26, -2), (120, 62, 156), 25, (3, 1, -17)),
    "hand": (333, (0, 3, -98), (3709, 3734, 79), 155, (0, 0, -98)),
}
RANGES = {"base": (0, 350), "shoulder": (0, 200), "elbow": (0, 200), "wrist": (-165, 165)}
HOME = {"base": 180.0, "shoulder": 75.0, "elbow": 120.0, "jaw": 8.0}
ROD_TRAVEL = 22.0

# Estimates.
RADIUS = 19.0
FINGER_PIVOT = (11.0, -146.0)  # x and z
FINGER_SWING = 0.7  # rad
MOVING_DENSITY = 2.7e-6  # kg/mm³: aluminium

BLACK = (44, 47, 54)
BLUE = (24, 128, 205)
STEEL = (186, 191, 198)


def housing(axis: str, centre: tuple[float, float], side: int) -> Drawing:
    """Return one half of a bending joint: a drum to one side of the arm's plane, with its cap."""
    return {
        "drum": (along(axis, centre, (side * 0.5, side * 20), RADIUS), BLACK),
        "cap": (along(axis, centre, (side * 19, side * 22), RADIUS - 6), BLUE),
    }


def base() -> Drawing:
    tube = along("x", (0, 0), (-160, -8), RADIUS)
    return {
        "body": (union(tube, along("z", (0, 0), (-20, 18), RADIUS)), BLACK),
        "seal": (along("x", (0, 0), (-42, -37), RADIUS + 0.5), BLUE),
        "socket": (along("x", (0, 0), (-176, -159), 10), STEEL),
    }


def turret() -> Drawing:
    height, _, offset, _ = DH[0]
    collar = along("z", (0, 0), (22, 26), RADIUS - 1)
    neck = blend(collar, along("y", (offset, height), (4, 18), RADIUS - 4))
    return {
        "seal": (along("z", (0, 0), (18.5, 22.5), RADIUS), BLUE),
        "neck": (neck - along("y", (offset, height), (-40, 0.5), RADIUS + 1), BLACK),
        **housing("y", (offset, height), 1),
    }


def upper_arm() -> Drawing:
    """Return the link whose tube runs midway between its joints, which are 40 mm out of line."""
    elbow_axis = (145.3, 40.0)
    parts = {"tube": (along("x", (20, 0), (36, 110), RADIUS), BLACK)}
    for name, axis, end in (("near", (0.0, 0.0), (31, 37)), ("far", elbow_axis, (109, 115))):
        neck = blend(along("x", (20, 0), end, RADIUS), along("z", axis, (4, 18), RADIUS - 4))
        parts[f"{name}_neck"] = (neck - along("z", axis, (-40, 0.5), RADIUS + 1), BLACK)
        parts |= {f"{name}_{key}": part for key, part in housing("z", axis, 1).items()}
    parts["seals"] = (
        union(*(along("x", (20, 0), (x, x + 4), RADIUS + 0.5) for x in (38, 104))),
        BLUE,
    )
    turn = (0, 0, -90 - DH[1][1])
    return {name: (solid.rotate(turn), colour) for name, (solid, colour) in parts.items()}


def elbow() -> Drawing:
    offset = DH[2][2]
    collar = along("y", (offset, 0), (-42, -32), RADIUS)
    neck = blend(collar, along("z", (0, 0), (4, 18), RADIUS - 4))
    return {
        "neck": (neck - along("z", (0, 0), (-40, 0.5), RADIUS + 1), BLACK),
        **housing("z", (0, 0), 1),
    }


def hand() -> Drawing:
    x, z = FINGER_PIVOT
    cheeks = [
        blend(*(along("y", (side * x, at), ends, 5) for side in (-1, 1) for at in (z, z + 12)))
        for ends in ((-12, -8), (8, 12))
    ]
    return {
        "seal": (along("z", (0, 0), (-47, -42.5), RADIUS), BLUE),
        "body": (union(along("z", (0, 0), (-134, -46.5), RADIUS), *cheeks), BLACK),
        "pins": (union(*(along("y", (side * x, z), (-13, 13), 2.5) for side in (-1, 1))), STEEL),
    }


def finger(side: int) -> Manifold:
    """Return a claw. One has two prongs and the other one between them, so that they interlock."""
    x, z = FINGER_PIVOT
    outer = [(x + 4, z + 3), (x + 11, z - 16), (x + 9, z - 38), (-1, z - 62)]
    inner = [(-2, z - 57), (x + 1, z - 36), (x + 3, z - 18), (x - 4, z - 1)]
    outline = [(side * across, height) for across, height in (*outer, *inner)]
    layers = [(-7, -3.5), (3.5, 7)] if side > 0 else [(-3, 3)]
    prongs = [plate(outline, *layer).rotate((90, 0, 0)) for layer in layers]
    return union(along("y", (side * x, z), (-7.5, 7.5), 4.5), *prongs)


def link_moments(name: str) -> dict[str, Any]:
    """Return a link's moments, with no products of inertia about its centre of mass."""
    grams, centre, inertia, millilitres, buoyancy_centre = LINKS[name]
    x, y, z = centre
    products = grams / 1000 * np.array([x * y, x * z, y * z])
    return moments(
        {
            "mass_kg": grams / 1000,
            "centre_of_mass_mm": centre,
            "inertia_kg_mm2": (*inertia, *products),
            "volume_l": millilitres / 1000,
            "centre_of_buoyancy_mm": buoyancy_centre,
        }
    )


def jaw_bodies(frame: Array) -> list[tuple[str, Manifold, Array, dict[str, Any]]]:
    """Return the name, solid, origin and joint of the push rod and of each finger."""
    x, z = FINGER_PIVOT
    push = {"name": "jaw", "type": "prismatic", "axis": (-frame[:3, 2]).tolist()}
    push_rod = along("z", (0, 0), (-140, -112), 3)
    bodies = [("push_rod", push_rod, np.zeros(3), push | {"range": [0.0, ROD_TRAVEL]})]
    for name, side in (("left_finger", 1), ("right_finger", -1)):
        joint = {
            "name": name,
            "axis": (-side * frame[:3, 1]).tolist(),
            "mimic": {"joint": "jaw", "ratio": FINGER_SWING / (ROD_TRAVEL * 1e-3)},
            "rotor_inertia": 0.002,  # estimate: the fingers' share of the jaw motor's
        }
        bodies.append((name, finger(side), np.array([side * x, 0.0, z]), joint))
    return bodies


def main() -> None:
    frames = link_frames(DH)
    names = list(LINKS)
    hand_frame = frames[names.index("hand")]
    zero = np.zeros(3)
    left = {name: link_moments(name) for name in names}
    estimated: dict[str, Any] = {
        "estimate": ["mass", "centre_of_mass", "inertia", "volume", "centre"]
    }
    parts: Drawing = {}
    links: list[dict[str, Any]] = []

    # The jaw's moving bodies are weighed from the drawing, and the hand keeps the rest of its link.
    for name, solid, origin, joint in jaw_bodies(hand_frame):
        drawn = drawn_moments(solid, MOVING_DENSITY)
        left["hand"] = {key: value - drawn[key] for key, value in left["hand"].items()}
        parts[name] = (solid.transform(hand_frame[:3]), STEEL)
        link: dict[str, Any] = {"name": name, "parent": "hand", "parts": [name], "joint": joint}
        links.append(link | placed(hand_frame, origin) | figures(drawn, origin) | estimated)

    joints = list(RANGES)
    for index, draw in enumerate((base, turret, upper_arm, elbow, hand)):
        name = names[index]
        frame = frames[index]
        for key, (solid, colour) in draw().items():
            parts[f"{name}-{key}"] = (solid.transform(frame[:3]), colour)
        link = {"name": name, "parts": [f"{name}-*"]}
        if index == 0:
            link["estimate"] = ["centre"]
        else:
            joint_name = joints[index - 1]
            link["parent"] = names[index - 1]
            link["joint"] = {
                "name": joint_name,
                "axis": frame[:3, 2].tolist(),
                "range": RANGES[joint_name],
            }
        links.append(link | placed(frame, zero) | figures(left[name], zero))

    header = {"format": 1, "name": "alpha5", "source": PUBLISHED["source"], "units": "mm"}
    tool = {"link": "hand", **placed(frames[-1], zero)}
    save(parts, header | {"tool": tool, "home": HOME, "links": links})


if __name__ == "__main__":
    main()
