"""Making links of a model's bodies: one for each axis of a body's joints."""

from typing import NamedTuple

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from ...geometry.description import Colour
from ...support.arrays import Array
from ..description import JointSketch, LinkSketch
from ..tree import joint_motion
from .parts import add_parts
from .reading import (
    TRACE_SHARE,
    Reading,
    body_pose,
    give_token_mass,
    is_disabled,
    is_static,
    name_of,
    pose_of,
)
from .selection import Selection
from .ties import Tie, equality_label

_JOINT = mujoco.mjtJoint
_NO_MASS = 1e-9  # kg


class _Axis(NamedTuple):
    """A joint, its place in its body, and its position in the pose that the file draws."""

    joint: JointSketch
    anchor: Array
    reference: float = 0.0


def add_links(reading: Reading, selection: Selection, colours: dict[str, Colour]) -> None:
    """Add the links of the chosen bodies, with their joints, masses and shapes."""
    model = reading.model
    if _needs_world(reading, selection):
        reading.robot.links.append(LinkSketch("world", mass=0.0))
        reading.links[0] = "world"
        reading.shifts[0] = np.eye(4)
    for body in selection.bodies:
        if body in selection.mounts:
            parent, pose, axes = _mounted(reading, body, selection.mounts[body])
        elif _is_free(model, body) and reading.robot.links:
            parent, pose, axes = _loose(reading, body)
        else:
            pose = pose_of(model.body_pos[body], model.body_quat[body])
            parent, pose = _placed(reading, int(model.body_parentid[body]), pose)
            axes = _own_axes(reading, body)
        link = _add_chain(reading, body, parent, pose, axes)
        _add_mass(model, body, reading.shifts[body], link)
        add_parts(model, body, reading.shifts[body], link, colours)


def _is_free(model: mujoco.MjModel, body: int) -> bool:
    return bool((model.jnt_type[model.jnt_bodyid == body] == _JOINT.mjJNT_FREE).any())


def _needs_world(reading: Reading, selection: Selection) -> bool:
    """Return whether the world must be a link, because no one body can be the base."""
    if reading.robot.floating or not selection.bodies:
        return False
    model = reading.model
    first = selection.bodies[0]
    mount = selection.mounts.get(first)
    is_fixed = mount.kind == "weld" if mount else is_static(model, first)
    roots = [body for body in selection.bodies if model.body_parentid[body] == 0]
    return not is_fixed or any(root not in selection.mounts for root in roots[1:])


def _placed(reading: Reading, body: int, pose: Array) -> tuple[str | None, Array]:
    """Return the link that carries a frame of a body, and the frame's pose in it."""
    if not reading.robot.links:
        return None, body_pose(reading.data, body) @ pose
    frame = reading.frame(body, pose)
    assert frame is not None
    return frame


def _mounted(reading: Reading, body: int, tie: Tie) -> tuple[str | None, Array, list[_Axis]]:
    """Place a free body by the weld or the connect that holds it."""
    model = reading.model
    data = reading.data
    name = name_of(model, "body", body)
    held = np.linalg.inv(body_pose(data, body)) @ body_pose(data, tie.first) @ tie.first_pose
    label = equality_label(model, tie.equality)
    if tie.kind == "weld":
        reading.robot.guesses.append(f"The free body {name!r} is fixed, by the {label}")
        return *_placed(reading, tie.second, tie.second_pose @ np.linalg.inv(held)), []
    reading.robot.guesses.append(f"The free body {name!r} turns on three hinges, at the {label}")
    pose = np.linalg.inv(body_pose(data, tie.second)) @ body_pose(data, body)
    pose[:3, 3] = tie.second_pose[:3, 3] - pose[:3, :3] @ held[:3, 3]
    axes = [_Axis(joint, held[:3, 3]) for joint in _idle_joints(reading, name, slides=False)]
    return *_placed(reading, tie.second, pose), axes


def _loose(reading: Reading, body: int) -> tuple[str | None, Array, list[_Axis]]:
    """Give six joints to a free body that only a loop holds."""
    name = name_of(reading.model, "body", body)
    reading.robot.guesses.append(f"The free body {name!r} moves on three slides and three hinges")
    base = reading.robot.links[0]
    pose = np.linalg.inv(base.pose) @ body_pose(reading.data, body)
    joints = _idle_joints(reading, name, slides=True) + _idle_joints(reading, name, slides=False)
    return base.name, pose, [_Axis(joint, np.zeros(3)) for joint in joints]


def _idle_joints(reading: Reading, name: str, *, slides: bool) -> list[JointSketch]:
    return [
        JointSketch(
            reading.unused_name(f"{name} {'along' if slides else 'about'} {label}"),
            "slide" if slides else "hinge",
            axis,
            passive=True,
        )
        for label, axis in zip("xyz", np.eye(3), strict=True)
    ]


