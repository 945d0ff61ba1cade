"""Noticing sizes, limits and masses that are in the wrong units, or are only placeholders."""

import math

import numpy as np

from ..geometry.solid import Solid
from .description import Description, JointSketch, LinkSketch

# The plausible sizes (m) of a robot.
SMALLEST = 0.01
LARGEST = 60.0
# The plausible densities (kg/m³) of a body, with room for shapes that are only roughly drawn.
LIGHTEST = 10.0
HEAVIEST = 3e5
MOST_RADIANS = 7.0  # in a limit: a turn, and some room
MISMATCH = 30  # how many times a mesh may be longer or shorter than its link
_FACTORS = {
    0.001: "millimetres",
    0.01: "centimetres",
    0.0254: "inches",
    1000.0: "scaled down twice",
}


def unit_doubts(robot: Description, remedy: str) -> list[str]:
    """Return a warning for each size or limit that is implausible, with its likely cause.

    `remedy` says how to apply a factor to all meshes, with {} where it goes.
    """
    meshed = [link for link in robot.links if _mesh_size(link)]
    misfits = [doubt for link in meshed if (doubt := _mesh_doubt(robot, link))]
    overall = size_warning(robot, remedy)
    # One factor on all meshes is no remedy if some of them are right.
    fitting = [link for link in meshed if _link_size(robot, link) and not _mesh_doubt(robot, link)]
    doubts = [overall] if overall and not (misfits and fitting) else []
    length = robot.length()
    joints = [link.joint for link in robot.links if link.joint]
    screws = {joint.mimic.leader for joint in joints if joint.mimic and joint.kind == "slide"}
    limits = [_limit_doubt(joint, length, is_screw=joint.name in screws) for joint in joints]
    return doubts + misfits + [doubt for doubt in limits if doubt]


def mass_doubts(robot: Description, solids: dict[str, Solid]) -> list[str]:
    """Return a warning for each stated mass or inertia that does not suit its link's shape."""
    length = robot.length()
    doubts = []
    for body in robot.rigid_bodies():
        shaped = [link for link in body if link.mass and link.name in solids]
        if shaped and not any("volume" in link.hull for link in body):
            main = max(shaped, key=lambda link: link.mass or 0.0)
            mass = sum(link.mass or 0.0 for link in body)
            doubts.append(_density_doubt(main.name, mass, solids[main.name], length))
    oversized = [link.name for link in robot.links if _gyration(link) > max(length, 1.0)]
    if oversized:
        doubts.append(
            f"The inertia of {', '.join(oversized)} is too great for a body of that mass within "
            "the robot's size, but is kept. It is likely a placeholder, or is in kg·mm² or g·cm²"
        )
    return [doubt for doubt in doubts if doubt]


def size_warning(robot: Description, remedy: str) -> str | None:
    """Return a warning with the likely factor, if the meshes' size is implausible.

    `remedy` says how to apply a factor, with {} where it goes.
    """
    shaped = [link for link in robot.links if link.surfaces]
    sizes = {link.name: max(float(mesh.extents.max()) for mesh in link.surfaces) for link in shaped}
    if not sizes:
        return None
    # Joints are nearly always in metres, and a link is about as long as the distance between two.
    spans = [
        (float(np.linalg.norm(child.pose[:3, 3])), sizes[link.name])
        for link in shaped
        for child in robot.children(link.name)
        if child.joint
    ]
    span, extent = max(spans, default=(0.0, 1.0))
    size = float(robot.extents().max())
    if SMALLEST <= span <= LARGEST and not 1 / MISMATCH < span / extent < MISMATCH:
        wanted = 1.3 * span / extent
        finding = f"A mesh is {extent:.3g} m long, but its joints are {span:.3g} m apart"
    elif not SMALLEST <= size <= LARGEST:
        wanted = 0.4 / size
        finding = f"The robot is {size:.3g} m across, which is implausible"
    else:
        return None
    factor = _likely_factor(wanted)
    advice = remedy.format(f"{factor:g}")
    return f"{finding}. The likely factor is {factor:g} ({_FACTORS[factor]}): {advice}"


