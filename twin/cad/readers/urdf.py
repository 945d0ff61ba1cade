"""Reading URDF. The modules named `urdf_*` read its links, its joints and each extension."""

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np

from ...support.errors import problems_in
from ..carried import CARRIED, take_carried
from ..description import Description
from ..tree import in_tree_order
from .gazebo_plugins import read_plugins, weld_named_propellers
from .gazebo_water import infer_buoyancy
from .linkage import find_joint, weld_joint
from .packages import Packages
from .urdf_drives import read_drives
from .urdf_file import UrdfFile
from .urdf_gazebo import read_gazebo_blocks
from .urdf_joints import attach_links, end_link, joint_elements
from .urdf_links import LinkReader
from .urdf_loops import LOOP_TAGS, read_loop_tags
from .urdf_mujoco import read_mujoco_blocks
from .urdf_onshape import close_onshape_loops
from .xml_files import LINE
from .xml_values import quoted

_VERSIONS = ("1.0", "1.1", "1.2")
_ROBOT_TAGS = (
    *("link", "joint", "drake:joint", "material", "sensor", "transmission", "ros2_control"),
    *("gazebo", "mujoco", CARRIED, *LOOP_TAGS),
)


def read_urdf(
    root: ET.Element, path: Path, packages: Packages, mesh_scale: float, has_lines: bool
) -> Description:
    """Describe the robot of a `<robot>` element. `has_lines` is false once xacro has run."""
    for compiler in root.findall("mujoco/compiler[@meshdir]"):
        packages.look_in(compiler.attrib["meshdir"])
    links = LinkReader(packages, mesh_scale)

    def describe(turned: set[str]) -> Description:
        file = UrdfFile(root, has_lines)
        robot = Description(root.get("name") or path.stem, path.name, links.read(file, turned))
        _read_tree(file, robot)
        if not file.problems:
            _read_extensions(file, robot)
        if file.problems:
            raise problems_in(path, list(dict.fromkeys(file.problems)))
        robot.warnings += file.losses.sentences()
        take_carried(robot, root.findtext(CARRIED), path)
        return robot

    robot = describe(turned={".dae"})
    # Programs disagree on whether a mesh's own up axis counts, so the better fit decides.
    for suffix in sorted(links.tilted):
        turned = {".dae"} ^ {suffix}
        other = describe(turned)
        if _misfit(other) < 0.6 * _misfit(robot):
            verb = "honoured" if suffix in turned else "ignored"
            other.guesses.append(
                f"The up axis of the {suffix} meshes is {verb}: they fit the joints so"
            )
            robot = other
    robot.guesses += packages.guesses
    return robot


def _read_tree(file: UrdfFile, robot: Description) -> None:
    if not robot.links:
        file.problems.append("there is no <link>")
    attach_links(file, robot.links)
    _hold_followers_of_fixed_joints(file, robot)
    places = {
        f"{element.tag} {element.get('name')!r}": f"line {element.get(LINE)}"
        for element in file.root
        if file.has_lines
    }
    robot.links = in_tree_order(robot.links, file.problems, places)


def _read_extensions(file: UrdfFile, robot: Description) -> None:
    """Read all that refers to the links and joints of a sound tree."""
    file.about("robot", robot.name)
    file.warn_of_other_tags(file.root, _ROBOT_TAGS)
    if file.root.get("version", "1.0") not in _VERSIONS:
        file.warn(f"{quoted(file.root, 'version')} is read as version {_VERSIONS[-1]}")
    _read_floating_joints(file, robot)
    read_gazebo_blocks(file, robot)
    read_loop_tags(file, robot)
    read_mujoco_blocks(file, robot)
    read_drives(file, robot)
    in_tree_order(robot.links, file.problems)  # These may have added joints and mimics.
    if file.problems:
        return
    read_plugins(file.root.findall("gazebo/plugin"), robot, file.problems)
    if file.root.find(CARRIED) is None:  # An export's names are the user's own choice.
        close_onshape_loops(robot)
        weld_named_propellers(robot)
        infer_buoyancy(robot)


def _hold_followers_of_fixed_joints(file: UrdfFile, robot: Description) -> None:
    """Weld the joints that mimic a fixed one, as where a gripper was fixed by its first joint."""
    fixed = {joint.get("name") for joint in file.root.findall("joint[@type='fixed']")}
    for element in file.root.findall("joint[mimic]"):
        joint = find_joint(robot, element.get("name", ""))
        if joint and joint.mimic and joint.mimic.leader in fixed:
            file.enter(element)
            file.warn(f'<mimic joint="{joint.mimic.leader}"> names a fixed joint, so it is welded')
            weld_joint(robot, joint.name, joint.mimic.offset)


def _read_floating_joints(file: UrdfFile, robot: Description) -> None:
    """Free the base where a floating joint carries the whole robot. Any other stays fixed."""
    for element in joint_elements(file.root):
        if element.get("type") != "floating":
            continue
        *above, base = robot.lineage(end_link(element, "child"))
        are_frames = not any(link.surfaces or link.mass or link.joint for link in above)
        if are_frames and all(len(robot.children(link.name)) == 1 for link in above):
            # The frames above only stand for the world, so they must not float with the base.
            base.pose = robot.zero_poses()[base.name]
            base.parent = None
            del robot.links[: len(above)]
            robot.floating = True
        else:
            file.enter(element)
            file.warn('type="floating" is taken as fixed, because only the whole robot can be free')


def _misfit(robot: Description) -> float:
    """Sum how far the links' visual boxes are from their joints, centres and collision shapes."""
    total = 1e-3 * robot.length()
    for link in (link for link in robot.links if link.visuals):
        corners = np.concatenate([part.mesh.bounds for part in link.visuals])
        points = [child.pose[:3, 3] for child in robot.children(link.name) if child.joint]
        points += [corner for part in link.collisions for corner in part.mesh.bounds]
        if link.centre_of_mass is not None:
            points.append(link.centre_of_mass)
        for point in points:
            nearest = np.clip(point, corners.min(axis=0), corners.max(axis=0))
            total += float(np.linalg.norm(point - nearest))
    return total
