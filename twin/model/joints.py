"""How a robot's driven joints map onto the joints of its MuJoCo model."""

import math
from typing import NamedTuple

import mujoco
import numpy as np

from ..kinematics import closures
from ..kinematics.assembly import Linkage, assemble, velocity_ratios
from ..kinematics.linkage import (
    OpenLoopError,
    TiedJointsError,
    build_linkage,
    constrained,
)
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from .config import RobotConfig
from .equipment import EQUIPMENT

STOP_SLACK = 1e-6  # rad or m, for figures that a file has rounded
_ONE_AXIS = (int(mujoco.mjtJoint.mjJNT_HINGE), int(mujoco.mjtJoint.mjJNT_SLIDE))


class Mimic(NamedTuple):
    """An equality that makes one joint's position a polynomial of another's. Joints are ids."""

    follower: int
    leader: int
    polynomial: Array  # five coefficients, the constant first


def mimics(model: mujoco.MjModel) -> list[Mimic]:
    """Return each active equality between two joints."""
    return [
        Mimic(int(model.eq_obj1id[index]), int(model.eq_obj2id[index]), model.eq_data[index, :5])
        for index in range(model.neq)
        if model.eq_type[index] == mujoco.mjtEq.mjEQ_JOINT
        and model.eq_active0[index]
        and model.eq_obj2id[index] >= 0
    ]


def disagreements(model: mujoco.MjModel, config: RobotConfig) -> list[str]:
    """List what keeps a model and a configuration from making a robot together."""
    problems = _missing_parts(model, config)
    for name, table in config.tables.items():
        found = EQUIPMENT[name].problems(table, config, model)
        problems += [f"robot.toml: {problem}" for problem in found]
    return problems + _unsupported_joints(model)


def _missing_parts(model: mujoco.MjModel, config: RobotConfig) -> list[str]:
    """List the joints, bodies and sites that the configuration needs and the model lacks."""
    problems = []
    joints = [model.joint(j).name for j in range(model.njnt) if int(model.jnt_type[j]) in _ONE_AXIS]
    links = [model.body(body).name for body in range(1, model.nbody)]
    driven = [joint.name for joint in config.joints]
    for name in driven:
        if name not in joints:
            problems.append(
                f"robot.toml: joints[{name!r}] is no hinge or slide of robot.xml, "
                f"which has: {', '.join(joints)}"
            )
    for thruster in config.thrusters:
        if thruster.link not in links:
            problems.append(
                f"robot.toml: thrusters[{thruster.name!r}]: the link {thruster.link!r} is no body "
                f"of robot.xml, which has: {', '.join(links)}"
            )
    for hull in config.hulls:
        if hull.link not in links:
            problems.append(
                f"robot.toml: hulls[{hull.link!r}] is no body of robot.xml, "
                f"which has: {', '.join(links)}"
            )
    wanted = {"tool", *(site for line in config.lines for site in (line.start, line.end))}
    for site in sorted(wanted - {model.site(site).name for site in range(model.nsite)}):
        problems.append(f"robot.xml: there is no site named {site!r}")
    return problems


def _unsupported_joints(model: mujoco.MjModel) -> list[str]:
    """List the joints and equalities that MuJoCo allows, but our kinematics cannot follow."""
    problems = []
    for body in np.flatnonzero(model.body_jntnum > 1):
        problems.append(
            f"robot.xml: body {model.body(body).name!r} has several joints; give each a body"
        )
    for joint in np.flatnonzero(model.jnt_type == mujoco.mjtJoint.mjJNT_BALL):
        problems.append(f"robot.xml: joint {model.joint(joint).name!r} is a ball; use three hinges")
    for equality in closures.length_equalities(model):
        tendons = {model.eq_obj1id[equality], model.eq_obj2id[equality]} - {-1}
        by_tendons = model.eq_type[equality] == mujoco.mjtEq.mjEQ_TENDON
        if by_tendons and not all(closures.is_fixed_tendon(model, tendon) for tendon in tendons):
            problems.append(
                f"robot.xml: {_equality_name(model, equality)} is on a spatial tendon; "
                "use a fixed tendon, or a rod with a connect"
            )
    floating = model.jnt_bodyid[model.jnt_type == mujoco.mjtJoint.mjJNT_FREE]
    for equality in closures.frame_equalities(model):
        roots = set(model.body_rootid[closures.joined_bodies(model, equality)])
        if len(roots) > 1 and roots & set(floating):
            problems.append(
                f"robot.xml: {_equality_name(model, equality)} closes a loop through a free "
                "joint; join that body to the tree by hinges and slides"
            )
    return problems


