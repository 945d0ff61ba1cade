"""Where a path takes a floating base too deep or past its tether, and doubts about its pose."""

from collections.abc import Iterator

import mujoco
import numpy as np

from ..model.base_poses import POSITION
from ..model.paths import JointPath
from ..support.doubts import Doubt
from .limits import SLACK, Breach
from .workcell import Workcell

FARTHEST_LIKELY = 500.0  # m from the origin; an estimate


def base_breaches(cell: Workcell, path: JointPath) -> Iterator[Breach]:
    """Yield the first row that is too deep, and the first that each tether does not reach."""
    robot = cell.robot
    if path.base is None:
        return
    depths = (robot.config.water.surface or 0.0) - path.base[:, 2]
    limit = robot.config.vehicle.max_depth or np.inf
    for row in np.flatnonzero(depths > limit + SLACK)[:1]:
        time = float(path.times[row])
        message = (
            f"At {time:.2f} s {robot.base_link} is {depths[row]:.4g} m deep, below its limit of "
            f"{limit:.4g} m"
        )
        yield Breach(time, robot.base_link, "depth", message)
    for line in robot.config.lines:
        ends = sorted(map(robot.model.site, (line.start, line.end)), key=lambda end: end.bodyid[0])
        fixed, aboard = ends
        carriers = [robot.model.body(end.bodyid[0]).name for end in ends]
        if line.length is None or carriers != ["world", robot.base_link]:
            continue
        offset = np.empty(3)
        for time, pose in zip(path.times.tolist(), path.base, strict=True):
            mujoco.mju_rotVecQuat(offset, aboard.pos, pose[3:])
            distance = np.linalg.norm(pose[POSITION] + offset - fixed.pos)
            if distance > line.length + SLACK:
                message = (
                    f"At {time:.2f} s the ends of {line.name} are {distance:.4g} m apart, but it "
                    f"is {line.length:.4g} m long"
                )
                yield Breach(time, line.name, "length", message)
                break


def base_doubts(cell: Workcell, path: JointPath) -> Iterator[Doubt]:
    """Yield a doubt if nobody said where the base is, or if its lengths look like millimetres."""
    if path.base is not None:
        farthest = abs(path.base[:, :2]).max()
        if farthest > FARTHEST_LIKELY:
            message = (
                f"The path takes the base {farthest:.4g} m from the origin. If those are "
                "millimetres, head the columns as 'base_x (mm)'"
            )
            yield Doubt("scale", message, grave=False)
    elif cell.base_entries is not None and cell.held_base is None and cell.obstacles:
        message = (
            f"The path does not say where the floating base is, so it was taken as {cell.holding}. "
            "Give the path columns for the base's pose, or state one pose with --base"
        )
        yield Doubt("base", message, grave=False)
