"""Writing a mechanism in each format, with no code of Fieldrig's.

Each writer places the links' frames in another way: MJCF by the parent, with the joint off the
origin; URDF on the joints; and SDF by the model.
"""

from collections.abc import Iterable

import numpy as np
from scipy.spatial.transform import Rotation

from .drawing import Array, Joint, Link, Mechanism, Pin

EFFORT = 20_000  # N or N·m
RADIUS = 0.04  # m, of the sphere that each link has at its centre of mass
PIN_LENGTH = 0.2  # m between the two points by which MJCF closes a hinge


def as_mjcf(mechanism: Mechanism) -> str:
    equalities = [
        f'<connect name="{name}" site1="{name} on {pin.first.name}" '
        f'site2="{name} on {pin.second.name}"/>'
        for pin in mechanism.pins
        for name in _pin_points(pin)
    ]
    motors = []
    for joint in mechanism.joints:
        if joint.driven:
            motors.append(f'<motor joint="{joint.name}" ctrlrange="-{EFFORT} {EFFORT}"/>')
        if joint.mimic:
            leader, ratio = joint.mimic
            equalities.append(
                f'<joint joint1="{joint.name}" joint2="{leader}" polycoef="0 {ratio} 0 0 0"/>'
            )
    return f"""<mujoco model="random"><compiler angle="radian"/>
<worldbody>{_mjcf_body(mechanism, mechanism.links[0])}</worldbody>
<equality>{"".join(equalities)}</equality><actuator>{"".join(motors)}</actuator></mujoco>"""


def _mjcf_body(mechanism: Mechanism, link: Link) -> str:
    inertial = _within(link.frame, link.inertial)
    inside = [
        f'<inertial {_pos_quat(inertial)} mass="{link.mass}" diaginertia="{_text(link.moments)}"/>',
        f'<geom size="{RADIUS}" pos="{_text(inertial[:3, 3])}"/>',
    ]
    if joint := link.joint:
        frame = _within(link.frame, joint.frame)
        limits = f'range="{_text(joint.range)}"' if joint.range else ""
        inside.append(
            f'<joint name="{joint.name}" type="{joint.kind}" pos="{_text(frame[:3, 3])}" '
            f'axis="{_text(frame[:3, :3] @ joint.axis)}" {limits} '
            f'stiffness="{joint.spring}" springref="{joint.spring_rest}"/>'
        )
    for pin in mechanism.pins:
        if link is pin.first or link is pin.second:
            for name, point in _pin_points(pin).items():
                position = _text(_within(link.frame, point)[:3])
                inside.append(f'<site name="{name} on {link.name}" pos="{position}"/>')
    inside += [_mjcf_body(mechanism, child) for child in mechanism.children(link)]
    pose = _within(link.parent.frame, link.frame) if link.parent else link.frame
    return f'<body name="{link.name}" {_pos_quat(pose)}>\n{"\n".join(inside)}</body>'


def _pin_points(pin: Pin) -> dict[str, Array]:
    """Return the points that a pin holds together, by name, in homogeneous coordinates."""
    points = {pin.name: pin.frame[:, 3]}
    if pin.kind == "hinge":
        points[f"{pin.name} end"] = pin.frame @ [0, PIN_LENGTH, 0, 1]
    return points


def as_urdf(mechanism: Mechanism) -> str:
    elements = []
    for link in mechanism.links:
        origin = _origin(_within(_urdf_frame(link), link.inertial))
        xx, yy, zz = link.moments
        elements.append(
            f'<link name="{link.name}"><inertial>{origin}<mass value="{link.mass}"/>'
            f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0" ixz="0" iyz="0"/></inertial>'
            f'<collision>{origin}<geometry><sphere radius="{RADIUS}"/></geometry></collision>'
            "</link>"
        )
        if link.joint and link.parent:
            elements.append(_urdf_joint(link.joint, link.parent, link))
    for pin in mechanism.pins:
        elements.append(f"<gazebo>{_sdf_pin(pin, _urdf_frame(pin.second))}</gazebo>")
    return f'<robot name="random">\n{"\n".join(elements)}\n</robot>'


def _urdf_frame(link: Link) -> Array:
    return link.joint.frame if link.joint else link.frame