def _equality_name(model: mujoco.MjModel, equality: int) -> str:
    """Name an equality for a message, by what it joins."""
    if equality in closures.frame_equalities(model):
        names = [model.body(body).name for body in closures.joined_bodies(model, equality)]
    else:
        by_joints = model.eq_type[equality] == mujoco.mjtEq.mjEQ_JOINT
        find = model.joint if by_joints else model.tendon
        ids = (model.eq_obj1id[equality], model.eq_obj2id[equality])
        names = [find(item).name for item in ids if item >= 0]
    return f"the equality on {' and '.join(map(repr, names))}"


class Stop(NamedTuple):
    """The range of something that the driven joints move: a follower, or a fixed tendon.

    Attributes:
        name: the joint's or the tendon's.
        unit: of the range.
        weights: its position for a unit of each entry of `qpos`.
        lower, upper: its range.
    """

    name: str
    unit: str
    weights: Array
    lower: float
    upper: float


class JointMap:
    """The positions and velocities of all a model's joints, given those of the driven ones.

    Joints in an equality follow. Other passive joints and a floating base rest at the `home` key,
    which also picks the way in which each loop is assembled. A rod between two ball joints does not
    twist from there, and any other idle freedom stays as it is there.

    Attributes:
        ids, positions, dofs: each driven joint's id, and its addresses in `qpos` and `qvel`.
        followers: the ids of the joints that follow.
        idle: the ids of those followers that can still move while the driven joints are held.
        stops: the ranges of those followers that have one, and of fixed tendons.
        home: the driven joints' positions at the `home` key.
        has_loops: whether the joints are bound by more than linear mimics of driven joints.
        loop_weights: for each entry of `qpos`, the radians that a unit of it counts as in a loop.
        coupling, motion, rest: the model's positions are `coupling @ q + rest`, and its
            velocities `motion @ q̇`. With loops, that holds only at home.
    """

    def __init__(self, model: mujoco.MjModel, names: tuple[str, ...]) -> None:
        self.ids = np.array([model.joint(name).id for name in names], dtype=np.int64)
        self.positions = model.jnt_qposadr[self.ids].astype(np.int64)
        self.dofs = model.jnt_dofadr[self.ids].astype(np.int64)
        key = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_KEY, "home")
        self.rest: Array = (model.key_qpos[key] if key >= 0 else model.qpos0).copy()
        self.home: Array = self.rest[self.positions]
        # A floating base's freedoms all point at its first coordinate, which nothing moves.
        self._dof_positions = model.jnt_qposadr[model.dof_jntid]
        self._linkage: Linkage | None = None
        self.idle: list[int] = []
        self.loop_weights: Array = np.zeros(model.nq)
        if _has_only_mimics(model, self.ids):
            self._follow_mimics(model)
        else:
            self._follow_loops(model)
        self.has_loops = self._linkage is not None
        self.motion: Array = self.coupling[self._dof_positions]
        self.stops = _stops(model, self.followers)

    def qpos(self, q: Array) -> Array:
        """Return the model's position vector. Where a loop cannot close, followers are NaN."""
        if self._linkage is None:
            return q @ self.coupling.T + self.rest
        rows = _as_table(q)
        qpos = assemble(self._linkage, self._equation_count, rows)
        qpos[:, self.positions] = rows
        return qpos.reshape(*np.shape(q)[:-1], len(self.rest))

    def coupling_of(self, qpos: Array) -> Array:
        """Return the derivatives of the model's position by the driven joints', at a position."""
        shape = (*qpos.shape[:-1], *self.coupling.shape)
        if self._linkage is None:
            return np.broadcast_to(self.coupling, shape)
        ratios = velocity_ratios(self._linkage, self._equation_count, _as_table(qpos))
        return ratios.swapaxes(1, 2).reshape(shape)

    def motion_of(self, qpos: Array) -> Array:
        """Return the matrix from the driven joints' speeds to the model's, at a model position."""
        return self.coupling_of(qpos)[..., self._dof_positions, :]

    def motion_at(self, q: Array) -> Array:
        """Return the matrix from the driven joints' speeds to the model's."""
        return self.motion_of(self.qpos(q))

    def closes(self, q: Array) -> Mask:
        """Return where every loop closes, on the straight way from home."""
        return np.isfinite(self.qpos(q)).all(axis=-1)

    def within_limits(self, q: Array) -> Mask:
        """Return where every loop closes, and all of `stops` are kept."""
        return self.allows(self.qpos(q))

    def allows(self, qpos: Array) -> Mask:
        """Return which model positions are closed, and keep all of `stops`."""
        kept = (self.overtravel(qpos) <= STOP_SLACK).all(axis=-1)
        return kept & np.isfinite(qpos).all(axis=-1)

    def overtravel(self, qpos: Array) -> Array:
        """Return how far each of `stops` is outside its range; negative inside it."""
        beyond = np.empty((*qpos.shape[:-1], len(self.stops)))
        for index, stop in enumerate(self.stops):
            position = qpos @ stop.weights
            beyond[..., index] = np.maximum(stop.lower - position, position - stop.upper)
        return beyond

    def narrowed(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return the driven joints' ranges, less what would take a linear mimic out of its own."""
        lower = lower.copy()
        upper = upper.copy()
        for stop in () if self.has_loops else self.stops:
            ratios = stop.weights @ self.coupling
            for joint in np.flatnonzero(ratios):
                ends = np.array([stop.lower, stop.upper]) - stop.weights @ self.rest
                low, high = np.sort(ends / ratios[joint])
                slack = STOP_SLACK / abs(ratios[joint])
                lower[joint] = low if low > lower[joint] + slack else lower[joint]
                upper[joint] = high if high < upper[joint] - slack else upper[joint]
        return lower, upper

    def _follow_mimics(self, model: mujoco.MjModel) -> None:
        self.followers = np.array([mimic.follower for mimic in mimics(model)], dtype=np.int64)
        self.rest[self.positions] = 0.0
        self.coupling: Array = np.zeros((model.nq, len(self.ids)))
        self.coupling[self.positions, np.arange(len(self.ids))] = 1.0
        for follower, leader, polynomial in mimics(model):
            offset, ratio = polynomial[:2]
            address = model.jnt_qposadr[follower]
            self.coupling[address, list(self.ids).index(leader)] = ratio
            leader_zero = model.qpos0[model.jnt_qposadr[leader]]
            self.rest[address] = model.qpos0[address] + offset - ratio * leader_zero

    def _follow_loops(self, model: mujoco.MjModel) -> None:
        equations = closures.read_equations(model)
        try:
            linkage, loose = build_linkage(equations, self.positions, self.rest)
        except OpenLoopError as error:
            equalities = closures.frame_equalities(model) + closures.length_equalities(model)
            name = _equality_name(model, equalities[error.equation])
            raise InputError(
                f"{name} cannot hold with the driven joints at home. Give a `home` key at which "
                "the mechanism is assembled"
            ) from error
        except TiedJointsError as error:
            names = ", ".join(repr(model.joint(joint).name) for joint in self.ids[error.joints])
            raise InputError(
                f"the equalities do not let {names} move alone. Drive only as many joints as the "
                "mechanism has freedoms, and keep `home` away from a dead point"
            ) from error
        self._linkage = linkage
        self.loop_weights = linkage.weights
        self._equation_count = linkage.equations.rows
        bound = np.flatnonzero(constrained(equations)[model.jnt_qposadr])
        self.followers = np.setdiff1d(bound, self.ids)
        self.idle = self.followers[loose[model.jnt_qposadr[self.followers]]].tolist()
        self.coupling = velocity_ratios(linkage, self._equation_count, linkage.home[None])[0].T
        self.rest = linkage.home - self.coupling @ self.home


def _has_only_mimics(model: mujoco.MjModel, driven: Indices) -> bool:
    """Return whether nothing binds the joints, but that some follow a driven one linearly."""
    followers = {
        follower
        for follower, leader, polynomial in mimics(model)
        if follower not in driven and leader in driven and not polynomial[2:].any()
    }
    equalities = closures.frame_equalities(model) + closures.length_equalities(model)
    return len(followers) == len(equalities) and not _limited_tendons(model)


def _limited_tendons(model: mujoco.MjModel) -> list[int]:
    limited = np.flatnonzero(model.tendon_limited).tolist()
    return [tendon for tendon in limited if closures.is_fixed_tendon(model, tendon)]


def _stops(model: mujoco.MjModel, followers: Indices) -> list[Stop]:
    stops = []
    for joint in followers[model.jnt_limited[followers].astype(bool)]:
        unit = "rad" if model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_HINGE else "m"
        weights = np.eye(model.nq)[model.jnt_qposadr[joint]]
        stops.append(Stop(model.joint(joint).name, unit, weights, *model.jnt_range[joint]))
    for tendon in _limited_tendons(model):
        name = model.tendon(tendon).name or f"tendon {tendon}"
        weights = closures.tendon_weights(model, tendon)
        stops.append(Stop(name, "", weights, *model.tendon_range[tendon]))
    return stops


def _as_table(values: Array) -> Array:
    """Return a copy with one leading axis, as the kernels take it."""
    table = np.array(values, dtype=np.float64, order="C")
    return table.reshape(math.prod(table.shape[:-1]), table.shape[-1])
