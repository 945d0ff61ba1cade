"""Each force of a robot, on its own figures, against the judge's Newton-Euler sums.

The twin moves with one force at a time besides its weight and inertia. All efforts on a freedom
sum to zero, so what the drives and the judge's other forces leave over is the twin's force.
"""

import math
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model.robot import Robot
from ..model.water import Water, Waves
from ..support.arrays import Array, Mask
from ..twin import Twin
from . import laws
from .check import Check, Trace, closed_form
from .inventory import Force, forces_of
from .laws import RHO, G, Motion
from .mechanism import FREE, HINGE, Load, Pose
from .trial_motion import RUNS, Recording, follow, passive_dofs, record, trial_poses, with_only

TOLERANCE = 2.0  # % of a force's peak on each freedom
LONGEST_STEP = 5e-4  # s
# What differencing in time leaves uncertain, as a share of loads before they cancel.
_DOUBT = 1e-3
_ROUNDING = 1e-6
_UNSOLVED = 1e-5
_CURRENT = (0.8, -0.5, 0.3)  # m/s
_WIND = (24.0, -15.0, 0.0)  # m/s

_LOADS: dict[Force, Callable[[Motion], Iterator[Load]]] = {
    Force.INERTIA: laws.inertia,
    Force.WEIGHT: laws.weight,
    Force.BUOYANCY: laws.buoyancy,
    Force.WATERPLANE: laws.buoyancy_afloat,
    Force.DRAG: laws.water_drag,
    Force.WIND: laws.wind_drag,
    Force.ADDED_MASS: laws.added_mass,
    Force.WAVES: laws.wave_inertia,
}
_EFFORTS: dict[Force, Callable[[Motion], Array]] = {
    Force.INERTIA: laws.rotors,
    Force.SPRINGS: laws.springs,
    Force.VISCOUS_FRICTION: laws.viscous_friction,
    Force.DRY_FRICTION: laws.dry_friction,
}
_STATIC = (Force.WEIGHT, Force.BUOYANCY)  # these need no differencing
_FORMULAS = {
    Force.INERTIA: "The rate of change of each body's momentum",
    Force.WEIGHT: "Each body's weight, by virtual work",
    Force.SPRINGS: "Hooke's law, on joints and tendons",
    Force.VISCOUS_FRICTION: "Damping times speed, on joints and tendons",
    Force.DRY_FRICTION: "Coulomb's law, on joints that slide",
    Force.BUOYANCY: "Archimedes, at each centre of buoyancy",
    Force.WATERPLANE: "Archimedes, summed over panels on each hull's shape",
    Force.DRAG: "Each hull's law of drag, in an oblique current",
    Force.WIND: "Each hull's quadratic drag, in air",
    Force.ADDED_MASS: "The rate of change of the water's impulse (Lamb 1932)",
    Force.WAVES: "(ρV + A) times the water's acceleration, under a long Airy wave",
}


class _Balance(NamedTuple):
    """The efforts of a motion, with a row for each sample and a column for each freedom.

    Attributes:
        forces: each force, as the judge finds it.
        left_over: the sum of those and the drives' efforts, which should be zero.
        doubt: how nearly the judge knows that sum, for each freedom.
        valid: False where a joint sticks, so that its friction is not known.
        names, units: of each freedom.
    """

    forces: dict[Force, Array]
    left_over: Array
    doubt: Array
    valid: Mask
    names: list[str]
    units: list[str]


def own_force_checks(robot: Robot) -> Iterator[Check]:
    """Judge each force that the robot's bodies, joints and hulls have, and then all together."""
    present = set(forces_of(robot))
    step = min(LONGEST_STEP, robot.config.timestep)
    for force, companions, water in _trials(robot):
        if force in present:
            forces = (force, *companions)
            balance = _balance(record(robot, with_only(robot, forces), water, step), forces)
            yield from _force_check(robot, balance, force)
            if force is Force.INERTIA:
                yield from _force_check(robot, balance, Force.WEIGHT)
    if Force.BREAKAWAY in present:
        yield _breakaway_check(robot, step)
    yield _together_check(robot, step)


