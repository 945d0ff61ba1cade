"""Where a path takes a linkage past a follower's stop, or to a pose at which it cannot close."""

from collections.abc import Iterator

import numpy as np

from ..model.joints import STOP_SLACK
from ..model.paths import JointPath, path_of
from ..model.robot import Robot
from ..support.arrays import Array
from .limits import Breach
from .tracks import Track, follow

_ROWS_AT_ONCE = 256  # few, since a pose that does not close is slow to give up on
_INSTANT = 1e-6  # s


def linkage_breaches(robot: Robot, path: JointPath) -> list[Breach]:
    """Return the first breach of each follower's range, and the place where the linkage jams."""
    joints = robot.joint_map
    breaches: dict[str, Breach] = {}
    for times, track in _tracks(robot, path):
        beyond = joints.overtravel(track.qpos) > STOP_SLACK
        for index in np.flatnonzero(beyond.any(axis=0)):
            stop = joints.stops[index]
            sample = beyond[:, index].argmax()
            time = float(times[sample])
            limits = f"{stop.lower:.4g} to {stop.upper:.4g} {stop.unit}".rstrip()
            message = (
                f"At {time:.2f} s the linkage takes {stop.name} outside its range of {limits}, "
                f"at {robot.pose_text(track.qpos[sample, joints.positions])}"
            )
            breaches.setdefault(stop.name, Breach(time, stop.name, "range", message))
        if track.jammed:
            return [*breaches.values(), _jam(robot, path, times)]
    return list(breaches.values())


def closable_part(robot: Robot, path: JointPath) -> JointPath | None:
    """Return the path as far as the robot can be assembled; None if not even at its start."""
    for times, track in _tracks(robot, path):
        if track.jammed and not len(times):
            return None
        if track.jammed and times[-1] == path.times[0]:
            still = path.part([0, 0])
            return path_of(times[-1] + np.array([0.0, _INSTANT]), still.q, still.base)
        if track.jammed:
            kept = np.append(path.times[path.times < times[-1]], times[-1])
            return path_of(kept, path.at(kept), path.base_at(kept))
    return path


def linkage_objection(robot: Robot, poses: Array, present: Array) -> str | None:
    """Say why a linkage may not move through some poses, if it may not.

    A follower that is past its stop at the pose `present` may stay there, or come back.
    """
    joints = robot.joint_map
    if not joints.has_loops:
        return None
    track = follow(joints, poses)
    if track.jammed:
        return "a pose at which the linkage cannot close"
    allowed = np.maximum(joints.overtravel(joints.qpos(present)), 0.0) + STOP_SLACK
    for index in np.flatnonzero((joints.overtravel(track.qpos) > allowed).any(axis=0)):
        return f"the end of the range of {joints.stops[index].name}"
    return None


def _tracks(robot: Robot, path: JointPath) -> Iterator[tuple[Array, Track]]:
    """Yield the track of each piece of a path, with its samples' times. A serial robot has none."""
    if not robot.joint_map.has_loops:
        return
    for first in range(0, max(len(path.times) - 1, 1), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE + 1)
        track = follow(robot.joint_map, path.q[rows])
        times = path.times[rows]
        yield np.interp(track.rows, np.arange(len(times)), times), track


def _jam(robot: Robot, path: JointPath, times: Array) -> Breach:
    """Describe a jam that comes after `times`, and blame the joint that is farthest from home."""
    time = float(times[-1] if len(times) else path.times[0])
    q = path.at(time) if len(times) else path.q[0]
    joints = robot.joint_map
    strain = abs(q - robot.home) * joints.loop_weights[joints.positions]
    where = "beyond" if len(times) else "at"
    message = f"At {time:.2f} s the linkage cannot close {where} {robot.pose_text(q)}"
    return Breach(time, robot.joint_names[int(strain.argmax())], "closure", message)
