"""Filling in each link's mass, inertia and hull from its shape. Given figures are kept."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..geometry.solid import Solid
from ..model.config import SEAWATER_DENSITY
from ..support.arrays import Array
from ..support.errors import InputError
from .description import Description, LinkSketch
from .hulls import estimate_hull
from .plausibility import LIGHTEST, mass_doubts

MACHINE_DENSITY = 2000.0  # kg/m³: metal housings and the voids in them
TOKEN_SHARE = 1e-4  # of the mass next to it: what a frame that moves by itself is given
NO_MASS = 1e-9  # kg
_VAST = 10  # times its body's volume: such a marker shows a region, and is no part

# The figures of a hull that have one value for each of its axes.
_PER_AXIS = (
    *("linear_drag", "quadratic_drag", "linear_spin_drag", "quadratic_spin_drag"),
    *("added_mass", "added_inertia"),
)


def fill_masses(robot: Description, solids: dict[str, Solid], total: float | None) -> None:
    """Give every link that needs them a mass and a possible inertia, scaled to `total` (kg)."""
    if total is None:
        robot.warnings += mass_doubts(without_regions(robot, solids), solids)
    _weigh_shapes(robot, solids, total)
    _weigh_moving_frames(robot)
    _fill_inertias(robot, solids)


def without_regions(robot: Description, solids: dict[str, Solid]) -> Description:
    """Return a view of the robot in which markers that dwarf their bodies have no shape."""
    markers = {link.name for link in _markers(robot, solids)}
    regions: set[str] = set()
    for body in robot.rigid_bodies():
        volumes = {link.name: solids[link.name].volume for link in body if link.name in solids}
        real = sum(volumes[name] for name in volumes.keys() - markers)
        regions |= {name for name in volumes.keys() & markers if volumes[name] > _VAST * real}
    links = [
        replace(link, visuals=[], collisions=[]) if link.name in regions else link
        for link in robot.links
    ]
    return replace(robot, links=links)


def _markers(robot: Description, solids: dict[str, Solid]) -> list[LinkSketch]:
    """Return the links that are only drawn on a body, such as a sensor's field of view."""
    markers = []
    for body in robot.rigid_bodies():
        shaped = [link for link in body if link.name in solids]
        light = [link for link in shaped if _mass_of([link]) < LIGHTEST * solids[link.name].volume]
        if len(light) < len(shaped):
            markers += [link for link in light if _is_only_drawn(link)]
    return markers


def _is_only_drawn(link: LinkSketch) -> bool:
    has_collisions = link.collisions and "collision" not in link.guessed
    return not (has_collisions or link.hull or "mass" in link.guessed)


def _weigh_shapes(robot: Description, solids: dict[str, Solid], total: float | None) -> None:
    """Give links with a shape but no mass the mean density of the others."""
    weighed = [link for link in robot.links if link.mass and link.name in solids]
    density = MACHINE_DENSITY
    if weighed:
        volume = sum(solids[link.name].volume for link in weighed)
        mass = sum(link.mass or 0.0 for link in weighed)
        density = float(np.clip(mass / volume, 200, 8000))
    lacking = _lacking_mass(robot, solids)
    for link in lacking:
        link.mass = density * solids[link.name].volume
        link.guessed.add("mass")
    if total is not None:
        _scale_masses(robot, total)
    elif lacking:
        robot.guesses.append(
            f"Mass of {listing(robot, lacking)}: the mesh's volume at {density:.0f} kg/m³"
        )


def _lacking_mass(robot: Description, solids: dict[str, Solid]) -> list[LinkSketch]:
    """Return the links with a shape whose mass must be estimated.

    In a file that states masses, a welded link without one has none, unless it is all that a
    joint moves. A reader asks for an estimate all the same by marking the mass as guessed.
    """
    states_masses = _mass_of(robot.links) > NO_MASS
    lacking = set()
    for body in robot.rigid_bodies():
        shaped = [link for link in body if link.name in solids]
        unstated = [link for link in shaped if link.mass is None]
        lacking |= {link.name for link in unstated if "mass" in link.guessed or not states_masses}
        if _mass_of(body) > NO_MASS:
            continue
        first = body[0]
        if first.name in solids and (first.mass is None or _moves(robot, first)):
            lacking.add(first.name)
        elif _moves(robot, first):
            lacking |= {link.name for link in unstated}
    return [link for link in robot.links if link.name in lacking]


def _weigh_moving_frames(robot: Description) -> None:
    """Give a small mass to each link that moves and has none, since MuJoCo needs one."""
    carried = {link.name: link.mass or 0.0 for link in robot.links}
    for link in reversed(robot.links):
        if link.parent is not None:
            carried[link.parent] += carried[link.name]
    frames = [
        body[0]
        for body in robot.rigid_bodies()
        if _moves(robot, body[0]) and _mass_of(body) <= NO_MASS
    ]
    for link in frames:
        # A share of the least load that it adds to changes no holding effort by more than that.
        loads = (carried[above.name] for above in reversed(robot.lineage(link.name)))
        link.mass = TOKEN_SHARE * next((load for load in loads if load > NO_MASS), 1.0)
        link.inertia = None
        link.guessed.add("mass")
    if frames:
        robot.guesses.append(
            f"Mass of {listing(robot, frames)}, which move but have none: {_mass_of(frames):.2g} kg"
        )


