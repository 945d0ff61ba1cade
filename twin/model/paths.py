"""Timed joint paths, and reading them."""

import itertools
import os
import re
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.arrays import Array, Indices, as_floats
from ..support.documents import read_json, read_yaml
from ..support.errors import InputError, warn
from ..support.files import require_file
from ..support.table_rows import is_workbook
from ..support.tables import MAX_TABLE_BYTES, table_head
from ..support.text_streams import text_lines
from .base_poses import POSE_SIZE, poses_between
from .path_files.flattened import flattened_messages
from .path_files.from_messages import read_message_path
from .path_files.from_table import read_table_path
from .path_files.timing import SHARE_OF_LIMITS, eased, safe_times
from .path_files.waypoints import Waypoints
from .robot import Robot

LONGEST_PATH = 86_400  # s
POSE_DURATION = 1.0  # s, of the path that is made of a single pose

_JSON_SUFFIXES = (".json", ".jsonl")
_YAML_SUFFIXES = (".yaml", ".yml")
_JSON_START = re.compile(r'[\s\[]*\{\s*"')
_YAML_FIELD = re.compile(r"^[ -]*(joint_names|points|position): *(\[.*)?$", re.MULTILINE)
_LINES_SNIFFED = 500


class JointPath(NamedTuple):
    """A motion of the joints. Between two rows they move in straight lines.

    Attributes:
        times: s, increasing.
        q: the joint positions (rad or m), with a row for each time.
    """

    times: Array
    q: Array

    def at(self, time: ArrayLike) -> Array:
        """Return the positions at a time, or at several; beyond the ends, those at the ends."""
        before, share = _located(self.times, time)
        travel = self.q[before + 1] - self.q[before]
        return self.q[before] + share[..., None] * travel

    @property
    def base(self) -> Array | None:
        """The poses of a floating base, which only a `FloatingPath` has."""
        return None

    def base_at(self, time: ArrayLike) -> Array | None:
        """Return the base's pose at a time, or at several, if the path has its poses."""
        if self.base is None:
            return None
        before, share = _located(self.times, time)
        return poses_between(self.base[before], self.base[before + 1], share)

    def part(self, rows: Any) -> JointPath:
        """Return the path of some rows, chosen as those of an array are."""
        base = None if self.base is None else self.base[rows]
        return path_of(self.times[rows], self.q[rows], base)


class FloatingPath(JointPath):
    """A motion of the joints and of a floating base.

    `times` and `q` are as in `JointPath`. `base` has a row for each time: x, y, z (m), then the
    quaternion w, x, y, z. Between two rows the base moves along a straight line and takes the
    shortest turn, both at a steady rate.
    """

    _poses: Array

    def __new__(cls, times: Array, q: Array, base: ArrayLike) -> Self:
        path = tuple.__new__(cls, (times, q))
        path._poses = as_floats(base, "base")  # noqa: SLF001 - it is this very object's
        if path.base.shape != (np.size(times), POSE_SIZE):
            raise InputError(
                f"base has shape {path.base.shape}, but needs a row for each time: "
                "x, y, z, and the quaternion w, x, y, z"
            )
        return path

    def __getnewargs__(self) -> tuple[Array, Array, Array]:
        return self.times, self.q, self._poses

    @property
    def base(self) -> Array:
        """The poses of the base."""
        return self._poses


def path_of(times: Array, q: Array, base: Array | None) -> JointPath:
    """Return a path that has the base's poses, if there are any."""
    return JointPath(times, q) if base is None else FloatingPath(times, q, base)


def _located(times: Array, time: ArrayLike) -> tuple[Indices, Array]:
    """Return the row before a time, and the share of the way from there to the next."""
    time = np.asarray(time, float)
    before = np.searchsorted(times, time).clip(1, len(times) - 1) - 1
    share = (time - times[before]) / (times[before + 1] - times[before])
    return before, np.clip(share, 0, 1)


class PathFile(NamedTuple):
    """A path as it was read, with what had to be filled in.

    Attributes:
        path: a row for each pose in the file. A single pose has two, and is held for a second.
        pose_count: how many poses the file holds.
        is_timed: whether the times are the file's own.
        left_out: for each joint, whether the file leaves it out, so that it stands still.
        notes: what the user should know of how the file was read.
    """

    path: JointPath
    pose_count: int
    is_timed: bool
    left_out: NDArray[np.bool_]
    notes: tuple[str, ...]

    def to_follow(self, standing: Array) -> JointPath:
        """Return the path for a plant whose joints are at `standing`.

        Joints that are left out stay there. Untimed waypoints get a smooth start and stop each.
        """
        q = np.where(self.left_out, standing, self.path.q)
        if self.is_timed:
            return JointPath(self.path.times, q)
        return JointPath(*eased(self.path.times, q))


