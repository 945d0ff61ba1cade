"""Moving the zeros of a description's joints, without changing the machine."""

from collections.abc import Mapping

from .description import Description, Mimic
from .tree import joint_motion


def move_zeros(robot: Description, zeros: Mapping[str, float]) -> None:
    """Count each named joint from the given position. Home and couplings are not converted."""
    for link in robot.links:
        if (joint := link.joint) is None:
            continue
        zero = zeros.get(joint.name, 0.0)
        if mimic := joint.mimic:
            offset = mimic.offset + mimic.ratio * zeros.get(mimic.leader, 0.0) - zero
            joint.mimic = Mimic(mimic.leader, mimic.ratio, offset)
        if not zero:
            continue
        link.pose = link.pose @ joint_motion(joint, zero)
        if joint.range:
            joint.range = (joint.range[0] - zero, joint.range[1] - zero)
        if joint.drive.get("spring"):
            joint.drive["spring_rest"] = joint.drive.get("spring_rest", 0.0) - zero
