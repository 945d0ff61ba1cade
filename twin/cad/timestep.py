"""Finding a time step that is short enough for a robot, by driving it hard at several."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.robot import Robot
from ..model.water import Water
from ..plant import JointState, Mode
from ..support.arrays import Array
from ..twin import Twin

RUNS = 8  # of each trial motion
_DURATION = 5  # s
_SHORTER_TIMESTEPS = (0.002, 0.001, 0.0005)  # s


class TrialMotion(NamedTuple):
    """A motion under random commands.

    Attributes:
        mode: What the commands mean.
        period: How long (s) each command lasts.
    """

    mode: Mode
    period: float


TRIAL_MOTIONS = {
    "speeds": TrialMotion("velocity", 0.5),
    "targets": TrialMotion("position", 0.5),
    "noise": TrialMotion("velocity", 0.05),
}


def accurate_timestep(robot: Robot) -> float:
    """Return the robot's time step, or a shorter one if halving it shows that one is needed."""
    timestep = robot.config.timestep
    error = 0.0
    for motion in TRIAL_MOTIONS.values():
        at_whole_step = tools_after(robot, motion, timestep)
        at_half_step = tools_after(robot, motion, timestep / 2)
        error = max(error, 2 * float(np.linalg.norm(at_whole_step - at_half_step, axis=1).max()))
    # The error is of first order in the step. Half of the tolerance is kept as a margin.
    needed = timestep * 0.5 * tool_tolerance(robot) / max(error, 1e-12)
    for candidate in (timestep, *_SHORTER_TIMESTEPS):
        if candidate <= min(needed, timestep):
            return candidate
    return _SHORTER_TIMESTEPS[-1]


def tool_tolerance(robot: Robot) -> float:
    """Return the error (m) at the tool that the time step may cause in a trial motion."""
    return max(0.003, robot.reach / 300)


def tools_after(robot: Robot, motion: TrialMotion, timestep: float) -> Array:
    """Return where the tool ends (m) in each run of a motion, loaded and in a current."""
    twin, states = trial(robot, motion, timestep)
    *_, state = states
    # The joints' positions do not show a droop, so only the twin knows where such a tool is.
    # Nor do they place the tool of a loop that has been thrown past its limits.
    is_placed_by_twin = robot.droops or robot.joint_map.has_loops
    poses = twin.tool_pose() if is_placed_by_twin else robot.tool_pose(state.position)
    return poses[:, :3, 3]


def trial(robot: Robot, motion: TrialMotion, timestep: float) -> tuple[Twin, Iterator[JointState]]:
    """Return a loaded twin, and its states under a motion. It steps as they are asked for."""
    in_air = robot.config.water.dry and not robot.equipment  # which may need a Water, for its wind
    water = None if in_air else Water(current=(0.5, 0.0, 0.0))
    twin = Twin(robot, water, dt=motion.period, timestep=timestep, batch_size=RUNS, contacts=False)
    lift = robot.config.ratings.lift
    twin.set_payload(mass=lift / 2, volume=lift / 8000)
    twin.reset()
    speed = np.minimum(robot.max_speed, np.ptp(robot.pose_range, axis=0) / 2)
    commands = round(_DURATION / motion.period)
    shares = np.random.default_rng(3).uniform(-1, 1, (commands, RUNS, len(speed)))
    values = shares * speed if motion.mode == "velocity" else robot.home + shares * speed / 2
    return twin, (twin.step(command, motion.mode) for command in values)
