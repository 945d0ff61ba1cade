"""The physics step that a robot's lines need, if their snap loads are to be right."""

import math
from collections import defaultdict

import mujoco
import numpy as np

from ..model.robot import Robot

# A step's mean tension misses the peak by up to (ω·h)²/4, which this keeps under 4 %.
MOST_PHASE = 0.4  # rad of a bounce in one step
SHORTEST_STEP = 5e-4  # s


def default_timestep(robot: Robot) -> float:
    """Return the step (s) that a robot's folder states, or else one that resolves its snaps."""
    config = robot.config
    if "timestep" in config.model_fields_set or not config.lines:
        return config.timestep
    needed = MOST_PHASE / max(_bounce_frequency(robot), 1e-9)
    return min(config.timestep, max(needed, SHORTEST_STEP))


def _bounce_frequency(robot: Robot) -> float:
    """Return about how fast (rad/s) a body can bounce on its taut lines, with the drives held."""
    model = robot.model
    data = mujoco.MjData(model)
    data.qpos = robot.joint_map.qpos(robot.home)
    mujoco.mj_fwdPosition(model, data)
    inertia = np.empty((model.nv, model.nv))
    mujoco.mj_fullM(model, data, inertia)
    passive = ~robot.joint_map.motion.any(axis=1)
    inertia = inertia[np.ix_(passive, passive)]
    jacobian = np.empty((3, model.nv))
    squares: dict[int, float] = defaultdict(float)  # of the frequency, by tree of bodies
    for line in robot.config.lines:
        length = line.length or max(data.joint(line.winch).qpos[0], 1e-3)
        carried = line.density * math.pi / 4 * line.diameter**2 * length / 3
        sites = [model.site(name) for name in (line.start, line.end)]
        mobility = 0.0  # 1/kg, in the direction in which each end is lightest
        for site in sites:
            mujoco.mj_jacSite(model, data, jacobian, None, site.id)
            moves = jacobian[:, passive]
            mobility += np.linalg.eigvalsh(moves @ np.linalg.solve(inertia, moves.T)).max()
        bodies = {site.bodyid[0] for site in sites if model.body_weldid[site.bodyid[0]] != 0}
        for root in {model.body_rootid[body] for body in bodies}:
            squares[root] += line.axial_stiffness / length * mobility / (1 + carried * mobility)
    return math.sqrt(max(squares.values(), default=0.0))
