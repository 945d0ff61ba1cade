"""A model's equalities as equations in its joint positions, with their derivatives."""

import math
from typing import NamedTuple

import mujoco
import numpy as np

from ..support.arrays import Array, Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    ZERO,
    Mat,
    Vec,
    add,
    compose,
    cross,
    dot,
    mat,
    put,
    rotate,
    scale,
    sub,
    vec,
)
from .chain import HINGE, ancestors, build_chain, place_links, pose_of, rotation_of

_END = np.dtype([("link", "i8"), ("position", "f8", 3), ("rotation", "f8", 9)])

# Two frames share their origin, or their axes too, or have no twist about x between them.
# Each kind is the number of its equations.
CONNECT = 3
WELD = 6
SPIN = 1

CLOSURE = np.dtype(
    [
        ("one", _END),
        ("other", _END),
        ("fork", "i8"),  # the last link that carries both ends
        ("kind", "i8"),
        ("size", "f8"),  # m: a gap this wide counts as much as one radian
    ]
)

_FRAMES = (int(mujoco.mjtEq.mjEQ_CONNECT), int(mujoco.mjtEq.mjEQ_WELD))
_LENGTHS = (int(mujoco.mjtEq.mjEQ_JOINT), int(mujoco.mjtEq.mjEQ_TENDON))
_UNROTATED = np.eye(3).ravel()
_LEAST_SIZE = 0.02  # of the model's extent, for a loop whose joints all lie at its pin


class Equations(NamedTuple):
    """The active equalities of a model. Their rows are those of `closures`, then the couplings.

    Attributes:
        links: the chain that the model's position vector drives.
        closures: a CLOSURE for each connect and each weld, and then any that hold a rod's spin.
        sums: for each coupling, the weights of two sums of the joints' travels from `zero`.
        polynomials: for each coupling, what the first sum is of the second; the constant first.
        zero: the model's reference position.
    """

    links: Records
    closures: Records
    sums: Array
    polynomials: Array
    zero: Array

    @property
    def rows(self) -> int:
        """How many equations there are."""
        return int(self.closures["kind"].sum() + len(self.sums))

    def at(self, qpos: Array) -> tuple[Array, Array]:
        """Return each equation's error, and its derivatives by each entry of `qpos`."""
        errors = np.empty(self.rows)
        slopes = np.empty((len(qpos), self.rows))
        evaluate(self, np.array(qpos), np.empty((len(self.links), 12)), errors, slopes)
        return errors, slopes.T


def model_chain(model: mujoco.MjModel) -> Records:
    """Return the chain whose drivers are the entries of the model's position vector."""
    return build_chain(model, np.eye(model.nq), np.zeros(model.nq))


def read_equations(model: mujoco.MjModel) -> Equations:
    """Return the model's active equalities of frames, of joints and of fixed tendons."""
    links = model_chain(model)
    poses = np.empty((len(links), 12))
    place_links(links, model.qpos0.copy(), poses)
    closures = [_closure(model, index, links, poses) for index in frame_equalities(model)]
    couplings = length_equalities(model)
    return Equations(
        links,
        np.array(closures, CLOSURE),
        np.array([_sums(model, index) for index in couplings]).reshape(-1, 2, model.nq or 1),
        model.eq_data[couplings, :5].copy(),
        model.qpos0.copy(),
    )


def frame_equalities(model: mujoco.MjModel) -> list[int]:
    """Return the active connects and welds."""
    return np.flatnonzero(np.isin(model.eq_type, _FRAMES) & model.eq_active0).tolist()


def length_equalities(model: mujoco.MjModel) -> list[int]:
    """Return the active equalities of joints and of tendons."""
    return np.flatnonzero(np.isin(model.eq_type, _LENGTHS) & model.eq_active0).tolist()


def joined_bodies(model: mujoco.MjModel, equality: int) -> list[int]:
    """Return the two bodies of a connect or a weld."""
    ids = [int(model.eq_obj1id[equality]), int(model.eq_obj2id[equality])]
    by_sites = model.eq_objtype[equality] == mujoco.mjtObj.mjOBJ_SITE
    return model.site_bodyid[ids].tolist() if by_sites else ids


def loop_links(links: Records, one: int, other: int) -> list[int]:
    """Return the links whose joints lie on the way through the tree between two links."""
    return sorted(set(ancestors(links, one)) ^ set(ancestors(links, other)))


def is_fixed_tendon(model: mujoco.MjModel, tendon: int) -> bool:
    """Return whether a tendon's length is a weighted sum of joint positions."""
    return bool(model.wrap_type[model.tendon_adr[tendon]] == mujoco.mjtWrap.mjWRAP_JOINT)


def tendon_weights(model: mujoco.MjModel, tendon: int) -> Array:
    """Return a fixed tendon's length for a unit of each entry of `qpos`."""
    weights = np.zeros(model.nq)
    if is_fixed_tendon(model, tendon):
        wraps = model.tendon_adr[tendon] + np.arange(model.tendon_num[tendon])
        np.add.at(weights, model.jnt_qposadr[model.wrap_objid[wraps]], model.wrap_prm[wraps])
    return weights


def _sums(model: mujoco.MjModel, equality: int) -> Array:
    sums = np.zeros((2, model.nq))
    for side, item in enumerate((model.eq_obj1id[equality], model.eq_obj2id[equality])):
        if item < 0:
            continue
        if model.eq_type[equality] == mujoco.mjtEq.mjEQ_JOINT:
            sums[side, model.jnt_qposadr[item]] = 1.0
        else:
            sums[side] = tendon_weights(model, item)
    return sums


