"""Writing a description's `robot.xml` and meshes."""

import itertools
import re
import unicodedata
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import trimesh

from ..geometry.description import Colour, Part
from ..support.arrays import Array
from .description import Description, JointSketch, LinkSketch
from .equality_writer import add_equalities
from .mjcf_text import numbers as numbers  # released from here
from .mjcf_text import placed, quaternion

MAX_STL_FACES = 200_000  # MuJoCo's limit
VISUAL_GROUP = 2
COLLISION_GROUP = 3


def file_stem(name: str) -> str:
    """Make a name safe as part of a file's name, on any system."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "_", plain.lower()).strip("_")[:40] or "link"


def xml_text(root: ET.Element) -> str:
    """Return an element as indented text."""
    ET.indent(root)
    return ET.tostring(root, encoding="unicode").replace('" />', '"/>') + "\n"


def write_mjcf(robot: Description, folder: Path) -> None:
    """Write `robot.xml`, and the meshes that are not yet in the folder."""
    root = ET.Element("mujoco", model=robot.name)
    root.append(
        ET.Comment(" Drives, volumes and drag are in robot.toml, with what is an estimate. ")
    )
    ET.SubElement(root, "compiler", angle="radian", meshdir="meshes", inertiafromgeom="false")
    defaults = ET.SubElement(root, "default")
    visual = ET.SubElement(defaults, "default", {"class": "visual"})
    ET.SubElement(visual, "geom", contype="0", conaffinity="0", group=str(VISUAL_GROUP))
    collision = ET.SubElement(defaults, "default", {"class": "collision"})
    ET.SubElement(collision, "geom", group=str(COLLISION_GROUP), rgba="0.9 0.5 0.1 0.5")
    assets = ET.SubElement(root, "asset")
    bodies: dict[str | None, ET.Element] = {None: ET.SubElement(root, "worldbody")}
    (folder / "meshes").mkdir(exist_ok=True)

    tool_link, tool_pose = robot.tool or (None, np.eye(4))
    for number, link in enumerate(robot.links):
        body = ET.SubElement(bodies[link.parent], "body", {"name": link.name} | placed(link.pose))
        bodies[link.name] = body
        if link.gravcomp:
            body.set("gravcomp", numbers([link.gravcomp]))
        if link.parent is None and robot.floating:
            ET.SubElement(body, "freejoint")
        _add_inertial(body, link)
        if link.joint:
            _add_joint(body, link.joint)
        stem = f"{number}_{file_stem(link.name)}"
        visuals = _merged_by_colour(link.visuals or link.collisions)
        for role, parts in (("visual", visuals), ("collision", link.collisions)):
            for index, part in enumerate(parts):
                _add_geom(body, assets, folder, f"{stem}_{role}_{index}", role, part)
        if link.name == tool_link:
            ET.SubElement(body, "site", {"name": "tool"} | placed(tool_pose), group="4")

    if pairs := list(dict.fromkeys([*_next_to_fixed_base(robot), *robot.excluded])):
        contact = ET.SubElement(root, "contact")
        for one, other in pairs:
            ET.SubElement(contact, "exclude", body1=one, body2=other)
    add_equalities(root, robot)
    if robot.home:
        key = ET.SubElement(ET.SubElement(root, "keyframe"), "key", name="home")
        key.set("qpos", numbers(_home_qpos(robot, robot.home)))
    (folder / "robot.xml").write_text(xml_text(root), encoding="utf-8")


def _add_inertial(body: ET.Element, link: LinkSketch) -> None:
    if not link.mass or link.inertia is None or link.centre_of_mass is None:
        return
    if guessed := sorted(link.guessed & {"mass", "centre_of_mass", "inertia"}):
        body.append(ET.Comment(f" estimate: {', '.join(guessed)} "))
    inertia = link.inertia.copy()
    least, middle, greatest = np.linalg.eigvalsh(inertia)
    # A flat plate meets the triangle inequality exactly, and rounding could tip it over.
    # MuJoCo also refuses the tiny moments of a token mass.
    if least + middle < greatest * (1 + 1e-7) or least < 1e-13:
        inertia += np.eye(3) * max(1e-6 * greatest, 1e-13)
    entries = [*np.diag(inertia), *inertia[np.triu_indices(3, 1)]]  # xx, yy, zz, xy, xz, yz
    ET.SubElement(
        body,
        "inertial",
        pos=numbers(np.round(link.centre_of_mass, 10)),
        mass=numbers([link.mass]),
        fullinertia=" ".join(
            f"{entry:.10g}" if abs(entry) > 1e-9 * greatest else "0" for entry in entries
        ),
    )


def _add_joint(body: ET.Element, joint: JointSketch) -> None:
    element = ET.SubElement(body, "joint", name=joint.name, type=joint.kind)
    element.set("axis", numbers(joint.axis.round(11)))
    if joint.range and not joint.mimic:
        element.set("range", " ".join(f"{limit + 0.0:.16g}" for limit in joint.range))
    attributes = {"spring": "stiffness", "spring_rest": "springref"}
    if joint.mimic or joint.passive:  # a driven joint has these in robot.toml
        attributes |= {
            "rotor_inertia": "armature",
            "friction": "frictionloss",
            "viscous_friction": "damping",
        }
    for key, attribute in attributes.items():
        if joint.drive.get(key):
            element.set(attribute, numbers([joint.drive[key]]))


def _merged_by_colour(parts: list[Part]) -> list[Part]:
    merged = [part for part in parts if part.primitive]
    by_colour: dict[Colour, list[Array]] = {}
    for part in parts:
        if not part.primitive:
            by_colour.setdefault(part.colour, []).append(part.mesh.triangles)
    for colour, groups in by_colour.items():
        triangles = np.concatenate(groups)
        for chunk in np.array_split(triangles, 1 + len(triangles) // MAX_STL_FACES):
            mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(chunk))
            if len(mesh.vertices) >= 4 and mesh.area > 1e-10:  # MuJoCo refuses less
                merged.append(Part(mesh, colour))
    return merged


def _add_geom(
    body: ET.Element, assets: ET.Element, folder: Path, name: str, role: str, part: Part
) -> None:
    geom = ET.SubElement(body, "geom", {"class": role})
    if primitive := part.primitive:
        geom.attrib |= {"type": primitive.kind, "size": numbers(primitive.size)}
        geom.attrib |= placed(primitive.pose)
    else:
        path = folder / "meshes" / f"{name}.stl"
        if not path.exists():
            part.mesh.export(path)
        # MuJoCo wants a volume of every mesh, unless it is told to take it as a shell.
        ET.SubElement(assets, "mesh", name=name, file=path.name, inertia="shell")
        geom.attrib |= {"type": "mesh", "mesh": name}
    if role == "visual":
        geom.set("rgba", numbers(part.colour))


def _next_to_fixed_base(robot: Description) -> list[tuple[str, str]]:
    """Return the pairs of a static link and a link that is one joint away from it.

    MuJoCo ignores contact between a link and its parent only if the parent can move.
    """
    if robot.floating:
        return []
    joint_counts = {
        link.name: sum(ancestor.joint is not None for ancestor in robot.lineage(link.name))
        for link in robot.links
        if link.collisions
    }
    static = [name for name, count in joint_counts.items() if count == 0]
    first_moving = [name for name, count in joint_counts.items() if count == 1]
    return list(itertools.product(static, first_moving))


def _home_qpos(robot: Description, home: dict[str, float]) -> list[float]:
    base = robot.links[0].pose
    qpos = [*base[:3, 3], *quaternion(base)] if robot.floating else []
    for joint in (link.joint for link in robot.links if link.joint):
        if mimic := joint.mimic:
            qpos.append(mimic.offset + mimic.ratio * home.get(mimic.leader, 0.0))
        else:
            qpos.append(home.get(joint.name, 0.0))
    return qpos
