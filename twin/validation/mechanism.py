"""The judge's own kinematics: where a model's bodies are, and what a load does to its joints.

It reads the constants of a compiled model, and calls neither MuJoCo nor the twin's kinematics.
Every array has a row for each sample, and vectors are in world axes.
"""

from collections.abc import Iterable
from typing import NamedTuple

import mujoco
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..support.arrays import Array

FREE = int(mujoco.mjtJoint.mjJNT_FREE)
HINGE = int(mujoco.mjtJoint.mjJNT_HINGE)


class Frame(NamedTuple):
    """An origin (m), and axes as the columns of a matrix."""

    origin: Array
    axes: Array

    def point(self, offset: ArrayLike) -> Array:
        """Return where a point that is fixed in this frame is."""
        return self.origin + np.matvec(self.axes, np.asarray(offset))

    def child(self, offset: ArrayLike, quaternion: ArrayLike) -> Frame:
        """Return a frame that is fixed in this one."""
        return Frame(self.point(offset), self.axes @ turn_of(quaternion))


class Twist(NamedTuple):
    """The velocity (m/s) of a frame's origin, and its spin (rad/s)."""

    velocity: Array
    spin: Array


class Load(NamedTuple):
    """A force (N) at a point of a body, and a moment (N·m).

    Attributes:
        cancelled: the size (N·m) of parts of the moment that cancel, which limits its precision.
    """

    body: int
    point: Array
    force: Array
    moment: Array | float = 0.0
    cancelled: Array | float = 0.0


def turn_of(quaternion: ArrayLike) -> Array:
    """Return the rotation matrix of a quaternion w, x, y, z."""
    return Rotation.from_quat(np.array(quaternion, float), scalar_first=True).as_matrix()


def twist_between(start: Frame, end: Frame, duration: float) -> Twist:
    """Return the steady motion that takes a frame from `start` to `end` in a short time (s)."""
    turn = end.axes @ start.axes.mT
    twice_sine = (turn - turn.mT)[:, (2, 0, 1), (1, 2, 0)]
    return Twist((end.origin - start.origin) / duration, twice_sine / (2 * duration))


class Pose:
    """A model at each row of `qpos`.

    Attributes:
        model, qpos: as they were given.
        frames: each body's.
    """

    def __init__(self, model: mujoco.MjModel, qpos: Array) -> None:
        self.model = model
        self.qpos = qpos
        count = len(qpos)
        self.frames = [Frame(np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1)))]
        # For a unit speed of each freedom: the spin, and the velocity at the world's origin.
        self._spins = np.zeros((count, model.nv, 3))
        self._velocities = np.zeros((count, model.nv, 3))
        self._moves = np.zeros((model.nbody, model.nv))  # 1 where a freedom moves a body
        for body in range(1, model.nbody):
            parent = model.body_parentid[body]
            frame = self.frames[parent].child(model.body_pos[body], model.body_quat[body])
            self._moves[body] = self._moves[parent] + (model.dof_bodyid == body)
            if model.body_jntnum[body]:
                frame = self._through_joint(frame, model.body_jntadr[body])
            self.frames.append(frame)

    def site(self, site: int) -> Array:
        """Return where a site is (m)."""
        return self.frames[self.model.site_bodyid[site]].point(self.model.site_pos[site])

    def efforts(self, loads: Iterable[Load]) -> Array:
        """Return the effort that loads put on each freedom, by virtual work."""
        total = np.zeros(self._spins.shape[:2])
        for load in loads:
            about_origin = np.cross(load.point, load.force) + load.moment
            work = np.matvec(self._velocities, load.force) + np.matvec(self._spins, about_origin)
            total += self._moves[load.body] * work
        return total

    def gross_efforts(self, loads: Iterable[Load]) -> Array:
        """Return what the efforts would be if nothing cancelled: the scale of their errors."""
        total = np.zeros(self._spins.shape[:2])
        turns = np.linalg.norm(self._spins, axis=2)
        for load in loads:
            levers = self._velocities + np.cross(self._spins, load.point[:, None])
            force = np.linalg.norm(load.force + 0 * load.point, axis=1)
            moment = np.linalg.norm(load.moment + 0 * load.point, axis=1) + load.cancelled
            gross = np.linalg.norm(levers, axis=2) * force[:, None] + turns * moment[:, None]
            total += self._moves[load.body] * gross
        return total

    def speeds_to(self, end: Pose, duration: float) -> Array:
        """Return the speed of each freedom on the way to another pose."""
        model = self.model
        speeds = (end.qpos - self.qpos)[:, model.jnt_qposadr[model.dof_jntid]] / duration
        for joint in np.flatnonzero(model.jnt_type == FREE):
            body = model.jnt_bodyid[joint]
            first = model.jnt_dofadr[joint]
            velocity, spin = twist_between(self.frames[body], end.frames[body], duration)
            speeds[:, first : first + 3] = velocity
            speeds[:, first + 3 : first + 6] = np.vecmat(spin, self.frames[body].axes)
        return speeds

    def _through_joint(self, frame: Frame, joint: int) -> Frame:
        """Return a body's frame once its joint has moved, and note how that joint moves it."""
        model = self.model
        address = model.jnt_qposadr[joint]
        dof = model.jnt_dofadr[joint]
        if model.jnt_type[joint] == FREE:
            origin, quaternion = np.split(self.qpos[:, address : address + 7], [3], axis=1)
            axes = turn_of(quaternion)
            self._velocities[:, dof : dof + 3] = np.eye(3)
            self._spins[:, dof + 3 : dof + 6] = axes.mT
            self._velocities[:, dof + 3 : dof + 6] = np.cross(origin[:, None], axes.mT)
            return Frame(origin, axes)
        travel = self.qpos[:, address, None] - model.qpos0[address]
        axis = frame.axes @ model.jnt_axis[joint]
        if model.jnt_type[joint] != HINGE:
            self._velocities[:, dof] = axis
            return Frame(frame.origin + travel * axis, frame.axes)
        pivot = frame.point(model.jnt_pos[joint])
        self._spins[:, dof] = axis
        self._velocities[:, dof] = np.cross(pivot, axis)
        axes = Rotation.from_rotvec(travel * axis).as_matrix() @ frame.axes
        return Frame(pivot - axes @ model.jnt_pos[joint], axes)
