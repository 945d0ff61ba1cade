"""Reading Gazebo's Hydrodynamics and Buoyancy plugins. Bad figures raise `ValueError`."""

import math
import re
import xml.etree.ElementTree as ET

import numpy as np

from ...model.config import SEAWATER_DENSITY
from ..description import Description, LinkSketch, Part
from .linkage import find_link
from .stated_water import check_density, state_coefficients, state_volume
from .xml_values import child_number, child_numbers, child_text, is_true, tags_of

# Each force or moment with its own speed, in the notation of SNAME (1950).
_AXES = ("xU", "yV", "zW", "kP", "mQ", "nR")
# Each matrix's tags. Old versions of the plugin wrote xUU for xUabsU.
_DIAGONALS: dict[str, list[tuple[str, ...]]] = {
    "added_mass": [(f"{axis[0]}Dot{axis[1]}",) for axis in _AXES],
    "linear_damping": [(axis,) for axis in _AXES],
    "quadratic_damping": [(f"{axis}abs{axis[1]}", f"{axis}{axis[1]}") for axis in _AXES],
}
_COEFFICIENT = re.compile(r"[xyzkmn](Dot)?[UVWPQR]((abs)?[UVWPQR])?")
_CURRENTS = ("default_current", "lookup_current_x", "lookup_current_y", "lookup_current_z")
_TRIMMED = 0.1  # of its mass: how near neutral a vehicle is, if its shapes were sized to float it


def read_hydrodynamics(plugin: ET.Element, robot: Description, scope: str) -> None:
    """Give the plugin's link its drag and added mass."""
    name = child_text(plugin, "link_name")
    link = find_link(robot, scope + name)
    if link is None:
        robot.warnings.append(f"The Hydrodynamics plugin's <link_name> {name!r} is no link")
        return
    stated = {
        child.tag: child_number(plugin, child.tag)
        for child in plugin
        if _COEFFICIENT.fullmatch(child.tag)
    }
    diagonals = {}
    for matrix, spellings in _DIAGONALS.items():
        tags = [next(filter(stated.get, choices), choices[0]) for choices in spellings]
        diagonal = np.array([stated.pop(tag, 0.0) for tag in tags])
        if diagonal.any():
            diagonals[matrix] = diagonal
    if is_true(plugin.findtext("disable_added_mass")):
        diagonals.pop("added_mass", None)
    state_coefficients(robot, link, diagonals)

    def warn(loss: str) -> None:
        robot.warnings.append(f"Link {link.name!r}: the Hydrodynamics plugin's {loss}")

    if coupled := [child for child in plugin if stated.get(child.tag)]:
        warn(f"{tags_of(coupled)} is left out; only each axis's own terms are used")
    if is_true(plugin.findtext("disable_coriolis")):
        warn("<disable_coriolis> is left out; added mass has its Coriolis forces")
    currents = [child for child in plugin if child.tag in _CURRENTS]
    if currents := [child for child in currents if (child.text or "").strip("0.- \t\n")]:
        warn(f"{tags_of(currents)} is left out; a current is a setting of the twin's water")


def read_buoyancy(plugin: ET.Element, robot: Description, scope: str) -> None:
    """Let each link displace what the plugin lists for it, or else its collision shapes."""
    enabled = [(element.text or "").strip() for element in plugin.findall("enable")]
    links = [link for link in robot.links if link.name.startswith(scope)]
    # A world's plugin may enable only other models; then it says nothing about this one.
    buoyant = {link.name for link in links if not enabled or _is_enabled(link, robot, enabled)}
    if not buoyant:
        robot.warnings.append(
            f"The Buoyancy plugin's <enable> names no part of {robot.name!r}: volumes are estimated"
        )
        return
    listed = plugin.findall("link")
    for element in listed:
        _read_listed(element, robot, scope)
    for link in links:
        if link.surfaces and "volume" not in link.hull:
            _displace(link, link.collisions if link.name in buoyant else [])
    if not any(link.hull.get("volume") for link in links):
        robot.warnings.append(
            f"The Buoyancy plugin floats <collision> shapes, and {robot.name!r} has none: it sinks"
        )
    for tag in ("uniform_fluid_density", "fluid_density", "graded_buoyancy/default_density"):
        density = child_number(plugin, tag)
        check_density(robot, tag.rpartition("/")[2], density, "the Buoyancy plugin")
    if plugin.find("graded_buoyancy/density_change") is not None:
        robot.warnings.append(
            "The Buoyancy plugin's <density_change> is left out; a surface is a setting of the "
            "twin's water"
        )


def infer_buoyancy(robot: Description) -> None:
    """Let a vehicle displace its collision shapes, if they were evidently sized to float it.

    Gazebo's Buoyancy plugin belongs to a world, so a vehicle's own file does not have it.
    """
    if not robot.thrusters or any("volume" in link.hull for link in robot.links):
        return
    mass = sum(link.mass or 0.0 for link in robot.links)
    volume = sum(_volume(part) for link in robot.links for part in link.collisions)
    if not abs(SEAWATER_DENSITY * volume - mass) < _TRIMMED * mass:
        return
    for link in robot.links:
        if link.surfaces:
            _displace(link, link.collisions)
            link.guessed.add("volume")
    robot.guesses.append(
        "Displaced volume: that of the <collision> shapes, as in Gazebo. They make the vehicle "
        f"neutral in water of {mass / volume:.0f} kg/m³"
    )


def _is_enabled(link: LinkSketch, robot: Description, enabled: list[str]) -> bool:
    """Return whether a list of names such as `model` and `model::link` takes in a link."""
    scoped = f"{robot.name}::{link.name}::"
    return any(
        scoped.startswith(f"{name}::") or name.endswith(f"::{link.name}") for name in enabled
    )


def _read_listed(element: ET.Element, robot: Description, scope: str) -> None:
    """Read a `<link>` of Gazebo Classic's plugin."""
    name = element.get("name", "")
    link = find_link(robot, scope + name)
    if link is None:
        robot.warnings.append(f"The Buoyancy plugin's <link> {name!r} is no link")
        return
    if child_text(element, "volume"):
        state_volume(robot, link, abs(child_number(element, "volume")))
    if (centre := child_numbers(element, "center_of_volume", 3)) is not None:
        link.hull["centre"] = centre


def _displace(link: LinkSketch, parts: list[Part]) -> None:
    """Sum the shapes' volumes. As in Gazebo, an overlap counts twice."""
    solids = [part for part in parts if _volume(part) > 0]
    volumes = [_volume(part) for part in solids]
    link.hull["volume"] = sum(volumes, 0.0)
    if solids:
        centres = [part.mesh.center_mass for part in solids]
        link.hull.setdefault("centre", np.average(centres, axis=0, weights=volumes))


def _volume(part: Part) -> float:
    """Return a shape's volume (m³). A round primitive's mesh would give a little less."""
    if part.primitive is None or part.primitive.kind == "box":
        return abs(float(part.mesh.volume))
    size = part.primitive.size
    if part.primitive.kind == "ellipsoid":
        return 4 / 3 * math.pi * math.prod(size)
    ball = 0.0 if part.primitive.kind == "cylinder" else 4 / 3 * math.pi * size[0] ** 3
    barrel = 0.0 if part.primitive.kind == "sphere" else 2 * math.pi * size[0] ** 2 * size[1]
    return ball + barrel