def _likely_factor(wanted: float) -> float:
    def implausibility(factor: float) -> float:
        is_rare = factor in (0.01, 0.0254)
        return abs(math.log(factor / wanted)) + is_rare

    return min(_FACTORS, key=implausibility)


def _mesh_size(link: LinkSketch) -> float:
    """Return the length (m) of a link's longest mesh, or zero if it has only simple shapes."""
    meshes = [part.mesh for part in link.visuals + link.collisions if not part.primitive]
    return max((float(mesh.extents.max()) for mesh in meshes), default=0.0)


def _gyration(link: LinkSketch) -> float:
    """Return a link's greatest radius of gyration (m), or zero if the file does not give it."""
    if link.inertia is None or (link.mass or 0.0) <= 1e-9:
        return 0.0
    return math.sqrt(abs(link.inertia.diagonal()).max() / (link.mass or 1.0))


def _link_size(robot: Description, link: LinkSketch) -> float:
    """Return how long (m) a link is by its joints and its inertia, or zero if they do not say."""
    spans = [float(np.linalg.norm(child.pose[:3, 3])) for child in robot.children(link.name)]
    if link.centre_of_mass is not None:
        spans.append(2 * float(np.linalg.norm(link.centre_of_mass)))
    return max([math.sqrt(12) * _gyration(link), *spans])


def _mesh_doubt(robot: Description, link: LinkSketch) -> str | None:
    size = _mesh_size(link)
    skeleton = max(float(np.linalg.norm(other.pose[:3, 3])) for other in robot.links)
    expected = _link_size(robot, link) or skeleton
    is_huge = size > max(MISMATCH * expected, 10 * skeleton, 2.0)
    is_tiny = size < min(expected / MISMATCH, SMALLEST / 5)
    if not (expected and (is_huge or is_tiny)):
        return None
    factor = _likely_factor((expected if _link_size(robot, link) else expected / 5) / size)
    return (
        f"A mesh of link {link.name!r} is {size:.3g} m long, which suits neither its joints nor "
        f"its inertia. Its scale likely lacks a factor of {factor:g} ({_FACTORS[factor]})"
    )


def _limit_doubt(joint: JointSketch, robot_length: float, is_screw: bool) -> str | None:
    if joint.range is None or joint.mimic:
        return None
    lower, upper = joint.range
    furthest = max(abs(lower), abs(upper))
    stated = f"The limits of joint {joint.name!r} are {lower:.4g} to {upper:.4g}"
    if joint.kind == "slide":
        if upper - lower >= 10 * max(robot_length, 1.0):
            return f"{stated} m, on a robot {robot_length:.2g} m long. They are likely millimetres"
        return None
    is_whole_turns = _is_multiple(furthest, math.pi) and furthest != round(furthest)
    if MOST_RADIANS < furthest <= 720 and not (is_screw or is_whole_turns):
        return f"{stated} rad, which is several turns. The range looks like degrees"
    in_degrees = math.degrees(furthest)
    is_quarter_turns = 1 < in_degrees < MOST_RADIANS and _is_multiple(in_degrees, math.pi / 2)
    # Backlash is as small, but has no drive. A figure that is round in degrees was read as such.
    is_cramped = lower < upper and in_degrees < math.pi and not joint.passive
    if is_quarter_turns or (is_cramped and math.isclose(in_degrees, round(in_degrees, 4))):
        return f"{stated} rad, only {in_degrees:.3g}°. They are likely radians, read as degrees"
    return None


def _is_multiple(value: float, unit: float) -> bool:
    return abs(math.remainder(value, unit)) < min(0.002 * value, 0.02)


def _density_doubt(name: str, mass: float, solid: Solid, robot_length: float) -> str | None:
    density = mass / solid.volume
    finding = f"Link {name!r} has a mass of {mass:.3g} kg in {1000 * solid.volume:.4g} L"
    if density < LIGHTEST and solid.volume > 1e-3:
        return (
            f"{finding}: a density of {density:.2g} kg/m³, so it floats like a balloon. The mass "
            "is likely a placeholder or in tonnes, or else the shape is too large"
        )
    # A small shape may be only a token that stands for the link.
    if density > HEAVIEST and solid.extents.max() > 0.15 * robot_length:
        return f"{finding}: a density of {density:.2g} kg/m³. The mass is likely in grams"
    return None