def _fill_inertias(robot: Description, solids: dict[str, Solid]) -> None:
    """Estimate centres of mass that are missing, and inertias that are missing or impossible."""
    size = robot.length()
    missing: list[LinkSketch] = []
    impossible: list[LinkSketch] = []
    for link in (link for link in robot.links if link.mass):
        solid = solids.get(link.name)
        mass = link.mass or 0.0
        if link.centre_of_mass is None:
            link.centre_of_mass = solid.centre if solid else np.zeros(3)
            link.guessed.add("centre_of_mass")
        if link.inertia is None or not is_possible(link.inertia):
            (missing if link.inertia is None else impossible).append(link)
            link.inertia = solid.inertia(mass) if solid else mass * (0.02 * size) ** 2 * np.eye(3)
            link.guessed.add("inertia")
    if missing:
        robot.guesses.append(
            f"Inertia of {listing(robot, missing)}: from the shape, at uniform density"
        )
    if impossible:
        robot.warnings.append(f"The inertia given for {listing(robot, impossible)} is impossible")
        robot.guesses.append(f"Inertia of {listing(robot, impossible)}: from the shape instead")


def fill_hulls(robot: Description, solids: dict[str, Solid], wet_mass: float | None) -> None:
    """Complete each link's hull. `wet_mass` is what a scale reads under seawater (kg)."""
    markers = [link for link in _markers(robot, solids) if link.name not in robot.complete]
    if markers:
        robot.guesses.append(
            f"Displaced volume and drag of {listing(robot, markers)}: none. A welded link with "
            "next to no mass and no collision shapes is taken for a marker. It is still an obstacle"
        )
    without_hull = robot.complete | {link.name for link in markers}
    measured = []
    for link in robot.links:
        if link.name in without_hull:
            link.hull = {}
            continue
        estimates = estimate_hull(solids[link.name]) if link.name in solids else {}
        if "quat" in link.hull and estimates:
            estimates |= _along_given_axes(estimates, solids[link.name], link.hull["quat"])
        if link.hull:
            estimates.setdefault("size", np.full(3, link.hull.get("volume", 0.0) ** (1 / 3)))
            estimates.setdefault("volume", 0.0)
        if "volume" in estimates.keys() - link.hull.keys():
            measured.append(link)
        link.guessed |= estimates.keys() - link.hull.keys() - {"quat", "shape"}
        link.hull = estimates | link.hull
    if wet_mass is not None:
        _scale_volumes(robot, wet_mass)
    elif measured:
        robot.guesses.append(
            f"Displaced volume of {listing(robot, measured)}: the meshes, taken as sealed"
        )
    if dragged := [link for link in robot.links if "quadratic_drag" in link.guessed]:
        robot.guesses.append(
            f"Drag and added mass of {listing(robot, dragged)}: from areas and proportions"
        )


def _along_given_axes(estimates: dict[str, Any], solid: Solid, quat: Array) -> dict[str, Any]:
    """Turn a hull's estimates from the solid's own axes to those of the figures that are given."""
    axes = Rotation.from_quat(quat, scalar_first=True).as_matrix()
    shares = (axes.T @ solid.axes) ** 2
    turned = {key: shares @ estimates[key] for key in _PER_AXIS if key in estimates}
    return turned | {"shape": "box", "size": np.sqrt(12 * np.diag(axes.T @ solid.spread @ axes))}


def listing(robot: Description, links: list[LinkSketch]) -> str:
    """Name some links for a message."""
    names = [link.name for link in links]
    shaped = [link.name for link in robot.links if link.surfaces]
    if len(names) > 3 and names == shaped:
        return "every link with a shape"
    return ", ".join(names)


def _mass_of(links: list[LinkSketch]) -> float:
    return sum(link.mass or 0.0 for link in links)


def _moves(robot: Description, link: LinkSketch) -> bool:
    return link.joint is not None or (robot.floating and link.parent is None)


def is_possible(inertia: Array) -> bool:
    """Return whether some body could have this inertia."""
    least, middle, greatest = np.linalg.eigvalsh(inertia)
    meets_triangle_inequality = greatest * (1 - 1e-9) <= least + middle
    return bool(least > 1e-14 and meets_triangle_inequality)


def _scale_masses(robot: Description, total: float) -> None:
    """Reach the total by scaling the guessed masses, or all of them if that will not do."""
    weighed = [link for link in robot.links if link.mass]
    scaled = [link for link in weighed if "mass" in link.guessed]
    rest = total - sum(link.mass or 0.0 for link in weighed if "mass" not in link.guessed)
    if not scaled or rest <= 0:
        scaled = weighed
        rest = total
    if not scaled:
        raise InputError("The robot has neither masses nor shapes to share its total mass among")
    factor = rest / sum(link.mass or 0.0 for link in scaled)
    for link in scaled:
        link.mass = factor * (link.mass or 0.0)
        link.inertia = None if link.inertia is None else factor * link.inertia
        link.guessed |= {"mass", "inertia"}
    robot.guesses.append(f"Mass of {listing(robot, scaled)}: shares of a total of {total:g} kg")


def _scale_volumes(robot: Description, wet_mass: float) -> None:
    """Scale every hull's volume, so that the robot weighs `wet_mass` (kg) in seawater."""
    hulled = [link for link in robot.links if link.hull.get("volume")]
    mass = sum(link.mass or 0.0 for link in robot.links)
    if wet_mass >= mass or not hulled:
        raise InputError(
            f"A weight in water of {wet_mass:g} kg needs a robot with a shape, and heavier in air "
            f"than that; this one is {mass:.4g} kg"
        )
    factor = (mass - wet_mass) / SEAWATER_DENSITY / sum(link.hull["volume"] for link in hulled)
    for link in hulled:
        link.hull["volume"] *= factor
        link.guessed.add("volume")
    robot.guesses.append(
        f"Displaced volumes: scaled by {factor:.3g}, to weigh {wet_mass:g} kg in seawater"
    )