def _trials(robot: Robot) -> Iterator[tuple[Force, tuple[Force, ...], Water | None]]:
    """Yield each force, with any that cannot be parted from it, and the water to try it in."""
    for force in (Force.INERTIA, Force.SPRINGS, Force.VISCOUS_FRICTION, Force.DRY_FRICTION):
        yield force, (), None
    if not (hulls := robot.config.hulls):
        return
    pose = Pose(robot.model, robot.joint_map.qpos(trial_poses(robot)))
    bodies = [robot.model.body(hull.link).id for hull in hulls]
    centres = np.array(
        [pose.frames[body].point(hull.centre) for body, hull in zip(bodies, hulls, strict=True)]
    )
    largest = np.argmax([hull.volume for hull in hulls] * (robot.model.body_weldid[bodies] != 0))
    level = float(centres[largest, 0, 2])
    extent = np.ptp(centres, axis=(0, 1)).max() + max(max(hull.size) for hull in hulls)
    wavelength = 300 * max(float(extent), 1.0)  # so long that the flow is even over a hull
    waves = Waves(wavelength / 15, math.sqrt(math.tau * wavelength / G))
    yield Force.BUOYANCY, (), Water(RHO)
    yield Force.WATERPLANE, (), Water(RHO, surface=level)
    yield Force.DRAG, (), Water(RHO, _CURRENT)
    yield Force.WIND, (), Water(RHO, surface=level - wavelength, wind=_WIND)
    yield Force.ADDED_MASS, (), Water(RHO, _CURRENT)
    swell = Water(RHO, surface=level + wavelength / 20, waves=waves)
    yield Force.WAVES, (Force.BUOYANCY, Force.ADDED_MASS), swell


def _balance(recording: Recording, forces: Collection[Force]) -> _Balance:
    """Sum the weight, the inertia, these forces and the drives' efforts on each freedom."""
    motion = recording.motion
    robot = motion.robot
    model = robot.model
    pose = motion.now
    passive = passive_dofs(robot)
    # The model's speeds for a unit speed of each freedom. No pin or gear works along these.
    alone = np.broadcast_to(np.eye(model.nv)[:, passive], (len(pose.qpos), model.nv, len(passive)))
    freedoms = np.concatenate([robot.joint_map.motion_of(pose.qpos), alone], axis=2)
    found = {}
    doubt = np.zeros((len(pose.qpos), model.nv))
    for force in dict.fromkeys((Force.INERTIA, Force.WEIGHT, *forces)):
        loads = list(_LOADS[force](motion)) if force in _LOADS else []
        direct = _EFFORTS[force](motion) if force in _EFFORTS else np.zeros_like(doubt)
        found[force] = np.vecmat(pose.efforts(loads) + direct, freedoms)
        share = _ROUNDING if force in _STATIC else _DOUBT
        doubt += share * (pose.gross_efforts(loads) + abs(direct))
    each = np.array(list(found.values()))
    left_over = each.sum(axis=0) + np.pad(recording.efforts, ((0, 0), (0, len(passive))))
    valid = np.vecmat(_sticks(motion).astype(float), abs(freedoms)) < _ROUNDING
    names, units = zip(
        *map(partial(_freedom, robot), [*robot.joint_map.dofs, *passive]), strict=True
    )
    # MuJoCo's solver stops at a share of the greatest effort, whichever freedom that is on.
    unsolved = _UNSOLVED * abs(each).max() + 1e-12
    worst_doubt = np.vecmat(doubt, abs(freedoms)).max(axis=0) + unsolved
    return _Balance(found, left_over, worst_doubt, valid, list(names), list(units))


def _sticks(motion: Motion) -> Mask:
    """Return where a joint with dry friction is too slow to be sure that it slides."""
    robot = motion.robot
    model = robot.model
    # MuJoCo's friction is soft: it lets a passive joint creep at a tenth of this speed, and it
    # fades on a joint that is about to stop.
    slowest = 0.01 * model.dof_frictionloss * model.dof_invweight0
    slowest[robot.joint_map.dofs] = 0.01 * robot.max_speed
    earlier = motion.before.speeds_to(motion.now, motion.step)
    soon = earlier + (motion.speeds() - earlier) * abs(model.dof_solref[:, 0]) / motion.step
    speeds = np.minimum(abs(earlier), soon * np.sign(earlier))
    return (model.dof_frictionloss > 0) & (speeds < slowest)


def _freedom(robot: Robot, dof: int) -> tuple[str, str]:
    """Return the name of a freedom, and the unit of an effort on it."""
    model = robot.model
    joint = model.joint(model.dof_jntid[dof])
    if joint.type[0] != FREE:
        is_hinge = joint.type[0] == HINGE
        return joint.name or f"joint {joint.id}", "N·m" if is_hinge else "N"
    axis = dof - joint.dofadr[0]
    name = ("x", "y", "z", "roll", "pitch", "yaw")[axis]
    return f"{model.body(joint.bodyid[0]).name} {name}", "N" if axis < 3 else "N·m"


