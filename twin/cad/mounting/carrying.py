"""Whether a vehicle can carry an arm."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from ...collision.self_collision import SelfCollision
from ...model.config import GRAVITY
from ...model.robot import Robot
from ...support.arrays import Array
from .statics import Lift, centre_of_mass, lift
from .trim import Block

NEUTRAL_SHARE = 1e-3  # of the buoyancy: a vehicle that is heavy by less does not count as sinking
MOST_TILT = 5.0  # degrees that may be left when the thrusters do all that they can
MOST_TRIM_SHARE = 0.25  # of the vehicle's own volume, for foam and lead together
_POSES = 512
_SPREADS = (0.2, 0.05, 0.01)  # of each joint's range, as the search closes in on the worst pose


@dataclass(frozen=True)
class Carrying:
    """How a vehicle bears an arm. Moments are about the vehicle's own centre of mass.

    Attributes:
        arm_weight: N, in water.
        vehicle_buoyancy: N by which the vehicle alone is light; negative if it is heavy.
        net_buoyancy: N, the same with the arm, any trim and half of any tether.
        tilt_at_home: degrees from level at which it rests, with the arm at home.
        arm_moment: N·m of the arm alone, at full reach.
        worst_pose: the joint positions that overturn it most. That is full reach, unless a trim
            for a stretched arm makes a folded one worse.
        moment: N·m that overturn the vehicle in that pose, with any trim and tether.
        righting_moment: N·m for each radian of a small tilt, in that pose.
        tilt: degrees from level at which it rests in that pose, without thrust.
        thrust_moment: the greatest pure moment (N·m) of the thrusters against `moment`.
        problems: why the vehicle cannot carry the arm; empty if it can.
    """

    arm_weight: float
    vehicle_buoyancy: float
    net_buoyancy: float
    tilt_at_home: float
    arm_moment: float
    worst_pose: Array
    moment: float
    righting_moment: float
    tilt: float
    thrust_moment: float
    problems: tuple[str, ...]


def judge_carrying(mounted: Robot, vehicle: Robot, trim: list[Block], tether: Lift) -> Carrying:
    """Work out the figures for a mounted robot, in its own water."""
    density = mounted.config.water.density
    centre = centre_of_mass(vehicle)
    bare = lift(vehicle, vehicle.home, density)
    not_arm = bare
    for block in trim:
        not_arm = not_arm.plus(block.lift, block.centre)

    def of_arm(q: Array) -> Array:
        return lift(mounted, q, density).about(centre) - not_arm.about(centre)

    def of_all(q: Array) -> Array:
        return lift(mounted, q, density).about(centre) + tether.about(centre)

    loaded = lift(mounted, mounted.home, density)
    worst_pose = _worst_pose(mounted, of_all)
    at_worst = of_all(worst_pose)
    net_buoyancy = loaded.force + tether.force
    moment = math.hypot(*at_worst[:2])
    righting_moment = float(at_worst[2])
    thrust_moment = _thrust_moment(vehicle, centre, at_worst)
    problems = []
    if net_buoyancy < -NEUTRAL_SHARE * mounted.mass * GRAVITY:
        problems.append(f"It sinks: it is {_figure(-net_buoyancy)} N heavy, unless it is trimmed")
    if righting_moment <= 0:
        problems.append("It capsizes: it is top-heavy, and has no righting moment")
    elif moment > righting_moment:
        problems.append(
            f"The arm's worst moment, {_figure(moment)} N·m, exceeds the righting moment of "
            f"{_figure(righting_moment)} N·m"
        )
    if moment - thrust_moment > max(righting_moment, 0.0) * math.tan(math.radians(MOST_TILT)):
        problems.append(
            f"The arm's worst moment, {_figure(moment)} N·m, exceeds the "
            f"{_figure(thrust_moment)} N·m with which the thrusters can hold it level"
        )
    trim_volume = sum(block.volume for block in trim)
    if trim_volume > MOST_TRIM_SHARE * vehicle.volume:
        problems.append(
            f"The trim takes {_figure(1000 * trim_volume)} L, which is more than "
            f"{MOST_TRIM_SHARE:.0%} of the vehicle's own {_figure(1000 * vehicle.volume)} L"
        )
    return Carrying(
        arm_weight=not_arm.force - loaded.force,
        vehicle_buoyancy=bare.force,
        net_buoyancy=net_buoyancy,
        tilt_at_home=_tilt(of_all(mounted.home)),
        arm_moment=math.hypot(*of_arm(_worst_pose(mounted, of_arm))[:2]),
        worst_pose=worst_pose,
        moment=moment,
        righting_moment=righting_moment,
        tilt=_tilt(at_worst),
        thrust_moment=thrust_moment,
        problems=tuple(problems),
    )


def _figure(value: float) -> str:
    """Write three significant digits, with no exponent."""
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def _tilt(first_moment: Array) -> float:
    """Return the tilt (degrees) at which a first moment of lift points straight up."""
    return math.degrees(math.atan2(math.hypot(*first_moment[:2]), first_moment[2]))


def _worst_pose(robot: Robot, first_moment: Callable[[Array], Array]) -> Array:
    """Return the pose, free of collisions, that gives the greatest overturning moment."""
    collisions = SelfCollision(robot)
    rng = np.random.default_rng(0)
    low, high = robot.pose_range

    def worst_of(kept: Array, poses: Array) -> Array:
        poses = poses[robot.feasible(poses)]
        poses = np.vstack([kept, poses[(collisions.gaps(poses, 1e-3) > 0).all(axis=1)]])
        return poses[np.linalg.norm(first_moment(poses)[:, :2], axis=1).argmax()]

    worst = worst_of(robot.home, robot.random_poses(_POSES))
    for spread in _SPREADS:
        nearby = rng.normal(worst, spread * (high - low), (_POSES // 2, len(worst)))
        worst = worst_of(worst, np.clip(nearby, low, high))
    return worst


def _thrust_moment(vehicle: Robot, centre: Array, first_moment: Array) -> float:
    """Return the greatest moment (N·m) against a load that the thrusters give with no force."""
    if not vehicle.is_vehicle:
        return 0.0
    mixer = vehicle.mixer
    forces = mixer.allocation[:3]
    torques = mixer.allocation[3:] - np.cross(centre, forces.T).T
    heading = math.atan2(first_moment[1], first_moment[0])
    against = np.array([0.0, 0.0, 0.0, -math.sin(heading), math.cos(heading), 0.0])
    # The unknowns are each thruster's force, and last the size of the moment.
    bounds = [(curve.forces.min(), curve.forces.max()) for curve in mixer.curves]
    best = linprog(
        c=[*np.zeros(len(bounds)), -1.0],
        A_eq=np.column_stack([np.vstack([forces, torques]), -against]),
        b_eq=np.zeros(6),
        bounds=[*bounds, (0.0, None)],
    )
    return float(best.x[-1])
