"""The demo's pictures of a vehicle: plots of its dive, and a still that needs no OpenGL."""

import numpy as np
from matplotlib.figure import Figure

from ...policies.tour import DIVE_SIZE, Dive, Showing
from ...twin import Robot, Workcell
from ...twin.model.vehicle_config import AXES
from ...twin.rendering.afloat import TETHER
from ...twin.rendering.camera import Image, Marker
from . import pages
from .drawing.picture import Picture
from .drawing.raster import Lens
from .drawing.surfaces import Poser

_STILL_DISTANCE = 6.0  # times the distance from the vehicle's origin to its tool
_STILL_FIELD = 0.6  # rad
_STREAK = (1.8, 1.8, 1.8, 1.0)  # brighter than white, so that its shaded side is white too
_TETHER_RADIUS = 0.005  # m: thick enough to be seen


def dive_figure(showing: Showing, dive: Dive) -> Figure:
    """Plot the distance to the goal, the thrust and the tether's pull against time."""
    times = np.linspace(0, showing.episode.duration, len(dive.distances))
    figure = Figure(figsize=(10, 2.6), layout="constrained")
    distance_axes, thrust_axes, tether_axes = figure.subplots(1, 3, sharex=True)
    distance_axes.semilogy(times, 1000 * dive.distances, color=pages.BLUE)
    distance_axes.axhline(1000 * dive.tolerance, color="0.5", linewidth=0.8, label="Tolerance")
    distance_axes.set_title("From the tool to the goal (mm)", loc="left", size=10)
    distance_axes.legend(frameon=False, fontsize=9)
    for axis, colour in enumerate((pages.BLUE, pages.ORANGE, "0.35")):
        thrust_axes.plot(times, dive.thrust[:, axis], color=colour, linewidth=1, label=AXES[axis])
    thrust_axes.set_title("Thrust (share of full)", loc="left", size=10)
    thrust_axes.legend(frameon=False, fontsize=9, ncols=3, columnspacing=1, handlelength=1)
    thrust_axes.margins(y=0.25)
    # Before the first step, no tension has been worked out.
    tether_axes.plot(times[1:], dive.tensions[1:], color=pages.BLUE)
    tether_axes.set_title("Pull of the tether (N)", loc="left", size=10)
    tether_axes.set_ylim(bottom=0)
    figure.supxlabel("Time (s)", size=10)
    return figure


def dive_still(robot: Robot, dive: Dive) -> Image:
    """Draw the end of a dive, with its scene, its tether and its current."""
    cell = Workcell(robot, dive.scene)
    poses = Poser(robot)(dive.qpos)
    base, tool = cell.to_scene(poses[[robot.model.body(robot.base_link).id, -1], :3])
    azimuth, elevation = np.radians(dive.view)
    level = np.cos(elevation)
    ahead = np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    distance = _STILL_DISTANCE * np.linalg.norm(tool - base)
    lens = Lens(base - distance * ahead, base, fov=_STILL_FIELD)
    tethers = [Marker(points, _TETHER_RADIUS, TETHER) for points in dive.lines]
    markers = [
        marker._replace(rgba=_STREAK) if marker.points.ndim > 1 else marker
        for marker in dive.markers
    ]
    picture = Picture(cell)
    return picture.shoot(picture.triangles(poses, [*tethers, *markers]), lens, DIVE_SIZE)
