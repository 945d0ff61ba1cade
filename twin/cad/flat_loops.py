"""Making exactly flat the loops that rounded angles leave nearly so.

A loop of parallel pins moves only while they are parallel. With 1.57 for a right angle it binds.
"""

import numpy as np

from ..support.arrays import Array
from .closures import loop_sides
from .description import Description, JointSketch

MOST_SKEW = 0.01  # rad
_NOTICEABLE_SKEW = 2e-5  # rad: more than comes of writing angles to four decimals


def flatten_loops(robot: Description) -> None:
    """Turn each nearly flat loop's hinges parallel, and its slides into its plane."""
    turns = {name: pose[:3, :3] for name, pose in robot.zero_poses().items()}
    settled: set[str] = set()
    for closure in robot.closures:
        first, second = loop_sides(robot, closure)
        joints = {link.name: link.joint for link in (*first, *second) if link.joint}
        hinged = [name for name, joint in joints.items() if joint.kind == "hinge"]
        if not hinged:
            continue
        datum = max(hinged, key=lambda name: (name in settled, robot.link(name).mass or 0.0))
        normal = turns[datum] @ joints[datum].axis
        axes = {name: _flat_axis(joint, turns[name].T @ normal) for name, joint in joints.items()}
        skews = {name: float(np.linalg.norm(axes[name] - joints[name].axis)) for name in joints}
        if max(skews.values()) > MOST_SKEW:
            continue
        for name, joint in joints.items():
            joint.axis = axes[name]
            if skews[name] > _NOTICEABLE_SKEW:
                robot.warnings.append(
                    f"Joint {joint.name!r} has its axis turned by {np.degrees(skews[name]):.2g}°, "
                    f"since the flat loop {closure.name!r} would bind on it"
                )
        settled |= joints.keys()
        pin = turns[closure.first] @ closure.first_pose[:3, :3] @ closure.axis
        is_parallel = np.linalg.norm(np.cross(pin, normal)) < MOST_SKEW * np.linalg.norm(pin)
        if closure.kind == "hinge" and is_parallel:
            closure.kind = "ball"  # The loop's other pins keep its axis.


def _flat_axis(joint: JointSketch, normal: Array) -> Array:
    """Return the nearest axis to a joint's that keeps its motion in the plane of `normal`."""
    along = float(joint.axis @ normal)
    if joint.kind == "hinge":
        return np.copysign(1.0, along) * normal
    in_plane = joint.axis - along * normal
    return in_plane / max(float(np.linalg.norm(in_plane)), 1e-9)
