"""Joining an arm's MuJoCo model to a vehicle's, as one MJCF document."""

import shutil
import warnings
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Sequence
from pathlib import Path

import mujoco
import numpy as np

from ...model.robot import Robot
from ...support.arrays import Array
from ...support.errors import InputError, warn
from ..mjcf_text import numbers, quaternion
from ..mjcf_writer import COLLISION_GROUP, VISUAL_GROUP, xml_text

# MuJoCo puts this before each of the arm's names, and before every reference to one.
_MARK = "fieldrig:arm/"
_MOUNT = "fieldrig:mount"
_JOINT_ATTRIBUTES = ("joint", "joint1", "joint2", "jointinparent")
_SITE_ATTRIBUTES = ("site", "site1", "site2", "sidesite", "refsite", "objname", "refname")


class JoinedModel:
    """The model of a vehicle with an arm fixed to its base. The arm's tool is the robot's tool.

    Attributes:
        arm_joints: the new name of each of the arm's joints.
        arm_names: the new name of each of its other elements, such as links and sites.
        vehicle_tool: the new name of the vehicle's own `tool` site.
        mount: the name of the body that stands for the arm's base frame.
    """

    def __init__(self, arm: Robot, vehicle: Robot, pose: Array) -> None:
        spec = _loose_copy(vehicle)
        self._base = next(body.name for body in spec.bodies if body.id == base_body(vehicle))
        mount = spec.body(self._base).add_body(name=_MOUNT, pos=pose[:3, 3], quat=quaternion(pose))
        carried = _without_ground(arm)
        try:
            with warnings.catch_warnings(record=True, action="always") as remarks:
                spec.attach(carried, prefix=_MARK, frame=mount.add_frame())
                model = spec.compile()
                self._root = ET.fromstring(spec.to_xml())
        except ValueError as error:
            reason = " ".join(str(error).split())
            raise InputError(f"{arm.name} cannot be joined to {vehicle.name}: {reason}") from error
        for remark in dict.fromkeys(" ".join(str(each.message).split()) for each in remarks):
            warn(f"MuJoCo, on joining {arm.name} to {vehicle.name}: {remark}")
        _restore_digits(self._root, model)
        self._pin_loops_to_mount()
        self._settle_names(arm.name)
        self._root.set("model", f"{vehicle.name}_{arm.name}")
        self._section("compiler").attrib = {
            "angle": "radian",
            "meshdir": "meshes",
            "texturedir": "meshes",
            "inertiafromgeom": "false",
        }
        self._files = _gather_files(self._root)

    def unused_name(self, wanted: str) -> str:
        """Reserve a name for a new body or site."""
        return _reserved(wanted, self._taken)

    def add_block(
        self, name: str, centre: Array, size: Array, mass: float, rgba: Sequence[float]
    ) -> None:
        """Fix a solid box to the vehicle's base. `size` holds its full extents (m)."""
        body = ET.SubElement(self._body(self._base), "body", name=name, pos=numbers(centre))
        inertia = mass * (size @ size - size**2) / 12
        ET.SubElement(
            body, "inertial", pos="0 0 0", mass=numbers([mass]), diaginertia=numbers(inertia)
        )
        box = {"type": "box", "size": numbers(size / 2), "rgba": numbers(rgba)}
        ET.SubElement(body, "geom", box, contype="0", conaffinity="0", group=str(VISUAL_GROUP))
        ET.SubElement(body, "geom", box, group=str(COLLISION_GROUP))

    def add_site(self, name: str, position: Array, *, on_vehicle: bool) -> None:
        """Add a site to the vehicle's base, or to the world."""
        parent = self._body(self._base) if on_vehicle else self._section("worldbody")
        ET.SubElement(parent, "site", name=name, pos=numbers(position), group="4")

    def exclude(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Let pairs of links pass through one another."""
        for one, other in pairs:
            ET.SubElement(self._section("contact"), "exclude", body1=one, body2=other)

    def set_home(self, positions: dict[str, Array]) -> None:
        """Write the `home` key, from each joint's entries of `qpos` by its new name."""
        joints = self._section("worldbody").iter("joint")
        order = [joint.attrib["name"] for joint in joints]
        keyframe = self._section("keyframe")
        keyframe.clear()
        qpos = np.concatenate([positions[name] for name in order])
        ET.SubElement(keyframe, "key", name="home", qpos=" ".join(map(repr, qpos.tolist())))

    def write(self, folder: Path) -> None:
        """Write `robot.xml`, and copy the files that it names."""
        (folder / "meshes").mkdir(exist_ok=True)
        for source, name in self._files.items():
            shutil.copyfile(source, folder / "meshes" / name)
        (folder / "robot.xml").write_text(xml_text(self._root), encoding="utf-8")

    def _section(self, tag: str) -> ET.Element:
        found = self._root.find(tag)
        return ET.SubElement(self._root, tag) if found is None else found

    def _body(self, name: str) -> ET.Element:
        return next(body for body in self._root.iter("body") if body.get("name") == name)

    def _pin_loops_to_mount(self) -> None:
        """Close on the vehicle those loops of the arm that were closed on the world."""
        for element in (*self._root.findall("equality/*"), *self._root.findall("contact/exclude")):
            ends = {end: element.get(end, "world") for end in ("body1", "body2")}
            if any(name.startswith(_MARK) for name in ends.values()):
                for end, name in ends.items():
                    if name.removeprefix(_MARK) == "world":
                        element.set(end, _MOUNT)

    def _settle_names(self, arm_name: str) -> None:
        """Give the arm's elements their own names back, with a prefix where the vehicle has one."""
        joints: list[str] = []
        others: list[str] = []
        for element in self._root.iter():
            if name := element.get("class" if element.tag == "default" else "name"):
                is_joint = element.tag == "joint" and "joint1" not in element.attrib
                (joints if is_joint else others).append(name)
        # "main" is MuJoCo's own name for the outermost class of defaults.
        self._taken = {"main", *(name for name in others if not name.startswith(_MARK))}
        self.vehicle_tool = self.unused_name("vehicle_tool")
        self._taken.discard("tool")
        self.arm_joints = _new_names(joints, set(joints), arm_name)
        self.arm_names = _new_names(others, self._taken, arm_name)
        self.mount = self.unused_name("arm_mount")
        for element in self._root.iter():
            for key, value in element.items():
                element.set(key, self._renamed(element, key, value))

    def _renamed(self, element: ET.Element, key: str, value: str) -> str:
        if value == _MOUNT:
            return self.mount
        if value == "tool" and (key in _SITE_ATTRIBUTES or (element.tag, key) == ("site", "name")):
            return self.vehicle_tool
        if not value.startswith(_MARK):
            return value
        name = value.removeprefix(_MARK)
        is_joint = key in _JOINT_ATTRIBUTES or (element.tag, key) == ("joint", "name")
        names = self.arm_names | self.arm_joints if is_joint else self.arm_joints | self.arm_names
        return names.get(name, name)


def base_body(vehicle: Robot) -> int:
    """Return the id of the body at the root of the tree that has the tool."""
    return int(vehicle.model.body_rootid[vehicle.model.site("tool").bodyid[0]])


def joint_positions(robot: Robot, q: Array) -> dict[str, Array]:
    """Return the entries of `qpos` of each joint, by the name that it has in a joined model."""
    model = robot.model
    parts = np.split(robot.joint_map.qpos(q), model.jnt_qposadr[1:])
    return {_joint_name(model, joint): parts[joint] for joint in range(model.njnt)}


def _joint_name(model: mujoco.MjModel, joint: int) -> str:
    is_free = model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_FREE
    return model.joint(joint).name or f"{'free_' if is_free else ''}joint_{joint}"


def _loose_copy(robot: Robot) -> mujoco.MjSpec:
    """Return a robot's spec with no keys, with a name for each joint and whole paths to files."""
    spec = robot.spec.copy()
    spec.compile()  # gives each element its id
    for joint in spec.joints:
        joint.name = _joint_name(robot.model, joint.id)
        if joint.name in robot.joint_names:  # these figures belong in robot.toml
            joint.armature = 0.0
            joint.frictionloss = 0.0
            joint.damping[0] = 0.0
    for body in spec.bodies:
        body.name = body.name or f"link_{body.id}"
    for key in list(spec.keys):
        spec.delete(key)
    spec.nkey = 0
    for assets, folder in (
        ((*spec.meshes, *spec.hfields, *spec.skins), spec.meshdir),
        (spec.textures, spec.texturedir),
    ):
        for asset in assets:
            if asset.file:
                asset.file = str(Path(spec.modelfiledir, folder, asset.file))
    return spec


def _without_ground(arm: Robot) -> mujoco.MjSpec:
    spec = _loose_copy(arm)
    ground = (mujoco.mjtGeom.mjGEOM_PLANE, mujoco.mjtGeom.mjGEOM_HFIELD)
    for geom in [geom for geom in spec.geoms if geom.type in ground]:
        warn(f"The ground in the robot.xml of {arm.name} is left out")
        spec.delete(geom)
    return spec


def _restore_digits(root: ET.Element, model: mujoco.MjModel) -> None:
    """Write frames and masses in full. MuJoCo writes six digits, too few to keep a loop closed."""
    world = root.find("worldbody")
    assert world is not None
    for parent in (world, *world.iter("body")):
        for element in parent.findall("body"):
            body = model.body(element.get("name"))
            _rewrite(element, pos=body.pos, quat=body.quat)
        for element in parent.findall("site[@name]"):
            site = model.site(element.get("name"))
            _rewrite(element, pos=site.pos, quat=site.quat)
        for element in parent.findall("joint"):
            joint = model.joint(element.get("name"))
            _rewrite(element, pos=joint.pos, axis=joint.axis, range=joint.range, ref=joint.qpos0)
    for element in world.iter("body"):
        body = model.body(element.get("name"))
        for inertial in element.findall("inertial"):
            element.remove(inertial)
        if body.mass[0] and body.name != _MOUNT:
            figures = {
                "pos": body.ipos,
                "quat": body.iquat,
                "mass": body.mass,
                "diaginertia": body.inertia,
            }
            texts = {key: numbers(values) for key, values in figures.items()}
            element.insert(0, ET.Element("inertial", texts))
    for element, data in zip(root.findall("equality/*"), model.eq_data, strict=True):
        _rewrite(element, polycoef=data[:5], anchor=data[:3], relpose=data[3:10])


def _rewrite(element: ET.Element, **exact: Array) -> None:
    """Replace those of an element's attributes that it has."""
    for key in exact.keys() & element.attrib.keys():
        element.set(key, " ".join(f"{value + 0.0:.15g}" for value in exact[key]))


def _new_names(names: list[str], taken: set[str], prefix: str) -> dict[str, str]:
    """Return a free name for each marked one. Those that clash with nothing stay as they were."""
    own = [name.removeprefix(_MARK) for name in dict.fromkeys(names) if name.startswith(_MARK)]
    clashing = [name for name in own if name in taken]
    taken.update(own)
    return {name: name for name in own} | {
        name: _reserved(f"{prefix}_{name}", taken) for name in clashing
    }


def _reserved(wanted: str, taken: set[str]) -> str:
    """Add a name to those that are taken, with a number after it if it is there already."""
    name = wanted
    number = 1
    while name in taken:
        number += 1
        name = f"{wanted}_{number}"
    taken.add(name)
    return name


def _gather_files(root: ET.Element) -> dict[Path, str]:
    """Point each asset at a file of the new folder, and return that file's name by its source."""
    files: dict[Path, str] = {}
    stems: set[str] = set()
    for element in root.findall(".//*[@file]"):
        source = Path(element.attrib["file"])
        if source not in files:
            files[source] = _reserved(source.stem.lower(), stems) + source.suffix
        element.set("file", files[source])
    return files