def _own_axes(reading: Reading, body: int) -> list[_Axis]:
    """Return the axes of a body's joints, other than a free one."""
    model = reading.model
    axes = []
    is_own = (model.jnt_bodyid == body) & (model.jnt_type != _JOINT.mjJNT_FREE)
    for joint in np.flatnonzero(is_own).tolist():
        address = model.jnt_qposadr[joint]
        if model.jnt_type[joint] == _JOINT.mjJNT_BALL:
            sketches = _ball_hinges(reading, joint)
            reference = 0.0
        else:
            sketches = [_one_axis(reading, joint)]
            reference = float(model.qpos0[address])
        reading.axes[joint] = sketches
        axes += [_Axis(sketch, model.jnt_pos[joint], reference) for sketch in sketches]
    return axes


def _one_axis(reading: Reading, joint: int) -> JointSketch:
    model = reading.model
    address = model.jnt_qposadr[joint]
    is_hinge = model.jnt_type[joint] == _JOINT.mjJNT_HINGE
    sketch = JointSketch(
        name_of(model, "joint", joint),
        "hinge" if is_hinge else "slide",
        model.jnt_axis[joint].copy(),
        drive=_figures(model, joint, float(model.qpos_spring[address])),
    )
    if model.jnt_limited[joint]:
        sketch.range = (float(model.jnt_range[joint, 0]), float(model.jnt_range[joint, 1]))
    reading.home[sketch.name] = float(reading.start.qpos[address])
    return sketch


def _ball_hinges(reading: Reading, joint: int) -> list[JointSketch]:
    model = reading.model
    address = model.jnt_qposadr[joint]
    quat = reading.start.qpos[address : address + 4]
    angles = Rotation.from_quat(quat, scalar_first=True).as_euler("XYZ", suppress_warnings=True)
    hinges = []
    for label, axis, angle in zip("xyz", np.eye(3), angles, strict=True):
        name = reading.unused_name(f"{name_of(model, 'joint', joint)} {label}")
        hinges.append(JointSketch(name, "hinge", axis, drive=_figures(model, joint, 0.0)))
        reading.home[name] = float(angle)
    return hinges


def _figures(model: mujoco.MjModel, joint: int, spring_rest: float) -> dict[str, float]:
    """Return a joint's own inertia, friction and spring, less those that a flag turns off."""
    dof = model.jnt_dofadr[joint]
    has_friction = not (is_disabled(model, "frictionloss") or is_disabled(model, "constraint"))
    stated = {
        "rotor_inertia": model.dof_armature[dof],
        "friction": model.dof_frictionloss[dof] * has_friction,
        "viscous_friction": model.dof_damping[dof] * (not is_disabled(model, "damper")),
    }
    figures = {key: float(value) for key, value in stated.items() if value > 0}
    if model.jnt_stiffness[joint] and not is_disabled(model, "spring"):
        figures |= {"spring": float(model.jnt_stiffness[joint]), "spring_rest": spring_rest}
    return figures


def _add_chain(
    reading: Reading, body: int, parent: str | None, pose: Array, axes: list[_Axis]
) -> LinkSketch:
    """Add a link for each axis, or one if there is none. Return the last, which is the body's."""
    name = name_of(reading.model, "body", body)
    links = reading.robot.links
    mass = float(reading.model.body_mass[body])
    for number, (joint, anchor, reference) in enumerate(axes, 1):
        link_name = name if number == len(axes) else reading.unused_name(f"{name} {number}")
        pose = pose @ pose_of(anchor) @ joint_motion(joint, -reference)
        links.append(LinkSketch(link_name, parent, pose, joint, mass=0.0))
        if joint.kind == "slide" and number < len(axes) and TRACE_SHARE * mass > _NO_MASS:
            give_token_mass(links[-1], TRACE_SHARE * mass, reading.model.stat.meansize)
        parent = link_name
        pose = pose_of(-anchor)
    if not axes:
        links.append(LinkSketch(name, parent, pose, mass=0.0))
    reading.links[body] = name
    reading.shifts[body] = pose if axes else np.eye(4)
    return links[-1]


def _add_mass(model: mujoco.MjModel, body: int, shift: Array, link: LinkSketch) -> None:
    if model.body_mass[body] <= _NO_MASS:
        return
    inertial_frame = shift @ pose_of(model.body_ipos[body], model.body_iquat[body])
    axes = inertial_frame[:3, :3]
    link.mass = float(model.body_mass[body])
    link.centre_of_mass = inertial_frame[:3, 3]
    link.inertia = axes @ np.diag(model.body_inertia[body]) @ axes.T
