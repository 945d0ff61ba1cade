"""Draws the Bravo 7 round its maker's tables, and writes the joints file that imports it.

Lengths are millimetres. Each link is drawn in the maker's frame for it, in which z is the axis of
its joint. `make assets` runs this, and then `fieldrig import --update`.
"""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from manifold3d import Manifold

from ..drawing import Drawing, along, blend, block, plate, save, union
from ..tabulated import Array, drawn_moments, figures, link_frames, moments, placed

PUBLISHED = tomllib.loads((Path(__file__).parent / "published.toml").read_text(encoding="utf-8"))
DH = PUBLISHED["tables"]["dh"]
LINKS = PUBLISHED["tables"]["links"]

# The housings' radii, from the maker's URDF.
LARGE = 46.0
SMALL = 41.0
TUBE = 37.5  # estimate: the radius that gives the tables' volumes
FINGER_PIVOT = (14.0, 19.0)  # estimate
FINGER_LENGTH = 124.0  # unconfirmed, as are the rod's travel and the fingers' swing
ROD_TRAVEL = 10.0
FINGER_SWING = 0.54
MOVING_DENSITY = 2.0e-6  # kg/mm³, estimate: leaves the palm a possible share of link 7's inertia

BLACK = (44, 47, 54)
BLUE = (24, 128, 205)
STEEL = (186, 191, 198)

NAMES = ("base", "turret", "upper_arm", "elbow", "forearm", "wrist", "hand", "palm")
PALM = NAMES.index("palm")
JOINTS = ("base", "shoulder", "elbow", "forearm_rotation", "wrist", "tool_rotation")
BENDS = ("shoulder", "elbow", "wrist")
HOME = {"shoulder": 135.0, "elbow": 80.0, "forearm_rotation": 180.0, "wrist": 150.0, "jaw": 5.0}


def housing(axis: str, centre: tuple[float, float], side: int, radius: float) -> Drawing:
    """Return one half of a bending joint: a drum to one side of the arm's plane, with its cap."""
    face = side * radius
    return {
        "drum": (along(axis, centre, (side * 0.5, face), radius - 2), BLACK),
        "ring": (along(axis, centre, (face - side, face + side * 1.5), radius - 9), BLUE),
        "cap": (along(axis, centre, (face - side, face + side * 3), radius - 14), BLACK),
    }


def base() -> Drawing:
    sockets = [along("x", (y, -4), (-92, -70), 8) for y in (-15, 15)]
    body = union(along("z", (0, 0), (-38, 40), LARGE), block((-72, -30, -32), (-20, 30, 24)))
    return {
        "body": (body, BLACK),
        "flange": (along("z", (0, 0), (-44, -37), LARGE + 1), STEEL),
        "sockets": (union(*sockets), STEEL),
    }


def turret() -> Drawing:
    height, _, offset, _ = DH[0]
    collar = along("z", (0, 0), (45, 58), LARGE)
    neck = blend(collar, along("y", (offset, height), (-LARGE + 8, -6), LARGE - 12))
    return {
        "seal": (along("z", (0, 0), (40.5, 45.5), LARGE - 1), BLUE),
        "neck": (neck - along("y", (offset, height), (-0.5, 80), LARGE), BLACK),
        **housing("y", (offset, height), -1, LARGE),
    }


def upper_arm() -> Drawing:
    length = DH[1][2]
    tube_offset = 43.0
    parts = {"tube": (along("x", (tube_offset, 0), (72, length - 66), SMALL), BLACK)}
    for name, x, side, radius, tube_end in (
        ("near", 0, -1, LARGE, 68),
        ("far", length, 1, SMALL, length - 62),
    ):
        seat = tube_end + side * 10
        neck = blend(
            along("x", (tube_offset, 0), (tube_end, seat), SMALL),
            along("z", (x, 0), (side * 6, side * (radius - 6)), radius - 8),
        )
        parts[f"{name}_neck"] = (neck - along("z", (x, 0), (side * 0.5, -side * 80), radius), BLACK)
        parts[f"{name}_seal"] = (
            along("x", (tube_offset, 0), (tube_end, tube_end - side * 5), SMALL - 0.6),
            BLUE,
        )
        parts |= {f"{name}_{key}": part for key, part in housing("z", (x, 0), side, radius).items()}
    return parts


def bend(row: int) -> Drawing:
    """Return the link after the elbow or the wrist: half a joint, and the next one's motor."""
    offset = DH[row][2]
    motor = along("y", (offset, 0), (-92, -48), TUBE)
    neck = blend(
        along("y", (offset, 0), (-56, -48), TUBE), along("z", (0, 0), (-34, -6), SMALL - 8)
    )
    return {
        "motor": (union(motor, neck - along("z", (0, 0), (-0.5, 80), SMALL)), BLACK),
        "seal": (along("y", (offset, 0), (-97, -91.5), TUBE - 1), BLUE),
        **housing("z", (0, 0), -1, SMALL),
    }


def forearm() -> Drawing:
    depth, _, offset, _ = DH[3]
    collar = along("z", (0, 0), (-114, -97.5), TUBE)
    neck = blend(collar, along("y", (offset, depth), (6, 34), SMALL - 8))
    return {
        "neck": (neck - along("y", (offset, depth), (-80, 0.5), SMALL), BLACK),
        **housing("y", (offset, depth), 1, SMALL),
    }


