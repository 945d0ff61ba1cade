"""A thruster's force for each command, as straight lines between points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.compiled import helper
from ..support.errors import InputError
from .vehicle_config import ThrustCurve, Thruster

# Straight pieces on each side of a quadratic law. They err by under 4e-6 of the full force.
_QUADRATIC_PIECES = 256


class Curve(NamedTuple):
    """Forces (N) at commands that rise from -1 to 1. Between them the curve is straight."""

    commands: Array
    forces: Array

    def force(self, command: ArrayLike) -> Array:
        """Return the steady force (N) for a command."""
        return np.interp(np.asarray(command, float), self.commands, self.forces)

    def reversed(self) -> Curve:
        """Return the curve of the same propeller, fitted the other way round."""
        return Curve(-self.commands[::-1], -self.forces[::-1])


def thruster_curve(thruster: Thruster, curve: ThrustCurve, voltage: float | None) -> Curve:
    """Return the force along a thruster's direction, before its `scale`."""
    points = curve_at(curve, voltage)
    return points.reversed() if thruster.reversed else points


def curve_at(curve: ThrustCurve, voltage: float | None) -> Curve:
    """Return a curve at a voltage (V). At each command, the force is linear between two rows."""
    if curve.law != "table":
        return _law(curve)
    rows = [_row(curve, row) for row in range(len(curve.forces))]
    if voltage is None or not curve.voltages:
        return rows[0]
    require_measured(curve, np.array([voltage]))
    commands = np.unique(np.concatenate([row.commands for row in rows]))
    weights = [np.interp(voltage, curve.voltages, unit) for unit in np.eye(len(rows))]
    return Curve(commands, np.array(weights) @ [row.force(commands) for row in rows])


def require_measured(curve: ThrustCurve, voltages: Array) -> None:
    """Refuse voltages (V) outside those at which a curve was measured."""
    lowest = curve.voltages[0]
    highest = curve.voltages[-1]
    for voltage in voltages[(voltages < lowest) | (voltages > highest)]:
        raise InputError(
            f"The curve {curve.name!r} was measured from {lowest:g} to {highest:g} V, "
            f"so it says nothing of {voltage:g} V"
        )


def _row(curve: ThrustCurve, row: int) -> Curve:
    """Return a measured row, with the edges of its dead band among its points."""
    low, high = curve.dead_band(row)
    points = dict(zip(curve.commands, curve.forces[row], strict=True))
    points |= dict.fromkeys((low, 0.0, high), 0.0)
    return Curve(*np.array(sorted(points.items())).T)


def _law(curve: ThrustCurve) -> Curve:
    low, high = curve.dead_band(0)
    ahead = curve.ahead or 0.0
    astern = ahead if curve.astern is None else curve.astern
    is_quadratic = curve.law == "quadratic"
    travel = np.linspace(0.0, 1.0, _QUADRATIC_PIECES + 1 if is_quadratic else 2)
    shares = travel**2 if is_quadratic else travel
    commands = np.concatenate([low - (1 + low) * travel, [0.0], high + (1 - high) * travel])
    forces = np.concatenate([-astern * shares, [0.0], ahead * shares])
    commands, kept = np.unique(commands, return_index=True)
    return Curve(commands, forces[kept])


@helper
def bracket(points: Array, value: float) -> tuple[int, float]:
    """Return the piece between rising points that holds a value, and how far along it that is."""
    left = 0
    right = len(points) - 1
    while right - left > 1:
        middle = (left + right) // 2
        if points[middle] <= value:
            left = middle
        else:
            right = middle
    return left, (value - points[left]) / (points[right] - points[left])
