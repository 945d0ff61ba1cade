"""The mixer, which spreads six axes of thrust over a vehicle's thrusters."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, finite
from ..support.errors import InputError
from .config import RobotConfig
from .thrust_curves import thruster_curve
from .vehicle_config import AXES

# A direction in which the thrusters have less than this share of their best authority is not used.
_LEAST_AUTHORITY = 0.02
_ROUNDING = 1e-9
_INVERSE_ROUNDS = 12


class Mixer:
    """Turns six axes of thrust into a command for each thruster. Get it from `robot.mixer`.

    The axes are surge, sway, heave, roll, pitch and yaw: along and about the base's x, y and z.
    A wrench is three forces (N) and three torques (N·m) in that order, about the base's origin.
    All arguments may have leading axes.

    Attributes:
        names: the thrusters, in the order of every array.
        table: thrusters × 6, each thruster's command for a unit of each axis.
        unmixing: 6 × thrusters, the axes that come nearest to giving a set of commands.
        groups: the number of each thruster's group.
        allocation: 6 × thrusters, the wrench of one newton from each, with the joints at home.
        curves: each thruster's force (N) along its direction, at the vehicle's voltage.
        is_derived: whether the table comes from the geometry, since `robot.toml` states none.
        unserved: the axes that the table gives to no thruster.
    """

    def __init__(self, config: RobotConfig, link_poses: Array) -> None:
        """`link_poses` holds the 4 × 4 pose of each thruster's link in the base's frame."""
        thrusters = config.thrusters
        self.names = tuple(thruster.name for thruster in thrusters)
        stated = {curve.name: curve for curve in config.thrust_curves}
        self.curves = []
        for thruster in thrusters:
            curve = thruster_curve(thruster, stated[thruster.curve], config.vehicle.voltage)
            self.curves.append(curve._replace(forces=thruster.scale * curve.forces))

        rotations = link_poses[:, :3, :3]
        positions = np.matvec(rotations, [thruster.position for thruster in thrusters])
        positions += link_poses[:, :3, 3]
        directions = np.matvec(rotations, [thruster.direction for thruster in thrusters])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        self.allocation: Array = np.hstack([directions, np.cross(positions, directions)]).T
        # The lever (m) at which a torque counts as much as a force.
        lever = np.sqrt(np.mean(np.sum(positions**2, axis=1))) or 1.0
        self._weights = np.repeat([1.0, 1.0 / lever], 3)

        self.is_derived = thrusters[0].mix is None
        if self.is_derived:
            strengths = np.array([np.ptp(curve.forces) / 2 for curve in self.curves])
            self.table = _derived_table(self._weights[:, None] * self.allocation * strengths)
        else:
            self.table = np.array([thruster.mix for thruster in thrusters])
        self.unmixing: Array = np.linalg.pinv(self.table)
        self.groups = np.unique([thruster.group for thruster in thrusters], return_inverse=True)[1]
        served = self.table.any(axis=0)
        self.unserved = tuple(axis for axis, used in zip(AXES, served, strict=True) if not used)
        self._same_group = self.groups[:, None] == self.groups

    def outputs(self, thrust: ArrayLike) -> Array:
        """Return each thruster's command, from -1 to 1, for six axes that are limited likewise.

        Where a sum passes 1, its whole group is divided by it, which keeps the group's proportions.
        """
        sums = np.clip(_six(thrust, "thrust"), -1.0, 1.0) @ self.table.T
        peaks = (abs(sums)[..., None, :] * self._same_group).max(axis=-1)
        return sums / np.maximum(peaks, 1.0)

    def forces(self, thrust: ArrayLike) -> Array:
        """Return each thruster's steady force (N) along its direction, under water."""
        outputs = np.moveaxis(self.outputs(thrust), -1, 0)
        pairs = zip(self.curves, outputs, strict=True)
        return np.stack([curve.force(output) for curve, output in pairs], axis=-1)

    def wrench(self, thrust: ArrayLike) -> Array:
        """Return the steady wrench that six axes of thrust give, under water."""
        return self.forces(thrust) @ self.allocation.T

    def thrust_for(self, wrench: ArrayLike) -> Array:
        """Return the six axes of thrust whose steady wrench is nearest to this one."""
        forces = _six(wrench, "wrench") @ np.linalg.pinv(self.allocation).T
        pairs = zip(self.curves, np.moveaxis(forces, -1, 0), strict=True)
        outputs = np.stack([curve.command(force) for curve, force in pairs], axis=-1)
        return np.clip(outputs @ self.unmixing.T, -1.0, 1.0)


def _six(values: ArrayLike, what: str) -> Array:
    array = finite(values, what)
    if array.shape[-1:] != (len(AXES),):
        raise InputError(f"{what} has shape {array.shape}; it needs six numbers: {', '.join(AXES)}")
    return array


def _derived_table(authority: Array) -> Array:
    """Return the table that serves each axis with the least effort, and with no other axis.

    `authority` holds each thruster's wrench at full command. Where the axes cannot all be served
    apart, the ones that the thrusters serve best are chosen, and the others are left to follow.
    """
    table = np.zeros(authority.shape[::-1])
    floor = _LEAST_AUTHORITY * np.linalg.norm(authority, axis=1).max()
    left = authority.copy()
    served = []
    while (lengths := np.linalg.norm(left, axis=1)).max() > floor:
        axis = int(lengths.argmax())
        served.append(axis)
        unit = left[axis] / lengths[axis]
        left -= np.outer(left @ unit, unit)
    columns = np.linalg.pinv(authority[served])
    table[:, served] = columns / abs(columns).max(axis=0)
    return np.where(abs(table) > _ROUNDING, table, 0.0)
