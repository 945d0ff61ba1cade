"""Finding which links always touch, and a pose to call home."""

import numpy as np

from ..collision.self_collision import SelfCollision
from ..model.robot import Robot
from ..support.arrays import Array
from .description import Description

ALWAYS = 0.9  # Links that touch in this share of random poses touch by design.
_POSES = 400


def exclude_touching(sketch: Description, robot: Robot) -> None:
    """Exclude from collision the pairs that touch by design: in most poses, or in a closed hand."""
    collision = SelfCollision(robot)
    q = robot.random_poses(_POSES)
    q[0], q[1] = robot.pose_range
    touching = collision.gaps(q, 1e-3 * robot.reach) < 1e-4 * robot.reach
    # A hand is whatever moves without moving the tool; or the whole robot, if one joint drives it.
    arm = robot.arm_joints if len(robot.joint_names) > 1 else robot.arm_joints[:0]
    in_hand = ~collision.tables.levers[:, arm].any(axis=1)
    shares = touching.mean(axis=0)
    excluded = (shares >= ALWAYS) | (in_hand & (shares > 0))
    # With rough collision shapes nearly every pose may collide, although no one pair always does.
    while (~touching[:, ~excluded].any(axis=1)).mean() < 0.02:
        excluded[np.argmax(np.where(excluded, -1.0, shares))] = True
    pairs = [pair for pair, out in zip(collision.pairs, excluded, strict=True) if out]
    sketch.excluded += pairs
    if pairs:
        listed = "; ".join(f"{one} and {other}" for one, other in pairs)
        sketch.guesses.append(f"Links that touch by design, and are never checked: {listed}")


def choose_home(sketch: Description, robot: Robot, *, is_given: bool) -> dict[str, float]:
    """Return the given home, or the zero pose; or else the nearest pose that is free of contact.

    The joints that follow in a loop have their positions in it too.
    """
    low, high = robot.pose_range
    wanted: Array = np.where((low <= 0) & (high >= 0), 0.0, (low + high) / 2)
    for name, position in (sketch.home or {}).items():
        if name in robot.joint_names:
            wanted[robot.joint_names.index(name)] = position
    wanted = np.clip(wanted, robot.lower, robot.upper)
    collision = SelfCollision(robot)
    samples = robot.random_poses(_POSES)
    poses = np.vstack([wanted + share * (samples - wanted) for share in (0.1, 0.25, 0.5, 1.0)])
    distances = np.linalg.norm((poses - wanted) / (high - low), axis=1)
    poses = poses[np.argsort(distances)]
    margins = collision.margins(0.01 * robot.reach)
    home = wanted
    if (collision.gaps(wanted, 1e-3) == 0).any():
        roomy = (collision.gaps(poses, robot.reach / 50) / margins).min(axis=1).clip(max=1.0)
        home = poses[np.argmax(roomy)]
        if is_given:
            sketch.warnings.append("The given home pose collides with itself, and was moved")
    if len(home) and (not is_given or home is not wanted):
        sketch.guesses.append("Home pose: the nearest to zero that is free of contact")
        sketch.links[0].guessed.add("home")
    qpos = robot.joint_map.qpos(home)
    joints = [robot.model.joint(link.joint.name) for link in sketch.links if link.joint]
    return {joint.name: float(qpos[joint.qposadr[0]]) for joint in joints}
