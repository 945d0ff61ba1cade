"""How a joint moves its link, and settling the joints that mimic another or are locked."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..model.config import GRAVITY
from ..support.arrays import Array
from .description import Description, JointSketch, Mimic

# A joint is locked if damping keeps it slower than this, in radians or robot's lengths a second.
CREEP = 1e-4
_LEAST_OVERLAP = 0.01  # of a leader's range: a mimic that leaves less has its limits mistyped


def joint_motion(joint: JointSketch, position: float) -> Array:
    """Return the 4 × 4 pose by which a joint at `position` moves its link."""
    motion = np.eye(4)
    if joint.kind == "hinge":
        motion[:3, :3] = Rotation.from_rotvec(joint.axis * position).as_matrix()
    else:
        motion[:3, 3] = joint.axis * position
    return motion


def settle_joints(robot: Description) -> None:
    """Point each mimic at a joint that leads, and weld the joints that their limits lock."""
    joints = _joints(robot)
    for joint in joints.values():
        joint.axis = joint.axis / np.linalg.norm(joint.axis)
        while (mimic := joint.mimic) and (inner := joints[mimic.leader].mimic):
            offset = mimic.offset + mimic.ratio * inner.offset
            joint.mimic = Mimic(inner.leader, mimic.ratio * inner.ratio, offset)
    locked = {}
    for name, joint in joints.items():
        if joint.mimic and joint.mimic.ratio == 0:
            locked[name] = joint.mimic.offset
        elif joint.mimic:
            _limit_leader(robot, joint, joints[joint.mimic.leader])
        elif joint.range and joint.range[1] - joint.range[0] <= 1e-9:
            locked[name] = joint.range[0]
    _weld(robot, locked, "equal limits; if it should move, give it a range")


def lock_damped_joints(robot: Description) -> None:
    """Weld the joints whose damping is so great that it can only be meant as a lock."""
    size = robot.length()
    weight = GRAVITY * sum(link.mass or 0.0 for link in robot.links)
    for name, joint in _joints(robot).items():
        lever = size if joint.kind == "hinge" else 1.0
        effort = max(joint.drive.get("max_effort", 0.0), weight * lever)
        damping = joint.drive.get("viscous_friction", 0.0)
        if not joint.mimic and effort < damping * CREEP * size / lever:
            home = (robot.home or {}).get(name, 0.0)
            position = float(np.clip(home, *(joint.range or (home, home))))
            cause = f"its damping of {damping:g}; if it should move, give it less"
            _weld(robot, {name: position}, cause)


def _joints(robot: Description) -> dict[str, JointSketch]:
    return {link.joint.name: link.joint for link in robot.links if link.joint}


def _limit_leader(robot: Description, follower: JointSketch, leader: JointSketch) -> None:
    """Narrow a leader's range, speed and acceleration to what its mimic's own limits allow."""
    mimic = follower.mimic
    if mimic is None or mimic.ratio == 0:
        return
    for key, what in (("max_speed", "velocity"), ("max_acceleration", "acceleration")):
        allowed = follower.drive.get(key, np.inf) / abs(mimic.ratio)
        stated = leader.drive.get(key, np.inf)
        if allowed < stated:
            leader.drive[key] = allowed
        if allowed < 0.999 * stated < np.inf:
            robot.warnings.append(
                f"Joint {leader.name!r} has its {what} limit lowered from {stated:g} to "
                f"{allowed:.4g}, by that of its mimic {follower.name!r}"
            )
    if follower.range is None:
        return
    low, high = sorted((limit - mimic.offset) / mimic.ratio + 0.0 for limit in follower.range)
    own_low, own_high = leader.range or (low, high)
    low = max(low, own_low)
    high = min(high, own_high)
    limits = f"the limit {follower.range[0]:g} to {follower.range[1]:g}"
    if own_high - own_low <= 1e-9 and leader.range:
        return
    if high - low <= _LEAST_OVERLAP * (own_high - own_low):
        robot.warnings.append(
            f"The mimic {follower.name!r} has {limits}, which would leave {leader.name!r} no room "
            "to move: that limit is left out"
        )
        return
    if leader.range is None or high - low < 0.999 * (own_high - own_low):
        robot.warnings.append(
            f"Joint {leader.name!r} is kept from {low:.4g} to {high:.4g}, by {limits} of its "
            f"mimic {follower.name!r}"
        )
    leader.range = (low, high)


def _weld(robot: Description, positions: dict[str, float], cause: str) -> None:
    """Fix joints at positions, together with their mimics."""
    for link in robot.links:
        joint = link.joint
        if joint is None:
            continue
        if joint.name in positions:
            position = positions[joint.name]
        elif joint.mimic and joint.mimic.leader in positions:
            position = joint.mimic.offset + joint.mimic.ratio * positions[joint.mimic.leader]
        else:
            continue
        robot.warnings.append(f"Joint {joint.name!r} is locked at {position:g} by {cause}")
        link.pose = link.pose @ joint_motion(joint, position)
        link.joint = None
        for coupling in robot.couplings:
            weights = coupling.weights.pop(joint.name, ())
            coupling.constant -= float(np.polynomial.polynomial.polyval(position, (0, *weights)))