def _force_check(robot: Robot, balance: _Balance, force: Force) -> Iterator[Check]:
    """Yield the check of a force, unless the motion neither showed it clearly nor found a fault."""
    wanted = np.where(balance.valid, balance.forces[force], 0.0)
    found = np.where(balance.valid, wanted - balance.left_over, 0.0)
    peak = abs(wanted).max(axis=0)
    percent = peak / 100 + balance.doubt / TOLERANCE
    margins = peak / (TOLERANCE * percent)  # the force, in tolerances
    is_clear = margins.max() > 12  # so an error of a tenth fails
    misses = abs(found - wanted).max(axis=0) / (TOLERANCE * percent)
    passes = misses.max() <= 1
    if passes and not is_clear:
        return
    shown = np.argmax(margins if passes else misses)
    name = balance.names[shown]
    curves = np.where(balance.valid[:, shown], [found[:, shown], wanted[:, shown]], np.nan)
    by_run = np.pad(curves.reshape(2, RUNS, -1), ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
    twin, judge = by_run.reshape(2, -1)
    x_label = f"{RUNS} runs, on {name}"
    y_label = f"effort ({balance.units[shown]})"
    yield Check(
        f"own {force}",
        robot.name,
        closed_form(f"{_FORMULAS[force]}; the worst error on any freedom"),
        0.0,
        (found - wanted) / percent,
        TOLERANCE,
        "% of peak",
        Trace(x_label, y_label, np.linspace(0, RUNS, len(twin)), twin, judge),
        forces=[force],
    )


def _breakaway_check(robot: Robot, step: float) -> Check:
    """Wind each drive's spring up slowly, and find the friction at which its joint lets go."""
    steps = 600
    plain = dict.fromkeys(("creep_speed", "ripple_period", "ripple_cosine", "ripple_sine"), 0.0)
    plain["creep_friction"] = 0.0
    stripped = with_only(robot, (Force.DRY_FRICTION, Force.BREAKAWAY))
    joints = tuple(joint.model_copy(update=plain) for joint in stripped.config.joints)
    stripped = Robot(stripped.spec, stripped.config.model_copy(update={"joints": joints}))
    chosen = [index for index, joint in enumerate(joints) if joint.breakaway > joint.friction]
    breakaways = np.array([joints[index].breakaway for index in chosen])
    speeds = np.zeros((steps, len(chosen), len(joints)))
    for run, index in enumerate(chosen):
        joint = joints[index]
        # The reference speeds up evenly, so that the push has no step in it.
        times = step * np.arange(1, steps + 1)
        push = joint.stiffness * times[-1] ** 2 / 2 + joint.damping * times[-1]
        speeds[:, run, index] = 1.5 * joint.breakaway / push * times
    twin = Twin(stripped, dt=step, timestep=step, batch_size=len(chosen), contacts=False)
    left_over = _balance(follow(twin, speeds, steps), ()).left_over.reshape(len(chosen), steps, -1)
    resisted = left_over[np.arange(len(chosen)), :, chosen] / breakaways[:, None]
    return Check(
        f"own {Force.BREAKAWAY}",
        robot.name,
        closed_form("Coulomb's law at rest: the greatest push that a joint resists; worst joint"),
        100.0,
        100 * resisted.max(axis=1),
        TOLERANCE,
        "% of breakaway",
        Trace("sample", "friction / breakaway", np.arange(steps), resisted[0]),
        forces=[Force.BREAKAWAY],
    )


def _together_check(robot: Robot, step: float) -> Check:
    """Balance all the smooth forces at once. The plot repeats that at longer steps."""
    forces = (Force.SPRINGS, Force.VISCOUS_FRICTION, Force.BUOYANCY, Force.DRAG, Force.ADDED_MASS)
    stripped = with_only(robot, forces)

    def error(step: float) -> float:
        balance = _balance(record(robot, stripped, Water(RHO, _CURRENT), step), forces)
        peak = abs(np.array(list(balance.forces.values()))).max(axis=(0, 1))
        return float((abs(balance.left_over) / (peak / 100 + balance.doubt / TOLERANCE)).max())

    def trace() -> Trace:
        steps = step * np.array([1, 2, 4, 10])
        errors = [error(longer) for longer in steps]
        return Trace("time step (ms)", "error (% of peak)", 1000 * steps, errors, logarithmic=True)

    source = closed_form(f"Newton-Euler sums, in a current, at a step of {1000 * step:g} ms")
    return Check(
        "own forces together", robot.name, source, 0, error(step), TOLERANCE, "% of peak", trace
    )
