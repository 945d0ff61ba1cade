"""Weight and buoyancy of a floating robot, in the axes of its base."""

import itertools
from typing import NamedTuple

import mujoco
import numpy as np

from ...collision.self_collision import solid_geoms
from ...kinematics.chain import link_poses
from ...model.config import GRAVITY
from ...model.robot import Robot
from ...support.arrays import Array
from .models import base_body

_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


class Lift(NamedTuple):
    """Vertical forces on a level vehicle, summed. Buoyancy is positive and weight is negative.

    Attributes:
        force: N, upwards.
        first_moment: N·m, the sum of each force times its position in the base's frame. Its x and
            y overturn the vehicle, and its z is the righting moment for each radian of tilt.
    """

    force: float
    first_moment: Array

    def about(self, point: Array) -> Array:
        """Return the first moment about another point than the base's origin."""
        return self.first_moment - self.force * point

    def plus(self, force: float, point: Array) -> Lift:
        """Return the sum with one more force."""
        return Lift(self.force + force, self.first_moment + force * point)


def lift(robot: Robot, q: Array, density: float) -> Lift:
    """Return the lift of all that the base carries, with a first moment for each row of `q`."""
    model = robot.model
    on_board = model.body_rootid == base_body(robot)
    forces = -GRAVITY * model.body_mass * on_board
    moments = forces[:, None] * model.body_ipos
    for hull in robot.config.hulls:
        body = model.body(hull.link).id
        buoyancy = density * GRAVITY * hull.volume * on_board[body]
        forces[body] += buoyancy
        moments[body] += buoyancy * np.array(hull.centre)
    poses = poses_on_base(robot, q)
    each = np.matvec(poses[..., :3, :3], moments) + forces[:, None] * poses[..., :3, 3]
    return Lift(float(forces.sum()), each.sum(axis=-2))


def poses_on_base(robot: Robot, q: Array) -> Array:
    """Return every body's 4 × 4 pose in the frame of the floating base, in the order of ids."""
    rows, batch = robot.joint_rows(q, "q")
    coordinates = robot.coordinates(rows)
    count = robot.model.nbody
    poses = np.array([link_poses(robot.links, coordinates, body) for body in range(count)])
    on_base = np.linalg.inv(poses[base_body(robot)]) @ poses
    return on_base.swapaxes(0, 1).reshape(*batch, count, 4, 4)


def centre_of_mass(vehicle: Robot) -> Array:
    """Return the centre of mass (m) at home, in the base's frame."""
    weight = lift(vehicle, vehicle.home, density=0.0)
    return weight.first_moment / weight.force


def extent(vehicle: Robot) -> Array:
    """Return the lowest and highest corner (m) of a box round the base and what is fixed to it."""
    model = vehicle.model
    base = base_body(vehicle)
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    rigid = model.body_weldid == base
    geoms = [geom for geom in solid_geoms(model) if rigid[model.geom_bodyid[geom]]]
    clouds = []
    for geom in geoms or np.flatnonzero(rigid[model.geom_bodyid]).tolist():
        points = _geom_points(model, geom) @ data.geom_xmat[geom].reshape(3, 3).T
        offsets = points + data.geom_xpos[geom] - data.xpos[base]
        clouds.append(offsets @ data.xmat[base].reshape(3, 3))
    if not clouds:
        largest = max(vehicle.config.hulls, key=lambda hull: hull.volume)
        clouds.append(largest.centre + _CORNERS * largest.size / 2)
    corners = np.concatenate(clouds)
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _geom_points(model: mujoco.MjModel, geom: int) -> Array:
    """Return points, in a geom's own frame, whose hull holds it."""
    if model.geom_type[geom] != mujoco.mjtGeom.mjGEOM_MESH:
        return model.geom_aabb[geom, :3] + _CORNERS * model.geom_aabb[geom, 3:]
    mesh = model.geom_dataid[geom]
    first = model.mesh_vertadr[mesh]
    return model.mesh_vert[first : first + model.mesh_vertnum[mesh]]
