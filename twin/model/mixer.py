"""The mixer, which spreads six axes of thrust over a vehicle's thrusters."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, finite
from ..support.errors import InputError
from .config import RobotConfig
from .mixer_inverse import invert, thrust_for
from .thrust_curves import Curve, thruster_curve
from .vehicle_config import AXES

# An axis on which the thrusters have less than this share of their best authority is not served.
_LEAST_AUTHORITY = 0.02
_SHORTEST_LEVER = 0.01  # m
_ROUNDING = 1e-6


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

    def __init__(
        self, config: RobotConfig, origins: Array, rotations: Array, centre: Array
    ) -> None:
        """Take the pose of each thruster's link and the centre of mass, in the base's frame."""
        thrusters = config.thrusters
        self.names = tuple(thruster.name for thruster in thrusters)
        stated = {curve.name: curve for curve in config.thrust_curves}
        self.curves: list[Curve] = []
        for thruster in thrusters:
            curve = thruster_curve(thruster, stated[thruster.curve], config.vehicle.voltage)
            self.curves.append(curve._replace(forces=thruster.scale * curve.forces))

        positions = np.matvec(rotations, [thruster.position for thruster in thrusters])
        positions += origins
        directions = np.matvec(rotations, [thruster.direction for thruster in thrusters])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        self.allocation: Array = np.hstack([directions, np.cross(positions, directions)]).T

        self.is_derived = thrusters[0].mix is None
        if self.is_derived:
            self.table = _derived_table(positions - centre, directions, self.curves)
        else:
            self.table = np.array([thruster.mix for thruster in thrusters])
        self.unmixing: Array = np.linalg.pinv(self.table)
        self.groups = np.unique([thruster.group for thruster in thrusters], return_inverse=True)[1]
        served = self.table.any(axis=0)
        self.unserved = tuple(axis for axis, used in zip(AXES, served, strict=True) if not used)
        self._same_group = self.groups[:, None] == self.groups
        self._inverse = invert(self.table, self.allocation, self._same_group, self.curves)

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
        """Return the six axes of thrust that give a steady wrench, allowing for the dead bands.

        The parts of the wrench on `unserved` axes are ignored. If a group of thrusters cannot give
        its parts, they shrink together, so they keep their direction.
        """
        wanted = _six(wrench, "wrench")
        thrust = thrust_for(self._inverse, wanted.reshape(-1, len(AXES)))
        return thrust.clip(-1.0, 1.0).reshape(wanted.shape)


def _six(values: ArrayLike, what: str) -> Array:
    array = finite(values, what)
    if array.shape[-1:] != (len(AXES),):
        raise InputError(f"{what} has shape {array.shape}; it needs six numbers: {', '.join(AXES)}")
    return array


def _derived_table(levers: Array, directions: Array, curves: list[Curve]) -> Array:
    """Return the table that gives each axis its pure wrench, with the least effort.

    `levers` (m) run from the centre of mass to the thrusters.
    """
    # The lever (m) at which a torque counts as much as a force.
    typical_lever = max(np.sqrt(np.mean(np.sum(levers**2, axis=1))), _SHORTEST_LEVER)
    wrenches = np.hstack([directions, np.cross(levers, directions) / typical_lever])
    authority = wrenches.T * [np.ptp(curve.forces) for curve in curves]
    served = _best_served(authority)
    shares = np.linalg.pinv(authority[served])
    shares /= abs(shares).max(axis=0)
    table = np.zeros((len(curves), len(AXES)))
    table[:, served] = [_commands_for(*pair) for pair in zip(shares, curves, strict=True)]
    return table


def _best_served(authority: Array) -> list[int]:
    """Choose axes that can be served apart from one another, the strongest first.

    `authority` holds each thruster's wrench at full command. An axis that is left out may still
    move with another, as pitch does with surge when a lone thruster is below the centre of mass.
    """
    floor = _LEAST_AUTHORITY * np.linalg.norm(authority, axis=1).max()
    left = authority.copy()
    served = []
    while (lengths := np.linalg.norm(left, axis=1)).max() > floor:
        axis = int(lengths.argmax())
        served.append(axis)
        unit = left[axis] / lengths[axis]
        left -= np.outer(left @ unit, unit)
    return served


def _commands_for(shares: Array, curve: Curve) -> Array:
    """Return the commands for shares of full force, on the mean of the curve's two sides."""
    commands = np.unique(abs(curve.commands))
    forces = np.maximum.accumulate(curve.force(commands) - curve.force(-commands))
    sizes = np.interp(abs(shares) * forces[-1], forces, commands)
    return np.where(abs(shares) > _ROUNDING, np.copysign(sizes, shares), 0.0)
