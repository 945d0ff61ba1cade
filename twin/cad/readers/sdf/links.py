"""SDF's links: their shapes, masses and inertias."""

import numpy as np

from ....geometry.description import Part
from ....geometry.primitives import primitive_moments
from ....geometry.solid import measure
from ....support.arrays import Array
from ...description import LinkSketch
from .elements import Element
from .frames import Frame, pose_of
from .shapes import Shapes

DEFAULT_DENSITY = 1000.0  # kg/m³

_LINK_TAGS = {
    *("pose", "inertial", "collision", "visual", "gravity", "must_be_base_link"),
    *("kinematic", "enable_wind", "velocity_decay", "self_collide", "frame"),
    *("sensor", "projector", "audio_sink", "audio_source", "battery", "light", "particle_emitter"),
}
_INERTIAL_TAGS = {"mass", "pose", "inertia", "density", "auto_inertia_params", "fluid_added_mass"}
# SDFormat's defaults in <surface>, where they are not zero. Gazebo writes them all when it saves.
_SURFACE_DEFAULTS = {
    **dict.fromkeys(("mu", "mu2", "coefficient", "use_patch_radius", "kd"), 1.0),
    **dict.fromkeys(("friction", "friction2", "collide_without_contact_bitmask"), 1.0),
    **dict.fromkeys(("collide_bitmask", "category_bitmask"), 65535.0),
    "threshold": 1e5,
    "kp": 1e12,
    "max_vel": 0.01,
    "soft_erp": 0.2,
}
_FREEDOMS = "xyzpqr"


def read_link(frame: Frame, shapes: Shapes) -> LinkSketch:
    """Describe a link in its own frame, as yet without a parent."""
    element = frame.element
    link = LinkSketch(frame.name)
    for visual in element.all("visual"):
        link.visuals += shapes.parts(visual, pose_of(visual, frame))
    inertial = element.child("inertial")
    density = inertial.number("density", DEFAULT_DENSITY)
    solids = []
    for collision in element.all("collision"):
        parts = shapes.parts(collision, pose_of(collision, frame))
        link.collisions += parts
        if parts:
            solids.append((parts, collision.number("density", density)))
    if inertial.flag("@auto"):
        _weigh_collisions(link, inertial, solids)
    else:
        _read_inertial(link, frame)
    _read_added_mass(link, inertial.child("fluid_added_mass"))
    if not element.flag("gravity", True):
        link.gravcomp = 1.0
    _warn_of_losses(element)
    return link


def _read_inertial(link: LinkSketch, frame: Frame) -> None:
    inertial = frame.element.child("inertial")
    tensor = inertial.child("inertia")
    link.mass = inertial.number("mass", 1.0)
    if link.mass < 0:
        inertial.problem("its <mass> is negative")
    if link.mass <= 0:
        return
    pose = pose_of(inertial, frame)
    axes = pose[:3, :3]
    moments = [
        [tensor.number(f"i{min(a, b)}{max(a, b)}", float(a == b)) for a in "xyz"] for b in "xyz"
    ]
    link.centre_of_mass = pose[:3, 3]
    link.inertia = axes @ moments @ axes.T if np.any(moments) else None
    if frame.scope.is_static:
        return
    if not inertial:
        frame.element.warn("there is no <inertial>, so SDFormat's 1 kg and 1 kg·m² hold")
        return
    if not inertial.child("mass"):
        frame.element.warn("<inertial> states no <mass>, so SDFormat's default of 1 kg holds")
    if not all(tensor.child(tag) for tag in ("ixx", "iyy", "izz")):
        frame.element.warn(
            "<inertial> states no whole <inertia>, so SDFormat's default of 1 kg·m² holds. "
            '<inertial auto="true"> takes it from the collision shapes'
        )


def _weigh_collisions(
    link: LinkSketch, inertial: Element, solids: list[tuple[list[Part], float]]
) -> None:
    """Add up collision shapes, each with its density. A stated mass scales them all."""
    if not solids or min(density for _, density in solids) <= 0:
        inertial.problem('<inertial auto="true"> needs a <collision> with a <density> above zero')
        return
    mass = 0.0
    first_moment = np.zeros(3)
    second_moment = np.zeros((3, 3))
    for parts, density in solids:
        volume, centre, spread = _moments(parts)
        mass += density * volume
        first_moment += density * volume * centre
        second_moment += density * volume * (spread + np.outer(centre, centre))
    centre = first_moment / mass
    spread = second_moment / mass - np.outer(centre, centre)
    link.mass = inertial.number("mass", mass)
    if link.mass <= 0:
        link.mass = mass
    link.centre_of_mass = centre
    link.inertia = link.mass * (np.trace(spread) * np.eye(3) - spread)


def _moments(parts: list[Part]) -> tuple[float, Array, Array]:
    """Return a collision shape's volume, its centre, and its covariance about that centre."""
    if primitive := parts[0].primitive:
        return primitive_moments(primitive)
    solid = measure([part.mesh for part in parts])
    return solid.volume, solid.centre, solid.spread


def _read_added_mass(link: LinkSketch, element: Element) -> None:
    if not element:
        return
    diagonal = np.array([element.number(2 * freedom) for freedom in _FREEDOMS])
    if diagonal.min() < 0:
        element.problem("<fluid_added_mass> has a negative figure on its diagonal")
    link.hull = {
        "quat": (1.0, 0.0, 0.0, 0.0),
        "added_mass": diagonal[:3],
        "added_inertia": diagonal[3:],
    }
    couplings = [
        f"<{entry.tag}>"
        for entry in element.all("*")
        if len(set(entry.tag)) > 1 and entry.numbers(0.0).any()
    ]
    if couplings:
        element.warn(f"only the diagonal of <fluid_added_mass> is used, not {', '.join(couplings)}")
    if link.surfaces:
        corners = np.concatenate([mesh.bounds for mesh in link.surfaces])
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        if np.linalg.norm(middle) > 0.05 * np.ptp(corners, axis=0).max():
            element.warn("<fluid_added_mass> acts at the centre of buoyancy, not the link's origin")


def _warn_of_losses(element: Element) -> None:
    element.warn_of_others(_LINK_TAGS)
    element.child("inertial").warn_of_others(_INERTIAL_TAGS)
    for tag in ("kinematic", "enable_wind"):
        if element.flag(tag):
            element.warn(f"<{tag}> is left out")
    if element.number("velocity_decay/linear") or element.number("velocity_decay/angular"):
        element.warn("<velocity_decay> is left out")
    for group in element.all("collision/surface/*"):
        stated = sorted({f"<{leaf.tag}>" for leaf in group.all(".//*") if not _is_default(leaf)})
        if stated:
            element.warn(f"<surface><{group.tag}> is left out, with its {', '.join(stated)}")


def _is_default(setting: Element) -> bool:
    """Return whether a setting of a surface says only what would hold without it."""
    words = setting.text.replace("true", "1").replace("false", "0").split()
    try:
        return all(float(word) == _SURFACE_DEFAULTS.get(setting.tag, 0.0) for word in words)
    except ValueError:
        return False