def _closure(model: mujoco.MjModel, equality: int, links: Records, poses: Array) -> Records:
    one, other = joined_bodies(model, equality)
    data = model.eq_data[equality]
    is_weld = model.eq_type[equality] == mujoco.mjtEq.mjEQ_WELD
    if model.eq_objtype[equality] == mujoco.mjtObj.mjOBJ_SITE:
        sites = (model.eq_obj1id[equality], model.eq_obj2id[equality])
        frames = [(model.site_pos[site], rotation_of(model.site_quat[site])) for site in sites]
    elif is_weld:
        frames = [(data[3:6], rotation_of(data[6:10])), (data[:3], _UNROTATED)]
    else:
        frames = [(data[:3], _UNROTATED), (data[3:6], _UNROTATED)]

    def in_base(link: int, point: Array) -> Array:
        return poses[link, :3] + poses[link, 3:].reshape(3, 3) @ point

    pin = in_base(one, frames[0][0])
    pivots = [in_base(link, links["anchor"][link]) for link in loop_links(links, one, other)]
    size = max([_LEAST_SIZE * model.stat.extent, *(math.dist(pin, pivot) for pivot in pivots)])
    fork = max(set(ancestors(links, one)) & set(ancestors(links, other)), default=0)
    kind = WELD if is_weld and data[10] != 0.0 else CONNECT  # that figure is its torquescale
    return np.array(((one, *frames[0]), (other, *frames[1]), fork, kind, size), CLOSURE)


@helper
def _frame_of(end: Records, poses: Array) -> tuple[Vec, Mat]:
    position, rotation = pose_of(poses, end.link)
    return add(position, rotate(rotation, vec(end.position))), compose(rotation, mat(end.rotation))


@helper
def _twist(one: Mat, other: Mat) -> Vec:
    """Return the axis of the turn from `other` to `one`, times twice the sine of half its angle."""
    sine = ZERO
    trace = 0.0
    for column in range(3):
        start = (other[0][column], other[1][column], other[2][column])
        end = (one[0][column], one[1][column], one[2][column])
        sine = add(sine, cross(start, end))
        trace += dot(start, end)
    if trace < -1.0 + 1e-9:  # half a turn, whose sine hides it
        return (2.0, 0.0, 0.0)
    return scale(sine, 1.0 / math.sqrt(1.0 + trace))


@helper
def _motion_by(links: Records, poses: Array, index: int, point: Vec) -> tuple[Vec, Vec]:
    """Return the velocity of a point, and the angular velocity, for a unit speed of one joint."""
    link = links[index]
    position, rotation = pose_of(poses, index)
    axis = rotate(rotation, vec(link.axis))
    if link.kind != HINGE:
        return axis, ZERO
    pivot = add(position, rotate(rotation, vec(link.anchor)))
    return cross(axis, sub(point, pivot)), axis


@kernel
def _evaluate_closure(
    links: Records, poses: Array, closure: Records, row: int, errors: Array, slopes: Array
) -> None:
    """Fill the equations of one closure, which begin at `row`."""
    one, one_axes = _frame_of(closure.one, poses)
    other, other_axes = _frame_of(closure.other, poses)
    twist = _twist(one_axes, other_axes)
    spin_slope = ZERO  # of the twist about x, by the angular velocity
    if closure.kind == SPIN:
        along = rotate(other_axes, (1.0, 0.0, 0.0))
        half_cosine = math.sqrt(max(1.0 - dot(twist, twist) / 4, 0.0))
        spin_slope = add(scale(along, half_cosine), scale(cross(twist, along), 0.5))
        errors[row] = dot(twist, along)
    else:
        put(errors, row, scale(sub(one, other), 1.0 / closure.size))
    if closure.kind == WELD:
        put(errors, row + 3, twist)
    for index, point, sign in ((closure.one.link, one, 1.0), (closure.other.link, other, -1.0)):
        while index != closure.fork:
            if links[index].driver >= 0:
                linear, angular = _motion_by(links, poses, index, point)
                by_joint = slopes[links[index].driver]
                if closure.kind == SPIN:
                    by_joint[row] = dot(angular, spin_slope)
                else:
                    put(by_joint, row, scale(linear, sign / closure.size))
                if closure.kind == WELD:
                    put(by_joint, row + 3, scale(angular, sign))
            index = links[index].parent


@kernel
def evaluate(equations: Equations, qpos: Array, poses: Array, errors: Array, slopes: Array) -> None:
    """Fill each equation's error, and a row of `slopes` for each entry of `qpos`."""
    links, closures, sums, polynomials, zero = equations
    place_links(links, qpos, poses)
    slopes[:] = 0.0
    row = 0
    for closure in closures:
        _evaluate_closure(links, poses, closure, row, errors, slopes)
        row += closure.kind
    for coupling in range(len(sums)):
        first = 0.0
        second = 0.0
        for entry in range(len(qpos)):
            first += sums[coupling, 0, entry] * (qpos[entry] - zero[entry])
            second += sums[coupling, 1, entry] * (qpos[entry] - zero[entry])
        value = 0.0
        slope = 0.0
        for power in range(4, -1, -1):  # Horner's rule
            slope = slope * second + value
            value = value * second + polynomials[coupling, power]
        errors[row] = first - value
        for entry in range(len(qpos)):
            slopes[entry, row] = sums[coupling, 0, entry] - slope * sums[coupling, 1, entry]
        row += 1
