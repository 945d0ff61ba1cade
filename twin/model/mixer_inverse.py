"""Finding the axes of thrust that give a wanted wrench.

Eight thrusters may follow six axes, so their curves cannot be inverted one by one, and Newton's
method stalls on the edge of a dead band. This is the splitting of Douglas and Rachford (1956).
It goes back and forth between the points on the thrusters' curves, and the commands and forces
that fit the mixer's table and the wrench. A point is found by its `place`, the sum of its command
and its force in the thruster's own unit, which rises even where the curve is level.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Mask
from ..support.compiled import helper, kernel
from ..support.vectors import clamp, inner
from .thrust_curves import Curve, bracket

_FORCE_UNIT = 0.3  # of a thruster's full force: about the slope of a curve near its dead band
_RELAXATION = 0.8  # 0.5 is the plain method, and at 1 it need not converge
_TOLERANCE = 1e-6  # in commands
_FARTHEST = 1e6  # times a full command
_MOST_STEPS = 1000
_MOST_SHRINKS = 12


class Inverse(NamedTuple):
    """A mixer as the kernel takes it. Forces are in each thruster's own unit.

    Attributes:
        table: thrusters × 6, each thruster's command for a unit of each axis.
        feels: 6 × thrusters, whether a thruster is in a group that the axis drives.
        per_wrench: 6 × 6, the axes that would give a wrench if each force equalled its command.
        per_shortfall: 6 × thrusters, the axes that make up for a force less than its command.
        places, commands: thrusters × points, the curves.
    """

    table: Array
    feels: Mask
    per_wrench: Array
    per_shortfall: Array
    places: Array
    commands: Array


def invert(table: Array, allocation: Array, same_group: Mask, curves: list[Curve]) -> Inverse:
    """Prepare a mixer for `thrust_for`. Only the parts of a wrench on its own axes will count."""
    units = _FORCE_UNIT * np.array([np.ptp(curve.forces) / 2 for curve in curves])
    wrenches = table.any(axis=0)[:, None] * allocation * units
    per_wrench = np.linalg.pinv(wrenches @ table, rtol=1e-9)
    commands, forces = _rising(curves)
    return Inverse(
        table=table,
        feels=(table != 0).T @ same_group,
        per_wrench=per_wrench,
        per_shortfall=per_wrench @ wrenches,
        places=commands + forces / units[:, None],
        commands=commands,
    )


def thrust_for(inverse: Inverse, wrenches: Array) -> Array:
    """Return six axes for each row of wrenches. A group that would saturate has its part shrunk."""
    thrusts = np.zeros(wrenches.shape)
    scratch = np.empty((2, len(inverse.table)))
    _solve_rows(*inverse, wrenches.copy(), thrusts, np.empty(6), *scratch)
    return thrusts


def _rising(curves: list[Curve]) -> tuple[Array, Array]:
    """Return commands and forces (N), as thrusters × points, without any dip that was measured.

    Beyond full command the force is proportional, so a command of 2 means twice too much force.
    """
    points = max(len(curve.commands) for curve in curves) + 2
    commands = np.empty((len(curves), points))
    forces = np.empty_like(commands)
    for row, curve in enumerate(curves):
        ahead = np.maximum.accumulate(curve.forces[curve.commands >= 0])
        astern = np.minimum.accumulate(curve.forces[curve.commands < 0][::-1])[::-1]
        beyond = 2.0 + np.arange(points - len(curve.commands) - 1)
        commands[row] = np.concatenate([[-2.0], curve.commands, beyond])
        forces[row] = np.concatenate([[2 * astern[0]], astern, ahead, ahead[-1] * beyond])
    return commands, forces


@helper
def _command_at(places: Array, commands: Array, place: float) -> float:
    """Interpolate a curve, whose first and last pieces go on for ever."""
    left, along = bracket(places, place)
    return commands[left] + along * (commands[left + 1] - commands[left])


@helper
def _solve(mixer: Inverse, wrench: Array, thrust: Array, places: Array, shortfalls: Array) -> None:
    """Fill `thrust` with the axes that give a wrench, starting from the thrusters' `places`."""
    for _ in range(_MOST_STEPS):
        for thruster, place in enumerate(places):
            command = _command_at(mixer.places[thruster], mixer.commands[thruster], place)
            shortfalls[thruster] = 2.0 * command - place
        for axis in range(6):
            thrust[axis] = inner(mixer.per_wrench[axis], wrench)
            thrust[axis] += inner(mixer.per_shortfall[axis], shortfalls)
        worst_gap = 0.0
        for thruster, place in enumerate(places):
            command = 0.5 * (place + shortfalls[thruster])
            gap = inner(mixer.table[thruster], thrust) - command
            places[thruster] = clamp(place + 2.0 * _RELAXATION * gap, -_FARTHEST, _FARTHEST)
            worst_gap = max(worst_gap, abs(gap))
        if worst_gap < _TOLERANCE:
            return


@helper
def _find_overloads(mixer: Inverse, thrust: Array, overloads: Array) -> bool:
    """Fill in how many times too much is asked of each axis's groups. Return whether any is."""
    is_overloaded = False
    for axis in range(6):
        overloads[axis] = 1.0
    for thruster, mix in enumerate(mixer.table):
        load = abs(inner(mix, thrust))
        for axis in range(6):
            if mix[axis] != 0.0:
                load = max(load, abs(thrust[axis]))
        is_overloaded |= load > 1.0 + 10 * _TOLERANCE
        for axis in range(6):
            if mixer.feels[axis, thruster]:
                overloads[axis] = max(overloads[axis], load)
    return is_overloaded


@kernel
def _solve_rows(
    table: Array,
    feels: Mask,
    per_wrench: Array,
    per_shortfall: Array,
    curve_places: Array,
    curve_commands: Array,
    wrenches: Array,
    thrusts: Array,
    overloads: Array,
    places: Array,
    shortfalls: Array,
) -> None:
    mixer = Inverse(table, feels, per_wrench, per_shortfall, curve_places, curve_commands)
    for row, wrench in enumerate(wrenches):
        for _ in range(_MOST_SHRINKS):
            for thruster in range(len(places)):
                places[thruster] = 0.0
            _solve(mixer, wrench, thrusts[row], places, shortfalls)
            if not _find_overloads(mixer, thrusts[row], overloads):
                break
            for axis in range(6):
                wrench[axis] /= overloads[axis]
