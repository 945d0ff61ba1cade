"""Reading a URDF's `<gazebo>` blocks, which hold pieces of SDF."""

import xml.etree.ElementTree as ET

import numpy as np
from scipy.spatial.transform import Rotation

from ...support.arrays import Array
from ..description import Description, JointSketch, LinkSketch
from .linkage import CLOSURE_KINDS, add_freedom, bodies, closure_at, find_joint, find_link
from .urdf_file import UrdfFile
from .urdf_joints import NO_FIGURE, UNLIMITED, WORLD, end_link, joint_elements
from .xml_values import child_number, child_numbers, child_text, is_true, quoted, tags_of

# Tags for looks, sensors and Gazebo's own solver, and those that are read elsewhere.
_WITHOUT_EFFECT = (
    *("plugin", "material", "visual", "sensor", "light", "projector", "laserRetro"),
    *("selfCollide", "self_collide", "maxContacts", "allow_auto_disable", "physics"),
    *("provideFeedback", "implicitSpringDamper", "cfmDamping", "fudgeFactor"),
    *("stopCfm", "stopErp", "stopKp", "stopKd", "preserveFixedJoint", "disableFixedJointLumping"),
)
_CONTACT_TAGS = ("mu", "mu1", "mu2", "fdir1", "kp", "kd", "minDepth", "maxVel", "collision")
_SPRING_TAGS = ("springStiffness", "springReference")
_GRAVITY_TAGS = ("gravity", "turnGravityOff")


def read_gazebo_blocks(file: UrdfFile, robot: Description) -> None:
    """Carry over what the blocks state, other than their plugins, and warn of the rest."""
    # Blocks for the whole model come first, since the others may name the joints that they add.
    for block in sorted(file.root.findall("gazebo"), key=lambda block: "reference" in block.attrib):
        try:
            if block.get("reference"):
                _read_for_part(file, block, robot)
            else:
                _read_for_model(file, block, robot)
        except ValueError as error:
            file.note(block, str(error))


def _read_for_model(file: UrdfFile, block: ET.Element, robot: Description) -> None:
    file.about("robot", robot.name)
    known = {*_WITHOUT_EFFECT, *_GRAVITY_TAGS, "static", "joint", "frame"}
    file.warn_of_other_tags(block, known)
    if is_true(block.findtext("static")):
        robot.floating = False
        if any(link.joint for link in robot.links):
            file.warn("<static> fixes only the base; the joints still move")
    if _turns_gravity_off(block):
        for link in robot.links:
            link.gravcomp = 1.0
    for element in block.findall("joint"):
        _read_closing_joint(file, element, robot)


def _read_for_part(file: UrdfFile, block: ET.Element, robot: Description) -> None:
    name = block.attrib["reference"]
    link = find_link(robot, name)
    joint = find_joint(robot, name)
    file.about("joint" if joint and not link else "link", name)
    known = set(_WITHOUT_EFFECT)
    if joint:
        known |= set(_SPRING_TAGS)
        joint.drive |= _spring(block, *_SPRING_TAGS)
    if link:
        known |= {*_GRAVITY_TAGS, *_CONTACT_TAGS}
        if _turns_gravity_off(block):
            for member in _merged_into(link, robot):
                member.gravcomp = 1.0
        if contact := [child for child in block if child.tag in _CONTACT_TAGS]:
            file.warn(f"Gazebo's {tags_of(contact)} is left out: contacts use MuJoCo's defaults")
    if link or joint:
        file.warn_of_other_tags(block, known)
    elif stated := [child for child in block if child.tag not in known]:
        file.about("robot", robot.name)
        file.warn(
            f"{quoted(block, 'reference')} names no link or moving joint, so its "
            f"{tags_of(stated)} is left out"
        )


def _merged_into(link: LinkSketch, robot: Description) -> list[LinkSketch]:
    """Return a link, and the links that Gazebo merges into it because they are fixed to it."""
    members = [link]
    for member in members:
        members += [child for child in robot.children(member.name) if child.joint is None]
    return members


def _turns_gravity_off(block: ET.Element) -> bool:
    off = child_text(block, "gravity").lower() in ("0", "false")
    return off or is_true(block.findtext("turnGravityOff"))


def _spring(parent: ET.Element, stiffness_tag: str, rest_tag: str) -> dict[str, float]:
    stiffness = child_number(parent, stiffness_tag)
    if stiffness < 0:
        raise ValueError(f"<{stiffness_tag}> is negative")
    return {"spring": stiffness, "spring_rest": child_number(parent, rest_tag)} if stiffness else {}


