"""Choosing which of a scene's bodies are the robot, and how its free bodies are held."""

from typing import NamedTuple

import mujoco
import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..carried import ADDED_BODY
from .deformables import deformable_bodies
from .reading import Reading, is_static, name_of
from .tendons import bodies_of_tendon
from .ties import Tie, active_equalities, equality_label, ties_of

_FREE = mujoco.mjtJoint.mjJNT_FREE


class Selection(NamedTuple):
    """The robot's share of a model.

    Attributes:
        bodies: its bodies, each after the one that carries it.
        mounts: for a free body, the tie that takes the place of its free joint. The tie's first
            body is the free one, or is fixed to it.
        closing: the other ties, which close loops.
    """

    bodies: list[int]
    mounts: dict[int, Tie]
    closing: list[Tie]


def select_robot(reading: Reading) -> Selection:
    """Choose the largest mechanism, and leave a scene's loose objects and furniture out."""
    model = reading.model
    roots = [body for body in range(1, model.nbody) if model.body_parentid[body] == 0]
    soft = deformable_bodies(model)
    roots = [root for root in roots if root not in soft]
    if not roots:
        return Selection([], {}, [])
    free = set(model.jnt_bodyid[model.jnt_type == _FREE].tolist())
    moving = [
        int(model.body_rootid[body])
        for body in model.jnt_bodyid[model.jnt_type != _FREE]
        if body not in soft
    ]

    def size(trees: list[int]) -> tuple[int, float]:
        return sum(map(moving.count, trees)), float(model.body_subtreemass[trees].sum())

    ties = [tie for tie in ties_of(model) if not _is_steering(reading, tie, free)]
    groups = _tied_trees(model, ties)
    main = max((sorted(groups.subset(root)) for root in roots), key=size)
    held = {end for ends in _joined_bodies(model, ties) if _has_static(model, ends) for end in ends}
    is_held = any(model.body_rootid[body] in main for body in held)
    reading.robot.floating = free.issuperset(main) and not is_held
    if reading.robot.floating:
        placed = [max(main, key=lambda root: size([root]))]
        chosen = main
    else:
        standing = [root for root in roots if root in moving and root not in free]
        chosen = sorted({tree for root in (*main, *standing) for tree in groups.subset(root)})
        placed = [root for root in chosen if root not in free]
    if others := [name_of(model, "body", root) for root in roots if root not in chosen]:
        reading.warn(f"Bodies apart from the robot were left out: {', '.join(others)}")
    if (model.geom_bodyid == 0).any():
        reading.warn("Geoms of the world, such as a floor, were left out")

    mounts = _mount_free_bodies(model, chosen, placed, ties)
    bodies = [
        body
        for root in placed
        for body in np.flatnonzero(model.body_rootid == root).tolist()
        if body not in soft and not model.body(body).name.startswith(ADDED_BODY)
    ]
    used = {tie.equality for tie in mounts.values()}
    return Selection(bodies, mounts, [tie for tie in ties if tie.equality not in used])


def _is_steering(reading: Reading, tie: Tie, free: set[int]) -> bool:
    """Return whether a tie lets a mocap body drag a hand about, which is no part of a machine."""
    model = reading.model
    for mocap, other in ((tie.first, tie.second), (tie.second, tie.first)):
        if model.body_mocapid[model.body_rootid[mocap]] < 0 or not is_static(model, mocap):
            continue
        holds_base = model.body_weldid[other] in free
        outcome = "holds the base where it starts" if holds_base else "is left out"
        reading.warn(
            f"The {equality_label(model, tie.equality)} {outcome}: a program moves the body "
            f'{name_of(model, "body", mocap)!r}, which has mocap="true"'
        )
        return not holds_base
    return False


def _joined_bodies(model: mujoco.MjModel, ties: list[Tie]) -> list[list[int]]:
    """Return the bodies that each tie joins, and each tendon that is a rod or a cylinder."""
    tendons = model.actuator_trnid[model.actuator_trntype == mujoco.mjtTrn.mjTRN_TENDON, 0].tolist()
    for equality in active_equalities(model):
        if model.eq_type[equality] == mujoco.mjtEq.mjEQ_TENDON:
            tendons += [model.eq_obj1id[equality], model.eq_obj2id[equality]]
    struts = [bodies_of_tendon(model, tendon) for tendon in tendons if tendon >= 0]
    return [[tie.first, tie.second] for tie in ties] + [ends for ends in struts if ends]


def _has_static(model: mujoco.MjModel, bodies: list[int]) -> bool:
    return any(is_static(model, body) for body in bodies)


def _tied_trees(model: mujoco.MjModel, ties: list[Tie]) -> DisjointSet:
    """Group the roots of the trees that are joined. The world and mocap bodies join nothing."""
    groups = DisjointSet(model.body_rootid.tolist())
    for bodies in _joined_bodies(model, ties):
        roots = model.body_rootid[bodies].tolist()
        if all(roots) and (model.body_mocapid[roots] < 0).all():
            for root in roots:
                groups.merge(roots[0], root)
    return groups


def _mount_free_bodies(
    model: mujoco.MjModel, chosen: list[int], placed: list[int], ties: list[Tie]
) -> dict[int, Tie]:
    """Hang each free body on what is placed already, by a weld if it has one. Extends `placed`."""
    mounts = {}
    ends = [end for tie in ties for end in (tie, tie.reversed())]
    ends.sort(key=lambda tie: tie.kind != "weld")
    while waiting := [root for root in chosen if root not in placed]:
        usable = (
            tie
            for tie in ends
            if model.body_weldid[tie.first] in waiting
            and (model.body_rootid[tie.second] in placed or is_static(model, tie.second))
        )
        tie = next(usable, None)
        root = int(model.body_rootid[tie.first]) if tie else waiting[0]
        if tie:
            mounts[root] = tie
        placed.append(root)
    return mounts
