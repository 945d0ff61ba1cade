"""Reading the volumes and coefficients of UUV Simulator's plugin for underwater objects."""

import xml.etree.ElementTree as ET

import numpy as np

from ...model.config import SEAWATER_DENSITY
from ...support.arrays import Array
from ..description import Description, LinkSketch
from ..hulls import FOSSEN_MATRICES
from .linkage import find_link
from .stated_water import check_density, state_coefficients, state_volume, welded_to
from .xml_values import child_number, child_numbers, child_text, is_true, tags_of

# <box> only bounds the link where it breaks the surface, and the link's own shape does that here.
_LINK_TAGS = ("volume", "neutrally_buoyant", "center_of_buoyancy", "hydrodynamic_model", "box")


def read_underwater_object(plugin: ET.Element, robot: Description, scope: str) -> None:
    """Give each link the hull that the plugin states for it. Bad figures raise `ValueError`."""
    density = child_number(plugin, "fluid_density")
    scale = SEAWATER_DENSITY / density if density > 0 else 1.0
    neutral = []
    for element in plugin.findall("link"):
        name = element.get("name", "")
        link = find_link(robot, scope + name)
        if link is None:
            robot.warnings.append(f"UUV Simulator's figures for {name!r} name no link")
            continue
        try:
            _read_buoyancy(element, link, robot, density)
            _read_model(element.find("hydrodynamic_model"), link, robot, scale)
        except ValueError as error:
            raise ValueError(f"link {name!r}: {error}") from error
        if is_true(element.findtext("neutrally_buoyant")):
            neutral.append(link)
        if unread := [child for child in element if child.tag not in _LINK_TAGS]:
            robot.warnings.append(f"Link {name!r}: UUV Simulator's {tags_of(unread)} is left out")
    for link in neutral:
        _make_neutral(link, robot)
    if neutral:
        _keep_trim(robot, scope)


def _read_buoyancy(
    element: ET.Element, link: LinkSketch, robot: Description, density: float
) -> None:
    if child_text(element, "volume"):
        state_volume(robot, link, abs(child_number(element, "volume")))
        if not is_true(element.findtext("neutrally_buoyant")):
            check_density(robot, "fluid_density", density, "UUV Simulator's plugin")
    if (centre := child_numbers(element, "center_of_buoyancy", 3)) is not None:
        link.hull["centre"] = centre


def _make_neutral(link: LinkSketch, robot: Description) -> None:
    """Let a link displace its own mass, and that of the welded links which displace nothing."""
    carried = [other for other in welded_to(robot, link) if not other.hull.get("volume")]
    if mass := sum(member.mass or 0.0 for member in (link, *carried)):
        state_volume(robot, link, mass / SEAWATER_DENSITY)
    else:
        robot.warnings.append(f"Link {link.name!r}: <neutrally_buoyant> needs a stated <mass>")


def _keep_trim(robot: Description, scope: str) -> None:
    """Keep a neutral vehicle neutral: estimated volumes of its fins or arm would upset it."""
    unstated = [
        link
        for link in robot.links
        if link.name.startswith(scope) and link.surfaces and "volume" not in link.hull
    ]
    weighed = [link for link in unstated if link.mass is not None]
    for link in weighed:
        link.hull["volume"] = (link.mass or 0.0) / SEAWATER_DENSITY
        link.guessed.add("volume")
    if weighed:
        names = ", ".join(link.name for link in weighed)
        robot.guesses.append(f"Displaced volume of {names}: neutral, as the vehicle is said to be")


def _read_model(
    model: ET.Element | None, link: LinkSketch, robot: Description, scale: float
) -> None:
    if model is None:
        return
    if (kind := child_text(model, "type")) != "fossen":
        robot.warnings.append(
            f"Link {link.name!r}: UUV Simulator's <hydrodynamic_model> of <type> {kind!r} is "
            "replaced by estimates"
        )
        return
    diagonals = {}
    for tag in FOSSEN_MATRICES:
        matrix = _matrix(model, tag)
        diagonals[tag] = scale * np.diag(matrix)
        if (matrix != np.diag(np.diag(matrix))).any():
            robot.warnings.append(f"Link {link.name!r}: only the diagonal of <{tag}> is used")
    state_coefficients(robot, link, diagonals)
    others = [child for child in model if child.tag not in ("type", *FOSSEN_MATRICES)]
    if unread := [child for child in others if (child.text or "").strip("0.- \t\n")]:
        robot.warnings.append(f"Link {link.name!r}: UUV Simulator's {tags_of(unread)} is left out")


def _matrix(model: ET.Element, tag: str) -> Array:
    """Read a 6 × 6 matrix, which is given whole, as its diagonal, or not at all."""
    values = child_numbers(model, tag, 6, 36)
    if values is None:
        return np.zeros((6, 6))
    return np.diag(values) if len(values) == 6 else values.reshape(6, 6)