def read_path(file: str | os.PathLike[str], robot: Robot) -> JointPath:
    """Read a path from a table, or from a ROS trajectory in YAML, JSON or CSV.

    A table has a `time` column, and a column for each joint. If a joint's commanded position is
    there as `JOINT_target`, that column is used. A warning names whatever is not used, and says
    how missing times and joints were filled in. If the table has the pose of a floating base, the
    result is a `FloatingPath`.
    """
    return read_path_file(Path(file), robot).path


def read_path_file(file: Path, robot: Robot) -> PathFile:
    """Read a path as `read_path` does, and keep what had to be filled in."""
    waypoints = _read_waypoints(file, robot)
    notes = list(waypoints.notes)
    left_out = np.isnan(waypoints.q[0])
    q = np.where(left_out, _resting_pose(robot, waypoints), waypoints.q)
    _refuse_degrees(file, robot, q, waypoints)
    if left_out.any():
        notes.append(_left_out_note(file, robot, q[0], left_out))
    times = waypoints.times
    base = waypoints.base
    is_timed = True
    if len(q) == 1:
        times = np.array([0.0, POSE_DURATION]) + (0.0 if times is None else times[0])
        q = np.repeat(q, 2, axis=0)
        base = None if base is None else np.repeat(base, 2, axis=0)
    elif times is None:
        times = safe_times(robot, q, base)
        is_timed = False
        notes.append(
            f"{file} has no times, so its {len(q)} waypoints were timed to take {times[-1]:.1f} s: "
            f"straight to each, with a stop there, at up to {SHARE_OF_LIMITS:.0%} of each joint's "
            "speed and acceleration limits"
        )
    for index in np.flatnonzero(np.diff(times) <= 0):
        place = waypoints.places[min(int(index) + 1, len(waypoints.q) - 1)]
        raise InputError(f"{file}, {place}: the time does not increase")
    if times[-1] - times[0] > LONGEST_PATH:
        hint = "Is the time in seconds?" if is_timed else "Are the positions in rad and m?"
        raise InputError(f"{file}: it lasts over {LONGEST_PATH:,} s. {hint}")
    for note in notes:
        warn(note)
    path = path_of(np.array(times), np.ascontiguousarray(q), base)
    return PathFile(path, len(waypoints.q), is_timed, left_out, tuple(notes))


def _read_waypoints(file: Path, robot: Robot) -> Waypoints:
    # `rostopic echo > plan.txt` and an upload to the console have no suffix that tells.
    suffix = file.suffix.lower()
    start = _start_of(file)
    if suffix in _YAML_SUFFIXES:
        return read_message_path(file, robot, read_yaml(file))
    if suffix in _JSON_SUFFIXES or _JSON_START.match(start):
        return read_message_path(file, robot, read_json(file))
    if _YAML_FIELD.search(start):
        return read_message_path(file, robot, read_yaml(file))
    head = table_head(file)
    if (messages := flattened_messages(file, head)) is not None:
        return read_message_path(file, robot, messages)
    return read_table_path(file, robot, head)


def _start_of(file: Path) -> str:
    """Return the first lines of a text file. A workbook has none."""
    if is_workbook(file):
        return ""
    require_file(file, MAX_TABLE_BYTES)
    return "".join(itertools.islice(text_lines(file, MAX_TABLE_BYTES), _LINES_SNIFFED))


def _resting_pose(robot: Robot, waypoints: Waypoints) -> Array:
    """Return where the joints stand that a file leaves out: in its start state, or at home."""
    start = robot.home if waypoints.start is None else waypoints.start
    return np.where(np.isnan(start), robot.home, start)


def _left_out_note(file: Path, robot: Robot, pose: Array, left_out: NDArray[np.bool_]) -> str:
    held = ", ".join(
        f"{robot.joint_names[joint]} at {pose[joint]:.4g} {robot.units[joint]}"
        for joint in np.flatnonzero(left_out)
    )
    return (
        f"{file} leaves out some joints, so they are taken to stand still: {held}. "
        "`fieldrig run` keeps them where it finds them"
    )


def _refuse_degrees(file: Path, robot: Robot, q: Array, waypoints: Waypoints) -> None:
    outside = (q < robot.lower) | (q > robot.upper)
    for row, joint in np.argwhere(outside & robot.is_hinge & (abs(q) > 2 * np.pi)):
        name = robot.joint_names[joint]
        place = waypoints.places[row]
        is_table = place.startswith("row")
        remedy = f"head their columns as '{name} (deg)'" if is_table else "convert them to radians"
        raise InputError(
            f"{file}, {place}: {name} is {q[row, joint]:g} rad, over a turn and outside its "
            f"range. If the angles are degrees, {remedy}"
        )
