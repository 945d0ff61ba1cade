"""The kernels of the thrusters' force model: the mixer, the curves, the lag and the loads."""

import math

import numpy as np

from ..model.thrust_curves import bracket
from ..support.arrays import Array, Indices, Records
from ..support.compiled import helper, kernel
from ..support.vectors import add, clamp, cross, mat, put, rotate, scale, sub, vec
from .sea import depth_of

THRUSTER = np.dtype(
    [
        ("body", "i8"),
        ("group", "i8"),
        ("mix", "f8", 6),
        ("position", "f8", 3),
        ("direction", "f8", 3),  # of unit length
        ("diameter", "f8"),
        ("scale", "f8"),
        ("lag", "f8"),
        ("row", "f8"),  # of its curve's table; a fraction lies between two voltages
        ("output", "f8"),  # its command, from -1 to 1
        ("target", "f8"),  # N: the steady force for that command
        ("force", "f8"),  # N that it would give now, if it were under water
        ("wet", "f8"),  # the share of that force that acted in the last substep
    ]
)


@helper
def _all_finite(values: Array) -> bool:
    total = 0.0
    for value in values.flat:
        total += 0.0 * value  # NaN, unless the value is finite
    return total == 0.0


@helper
def _steady_force(thruster: Records, commands: Array, forces: Array) -> float:
    """Interpolate a table of forces, voltages × `commands`, at a thruster's output and voltage."""
    left, along = bracket(commands, thruster.output)
    right = left + 1
    row = int(thruster.row)
    next_row = min(row + 1, len(forces) - 1)
    lower = forces[row, left] + along * (forces[row, right] - forces[row, left])
    upper = forces[next_row, left] + along * (forces[next_row, right] - forces[next_row, left])
    voltage_gain = (thruster.row - row) * (upper - lower)
    return thruster.scale * (lower + voltage_gain)


@helper
def _saturate(thrusters: Records) -> None:
    """Divide each group by its greatest output, where that passes 1."""
    for leader in thrusters:
        if abs(leader.output) > 1.0:
            peak = 1.0
            for thruster in thrusters:
                if thruster.group == leader.group:
                    peak = max(peak, abs(thruster.output))
            for thruster in thrusters:
                if thruster.group == leader.group:
                    thruster.output /= peak


@kernel
def command_axes(
    sims: Indices, thrust: Array, limited: Array, table: Records, commands: Array, forces: Array
) -> bool:
    """Mix a row of `thrust` for each of `sims`. If any is not finite, take none and return False.

    The axes are kept in `limited`, after they have been limited.
    """
    if not _all_finite(thrust):
        return False
    for row, sim in enumerate(sims):
        thrusters = table[sim]
        for axis in range(6):
            limited[sim, axis] = clamp(thrust[row, axis], -1.0, 1.0)
        for thruster in thrusters:
            thruster.output = 0.0
            for axis in range(6):
                thruster.output += thruster.mix[axis] * limited[sim, axis]
        _saturate(thrusters)
        for index, thruster in enumerate(thrusters):
            thruster.target = _steady_force(thruster, commands[index], forces[index])
    return True


@kernel
def command_each(outputs: Array, table: Records, commands: Array, forces: Array) -> None:
    """Give every thruster of every simulation its own command, which is from -1 to 1."""
    for sim in range(len(table)):
        for index, thruster in enumerate(table[sim]):
            thruster.output = outputs[sim, index]
            thruster.target = _steady_force(thruster, commands[index], forces[index])


@helper
def _follow_target(thruster: Records, timestep: float) -> float:
    """Take the force through a substep of its lag, exactly. Return its mean (N) over that step."""
    if thruster.lag == 0.0:
        thruster.force = thruster.target
        return thruster.target
    shortfall = thruster.target - thruster.force
    gained = -shortfall * math.expm1(-timestep / thruster.lag)
    thruster.force += gained
    mean_shortfall = gained * thruster.lag / timestep
    return thruster.target - mean_shortfall


@helper
def _wet_share(depth: float, diameter: float) -> float:
    """Return the share of the force that is left to a propeller whose hub is at this depth (m)."""
    if diameter == 0.0:
        return 1.0 if depth > 0.0 else 0.0
    return clamp(0.5 + depth / diameter, 0.0, 1.0)


@kernel
def apply_thrusters(
    sims: Indices,
    table: Records,
    seas: Records,
    timestep: float,
    time: Array,
    xpos: Array,
    xmat: Array,
    xipos: Array,
    xfrc: Array,
) -> None:
    """Add each thruster's force, and its moment about its link's centre of mass, to `xfrc`."""
    for sim in sims:
        for thruster in table[sim]:
            body = thruster.body
            rotation = mat(xmat[sim, body])
            hub = add(vec(xpos[sim, body]), rotate(rotation, vec(thruster.position)))
            thruster.wet = _wet_share(depth_of(seas[sim], hub, time[sim]), thruster.diameter)
            size = thruster.wet * _follow_target(thruster, timestep)
            force = scale(rotate(rotation, vec(thruster.direction)), size)
            moment = cross(sub(hub, vec(xipos[sim, body])), force)
            wrench = xfrc[sim, body]
            put(wrench, 0, add(vec(wrench), force))
            put(wrench, 3, add(vec(wrench, 3), moment))