def hand() -> Drawing:
    end = DH[5][0]
    nose = blend(
        along("z", (0, 0), (-194, -190), TUBE), along("z", (0, 0), (end + 10, end + 16), 27)
    )
    return {
        "body": (union(along("z", (0, 0), (-186, -97.5), TUBE), nose), BLACK),
        "seal": (along("z", (0, 0), (-190.5, -185.5), TUBE - 1), BLUE),
    }


def palm() -> Drawing:
    x, y = FINGER_PIVOT
    cheeks = [
        blend(*(along("z", (at, side * y), ends, 9) for side in (-1, 1) for at in (2, x)))
        for ends in ((-20, -15), (15, 20))
    ]
    pins = [along("z", (x, side * y), (-22, 22), 4) for side in (-1, 1)]
    return {
        "yoke": (union(along("x", (0, 0), (-10, 2), 29), *cheeks), BLACK),
        "pins": (union(*pins), STEEL),
    }


def finger(side: int) -> Manifold:
    """Return a claw. One has two prongs and the other one between them, so that they interlock."""
    x, y = FINGER_PIVOT
    tip = x + FINGER_LENGTH
    outer = [(x - 7, y + 5), (x + 24, y + 20), (x + 62, y + 21), (x + 98, y + 5), (tip, -3)]
    inner = [(tip - 7, -5), (x + 90, y - 5), (x + 60, y + 7), (x + 30, y + 5), (x + 6, y - 10)]
    outline = [(a, side * b) for a, b in (*outer, *inner, (x - 6, y - 6))]
    layers = [(-12, -6), (6, 12)] if side > 0 else [(-5, 5)]
    hub = along("z", (x, side * y), (-14, 14), 7.5)
    return union(hub, *(plate(outline, *layer) for layer in layers))


def jaw_bodies(frame: Array) -> list[tuple[str, Manifold, Array, dict[str, Any]]]:
    """Return the name, solid, origin and joint of the push rod and of each finger."""
    push = {"name": "jaw", "type": "prismatic", "axis": frame[:3, 0].tolist()}
    push_rod = union(along("x", (0, 0), (3, 20), 5), block((13, -10, -4), (21, 10, 4)))
    bodies = [("push_rod", push_rod, np.zeros(3), push | {"range": [0.0, ROD_TRAVEL]})]
    for name, side in (("left_finger", 1), ("right_finger", -1)):
        joint = {
            "name": name,
            "axis": (side * frame[:3, 2]).tolist(),
            "mimic": {"joint": "jaw", "ratio": FINGER_SWING / (ROD_TRAVEL * 1e-3)},
            "rotor_inertia": 0.01,  # estimate: the fingers' share of the jaw motor's
        }
        bodies.append((name, finger(side), np.array([*FINGER_PIVOT, 0.0]) * (1, side, 1), joint))
    return bodies


def main() -> None:
    frames = link_frames(DH)
    palm_frame = frames[PALM]
    tool_frame = frames[-1]
    zero = np.zeros(3)
    drawings = [base(), turret(), upper_arm(), bend(2), forearm(), bend(4), hand(), palm()]
    link_moments = [moments(table) for table in LINKS]
    estimated: dict[str, Any] = {
        "estimate": ["mass", "centre_of_mass", "inertia", "volume", "centre"]
    }
    parts: Drawing = {}
    links: list[dict[str, Any]] = []

    # The jaw's moving bodies are weighed from the drawing, and the palm keeps the rest of link 7.
    for name, solid, origin, joint in jaw_bodies(palm_frame):
        drawn = drawn_moments(solid, MOVING_DENSITY)
        link_moments[PALM] = {key: value - drawn[key] for key, value in link_moments[PALM].items()}
        parts[name] = (solid.transform(palm_frame[:3]), STEEL)
        link: dict[str, Any] = {"name": name, "parent": "palm", "parts": [name], "joint": joint}
        links.append(link | placed(palm_frame, origin) | figures(drawn, origin) | estimated)

    for index, (name, drawing) in enumerate(zip(NAMES, drawings, strict=True)):
        for key, (solid, colour) in drawing.items():
            parts[f"{name}-{key}"] = (solid.transform(frames[index][:3]), colour)
        link = {"name": name, "parts": [f"{name}-*"]} | (estimated if name == "palm" else {})
        if index > 0:
            link["parent"] = NAMES[index - 1]
        if 0 < index <= len(JOINTS):
            joint_name = JOINTS[index - 1]
            travel = {"range": [0.0, 180.0]} if joint_name in BENDS else {"type": "continuous"}
            link["joint"] = {"name": joint_name, "axis": frames[index][:3, 2].tolist(), **travel}
        links.append(link | placed(frames[index], zero) | figures(link_moments[index], zero))

    header = {"format": 1, "name": "bravo7", "source": "Blueprint Lab (2020)", "units": "mm"}
    tool = {"link": "palm", **placed(tool_frame, zero)}
    save(parts, header | {"tool": tool, "home": HOME, "links": links})


if __name__ == "__main__":
    main()
