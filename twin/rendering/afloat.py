"""What every picture of a floating robot needs: its tether's shape, its depth and its heading."""

import math

import numpy as np

from ..model.base_poses import QUATERNION, angles_of
from ..model.config import Line, Surroundings
from ..model.robot import Robot
from ..support.arrays import Array

TETHER = (1.0, 0.8, 0.1, 1.0)
SURFACE = (0.75, 0.92, 1.0, 0.2)
_POINTS = 41


def depth_and_heading(robot: Robot, pose: Array) -> tuple[float, float]:
    """Return a base's depth (m), and its heading in degrees, clockwise from the world's x."""
    _, _, yaw = angles_of(pose[QUATERNION])
    return (robot.config.water.surface or 0.0) - float(pose[2]), -math.degrees(yaw) % 360


def depth_and_heading_text(robot: Robot, pose: Array, degrees: str = "°") -> str:
    """Write a base's depth and heading. Either may be NaN."""
    depth, heading = depth_and_heading(robot, pose)
    depth_text = "unknown" if math.isnan(depth) else f"{depth:z.2f} m"
    heading_text = "unknown" if math.isnan(heading) else f"{round(heading) % 360:03d}{degrees}"
    return f"Depth {depth_text}, heading {heading_text}"


def sketched_lines(robot: Robot, site_positions: Array) -> list[Array]:
    """Return points along each line of a floating robot, where no simulation says how it lies."""
    model = robot.model
    sketches = []
    for line in robot.config.lines:
        start, end = (site_positions[model.site(name).id] for name in (line.start, line.end))
        sketches.append(_bow(line, start, end, robot.config.water))
    return sketches


def _bow(line: Line, start: Array, end: Array, water: Surroundings) -> Array:
    """Return a parabola of the line's length, which sinks, or floats up as far as the surface."""
    floats = not water.dry and line.density < water.density
    shares = np.linspace(0.0, 1.0, _POINTS)
    chord = np.linspace(start, end, _POINTS)
    bulge = np.outer(4 * shares * (1 - shares), (0.0, 0.0, 1.0 if floats else -1.0))
    length = line.length or 0.0
    sags = length * np.linspace(0.0, 1.0, 60) ** 2
    curves = chord + sags[:, None, None] * bulge
    lengths = np.linalg.norm(np.diff(curves, axis=1), axis=2).sum(axis=1)
    points = chord + np.interp(length, lengths, sags) * bulge
    points[:, 2] = np.minimum(points[:, 2], np.maximum(chord[:, 2], water.surface or 0.0))
    return points
