"""From actions, which run from -1 to 1, to commands in SI units."""

import math
from collections.abc import Sequence

import numpy as np

from ..twin import JointState, Robot
from ..twin.plant import MODES, Mode
from ..twin.support.arrays import Array, Indices
from ..twin.support.compiled import kernel
from ..twin.support.errors import unknown_name
from ..twin.support.vectors import clamp

SPEED_SHARE = 0.5  # of each joint's top speed, for an action of one
FASTEST_TURN = 2.0  # rad/s; descriptions often give a limit that no controller could use


def usual_action_scale(robot: Robot, modes: Mode | Sequence[Mode]) -> Array:
    """Return, for every joint, the command that an action of one stands for."""
    low, high = robot.pose_range
    fastest = np.where(robot.is_hinge, FASTEST_TURN, high - low)
    scales = {
        "position": np.maximum(abs(low), abs(high)),
        "velocity": np.minimum(SPEED_SHARE * robot.max_speed, fastest),
        "effort": robot.max_effort,
        "duty": np.ones(len(low)),
    }
    each = np.broadcast_to(modes, len(low)).tolist()
    for mode in set(each) - set(MODES):
        raise unknown_name("mode", str(mode), MODES)
    return np.array([scales[mode][joint] for joint, mode in enumerate(each)])


def speeds_asked(
    robot: Robot, state: JointState, command: Array, modes: Mode | Sequence[Mode], dt: float
) -> Array:
    """Return the speeds that a command leads one machine to. An effort is given one period."""
    each = np.asarray(modes)
    to_target = (command - state.position[0]) / dt
    pushed = state.velocity[0] + np.sign(command) * robot.max_acceleration * dt
    speeds = np.where(each == "velocity", command, np.where(each == "position", to_target, pushed))
    return speeds.clip(-robot.max_speed, robot.max_speed)


@kernel
def scale_actions(
    actions: Array, axes: Indices, joints: Indices, scales: Array, thrusts: Array, commands: Array
) -> bool:
    """Fill `thrusts` and `commands`. Return False if any action is not finite."""
    for sim, action in enumerate(actions):
        for part in action:
            if not math.isfinite(part):
                return False
        for index, axis in enumerate(axes):
            thrusts[sim, axis] = clamp(action[index], -1.0, 1.0)
        for index, joint in enumerate(joints):
            commands[sim, joint] = scales[index] * clamp(action[len(axes) + index], -1.0, 1.0)
    return True
