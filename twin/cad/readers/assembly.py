"""Reading CAD parts, with a TOML file that says how they make links and joints."""

import fnmatch
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.spatial.transform import Rotation

from ...geometry.description import Part
from ...geometry.mesh_files import (
    GLTF_SUFFIXES,
    MESH_SUFFIXES,
    UPRIGHT,
    read_mesh,
    read_named_parts,
)
from ...geometry.step import STEP_SUFFIXES, read_step
from ...support.arrays import Array
from ...support.errors import InputError, problems_in, unknown_name
from ...support.files import read_versioned
from ...support.schema import Amount, Name, Number, Point, Positive, Table, repeated
from ..description import Description, JointSketch, LinkSketch, Mimic
from ..plausibility import LARGEST
from ..tree import in_tree_order
from .template import joints_template

FORMAT = 1
METRES_PER = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}


class MimicEntry(Table):
    """The joint that another one follows, at ratio × its position + offset."""

    joint: Name
    ratio: Number = 1.0  # in SI units: rad or m, per rad or m
    offset: Number = 0.0


class JointEntry(Table):
    """The joint that carries a link. Its axis is in the assembly's coordinates."""

    name: Name
    type: Literal["revolute", "continuous", "prismatic"] = "revolute"
    axis: Point
    range: tuple[Number, Number] | None = None  # degrees, or the file's unit of length
    mimic: MimicEntry | None = None
    max_effort: Positive | None = None
    max_speed: Positive | None = None
    rotor_inertia: Amount | None = None


class Frame(Table):
    """A frame in the assembly as it is drawn. Without `rpy` it has the upright robot's axes."""

    origin: Point | None = None
    rpy: Point | None = None  # degrees


class ToolEntry(Frame):
    """The tool's frame, and the link that carries it."""

    link: Name


class LinkEntry(Frame):
    """A link: its frame, its parts, its joint, and any figures that are known."""

    name: Name
    parent: Name | None = None
    parts: tuple[str, ...] = ()
    joint: JointEntry | None = None
    # Figures that are known, in SI units and in the link's frame.
    mass: Positive | None = None
    centre_of_mass: Point | None = None
    inertia: tuple[Point, Point, Point] | None = None
    volume: Amount | None = None
    centre_of_buoyancy: Point | None = None
    estimate: tuple[Literal["mass", "centre_of_mass", "inertia", "volume", "centre"], ...] = ()


class JointsFile(Table):
    """A whole joints file. `docs/importing.md` explains each key."""

    format: Literal[1]
    name: Name | None = None
    source: str = ""
    units: Literal["m", "cm", "mm", "in"]
    up: Literal["x", "y", "z"] = "z"
    links: tuple[LinkEntry, ...] = Field(min_length=1)
    tool: ToolEntry | None = None
    home: dict[str, Number] | None = None  # degrees, or the file's unit of length


def is_cad(source: Path) -> bool:
    """Return whether a source is only geometry: a STEP file, a mesh, or a folder of meshes."""
    return source.is_dir() or source.suffix.lower() in STEP_SUFFIXES + MESH_SUFFIXES


def read_parts(source: Path) -> tuple[dict[str, list[Part]], bool]:
    """Return the parts by name, and whether they are known to be in metres."""
    if not source.is_dir():
        if source.suffix.lower() in STEP_SUFFIXES:
            return read_step(source), True
        return read_named_parts(source), False
    meshes = (path for path in source.iterdir() if path.suffix.lower() in MESH_SUFFIXES)
    files = sorted(path for path in meshes if not path.name.startswith("."))
    if not files:
        raise InputError(f"{source}: holds no meshes ({', '.join(MESH_SUFFIXES)})")
    parts: dict[str, list[Part]] = {}
    problems = [
        f"two files make the part {name!r}" for name in repeated([file.stem for file in files])
    ]
    for path in files:
        try:
            parts[path.stem] = read_mesh(path)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise problems_in(source, problems)
    return parts, False


def _assumed_up(source: Path) -> list[str]:
    """Return a warning if any mesh is glTF, which programs write with y up and with z up."""
    files = source.iterdir() if source.is_dir() else [source]
    if not any(file.suffix.lower() in GLTF_SUFFIXES for file in files):
        return []
    return [
        "The glTF geometry was taken to have z up, although its standard has y up. Give "
        'up = "y" or up = "z" in the joints file'
    ]


def read_as_one_body(source: Path, mesh_scale: float) -> tuple[Description, list[str], str]:
    """Describe CAD as one rigid link. Also return its parts' names, and a joints file for them."""
    parts, in_metres = read_parts(source)
    parts = {name: named for name, named in parts.items() if named}
    pieces = [part for named in parts.values() for part in named]
    if not pieces:
        raise InputError(f"{source}: holds no triangles")
    robot = Description(
        source.resolve().stem, source.resolve().name, [LinkSketch("base", visuals=pieces)]
    )
    units = "mm" if in_metres or robot.extents().max() * mesh_scale > LARGEST else "m"
    scale = mesh_scale * (1.0 if in_metres else METRES_PER[units])
    if not in_metres:
        robot.guesses.append(f"Units of the meshes: {units}, from their size")
    robot.warnings += _assumed_up(source)
    template = joints_template(parts, units, scale / METRES_PER[units])
    for part in pieces:
        part.mesh.apply_scale(scale)
    return robot, list(parts), template


