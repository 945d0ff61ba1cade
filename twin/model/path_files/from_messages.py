"""Paths in ROS messages, and in plain lists of poses, once they are read from YAML or JSON."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError, unknown_name
from ...support.table_headers import name_key, near_miss
from ...support.table_numbers import LARGEST
from ..robot import Robot
from .waypoints import Waypoints

JOIN_TOLERANCE = 1e-3  # rad or m, between one trajectory's end and the next one's start

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_SECONDS_IN = dict.fromkeys(("sec", "secs", "seconds"), 1.0) | dict.fromkeys(
    ("nanosec", "nsec", "nsecs", "nanos", "nanoseconds"), 1e-9
)
_NAME_KEYS = ("jointnames", "joints", "names", "name")
_POINT_KEYS = ("points", "waypoints")
_POSITION_KEYS = ("positions", "position")
_TIME_KEYS = ("timefromstart", "time", "t")
_RATE_KEYS = ("velocities", "accelerations", "effort")
_LABEL_KEYS = ("name", "label")

type _Fields = dict[str, Any]


def read_message_path(path: Path, robot: Robot, documents: Sequence[Any]) -> Waypoints:
    """Return the path in a file's documents, however deep in other messages it lies."""
    return _MessageReader(path, robot).read(documents)


class _MessageReader:
    """Reads one file's messages for one robot, and gathers notes on what it leaves out."""

    def __init__(self, path: Path, robot: Robot) -> None:
        self._path = path
        self._robot = robot
        self._joints = {name_key(name): index for index, name in enumerate(robot.joint_names)}
        self._notes: list[str] = []

    def read(self, documents: Sequence[Any]) -> Waypoints:
        # `rostopic echo` prints a message again each time that it is published.
        pairs = zip(documents, [None, *documents], strict=False)
        messages = [document for document, before in pairs if document and document != before]
        mappings = list(_mappings(messages))
        self._note_what_is_lost(mappings)
        states = [each for each in mappings if _is_list(each, "name") and "position" in each]
        trajectories = [each for each in mappings if _is_trajectory(each)]
        if not trajectories:
            waypoints = self._plain(messages, mappings)
            return waypoints._replace(notes=self._notes)
        distinct = [
            each
            for each, before in zip(trajectories, [{}, *trajectories], strict=False)
            if _without_header(each) != _without_header(before)
        ]
        parts = [
            self._trajectory(each, f"trajectory {number}, " if len(distinct) > 1 else "")
            for number, each in enumerate(distinct, 1)
        ]
        whole = self._joined(parts) if len(parts) > 1 else parts[0]
        start = None
        if states:
            state = states[0]
            start = self._positions_by_name(state["name"], state["position"], "the start state")
        return whole._replace(notes=list(dict.fromkeys(self._notes)), start=start)

    def _note_what_is_lost(self, mappings: list[_Fields]) -> None:
        for fields in mappings:
            if _is_list(fields, "transforms") and "timefromstart" in fields:
                raise InputError(
                    f"{self._path}: its multi_dof_joint_trajectory moves the base, which a joint "
                    "path cannot do"
                )
        if any(_is_list(fields, "attachedcollisionobjects") for fields in mappings):
            self._notes.append(
                f"{self._path}: attached_collision_objects are not read. Give what the robot "
                "holds as the scene's payload"
            )

    def _plain(self, messages: list[Any], mappings: list[_Fields]) -> Waypoints:
        """Read what is no trajectory: one named pose, or poses that map joints to positions."""
        poses = [each for each in mappings if _is_pose(each)]
        if len(poses) > 1:
            raise InputError(
                f"{self._path}: it holds {len(poses)} joint states, not a trajectory. Keep one, or "
                "make a table of a recording with `fieldrig convert`"
            )
        if poses:
            return self._pose(_first(poses[0], _NAME_KEYS), _first(poses[0], _POSITION_KEYS))
        points = [each for each in _raw_mappings(messages) if self._joints_among(each)]
        if not points:
            raise InputError(
                f"{self._path}: no path is in it. It needs joint_names and points, as a "
                f"JointTrajectory has, or positions under the names {', '.join(self._joints)}"
            )
        names = self._joints_among(points[0])
        converted = []
        for number, point in enumerate(points, 1):
            if set(self._joints_among(point)) != set(names):
                raise self._refusal(f"point {number}", "it names other joints than point 1")
            rest = {key: value for key, value in point.items() if key not in names}
            for key in rest:
                if meant := near_miss(key, self._robot.joint_names):
                    raise self._refusal(f"point {number}", f"is {key!r} meant to be {meant!r}?")
            converted.append(rest | {"positions": [point[name] for name in names]})
        others = (each for each in _raw_mappings(messages) if not self._joints_among(each))
        if any(_first(_fields(each), _TIME_KEYS) is not None for each in others):
            raise InputError(f"{self._path}: write each time beside the joints of its pose")
        return self._trajectory({"names": names, "points": converted}, "")

    def _pose(self, names: list[Any], positions: list[Any]) -> Waypoints:
        """Read one pose. Beside all of the robot's joints, it may name some that follow them."""
        q = self._positions_by_name(names, positions, "its pose")
        others = [name for name in names if isinstance(name, str) and not self._is_joint(name)]
        if np.isnan(q).any() or not others:
            return self._trajectory({"names": names, "points": [positions]}, "")
        self._notes.append(f"{self._path}: these joints are not used: {', '.join(others):.200}")
        return Waypoints(None, q[None], ["its pose"])

    def _joints_among(self, mapping: _Fields) -> list[str]:
        return list(filter(self._is_joint, mapping))

    def _is_joint(self, name: str) -> bool:
        return name_key(name) in self._joints

    def _trajectory(self, fields: _Fields, label: str) -> Waypoints:
        joints = self._indices(_first(fields, _NAME_KEYS), f"{label}joint_names")
        points = _first(fields, _POINT_KEYS)
        places = [f"{label}point {number}" for number in range(1, len(points) + 1)]
        q = np.full((len(points), len(self._joints)), np.nan)
        times = np.full(len(points), np.nan)
        unused: dict[str, None] = {}
        for row, (point, place) in enumerate(zip(points, places, strict=True)):
            if point == "...":
                raise self._refusal(place, "cut short. Give `ros2 topic echo` --full-length")
            stated = point if isinstance(point, dict) else {"positions": point}
            parts = _fields(stated)
            q[row, joints] = self._positions(_first(parts, _POSITION_KEYS), len(joints), place)
            if (time := _first(parts, _TIME_KEYS)) is not None:
                times[row] = self._seconds(time, place)
            for key, value in stated.items():
                if value and _key(key) not in (*_POSITION_KEYS, *_TIME_KEYS, *_LABEL_KEYS):
                    unused[key] = None
        self._note_unused(list(unused), is_timed=not np.isnan(times).all())
        # A planner leaves zeros in a path that it has not timed.
        if np.isnan(times).all() or (len(times) > 1 and not times.any()):
            return Waypoints(None, q, places)
        for missing in np.flatnonzero(np.isnan(times)):
            raise self._refusal(places[missing], "no time_from_start, though other points have one")
        return Waypoints(times, q, places)

    def _note_unused(self, keys: list[str], is_timed: bool) -> None:
        others = [key for key in keys if _key(key) not in _RATE_KEYS]
        for key in others:
            if not is_timed and re.search("time|stamp|duration|sec", _key(key)):
                raise InputError(f"{self._path}: is {key!r:.40} meant to be 'time_from_start'?")
        if keys:
            self._notes.append(
                f"{self._path}: these fields of its points are not used: {', '.join(keys):.200}. "
                "Between points the joints move in straight lines"
            )

    def _indices(self, names: list[Any], place: str) -> list[int]:
        """Return the robot's index of each joint that is named."""
        indices = []
        for name in names:
            if not isinstance(name, str):
                raise self._refusal(place, "each must be the name of a joint")
            if not self._is_joint(name):
                error = unknown_name("joint", name[:100], self._robot.joint_names)
                raise self._refusal(place, str(error))
            if self._joints[name_key(name)] in indices:
                raise self._refusal(place, f"{name} is named twice")
            indices.append(self._joints[name_key(name)])
        return indices

    def _positions_by_name(self, names: list[Any], positions: Any, place: str) -> Array:
        """Return the robot's joints in a `JointState`, with NaN for those that it lacks."""
        q = np.full(len(self._joints), np.nan)
        for name, value in zip(names, self._positions(positions, len(names), place), strict=True):
            if isinstance(name, str) and self._is_joint(name):
                q[self._joints[name_key(name)]] = value
        return q

    def _joined(self, parts: list[Waypoints]) -> Waypoints:
        """Return trajectories one after another. Each must start where the one before it ends."""
        timed = [part.times for part in parts if part.times is not None and part.times.any()]
        q = parts[0].q
        places = list(parts[0].places)
        for part in parts[1:]:
            if (abs(part.q[0] - q[-1]) > JOIN_TOLERANCE).any():
                raise self._refusal(
                    part.places[0],
                    f"it is not where the trajectory before it ends, so the {len(parts)} "
                    "trajectories are not one path. Keep the one that you mean",
                )
            # A joint stands still before the first trajectory that names it, and between them.
            earlier = np.where(np.isnan(q), part.q[0], q)
            q = np.vstack([earlier, np.where(np.isnan(part.q), earlier[-1], part.q)[1:]])
            places += part.places[1:]
        self._notes.append(f"{self._path}: its {len(parts)} trajectories are taken in turn")
        if not timed:
            return Waypoints(None, q, places)
        if len(timed) < len(parts):
            raise InputError(f"{self._path}: some of its trajectories have times, and some none")
        steps = np.concatenate([timed[0][:1], *map(np.diff, timed)])
        return Waypoints(np.cumsum(steps), q, places)

    def _positions(self, values: Any, count: int, place: str) -> list[float]:
        if not isinstance(values, list) or len(values) != count:
            found = len(values) if isinstance(values, list) else "no list of"
            raise self._refusal(place, f"it has {found} positions, for {count} joints")
        return [self._number(value, place) for value in values]

    def _seconds(self, time: Any, place: str) -> float:
        if not isinstance(time, dict):
            return self._number(time, place)
        parts = _fields(time)
        for key in parts.keys() - _SECONDS_IN.keys():
            raise self._refusal(place, f"a time has sec and nanosec, not {key!r:.40}")
        return math.fsum(_SECONDS_IN[key] * self._number(parts[key], place) for key in parts)

    def _number(self, value: Any, place: str) -> float:
        if not isinstance(value, str):
            raise self._refusal(place, "a number is needed, not a list, a mapping or a blank")
        text = value.strip().replace("\u2212", "-")
        if not _NUMBER.fullmatch(text) or abs(float(text)) > LARGEST:
            raise self._refusal(place, f"{value!r:.40} is not a number")
        return float(text)

    def _refusal(self, place: str, cause: str) -> InputError:
        return InputError(f"{self._path}, {place}: {cause}")


