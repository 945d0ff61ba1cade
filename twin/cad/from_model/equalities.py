"""Reading a model's equalities as closures, mimic joints and couplings."""

import itertools

import mujoco
import numpy as np
from numpy.polynomial import Polynomial

from ...support.arrays import Array
from ..description import Closure, Coupling, Mimic
from ..tree import joint_motion
from .reading import Length, Reading, pose_of, quoted, some_of
from .ties import Tie, active_equalities, equality_label

_EQUALITY = mujoco.mjtEq
_SOFT_TIME = 0.05  # s; an equality that takes longer than this to close is meant as a spring
_SAME_SPAN = 1e-6  # m


def add_closures(reading: Reading, ties: list[Tie]) -> None:
    """Add a closure for each connect and weld. Two connects on one axis make a hinge."""
    model = reading.model
    closures = []
    for tie in ties:
        first = reading.frame(tie.first, tie.first_pose)
        second = reading.frame(tie.second, tie.second_pose)
        if tie.first not in reading.links and tie.second not in reading.links:
            continue
        if first is None or second is None:
            _warn_of_loss(reading, tie.equality, "its other end is not part of the robot")
        elif first[0] != second[0]:
            name = model.equality(tie.equality).name or f"equality {tie.equality}"
            closures.append(Closure(name, tie.kind, *first, *second))
    reading.robot.closures += _with_hinges(closures)


def add_couplings(reading: Reading) -> None:
    """Add a mimic or a coupling for each equality of joints or of tendons."""
    model = reading.model
    active = active_equalities(model)
    for equality in range(model.neq):
        label = equality_label(model, equality)
        if not model.eq_active0[equality]:
            reading.warn(f'The {label} has active="false", and is left out')
        elif equality in active:
            _warn_if_soft(reading, equality)
            if model.eq_type[equality] in (int(_EQUALITY.mjEQ_JOINT), int(_EQUALITY.mjEQ_TENDON)):
                _add_rule(reading, equality)


def weld_held_joints(reading: Reading) -> None:
    """Weld each joint that an equality holds still, such as the slide of a rod."""
    robot = reading.robot
    mentions = [name for coupling in robot.couplings for name in coupling.weights]
    mentions += [joint.mimic.leader for joint in reading.joints.values() if joint.mimic]
    for link in robot.links:
        joint = link.joint
        if joint is None or joint.mimic or mentions.count(joint.name) != 1:
            continue
        for coupling in robot.couplings:
            if list(coupling.weights) == [joint.name] and len(coupling.weights[joint.name]) == 1:
                position = coupling.constant / coupling.weights[joint.name][0]
                link.pose = link.pose @ joint_motion(joint, position)
                link.joint = None
                robot.couplings.remove(coupling)
                is_own = any(joint is axes[0] for axes in reading.axes.values())
                (robot.warnings if is_own else robot.guesses).append(
                    f"Joint {joint.name!r} is fixed at {position:g} by the equality "
                    f"{coupling.name!r}"
                )
                break


def warn_of_open_closing_sites(reading: Reading) -> None:
    """Name the sites that Onshape-to-robot marks for closing a loop, if nothing joins them."""
    model = reading.model
    on_sites = model.eq_objtype == mujoco.mjtObj.mjOBJ_SITE
    joined = set(model.site_bodyid[model.eq_obj1id[on_sites]])
    joined |= set(model.site_bodyid[model.eq_obj2id[on_sites]])
    joined |= {*model.eq_obj1id[~on_sites], *model.eq_obj2id[~on_sites]}
    sites = [model.site(site) for site in range(model.nsite)]
    marked = [site for site in sites if site.name.startswith("closing_")]
    if loose := [site.name for site in marked if site.bodyid[0] not in joined]:
        reading.warn(
            f"The sites {some_of(loose)} mark a loop, but no <connect> or <weld> joins them: "
            "the loop is open, as it is in MuJoCo"
        )


def _warn_of_loss(reading: Reading, equality: int, cause: str) -> None:
    reading.warn(f"The {equality_label(reading.model, equality)} is left out, because {cause}")


def _warn_if_soft(reading: Reading, equality: int) -> None:
    solref = reading.model.eq_solref[equality]
    # A negative figure is a stiffness for each unit of mass, which is one over a time squared.
    time = solref[0] if solref[0] >= 0 else (-solref[0]) ** -0.5
    if time > _SOFT_TIME:
        label = equality_label(reading.model, equality)
        reading.warn(f"The {label} is soft, with {quoted('solref', solref)}, but is taken as rigid")


