"""The observation, the reward and the ending of a vehicle that keeps a station, compiled."""

import math

import numpy as np

from ...twin.support.arrays import Array, Indices, Records
from ...twin.support.compiled import helper, kernel
from ...twin.support.vectors import (
    Vec,
    add,
    clamp,
    norm,
    put,
    rotate,
    scale,
    sub,
    times,
    unrotate,
    vec,
)
from ..outcome import (
    FAILURE_REWARD,
    OBSERVATION_BOUND,
    OWN_FAILURE,
    RUNNING,
    SUCCESS,
    TIME_LIMIT,
    Observations,
)
from .navigation import ESTIMATE, SCATTER, forget, navigate, rotation_of

NAVIGATION_LOST = OWN_FAILURE
LONGEST_BLINDNESS = 2.0  # s
SUCCESS_REWARD = 10.0
DEVIATIONS = 2.0  # of the estimate's error, by which it must be inside the tolerance
FARTHEST = 5.0  # m: a longer offset is observed as this long
NEAR = 3.0  # tolerances: the distance within which `bearing` shrinks to nothing

FIELDS = {
    "offset": 3,
    "bearing": 3,
    "turn": 3,
    "up": 3,
    "velocity": 3,
    "spin": 3,
    "thrust": 6,
    "held": 1,
    "time": 1,
}
WIDTH = sum(FIELDS.values())
_OFFSET, _BEARING, _TURN, _UP, _VELOCITY, _SPIN, _THRUST, _HELD, _TIME = np.cumsum(
    [0, *FIELDS.values()]
)[:-1].tolist()

# The rows of a kernel's `figures`.
REWARD, DISTANCE, ANGLE = range(3)

RULES = np.dtype(
    [
        ("dt", "f8"),
        ("tolerance", "f8"),  # m
        ("angle_tolerance", "f8"),  # rad
        ("judged_turns", "f8", 3),  # 1 for each of roll, pitch and yaw that counts, else 0
        ("cost", "f8"),  # of a step that is spent very far from the goal
        ("hold_steps", "i8"),
        ("step_limit", "i8"),
        ("gust_interval", "i8"),
        ("first_position", "i8"),  # of the base in `qpos`; -1 where the truth is not known
        ("scatter", SCATTER),
    ]
)
STATION = np.dtype(
    [
        ("goal", "f8", 3),
        ("heading", "f8"),
        ("point", "f8", 3),  # that is to be at the goal, in the base's frame
        ("steps", "i8"),
        ("held", "i8"),  # steps in a row within the tolerances
        ("seems_held", "i8"),  # the same, by the estimate
        ("estimate", ESTIMATE),
    ]
)


@helper
def _turn_to(heading: float, quaternion: Array, start: int) -> Vec:
    """Return the rotation vector (rad), in the base's axes, that levels it on a heading."""
    w = quaternion[start]
    x, y, z = vec(quaternion, start + 1)
    cos = math.cos(0.5 * heading)
    sin = math.sin(0.5 * heading)
    scalar = w * cos + z * sin
    axis = (-x * cos - y * sin, x * sin - y * cos, w * sin - z * cos)
    angle = 2.0 * math.atan2(norm(axis), abs(scalar))
    return scale(axis, math.copysign(angle, scalar) / max(norm(axis), 1e-12))


@helper
def _errors(station: Records, position: Vec, quaternion: Array, start: int) -> tuple[Vec, Vec]:
    """Return the way (m) and the turn (rad) to the goal, in the base's axes."""
    rotation = rotation_of(quaternion, start)
    point = add(position, rotate(rotation, vec(station.point)))
    offset = unrotate(rotation, sub(vec(station.goal), point))
    return offset, _turn_to(station.heading, quaternion, start)


@helper
def _sizes(rules: Records, offset: Vec, turn: Vec) -> tuple[float, float]:
    return norm(offset), norm(times(turn, vec(rules.judged_turns)))


@helper
def _is_within(rules: Records, distance: float, angle: float) -> bool:
    return distance <= rules.tolerance and angle <= rules.angle_tolerance


@helper
def _observe(
    rules: Records, station: Records, offset: Vec, turn: Vec, thrust: Array, row: Observations
) -> None:
    estimate = station.estimate
    distance = norm(offset)
    put(row, _OFFSET, scale(offset, FARTHEST / max(distance, FARTHEST)))
    put(row, _BEARING, scale(offset, 1.0 / math.hypot(distance, NEAR * rules.tolerance)))
    put(row, _TURN, turn)
    put(row, _UP, rotation_of(estimate.quaternion, 0)[2])
    for axis in range(3):
        row[_VELOCITY + axis] = clamp(
            estimate.velocity[axis], -OBSERVATION_BOUND, OBSERVATION_BOUND
        )
        row[_SPIN + axis] = clamp(estimate.spin[axis], -OBSERVATION_BOUND, OBSERVATION_BOUND)
    for axis in range(6):
        row[_THRUST + axis] = thrust[axis] if station.steps else 0.0
    row[_HELD] = min(station.seems_held / rules.hold_steps, 1.0)
    row[_TIME] = min(station.steps / rules.step_limit, 1.0)


@helper
def _score(rules: Records, station: Records, distance: float, angle: float) -> tuple[int, float]:
    """Return the ending and the reward of a step."""
    if station.estimate.blind > LONGEST_BLINDNESS:
        return NAVIGATION_LOST, FAILURE_REWARD
    miss = distance / rules.tolerance + angle / rules.angle_tolerance
    reward = -rules.cost * (1.0 - 1.0 / math.sqrt(1.0 + miss))
    if station.held >= rules.hold_steps:
        return SUCCESS, reward + SUCCESS_REWARD
    return (TIME_LIMIT if station.steps >= rules.step_limit else RUNNING), reward


@kernel
def judge_stations(
    sims: Indices,
    stepped: bool,
    rule_table: Records,
    stations: Records,
    readings: Array,
    thrusts: Array,
    qpos: Array,
    observations: Observations,
    endings: Indices,
    figures: Array,
) -> bool:
    """Fill in the last three for each of `sims`, and return whether a gust is due in any.

    The observation comes from the readings alone. The rest is judged on `qpos`, if there is one.
    """
    rules = rule_table[0]
    first = rules.first_position
    is_gust_due = False
    for row, sim in enumerate(sims):
        station = stations[sim]
        estimate = station.estimate
        if not stepped:
            forget(estimate)
        station.steps = station.steps + 1 if stepped else 0
        navigate(estimate, rules.scatter, rules.dt if stepped else 0.0, readings[sim])

        offset, turn = _errors(station, vec(estimate.position), estimate.quaternion, 0)
        distance, angle = _sizes(rules, offset, turn)
        doubt = DEVIATIONS * math.sqrt(max(vec(estimate.variance)))
        is_within = _is_within(rules, distance + doubt, angle)
        station.seems_held = station.seems_held + 1 if stepped and is_within else 0
        _observe(rules, station, offset, turn, thrusts[sim], observations[row])

        if first >= 0:
            offset, turn = _errors(station, vec(qpos[sim], first), qpos[sim], first + 3)
            distance, angle = _sizes(rules, offset, turn)
            is_within = _is_within(rules, distance, angle)
        station.held = station.held + 1 if stepped and is_within else 0
        ending, reward = _score(rules, station, distance, angle) if stepped else (RUNNING, 0.0)
        endings[row] = ending
        figures[REWARD, row] = reward
        figures[DISTANCE, row] = distance
        figures[ANGLE, row] = angle
        is_gust_due |= stepped and (station.steps - 1) % rules.gust_interval == 0
    return is_gust_due
