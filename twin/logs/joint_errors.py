"""How far a twin strays from a log, joint by joint: what `fieldrig compare` reports."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..model.robot import Robot
from ..model.water import Water
from ..plant import POSITION
from ..support.arrays import Array
from ..support.errors import InputError
from .jams import Jam, JamWatch
from .legs import Leg
from .replay import Twins, follow
from .stored import StoredLog

TRACE_ROWS = 20_000  # about as many as a plot can show


class Trace(NamedTuple):
    """Rows to plot: their times (s), and three kinds of position as rows × joints.

    A long log is thinned, but keeps the row of each joint's worst error. A row of NaN ends a leg.
    """

    times: Array
    targets: Array
    logged: Array
    predicted: Array


class JointErrors(NamedTuple):
    """The twin's position less the log's, in each joint's own unit.

    Attributes:
        trace: the positions over time.
        joints: the indices of the joints that have both positions and commands.
        rms: the root mean square error of each of those, by its name.
        worst: the largest error of each.
        jams: where the twin ran into itself.
    """

    trace: Trace
    joints: list[int]
    rms: dict[str, float]
    worst: dict[str, float]
    jams: list[Jam]


def joint_errors(
    robot: Robot,
    log: StoredLog,
    legs: Sequence[Leg],
    water: Water | None,
    show: Callable[[str], None] = lambda text: None,
) -> JointErrors:
    """Give the twin a log's commands, and sum up how its positions differ from the log's."""
    names = robot.joint_names
    twins = Twins(robot, water, 1)
    latency = np.array([robot.config.logs.latency])
    squares = np.zeros(len(names))
    counts = np.zeros(len(names), dtype=int)
    worst = np.zeros(len(names))
    stride = math.ceil(log.states.count / TRACE_ROWS)
    blank = np.full((1, len(names)), np.nan)
    traces = []
    watch = JamWatch(robot)
    for leg in legs:
        pieces = follow(twins.staged_for(leg), log, leg, latency, watch)
        for window, rows, [(predicted, _)] in pieces:
            times = window.times[rows]
            if not len(times):
                continue
            show(f"Replaying the log on the twin: {times[-1]:,.0f} of {log.duration:,.0f} s")
            logged = window.position[rows]
            # A joint that was never commanded in the log has nothing to be predicted from.
            known = np.isfinite(logged) & log.commanded
            errors = np.where(known, abs(predicted - logged), 0.0)
            squares += (errors**2).sum(axis=0)
            counts += known.sum(axis=0)
            new_worst = errors.argmax(axis=0)[errors.max(axis=0) > worst]
            worst = np.maximum(worst, errors.max(axis=0))
            shown = np.union1d(np.arange(0, len(times), stride), new_worst)
            _, values, modes = window.commands_at(times[shown])
            targets = np.where(modes == POSITION, values, np.nan)
            traces.append(Trace(times[shown], targets, logged[shown], predicted[shown]))
        traces.append(Trace(np.array([leg.end]), blank, blank, blank))
    joints = np.flatnonzero(counts).tolist()
    if not joints:
        raise InputError("no joint has both positions and commands")
    return JointErrors(
        Trace(*map(np.concatenate, zip(*traces, strict=True))),
        joints,
        rms={names[joint]: math.sqrt(squares[joint] / counts[joint]) for joint in joints},
        worst={names[joint]: float(worst[joint]) for joint in joints},
        jams=watch.jams,
    )
