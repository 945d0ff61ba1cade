"""A floating base: its state in body axes, to and from MuJoCo's free joint."""

import mujoco
import numpy as np

from ..plant import BaseState
from ..support.arrays import Array, Indices, shaped
from ..support.compiled import helper, kernel
from ..support.errors import InputError
from ..support.vectors import Vec, add, cross, put, scale, vec

FARTHEST = 1e8  # m from the origin; a position is still held there to 15 nm
_CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])
_LEAST_NORM = 1e-6  # a quaternion that is any shorter is rounding error, and no rotation


class FloatingBase:
    """The free joint that carries a robot. Any other free joint is that of a loose object.

    MuJoCo keeps the joint's linear velocity in world axes, and its spin in body axes.

    Attributes:
        pose: the joint's seven entries of `qpos`.
        dofs: the joint's six entries of `qvel`.
    """

    def __init__(self, model: mujoco.MjModel, joint: int) -> None:
        first_position = int(model.jnt_qposadr[joint])
        first_dof = int(model.jnt_dofadr[joint])
        self._position = slice(first_position, first_position + 3)
        self._quaternion = slice(first_position + 3, first_position + 7)
        self._velocity = slice(first_dof, first_dof + 3)
        self._spin = slice(first_dof + 3, first_dof + 6)
        self.pose = slice(first_position, first_position + 7)
        self.dofs = slice(first_dof, first_dof + 6)
        self._joints_on_board = model.body_rootid[model.jnt_bodyid] == model.jnt_bodyid[joint]

    def carries(self, joints: Indices) -> bool:
        """Return whether any of these joints, by id, rides on the base."""
        return bool(self._joints_on_board[joints].any())

    def read(self, qpos: Array, qvel: Array) -> BaseState:
        """Return the base's state, in new arrays with a row for each row of `qpos` and `qvel`."""
        quaternion = qpos[:, self._quaternion].copy()
        return BaseState(
            position=qpos[:, self._position].copy(),
            quaternion=quaternion,
            velocity=_rotated(quaternion * _CONJUGATE, qvel[:, self._velocity]),
            spin=qvel[:, self._spin].copy(),
        )

    def write(self, base: BaseState, qpos: Array, qvel: Array) -> None:
        """Write a state that `checked_base` has returned into rows of `qpos` and `qvel`."""
        qpos[:, self._position] = base.position
        qpos[:, self._quaternion] = base.quaternion
        qvel[:, self._velocity] = _rotated(base.quaternion, base.velocity)
        qvel[:, self._spin] = base.spin


def find_floating_base(model: mujoco.MjModel) -> FloatingBase | None:
    """Return the free joint at the root of the tree that has the tool, if there is one."""
    root = model.body_rootid[model.site("tool").bodyid[0]]
    joint = int(model.body_jntadr[root])
    if joint < 0 or model.jnt_type[joint] != mujoco.mjtJoint.mjJNT_FREE:
        return None
    return FloatingBase(model, joint)


def checked_base(base: object, count: int, top_speed: float) -> BaseState:
    """Return a user's state with `count` rows in each part, and with unit quaternions."""
    if not isinstance(base, BaseState):
        raise InputError(
            "base must be a BaseState(position, quaternion, velocity, spin), "
            f"not a {type(base).__name__}"
        )
    position = shaped(base.position, (count, 3), "base.position")
    quaternion = shaped(base.quaternion, (count, 4), "base.quaternion")
    velocity = shaped(base.velocity, (count, 3), "base.velocity")
    spin = shaped(base.spin, (count, 3), "base.spin")
    _require_below(position, FARTHEST, "base.position", "m")
    _require_below(velocity, top_speed, "base.velocity", "m/s")
    _require_below(spin, top_speed, "base.spin", "rad/s")
    norms = np.hypot.reduce(quaternion, axis=1, keepdims=True)
    for row in np.flatnonzero(norms < _LEAST_NORM):
        place = f" in row {row}" if np.ndim(base.quaternion) > 1 else ""
        raise InputError(
            f"base.quaternion is zero{place}, which is no rotation. "
            "Its order is w, x, y, z, and a level base has (1, 0, 0, 0)"
        )
    return BaseState(position, quaternion / norms, velocity, spin)


def _require_below(vectors: Array, limit: float, what: str, unit: str) -> None:
    greatest = np.hypot.reduce(vectors, axis=1).max(initial=0.0)
    if greatest >= limit:
        raise InputError(
            f"{what} has a magnitude of {greatest:g} {unit}; it must be below {limit:g} {unit}"
        )


def _rotated(quaternions: Array, vectors: Array) -> Array:
    """Return each vector turned by its unit quaternion."""
    turned = np.array(vectors, order="C")
    _rotate_rows(np.ascontiguousarray(quaternions), turned)
    return turned


@kernel
def _rotate_rows(quaternions: Array, vectors: Array) -> None:
    for row, quaternion in enumerate(quaternions):
        put(vectors[row], 0, turned_by(quaternion[0], vec(quaternion, 1), vec(vectors[row])))


@helper
def turned_by(scalar: float, axis: Vec, vector: Vec) -> Vec:
    """Return a vector turned by a unit quaternion, which is given in its two parts."""
    twice_cross = scale(cross(axis, vector), 2.0)
    return add(add(vector, scale(twice_cross, scalar)), cross(axis, twice_cross))
