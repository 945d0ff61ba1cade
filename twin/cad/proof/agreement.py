"""Comparing a twin with its source at random poses: links, loops, masses and holding efforts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import mujoco
import numpy as np

from ...model.config import GRAVITY
from ...model.robot import Robot
from ...support.arrays import Array
from ...twin import Twin
from ..carried import ADDED_BODY
from .posing import PosedSource, rotation_vector
from .witness import Witness

POSES = 8
POSITION_TOLERANCE = 1e-6  # m
ANGLE_TOLERANCE = 1e-5  # rad
TOLERANCE = 1e-3  # of a mass, or of a joint's greatest holding effort
ROUNDING = 1e-4  # m or rad by which a file's rounded figures may keep a loop from closing

_STEP = 1e-4  # of a joint's range, for virtual work
_LEAST_EFFORT = 1e-4  # of the robot's weight, at its size: a smaller effort counts as none
_NO_MASS = 1e-9  # kg


@dataclass
class Agreement:
    """The greatest differences between a twin and its source.

    Attributes:
        reader: who read the source.
        poses: at how many random poses they were compared.
        position_error_m, angle_error_rad: of any link.
        loop_error: how far (m or rad) a loop or coupling of the source is from closed.
        mass_error: as a share of the source's mass.
        effort_error: as a share of the joint's greatest holding effort; None if not compared.
        findings: a sentence for each difference that is over its tolerance.
    """

    reader: str
    poses: int = POSES
    position_error_m: float = 0.0
    angle_error_rad: float = 0.0
    loop_error: float = 0.0
    mass_error: float = 0.0
    effort_error: float | None = None
    findings: list[str] = field(default_factory=list)


def compare(
    robot: Robot,
    bare: Robot | None,
    witness: Witness,
    size: float,
    reweighed: Collection[str],
    said: Sequence[str],
) -> Agreement:
    """Measure how a twin differs from its source.

    Args:
        bare: the robot without equipment, whose holding efforts are compared, if there is one.
        size: the robot's length (m).
        reweighed: the links whose masses the user has overruled.
        said: the warnings so far. A joint that one of them names is not reported as lost.
    """
    source = PosedSource(witness, robot)
    agreement = Agreement(witness.reader)
    # The poses keep off the ends of the ranges, where a loop may be near a dead point.
    middle = robot.pose_range.mean(axis=0)
    q = middle + 0.96 * (robot.random_poses(POSES) - middle)
    positions = source.follow(q)
    for name in source.rigid:
        if not any(name in warning for warning in said):
            agreement.findings.append(f"Joint {name!r} moves in the source, but not in the twin")
    _compare_loops(agreement, source, positions)
    _compare_poses(agreement, source, q, positions)
    _adopt_estimates(source, robot, reweighed)
    _compare_masses(agreement, source, robot)
    if bare and bare.joint_names:
        _compare_efforts(agreement, bare, q, _holding_efforts(source, robot, q, positions), size)
    return agreement


def _compare_loops(agreement: Agreement, source: PosedSource, positions: list[Array]) -> None:
    widest: dict[str, float] = {}
    for qpos in positions:
        source.place(qpos)
        for name, gap in source.gaps():
            widest[name] = max(widest.get(name, 0.0), float(abs(gap).max()))
    agreement.loop_error = max(widest.values(), default=0.0)
    agreement.findings += [
        f"The twin takes poses that {name!r} forbids in the source: it is open by up to "
        f"{gap:.3g} m or rad"
        for name, gap in widest.items()
        if not gap <= ROUNDING
    ]


def _compare_poses(
    agreement: Agreement, source: PosedSource, q: Array, positions: list[Array]
) -> None:
    links = list(source.links)
    twin_poses = [source.twin_poses(q, link) for link in links]
    distances = np.zeros((len(q), len(links)))
    angles = np.zeros_like(distances)
    for row, qpos in enumerate(positions):
        source.place(qpos)
        for column, link in enumerate(links):
            apart = np.linalg.solve(source.link_pose(link), twin_poses[column][row])
            distances[row, column] = np.linalg.norm(apart[:3, 3])
            angles[row, column] = np.linalg.norm(rotation_vector(apart[:3, :3]))
    agreement.position_error_m = float(distances.max(initial=0.0))
    agreement.angle_error_rad = float(angles.max(initial=0.0))
    # A loop that cannot quite close has no one right pose.
    slack = 10 * min(agreement.loop_error, ROUNDING)
    near = (distances <= POSITION_TOLERANCE + slack) & (angles <= ANGLE_TOLERANCE + slack)
    if astray := [link for link, fits in zip(links, near.all(axis=0), strict=True) if not fits]:
        agreement.findings.append(
            f"The twin differs from the source in the pose of {_some(astray)}: by up to "
            f"{agreement.position_error_m:.3g} m and {agreement.angle_error_rad:.3g} rad"
        )


def _adopt_estimates(source: PosedSource, robot: Robot, reweighed: Collection[str]) -> None:
    """Give the source the masses that it does not state, which are listed as guesses."""
    model = source.model
    for link, body in source.links.items():
        if link in reweighed or model.body_mass[body] <= _NO_MASS:
            model.body_mass[body] = robot.model.body(link).mass[0]
            model.body_ipos[body] = source.origin(link) + robot.model.body(link).ipos
            model.body_sameframe[body] = mujoco.mjtSameFrame.mjSAMEFRAME_NONE
    for body in range(model.nbody):
        if model.body(body).name.startswith(ADDED_BODY):  # an export's buoyancy
            model.body_mass[body] = 0.0
    for body in range(model.nbody):
        model.body_subtreemass[body] = model.body_mass[body]
    for body in range(model.nbody - 1, 0, -1):
        model.body_subtreemass[model.body_parentid[body]] += model.body_subtreemass[body]


def _compare_masses(agreement: Agreement, source: PosedSource, robot: Robot) -> None:
    model = source.model
    roots = model.body_rootid[list(source.links.values())]
    total = float(model.body_mass[np.isin(model.body_rootid, roots)].sum())
    twin_base = robot.model.body(1)
    if twin_base.name not in source.links:  # MuJoCo gives its own world no mass.
        total += float(twin_base.mass[0])
    agreement.mass_error = abs(robot.mass - total) / max(total, _NO_MASS * model.nbody / TOLERANCE)
    changed = [
        link
        for link, body in source.links.items()
        if not np.isclose(robot.model.body(link).mass[0], model.body_mass[body], rtol=TOLERANCE)
    ]
    if not agreement.mass_error <= TOLERANCE:
        where = f", and differs in {_some(changed)}" if changed else ""
        agreement.findings.append(
            f"The twin's mass is {robot.mass:.6g} kg, against {total:.6g} kg in the source{where}"
        )


def _holding_efforts(source: PosedSource, robot: Robot, q: Array, positions: list[Array]) -> Array:
    """Return what holds the source in each pose, by the work of a small move of each drive."""
    model = source.model
    data = source.data
    strength = np.linalg.norm(model.opt.gravity)
    if abs(strength - GRAVITY) < 0.005 * GRAVITY:  # 9.8 and 9.80665 mean the Earth's too
        model.opt.gravity *= GRAVITY / strength
    steps = _STEP * np.minimum(np.ptp(robot.pose_range, axis=0), 1.0)
    efforts = np.zeros_like(q)
    motion = np.zeros(model.nv)
    for row, qpos in enumerate(positions):
        source.place(qpos)
        load = data.qfrc_bias - data.qfrc_passive
        behind = source.follow(q[row] - np.diag(steps))
        ahead = source.follow(q[row] + np.diag(steps))
        for joint, step in enumerate(steps):
            mujoco.mj_differentiatePos(model, motion, 2 * step, behind[joint], ahead[joint])
            stored = source.pin_energy(ahead[joint]) - source.pin_energy(behind[joint])
            efforts[row, joint] = load @ motion + stored / (2 * step)
    return efforts


def _compare_efforts(
    agreement: Agreement, robot: Robot, q: Array, expected: Array, size: float
) -> None:
    measured = Twin(robot, contacts=False).holding_effort(q)
    least = _LEAST_EFFORT * GRAVITY * robot.mass * np.where(robot.is_hinge, size, 1.0)
    errors = abs(measured - expected) / np.maximum(abs(expected).max(axis=0), least)
    agreement.effort_error = float(errors.max())
    differing = np.flatnonzero(~(errors <= TOLERANCE).all(axis=0))
    if len(differing):
        row, joint = np.unravel_index(np.argmax(errors), errors.shape)
        unit = robot.effort_units[joint]
        agreement.findings.append(
            "The twin differs from the source in the holding effort of "
            f"{_some([robot.joint_names[each] for each in differing])}: in one pose "
            f"{robot.joint_names[joint]!r} needs {measured[row, joint]:.5g} {unit}, against "
            f"{expected[row, joint]:.5g} {unit} in the source"
        )


def _some(names: list[str], most: int = 6) -> str:
    """Quote the first few names, and count the rest."""
    listed = ", ".join(map(repr, names[:most]))
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