def _with_hinges(closures: list[Closure]) -> list[Closure]:
    """Join each two balls between the same links, as MJCF and Onshape-to-robot write a hinge."""
    merged: set[int] = set()
    for (_, one), (index, other) in itertools.combinations(enumerate(closures), 2):
        if index in merged or not one.kind == other.kind == "ball":
            continue
        ends = {other.first: other.first_pose, other.second: other.second_pose}
        if ends.keys() != {one.first, one.second}:
            continue
        first_span = ends[one.first][:3, 3] - one.first_pose[:3, 3]
        second_span = ends[one.second][:3, 3] - one.second_pose[:3, 3]
        lengths = np.linalg.norm([first_span, second_span], axis=1)
        if lengths.min() > _SAME_SPAN and np.ptp(lengths) < _SAME_SPAN:
            one.kind = "hinge"
            one.first_pose = _with_z_along(one.first_pose, first_span)
            one.second_pose = _with_z_along(one.second_pose, second_span)
            merged.add(index)
    return [closure for index, closure in enumerate(closures) if index not in merged]


def _with_z_along(pose: Array, direction: Array) -> Array:
    quat = np.zeros(4)
    mujoco.mju_quatZ2Vec(quat, direction)
    return pose_of(pose[:3, 3], quat)


def _displacement(reading: Reading, equality: int, index: int) -> Length | None:
    """Return how far a joint or a tendon is from its reference, which is what MuJoCo couples."""
    model = reading.model
    if model.eq_type[equality] == _EQUALITY.mjEQ_JOINT:
        if index not in reading.axes:
            return None
        reference = float(model.qpos0[model.jnt_qposadr[index]])
        return Length({reading.axes[index][0].name: 1.0}, -reference)
    if length := reading.tendons.get(index):
        return Length(length.weights, length.offset - float(model.tendon_length0[index]))
    return None


def _add_rule(reading: Reading, equality: int) -> None:
    """Add the rule that the first displacement is a polynomial of the second."""
    model = reading.model
    second = int(model.eq_obj2id[equality])
    follower = _displacement(reading, equality, int(model.eq_obj1id[equality]))
    leader = _displacement(reading, equality, second) if second >= 0 else Length({})
    polycoef = model.eq_data[equality, :5]
    if follower is None or leader is None:
        cause = "it acts on something other than the robot's joints and straight tendons"
        return _warn_of_loss(reading, equality, cause)
    if len(leader.weights) > 1 and polycoef[2:].any():
        cause = f"{quoted('polycoef', polycoef)} multiplies different joints together"
        return _warn_of_loss(reading, equality, cause)

    polynomial = Polynomial(polycoef)
    at_zero = float(polynomial(leader.offset))
    terms = {name: Polynomial([0.0, weight]) for name, weight in follower.weights.items()}
    for name, weight in leader.weights.items():
        rise = polynomial(Polynomial([leader.offset, weight])) - at_zero
        terms[name] = terms.get(name, 0.0) - rise
    weights = {name: tuple(term.trim().coef[1:].tolist()) for name, term in terms.items()}
    weights = {name: powers for name, powers in weights.items() if powers}
    name = model.equality(equality).name or f"equality {equality}"
    coupling = Coupling(name, weights, at_zero - follower.offset)
    if weights and not _add_mimic(reading, coupling):
        reading.robot.couplings.append(coupling)
    return None


def _add_mimic(reading: Reading, coupling: Coupling) -> bool:
    """Make one joint follow the other, if the coupling is a linear one of two. Say if it was."""
    if [len(powers) for powers in coupling.weights.values()] != [1, 1]:
        return False
    joints = reading.joints
    follower, leader = (joints[name] for name in coupling.weights)
    if follower.mimic or (follower.actuated and not leader.actuated and not leader.mimic):
        follower, leader = leader, follower
    [head] = reading.on_leaders(Length({leader.name: 1.0})).weights
    if follower.mimic or head == follower.name or follower.actuated > joints[head].actuated:
        return False
    [own] = coupling.weights[follower.name]
    [other] = coupling.weights[leader.name]
    follower.mimic = Mimic(leader.name, -other / own, coupling.constant / own + 0.0)
    return True
