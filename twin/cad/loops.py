"""Making working mechanisms of a description's loops: assembled, driven and limited."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..support.arrays import Array, Mask
from ..support.errors import InputError
from .closures import exclude_at_pins, loop_joints, settle_closures
from .description import Closure, Coupling, Description, JointSketch
from .flat_loops import flatten_loops
from .linkage import SLACK, Linkage
from .loop_ranges import DrivenLinkage

MOST_MISFIT = 0.02  # of a loop's size: a wider gap is no rounding, but a wrong drawing
_NOTICEABLE_GAP = 1e-6  # m
_LEAST_SAY = 0.02  # A joint that moves by less than this share of a freedom cannot drive it.


@dataclass
class _Mechanism:
    """Joints that move together, by name, and what ties them."""

    joints: set[str]
    closures: list[Closure] = field(default_factory=list)
    couplings: list[Coupling] = field(default_factory=list)

    def __str__(self) -> str:
        names = [tie.name for tie in self.closures] + [tie.name for tie in self.couplings]
        if len(names) > 1:
            return f"the linkage of {', '.join(map(repr, names))}"
        return f"the {'loop' if self.closures else 'coupling'} {names[0]!r}"

    def linkage(self, robot: Description) -> Linkage:
        return Linkage(robot, sorted(self.joints), self.closures, self.couplings)


def settle_loops(robot: Description) -> None:
    """Leave one driven joint for each freedom, with a range in which its loops close.

    The others become passive, and `robot.home` gains a pose in which every loop is closed.
    """
    settle_closures(robot)
    exclude_at_pins(robot)
    flatten_loops(robot)
    for mechanism in _mechanisms(robot):
        start = _assemble(robot, mechanism)
        linkage = mechanism.linkage(robot)
        poses = _ordinary_poses(linkage, start)
        driven = _choose_drives(robot, mechanism, linkage, poses[-1])
        moving = DrivenLinkage(linkage, driven, poses)
        _narrow_ranges(robot, mechanism, linkage, driven, moving)
        names = [joint.name for joint in linkage.joints]
        positions = (moving.home * linkage.scales).tolist()
        robot.home = (robot.home or {}) | dict(zip(names, positions, strict=True))


def moving_with(robot: Description, joint: str) -> list[str]:
    """Return the joints that loops or couplings tie to the named one, in the links' order."""
    tied = next((group.joints for group in _mechanisms(robot) if joint in group.joints), set())
    return [link.joint.name for link in robot.links if link.joint and link.joint.name in tied]


def _mechanisms(robot: Description) -> list[_Mechanism]:
    """Group the closures and couplings that share joints, with any mimics of those joints."""
    groups: list[_Mechanism] = []
    for merged in _ties(robot):
        for group in [group for group in groups if group.joints & merged.joints]:
            groups.remove(group)
            merged.joints |= group.joints
            merged.closures = group.closures + merged.closures
            merged.couplings = group.couplings + merged.couplings
        groups.append(merged)
    return [group for group in groups if group.closures or group.couplings]


def _ties(robot: Description) -> Iterator[_Mechanism]:
    for link in robot.links:
        if link.joint and link.joint.mimic:
            yield _Mechanism({link.joint.name, link.joint.mimic.leader})
    for closure in robot.closures:
        yield _Mechanism(set(loop_joints(robot, closure)), closures=[closure])
    for coupling in robot.couplings:
        yield _Mechanism(set(coupling.weights), couplings=[coupling])


def _assemble(robot: Description, mechanism: _Mechanism) -> Array:
    """Return a closed pose near home, after taking up any small misfit in the closures."""
    linkage = mechanism.linkage(robot)
    home = np.array([(robot.home or {}).get(joint.name, 0.0) for joint in linkage.joints])
    start = np.clip(home / linkage.scales, linkage.lower, linkage.upper)
    x = linkage.assembled(start, np.array([joint.actuated for joint in linkage.joints]))
    if linkage.gap(x) > (MOST_MISFIT if mechanism.closures else SLACK):
        gap = f": a gap of {linkage.gap(x) * linkage.size:.3g} m is left" * bool(mechanism.closures)
        raise InputError(f"no pose within the joints' limits satisfies {mechanism}{gap}")
    for closure in mechanism.closures:
        first = linkage.link_pose(x, closure.first) @ closure.first_pose
        met = np.linalg.solve(linkage.link_pose(x, closure.second), first)
        gap_m = float(np.linalg.norm(met[:3, 3] - closure.second_pose[:3, 3]))
        if gap_m > _NOTICEABLE_GAP:
            robot.warnings.append(
                f"The loop {closure.name!r} misses closing by {1000 * gap_m:.3g} mm, so its pin "
                f"was moved that far on {closure.second!r}"
            )
        closure.second_pose = met
    return x


def _ordinary_poses(linkage: Linkage, start: Array) -> list[Array]:
    """Return closed poses, the nearest to `start` first, without the singular ones.

    A linkage that is drawn folded flat seems to have more freedoms there than it has.
    """
    poses = linkage.neighbours(start)
    ranks = [linkage.rank(x) for x in poses]
    return [x for x, rank in zip(poses, ranks, strict=True) if rank == max(ranks)]


def _claim_to_drive(joint: JointSketch) -> tuple[bool, ...]:
    """Rank a joint: first one that the file drives, then a cylinder, then one with an effort."""
    return joint.actuated, joint.kind == "slide", "max_effort" in joint.drive, bool(joint.range)


