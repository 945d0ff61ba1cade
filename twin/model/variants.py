"""Robots derived from another by editing its model."""

from collections.abc import Callable, Collection
from typing import Any

import mujoco
import numpy as np

from ..kinematics.chain import link_poses
from .robot import Robot


def variant(robot: Robot, edit: Callable[[mujoco.MjSpec], None], **changes: Any) -> Robot:
    """Return a robot with an edited model and changed configuration, and no wire."""
    spec = robot.spec.copy()
    edit(spec)
    config = robot.config.model_copy(update=changes | {"wire": None})
    return type(robot)(spec, config, robot.folder)


def without_friction(robot: Robot) -> Robot:
    """Return the robot with no friction in its driven joints."""
    changes = dict.fromkeys(("friction", "breakaway", "viscous_friction"), 0.0)
    joints = tuple(joint.model_copy(update=changes) for joint in robot.config.joints)
    return variant(robot, lambda spec: None, joints=joints)


def without_equipment(robot: Robot, names: Collection[str], **changes: Any) -> Robot:
    """Return the robot without the equipment that owns these tables, and its passive joints."""

    def remove(spec: mujoco.MjSpec) -> None:
        addresses = [at for name in names for at in robot.equipment[name].remove_from(spec)]
        if addresses:
            _home_without(spec, robot, addresses)

    no_tables = dict.fromkeys(names)
    return variant(robot, remove, **no_tables, **changes)


def rigid_part(robot: Robot) -> Robot:
    """Return the robot without its lines, and without any equipment that is not rigid."""
    soft = [name for name, piece in robot.equipment.items() if not piece.rigid]
    if not soft and not robot.config.lines:
        return robot
    return without_equipment(robot, soft, lines=())


def with_rigid_hand(robot: Robot) -> Robot:
    """Weld, at home, the joints that are listed after the last one to move the tool.

    A robot with closed loops is left as it is.
    """
    if robot.joint_map.has_loops:
        return robot
    kept_joints = int(robot.arm_joints.max(initial=-1)) + 1
    hand = np.flatnonzero(robot.links["driver"] >= kept_joints)
    if not len(hand) or robot.config.lines or robot.equipment:
        return robot
    model = robot.model
    hand_joints = model.body_jntadr[hand]

    def weld(spec: mujoco.MjSpec) -> None:
        names = {model.joint(joint).name for joint in hand_joints}
        for equality in spec.equalities:
            if equality.type == mujoco.mjtEq.mjEQ_JOINT and equality.name1 in names:
                spec.delete(equality)
        for element in (*spec.sensors, *spec.actuators):
            spec.delete(element)
        for body in hand.tolist():
            _weld_at_home(spec, robot, body)
        _home_without(spec, robot, model.jnt_qposadr[hand_joints])

    return variant(robot, weld, joints=robot.config.joints[:kept_joints])


def _weld_at_home(spec: mujoco.MjSpec, robot: Robot, index: int) -> None:
    """Delete a body's joint, and fix the body where it is when the robot is at home."""
    home = np.array([robot.home])
    parent_pose = link_poses(robot.links, home, robot.links["parent"][index])[0]
    own_pose = link_poses(robot.links, home, index)[0]
    relative = np.linalg.solve(parent_pose, own_pose)
    body = spec.bodies[index]
    spec.delete(body.joints[0])
    body.pos = relative[:3, 3]
    body.alt.type = mujoco.mjtOrientation.mjORIENTATION_QUAT
    mujoco.mju_mat2Quat(body.quat, relative[:3, :3].ravel())


def _home_without(spec: mujoco.MjSpec, robot: Robot, addresses: Any) -> None:
    """Replace the keyframes by a `home` that lacks the deleted joints' addresses in `qpos`."""
    for key in spec.keys:
        spec.delete(key)
    spec.nkey = 0
    spec.add_key(name="home", qpos=np.delete(robot.joint_map.qpos(robot.home), addresses))
