"""Writing a robot as MJCF that needs nothing but MuJoCo."""

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np

from ...model.config import GRAVITY, SEAWATER_DENSITY, Hull, Joint
from ...model.robot import Robot
from ...support.errors import InputError
from ..carried import ADDED_BODY, CARRIED, carried_text
from ..from_model import describe_model
from ..mjcf_writer import file_stem, numbers, xml_text
from ..readers.xml_files import xml_source
from .thrusters import add_motors

MESHES = "mjcf_meshes"
TIMESTEP = 0.002  # s


def write_mjcf(robot: Robot, folder: Path, wet: bool = True) -> list[str]:
    """Write `robot.xml` and its meshes, and return what the format could not carry."""
    assert robot.folder is not None
    # Edited as text, since MuJoCo's own writer rounds to six digits.
    root = ET.fromstring(xml_source(robot.folder / "robot.xml"))
    _copy_assets(root, robot.folder, folder)
    for tag in ("option", "actuator"):
        for element in root.findall(tag):
            root.remove(element)
    options = {
        "timestep": str(TIMESTEP),
        "integrator": "implicitfast",
        "gravity": f"0 0 {-GRAVITY}",
    }
    root.insert(0, ET.Element("option", options))
    actuators = ET.SubElement(root, "actuator")
    joints = {
        joint.get("name"): joint for body in root.iter("body") for joint in body.findall("joint")
    }
    for index, drive in enumerate(robot.config.joints):
        figures = {
            "armature": drive.rotor_inertia,
            "frictionloss": drive.friction,
            "damping": drive.viscous_friction,
        }
        joints[drive.name].attrib |= {key: numbers([value]) for key, value in figures.items()}
        _add_servo(actuators, drive, robot, index)
    for key in root.findall("keyframe/key[@name='home']"):
        key.set("ctrl", numbers([*robot.home, *np.zeros(len(robot.config.thrusters))]))
    bodies = {body.get("name"): body for body in root.iter("body")}
    lost = add_motors(robot, bodies, actuators)
    for number, hull in enumerate(robot.config.hulls if wet and not robot.config.water.dry else ()):
        _add_buoyancy(bodies[hull.link], hull, f"{ADDED_BODY}{number}")
    sketch = describe_model(robot.model, robot.name, "", driven=robot.joint_names)
    carried = carried_text(robot, sketch)
    custom = ET.SubElement(root, "custom")
    ET.SubElement(custom, "text", name=CARRIED, data=carried)
    (folder / "robot.xml").write_text(xml_text(root), encoding="utf-8")

    if robot.joint_names:
        lost.insert(
            0, "Speed and acceleration limits, and the gains: each drive is a softer position servo"
        )
    if robot.config.water.dry:
        return lost
    if not wet:
        return [*lost, "All of the water's forces"]
    return [
        *lost,
        "Drag, current, waves and the surface: the robot is wholly under still seawater",
        "Added mass by axis: each hull has its mean, which counts in the model's total mass",
    ]


def _copy_assets(root: ET.Element, origin: Path, folder: Path) -> None:
    """Copy the meshes and textures from `origin` to `folder`, and point the XML at the copies."""
    directories: dict[str, str] = {}
    for compiler in root.findall("compiler"):
        for key in ("assetdir", "meshdir", "texturedir"):
            if key in compiler.attrib:
                directories[key] = compiler.attrib.pop(key)
    (folder / MESHES).mkdir()
    for number, asset in enumerate(root.findall("asset/*[@file]")):
        below = directories.get(f"{asset.tag}dir", directories.get("assetdir", ""))
        source = origin / below / asset.attrib["file"]
        if not source.is_file():
            raise InputError(f"{origin / 'robot.xml'}: cannot find {source}")
        name = f"{MESHES}/{number}_{file_stem(source.stem)}{source.suffix}"
        (folder / name).write_bytes(source.read_bytes())
        asset.attrib |= {"name": asset.get("name", source.stem), "file": name}


def _add_servo(actuators: ET.Element, drive: Joint, robot: Robot, index: int) -> None:
    # Against its force limit, a servo that is stiffer than this chatters in plain MuJoCo.
    inertia = 1 / np.linalg.inv(robot.mass_matrix(robot.home))[index, index]
    damping = min(drive.damping, 0.5 * inertia / TIMESTEP)
    stiffness = min(drive.stiffness, 0.1 * inertia / TIMESTEP**2, 40 * damping or np.inf)
    turns = 2 if robot.is_continuous[index] else 1
    ET.SubElement(
        actuators,
        "position",
        name=drive.name,
        joint=drive.name,
        kp=f"{stiffness:.4g}",
        kv=f"{damping:.4g}",
        forcerange=numbers([-drive.max_effort, drive.max_effort]),
        ctrlrange=numbers(robot.pose_range[:, index] * turns),
    )


def _add_buoyancy(link: ET.Element, hull: Hull, name: str) -> None:
    """Weld on the added mass, with its weight cancelled and the buoyancy on top of that."""
    displaced = SEAWATER_DENSITY * hull.volume
    mass = max(float(np.mean(hull.added_mass)), 1e-3 * displaced, 1e-9)
    body = ET.SubElement(link, "body", name=name, pos=numbers(hull.centre))
    body.set("gravcomp", numbers([1 + displaced / mass]))
    moment = max(float(np.mean(hull.added_inertia)), 1e-12)
    ET.SubElement(
        body, "inertial", pos="0 0 0", mass=numbers([mass]), diaginertia=numbers([moment] * 3)
    )