def _read_closing_joint(file: UrdfFile, element: ET.Element, robot: Description) -> None:
    """Read an SDF joint. As in Gazebo, it joins its links as they stand with joints at zero."""
    name = file.enter(element)
    kind = element.get("type", "")
    frames = _Frames(file, robot)
    ends = [child_text(element, tag) or end_link(element, tag) for tag in ("parent", "child")]
    parent, child = map(frames.link_of, ends)
    quote = f"<gazebo>{quoted(element, 'type')}"
    if parent is None or child is None:
        file.warn(f"{quote} is left out: {ends[parent is not None]!r} is no link of the URDF")
        return
    if kind not in (*CLOSURE_KINDS, "universal", "revolute2"):
        file.warn(f"{quote} is left out, so {parent!r} and {child!r} move without it")
        return
    heads = bodies(robot)
    if WORLD in ends:
        robot.floating = False
    if heads[parent] == heads[child]:
        if kind != "fixed":
            file.warn(f"{quote} cannot move, because the URDF welds {ends[0]!r} to {ends[1]!r}")
        return
    pose = frames.placed(element, default=ends[1])
    in_child = np.linalg.inv(frames.pose(child)) @ pose
    closure = closure_at(robot, name, CLOSURE_KINDS.get(kind, "hinge"), parent, child, in_child)
    robot.closures.append(closure)
    if closure.kind in ("ball", "weld"):
        return
    axes = ("axis",) if kind in CLOSURE_KINDS else ("axis", "axis2")
    for tag in axes:
        axis = element.find(tag)
        joint = JointSketch(
            name if tag == "axis" else f"{name}_2",
            "slide" if kind == "prismatic" else "hinge",
            pose[:3, :3].T @ frames.direction(axis, pose),
        )
        if axis is not None:
            _read_axis(file, axis, joint, endless=kind == "continuous")
        closure.axis = joint.axis
        if tag != axes[-1]:
            add_freedom(robot, closure, joint)
        elif joint.range or joint.drive or _is_referred_to(file, joint.name):
            closure.joint = joint


def _read_axis(file: UrdfFile, axis: ET.Element, joint: JointSketch, endless: bool) -> None:
    file.warn_of_other_tags(axis, ("xyz", "limit", "dynamics", "use_parent_model_frame"))
    lower = child_number(axis, "limit/lower", -UNLIMITED)
    upper = child_number(axis, "limit/upper", UNLIMITED)
    if not endless and upper - lower < UNLIMITED:
        joint.range = (lower, upper)
    figures = {
        "max_effort": child_number(axis, "limit/effort"),
        "max_speed": child_number(axis, "limit/velocity"),
        "friction": child_number(axis, "dynamics/friction"),
        "viscous_friction": child_number(axis, "dynamics/damping"),
    }
    joint.drive = {key: value for key, value in figures.items() if 0 < value < NO_FIGURE}
    joint.drive |= _spring(axis, "dynamics/spring_stiffness", "dynamics/spring_reference")


def _is_referred_to(file: UrdfFile, joint: str) -> bool:
    """Return whether a drive, a plugin or a `<gazebo>` block names a joint."""
    root = file.root
    driven = root.findall("transmission/joint") + root.findall("ros2_control/joint")
    names = [element.get("name") for element in driven]
    names += [(element.text or "").strip() for element in root.findall("gazebo/plugin/*")]
    names += [element.get("reference") for element in root.findall("gazebo[springStiffness]")]
    return joint in names


class _Frames:
    """The frames that SDF may name, in the base's frame with every joint at zero."""

    def __init__(self, file: UrdfFile, robot: Description) -> None:
        self._poses = robot.zero_poses()
        base = robot.links[0].name
        joints = joint_elements(file.root)
        self._links = {WORLD: base, "__model__": base}
        self._links |= {joint.get("name", ""): end_link(joint, "child") for joint in joints}
        self._links |= {name: name for name in self._poses}
        self._frames = {frame.get("name", ""): frame for frame in file.root.findall("gazebo/frame")}
        self._resolving: set[str] = set()

    def link_of(self, name: str) -> str | None:
        """Return the link that a frame moves with, or None if there is no such frame."""
        for _ in self._frames:
            if name in self._frames:
                name = self._frames[name].get("attached_to") or "__model__"
        link = self._links.get(name)
        return link if link in self._poses else None

    def pose(self, name: str) -> Array:
        """Return a frame's pose. Raise `ValueError` if there is no such frame."""
        if name in self._resolving:
            raise ValueError(f"the <frame> {name!r} is placed relative to itself")
        if (frame := self._frames.get(name)) is not None:
            self._resolving.add(name)
            pose = self.placed(frame, default=frame.get("attached_to") or "__model__")
            self._resolving.remove(name)
            return pose
        if name in (WORLD, "__model__") and name not in self._poses:
            return np.eye(4)
        if (link := self.link_of(name)) is None:
            raise ValueError(f"{name!r} is no link, joint or <frame>")
        return self._poses[link]

    def placed(self, element: ET.Element, default: str) -> Array:
        """Return where an element's `<pose>` puts it. `default` is the frame it starts from."""
        stated = element.find("pose")
        if stated is None:
            return self.pose(default)
        by_quaternion = stated.get("rotation_format") == "quat_xyzw"
        values = child_numbers(element, "pose", 7 if by_quaternion else 6)
        pose = np.eye(4)
        if values is not None:
            pose[:3, 3] = values[:3]
            if by_quaternion:
                turn = Rotation.from_quat(values[3:])
            else:
                turn = Rotation.from_euler("xyz", values[3:], is_true(stated.get("degrees")))
            pose[:3, :3] = turn.as_matrix()
        return self.pose(stated.get("relative_to") or stated.get("frame") or default) @ pose

    def direction(self, axis: ET.Element | None, joint_pose: Array) -> Array:
        """Return the unit vector of a joint's `<axis>`."""
        if axis is None or (xyz := child_numbers(axis, "xyz", 3)) is None:
            return joint_pose[:3, 2]
        if not xyz.any():
            raise ValueError("its <axis> has zero length")
        frame = axis.findall("xyz")[0].get("expressed_in")
        if is_true(axis.findtext("use_parent_model_frame")):
            frame = "__model__"
        pose = self.pose(frame) if frame else joint_pose
        return pose[:3, :3] @ xyz / np.linalg.norm(xyz)