def read_assembly(source: Path, joints: Path, mesh_scale: float) -> Description:
    """Describe the robot that a joints file makes of an assembly's parts."""
    plan = read_versioned(joints, JointsFile, FORMAT)
    parts, in_metres = read_parts(source)
    metres_per_unit = 1.0 if in_metres else METRES_PER[plan.units]
    to_robot = np.eye(4)
    to_robot[:3, :3] = UPRIGHT[plan.up] * mesh_scale * metres_per_unit

    problems: list[str] = []
    owners = _owners(plan, list(parts), problems)
    frames = {entry.name: _frame(entry, plan) for entry in plan.links}
    links = []
    for entry in plan.links:
        frame = frames[entry.name]
        link = _link(entry, plan, frame, problems)
        link.pose = np.linalg.inv(frames.get(entry.parent or "", np.eye(4))) @ frame
        for name in (name for name, owner in owners.items() if owner == entry.name):
            for part in parts[name]:
                part.mesh.apply_transform(np.linalg.inv(frame) @ to_robot)
                link.visuals.append(part)
        links.append(link)
    if plan.tool and plan.tool.link not in frames:
        problems.append(f"tool.link: {unknown_name('link', plan.tool.link, frames)}")
    kinds = {link.joint.name: link.joint.kind for link in links if link.joint}
    for name in set(plan.home or ()) - set(kinds):
        problems.append(f"home: {unknown_name('joint', name, kinds)}")
    links = in_tree_order(links, problems)
    if problems:
        raise problems_in(joints, problems)

    robot = Description(
        plan.name or source.resolve().stem, plan.source or source.resolve().name, links
    )
    if "up" not in plan.model_fields_set:
        robot.warnings += _assumed_up(source)
    if plan.tool:
        robot.tool = plan.tool.link, np.linalg.inv(frames[plan.tool.link]) @ _frame(plan.tool, plan)
    if plan.home:
        robot.home = {name: at * _unit(kinds[name], plan) for name, at in plan.home.items()}
    if unused := [name for name in parts if name not in owners]:
        robot.warnings.append(f"Parts in no link were left out: {', '.join(unused)}")
    return robot


def _owners(plan: JointsFile, names: list[str], problems: list[str]) -> dict[str, str]:
    """Return the link of each part. A link names its parts exactly, or by patterns with *."""
    owners: dict[str, str] = {}
    for entry in plan.links:
        for pattern in entry.parts:
            matches = [pattern] if pattern in names else fnmatch.filter(names, pattern)
            if not matches:
                problems.append(f"links[{entry.name!r}]: {unknown_name('part', pattern, names)}")
            for name in matches:
                if owners.setdefault(name, entry.name) != entry.name:
                    problems.append(f"part {name!r} is in both {owners[name]!r} and {entry.name!r}")
    return owners


def _frame(entry: Frame, plan: JointsFile) -> Array:
    frame = np.eye(4)
    frame[:3, 3] = UPRIGHT[plan.up] @ (entry.origin or (0, 0, 0)) * METRES_PER[plan.units]
    if entry.rpy:
        turn = Rotation.from_euler("xyz", entry.rpy, degrees=True).as_matrix()
        frame[:3, :3] = UPRIGHT[plan.up] @ turn
    return frame


def _unit(kind: str, plan: JointsFile) -> float:
    """Return the SI value of the unit in which a joints file gives a joint's position."""
    return np.pi / 180 if kind == "hinge" else METRES_PER[plan.units]


def _link(entry: LinkEntry, plan: JointsFile, frame: Array, problems: list[str]) -> LinkSketch:
    link = LinkSketch(entry.name, entry.parent, mass=entry.mass, guessed=set(entry.estimate))
    if entry.mass is None and entry.parts:
        link.guessed.add("mass")  # A CAD part is solid, even where it is welded to another.
    link.centre_of_mass = None if entry.centre_of_mass is None else np.array(entry.centre_of_mass)
    link.inertia = None if entry.inertia is None else np.array(entry.inertia)
    known = {"volume": entry.volume, "centre": entry.centre_of_buoyancy}
    link.hull = {key: value for key, value in known.items() if value is not None}
    if (joint := entry.joint) is None:
        return link
    kind: Literal["hinge", "slide"] = "slide" if joint.type == "prismatic" else "hinge"
    axis = frame[:3, :3].T @ UPRIGHT[plan.up] @ joint.axis
    link.joint = JointSketch(joint.name, kind, axis)
    link.joint.drive = joint.model_dump(
        include={"max_effort", "max_speed", "rotor_inertia"}, exclude_none=True
    )
    if kind == "hinge" and entry.origin is None:
        problems.append(f"links[{entry.name!r}].origin: missing; give a point on the joint's axis")
    if joint.mimic:
        link.joint.mimic = Mimic(joint.mimic.joint, joint.mimic.ratio, joint.mimic.offset)
    elif (joint.range is None) != (joint.type == "continuous"):
        problems.append(f"joint {joint.name!r}: give a range, or else the type 'continuous'")
    elif joint.range:
        low, high = joint.range
        unit = _unit(kind, plan)
        link.joint.range = (low * unit, high * unit)
    return link
