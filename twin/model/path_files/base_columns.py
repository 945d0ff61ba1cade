"""The columns of a path's table that hold the pose of a floating base."""

from pathlib import Path

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...support.table_headers import name_key
from ...support.tables import Column, Table
from ..base_poses import quaternion_of
from ..robot import Robot

PLACE = ("base_x", "base_y", "base_z")
QUATERNION = ("base_qw", "base_qx", "base_qy", "base_qz")
ANGLES = ("base_roll", "base_pitch", "base_yaw")
_UNITS = dict.fromkeys(PLACE, "m") | dict.fromkeys(QUATERNION, "") | dict.fromkeys(ANGLES, "rad")
_NORM_TOLERANCE = 0.01


def base_columns(robot: Robot) -> list[Column]:
    """Return the columns to look for. Each may go without `base_`, unless a joint has that name."""
    if not robot.is_floating:
        return []
    joints = set(map(name_key, robot.joint_names))
    columns = []
    for name, unit in _UNITS.items():
        aliases = tuple(each for each in (name, name.removeprefix("base_")) if each not in joints)
        if name in aliases:
            is_needed = name in PLACE and not joints  # There is nothing else to move.
            columns.append(Column(name, unit, aliases, optional=not is_needed))
    return columns


def read_base(path: Path, table: Table, values: dict[str, Array], notes: list[str]) -> Array | None:
    """Return the base's poses from the `values` of those columns that the table has, if any."""
    if not values:
        return None
    _require(path, values, PLACE)
    place = np.column_stack([values[name] for name in PLACE])
    if values.keys().isdisjoint(QUATERNION):
        return np.hstack([place, _from_angles(path, table, values, notes)])
    if not values.keys().isdisjoint(ANGLES):
        raise InputError(f"{path}: it turns the base by a quaternion and by angles. Keep one")
    _require(path, values, QUATERNION)
    quaternions = np.column_stack([values[name] for name in QUATERNION])
    norms = np.linalg.norm(quaternions, axis=1)
    for row in np.flatnonzero(abs(norms - 1) > _NORM_TOLERANCE):
        raise InputError(
            f"{path}, row {table.rows[row]}: the quaternion's length is {norms[row]:.3g}, not 1"
        )
    return np.hstack([place, quaternions / norms[:, None]])


def _require(path: Path, values: dict[str, Array], names: tuple[str, ...]) -> None:
    if missing := [name for name in names if name not in values]:
        raise InputError(
            f"{path}: it gives a part of the base's pose, but has no column {', '.join(missing)}"
        )


def _from_angles(path: Path, table: Table, values: dict[str, Array], notes: list[str]) -> Array:
    if missing := [name for name in ANGLES if name not in values]:
        notes.append(f"{path} has no {', '.join(missing)}: taken as zero")
    angles = np.column_stack([values.get(name, np.zeros(len(table.rows))) for name in ANGLES])
    leaps = abs(np.diff(angles, axis=0, prepend=0.0))
    for row, axis in np.argwhere(leaps > 2 * np.pi + 1e-3):
        name = ANGLES[axis]
        raise InputError(
            f"{path}, row {table.rows[row]}: {name} leaps by over a turn, to "
            f"{angles[row, axis]:g} rad. If the angles are degrees, head it '{name} (deg)'"
        )
    for row, axis in np.argwhere(leaps[1:] > np.pi + 1e-3)[:1]:
        notes.append(
            f"{path}, row {table.rows[row + 1]}: {ANGLES[axis]} changes by over half a turn, and "
            "the base takes the shortest turn. For the long way round, add rows between"
        )
    return quaternion_of(angles)