def _urdf_joint(joint: Joint, parent: Link, child: Link) -> str:
    kind = "prismatic" if joint.kind == "slide" else "revolute" if joint.range else "continuous"
    inside = [
        f'<parent link="{parent.name}"/><child link="{child.name}"/>',
        _origin(_within(_urdf_frame(parent), joint.frame)),
        f'<axis xyz="{_text(joint.axis)}"/>',
    ]
    if kind != "continuous":
        lower, upper = joint.range or (-1, 1)
        inside.append(f'<limit lower="{lower}" upper="{upper}" effort="{EFFORT}" velocity="0.5"/>')
    if joint.mimic:
        leader, ratio = joint.mimic
        inside.append(f'<mimic joint="{leader}" multiplier="{ratio}"/>')
    text = f'<joint name="{joint.name}" type="{kind}">{"".join(inside)}</joint>'
    if joint.driven:
        text += (
            f'<transmission name="{joint.name} drive">'
            "<type>transmission_interface/SimpleTransmission</type>"
            f'<joint name="{joint.name}"/><actuator name="{joint.name} motor"/></transmission>'
        )
    if joint.spring:
        text += (
            f'<gazebo reference="{joint.name}"><springStiffness>{joint.spring}</springStiffness>'
            f"<springReference>{joint.spring_rest}</springReference></gazebo>"
        )
    return text


def as_sdf(mechanism: Mechanism) -> str:
    base = mechanism.links[0].name
    elements = [
        f'<joint name="ground" type="fixed"><parent>world</parent><child>{base}</child></joint>'
    ]
    for link in mechanism.links:
        pose = _pose(_within(link.frame, link.inertial))
        xx, yy, zz = link.moments
        elements.append(
            f'<link name="{link.name}">{_pose(link.frame)}<inertial>{pose}<mass>{link.mass}</mass>'
            f"<inertia><ixx>{xx}</ixx><iyy>{yy}</iyy><izz>{zz}</izz></inertia></inertial>"
            f'<collision name="ball">{pose}<geometry><sphere><radius>{RADIUS}</radius></sphere>'
            "</geometry></collision></link>"
        )
        if link.joint and link.parent:
            elements.append(_sdf_joint(link.joint, link.parent, link))
    elements += [_sdf_pin(pin, pin.second.frame) for pin in mechanism.pins]
    return f'<sdf version="1.11"><model name="random">\n{"\n".join(elements)}\n</model></sdf>'


def _sdf_joint(joint: Joint, parent: Link, child: Link) -> str:
    axis = [f"<xyz>{_text(joint.axis)}</xyz>"]
    if joint.range:
        lower, upper = joint.range
        axis.append(
            f"<limit><lower>{lower}</lower><upper>{upper}</upper><effort>{EFFORT}</effort></limit>"
        )
    if joint.spring:
        axis.append(
            f"<dynamics><spring_stiffness>{joint.spring}</spring_stiffness>"
            f"<spring_reference>{joint.spring_rest}</spring_reference></dynamics>"
        )
    if joint.mimic:
        leader, ratio = joint.mimic
        axis.append(
            f'<mimic joint="{leader}"><multiplier>{ratio}</multiplier><offset>0</offset>'
            "<reference>0</reference></mimic>"
        )
    text = (
        f'<joint name="{joint.name}" type="{"prismatic" if joint.kind == "slide" else "revolute"}">'
        f"<parent>{parent.name}</parent><child>{child.name}</child>"
        f"{_pose(_within(child.frame, joint.frame))}<axis>{''.join(axis)}</axis></joint>"
    )
    if joint.driven:
        text += (
            '<plugin filename="gz-sim-joint-position-controller-system" '
            f'name="gz::sim::systems::JointPositionController"><joint_name>{joint.name}'
            "</joint_name></plugin>"
        )
    return text


def _sdf_pin(pin: Pin, child_frame: Array) -> str:
    kind = "revolute" if pin.kind == "hinge" else "ball"
    axis = "<axis><xyz>0 1 0</xyz></axis>" if pin.kind == "hinge" else ""
    return (
        f'<joint name="{pin.name}" type="{kind}"><parent>{pin.first.name}</parent>'
        f"<child>{pin.second.name}</child>{_pose(_within(child_frame, pin.frame))}{axis}</joint>"
    )


def _within(frame: Array, thing: Array) -> Array:
    return np.linalg.solve(frame, thing)


def _text(values: Iterable[float]) -> str:
    return " ".join(str(float(value)) for value in values)


def _pos_quat(pose: Array) -> str:
    quaternion = Rotation.from_matrix(pose[:3, :3]).as_quat(scalar_first=True)
    return f'pos="{_text(pose[:3, 3])}" quat="{_text(quaternion)}"'


def _rpy(pose: Array) -> str:
    return _text(Rotation.from_matrix(pose[:3, :3]).as_euler("xyz"))


def _origin(pose: Array) -> str:
    return f'<origin xyz="{_text(pose[:3, 3])}" rpy="{_rpy(pose)}"/>'


def _pose(pose: Array) -> str:
    return f"<pose>{_text(pose[:3, 3])} {_rpy(pose)}</pose>"


WRITERS = {"mjcf": as_mjcf, "urdf": as_urdf, "sdf": as_sdf}
