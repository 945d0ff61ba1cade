"""Where the hinges of a `[flex]` table must be in the robot's model."""

from collections.abc import Sequence

import mujoco
import numpy as np

from .table import Flex

_HINGE = int(mujoco.mjtJoint.mjJNT_HINGE)


def hinge_problems(flex: Flex, model: mujoco.MjModel, driven: Sequence[str]) -> list[str]:
    """List what keeps the table's joints from fitting the model."""
    if flex.varies_with not in driven or not _is_a_bend(model, flex.joint, driven):
        return [
            "flex.joint must be an undriven hinge on the axis of the driven joint before it, "
            "and flex.varies_with a driven joint"
        ]
    if flex.sideways is None:
        return []
    if not _is_across(model, flex.sideways.joint, flex.joint, driven):
        return [
            f"flex.sideways.joint must be an undriven hinge, in a child of the body that has "
            f"{flex.joint!r}, with its axis at a right angle to that joint's"
        ]
    if len(driven_hinges_below(model, flex.joint, driven)) < 2:
        return ["flex.sideways needs a driven hinge that slews the boom, before the one that lifts"]
    return []


def driven_hinges_below(model: mujoco.MjModel, name: str, driven: Sequence[str]) -> list[str]:
    """Return the driven hinges that carry a joint, from the nearest down to the base."""
    found = []
    body = model.joint(name).bodyid[0]
    while body := model.body_parentid[body]:
        joint = model.body_jntadr[body]
        if joint >= 0 and model.jnt_type[joint] == _HINGE and model.joint(joint).name in driven:
            found.append(model.joint(joint).name)
    return found


def _is_passive_hinge(model: mujoco.MjModel, name: str, driven: Sequence[str]) -> bool:
    joint = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_JOINT, name)
    return name not in driven and joint >= 0 and model.jnt_type[joint] == _HINGE


def _is_a_bend(model: mujoco.MjModel, name: str, driven: Sequence[str]) -> bool:
    """Return whether a joint is passive, and shares the axis of the driven hinge before it."""
    if not _is_passive_hinge(model, name, driven):
        return False
    hinge = model.joint(name)
    body = model.body(hinge.bodyid[0])
    carrier = model.body_jntadr[body.parentid[0]]
    if carrier < 0 or model.joint(carrier).name not in driven:
        return False
    return (
        model.jnt_type[carrier] == _HINGE
        and np.allclose(hinge.axis, model.jnt_axis[carrier])
        and np.allclose(hinge.pos, model.jnt_pos[carrier])
        and np.allclose(body.pos, 0)
        and np.allclose(body.quat, (1, 0, 0, 0))
    )


def _is_across(model: mujoco.MjModel, name: str, vertical: str, driven: Sequence[str]) -> bool:
    """Return whether a joint is passive, comes straight after another, and is square to it."""
    if not _is_passive_hinge(model, name, driven):
        return False
    hinge = model.joint(name)
    first = model.joint(vertical)
    body = model.body(hinge.bodyid[0])
    axis = np.empty(3)
    mujoco.mju_rotVecQuat(axis, hinge.axis, body.quat)
    return body.parentid[0] == first.bodyid[0] and abs(axis @ first.axis) < 1e-3