def _choose_drives(robot: Description, mechanism: _Mechanism, linkage: Linkage, x: Array) -> Mask:
    """Return the joints that drive the linkage's freedoms, and make all the others passive."""
    joints = linkage.joints
    freedoms = linkage.freedoms(x)
    candidates = [at for at, joint in enumerate(joints) if not (joint.passive or joint.mimic)]
    candidates.sort(key=lambda at: _claim_to_drive(joints[at]), reverse=True)
    driven = np.zeros(len(joints), bool)
    undriven = freedoms  # the motions that are left with the chosen joints held
    for index in candidates:
        say = float(np.linalg.norm(undriven[index]))
        if say > (SLACK if joints[index].actuated else _LEAST_SAY):
            driven[index] = True
            undriven = undriven - np.outer(undriven @ undriven[index], undriven[index]) / say**2

    leaders = [joint for joint, leads in zip(joints, driven, strict=True) if leads]
    ratios = freedoms @ np.linalg.pinv(freedoms[driven])
    ratios *= linkage.scales[:, None] / linkage.scales[driven]
    followers = [index for index in candidates if not driven[index]]
    for index in followers:
        joints[index].passive = True
        if joints[index].actuated and leaders:
            _join_drive(robot, mechanism, joints[index], leaders, ratios[index])
    if not freedoms.size:
        robot.warnings.append(f"Joints {_listed(joints)} cannot move: {mechanism} is rigid")
    elif guessed := [joint for joint in leaders if not joint.actuated]:
        robot.guesses.append(
            f"Drives of {mechanism}: {_listed(guessed)}, which the other joints follow"
        )
    if loose := _loose_joints(robot, mechanism, linkage, x, undriven):
        robot.warnings.append(
            f"Joints {_listed(loose)} can move with every drive held: {mechanism} has "
            f"{freedoms.shape[1]} freedoms and {len(leaders)} driven. The twin lets them swing, "
            "but kinematics and checks keep them near home"
        )
    return driven


def _join_drive(
    robot: Description,
    mechanism: _Mechanism,
    joint: JointSketch,
    leaders: list[JointSketch],
    ratios: Array,
) -> None:
    """Give a spare drive's effort to the joint that it moves with, as for twin cylinders."""
    followed = np.flatnonzero(abs(ratios) > SLACK * abs(ratios).max())
    outcome = "its drive is left out"
    if len(followed) == 1:
        leader = leaders[followed[0]]
        outcome = f"it follows {leader.name!r}, which does the work of both"
        if "max_effort" in leader.drive and "max_effort" in joint.drive:
            leader.drive["max_effort"] += abs(ratios[followed[0]]) * joint.drive["max_effort"]
            outcome += f", with an effort limit of {leader.drive['max_effort']:.4g}"
    robot.warnings.append(
        f"Joint {joint.name!r} has an actuator, but {mechanism} leaves it no freedom of its own: "
        f"{outcome}"
    )


def _loose_joints(
    robot: Description, mechanism: _Mechanism, linkage: Linkage, x: Array, motions: Array
) -> list[JointSketch]:
    """Return the joints that `motions` move, unless a rod merely spins between two balls."""
    moved = np.linalg.norm(motions, axis=1) > _LEAST_SAY
    loose = [joint for joint, moves in zip(linkage.joints, moved, strict=True) if moves]
    if any(joint.kind == "slide" for joint in loose) or not mechanism.closures:
        return loose
    pins = [(link.name, np.eye(4)) for link in robot.links if link.joint]
    pins += [(closure.first, closure.first_pose) for closure in mechanism.closures]

    def places(pose: Array) -> Array:
        return np.array([(linkage.link_pose(pose, link) @ pin)[:3, 3] for link, pin in pins])

    nudge = 1e-6
    here = places(x)
    shifts = [abs(places(x + nudge * motion) - here).max() for motion in motions.T if loose]
    return loose if max(shifts, default=0.0) > nudge * _LEAST_SAY * linkage.size else []


def _narrow_ranges(
    robot: Description, mechanism: _Mechanism, linkage: Linkage, driven: Mask, moving: DrivenLinkage
) -> None:
    travel = moving.travel()
    for index in np.flatnonzero(moving.unheeded):
        robot.warnings.append(
            f"Joint {linkage.joints[index].name!r} meets its limit at some positions of the drives "
            f"of {mechanism} that are within their own ranges. Checks and plans avoid those"
        )
    for index, lower, upper, cause in zip(np.flatnonzero(driven), *travel, strict=True):
        if not cause:
            continue
        joint = linkage.joints[index]
        if upper - lower < SLACK:
            raise InputError(f"joint {joint.name!r} cannot move {mechanism}, because of {cause}")
        stated = joint.range
        joint.range = (float(lower * linkage.scales[index]), float(upper * linkage.scales[index]))
        before = f"has the range {stated[0]:g} to {stated[1]:g}" if stated else "has no range"
        robot.warnings.append(
            f"Joint {joint.name!r} {before}, but is kept from {joint.range[0]:.4g} to "
            f"{joint.range[1]:.4g}: beyond that {mechanism} meets {cause}"
        )


def _listed(joints: list[JointSketch]) -> str:
    return ", ".join(repr(joint.name) for joint in joints)