def _raw_mappings(documents: Sequence[Any]) -> Iterator[_Fields]:
    """Yield every mapping in some documents, in the order in which they are written."""
    pending = list(reversed(documents))
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            yield value
            pending += reversed(value.values())
        elif isinstance(value, list):
            pending += reversed(value)


def _mappings(documents: Sequence[Any]) -> Iterator[_Fields]:
    return map(_fields, _raw_mappings(documents))


def _fields(mapping: _Fields) -> _Fields:
    return {_key(key): value for key, value in mapping.items()}


def _key(key: str) -> str:
    """Return what is compared of a key, so that `jointNames` is the same as `joint_names`."""
    return name_key(key).replace("_", "")


def _first(fields: _Fields, keys: Sequence[str]) -> Any:
    return next((fields[key] for key in keys if key in fields), None)


def _is_list(fields: _Fields, *keys: str) -> bool:
    """Return whether the first of some keys that is there holds a list that is not empty."""
    value = _first(fields, keys)
    return isinstance(value, list) and bool(value)


def _is_trajectory(fields: _Fields) -> bool:
    return _is_list(fields, *_NAME_KEYS) and _is_list(fields, *_POINT_KEYS)


def _is_pose(fields: _Fields) -> bool:
    return _is_list(fields, *_NAME_KEYS) and _is_list(fields, *_POSITION_KEYS)


def _without_header(fields: _Fields) -> _Fields:
    return {key: value for key, value in fields.items() if key != "header"}
