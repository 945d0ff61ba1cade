"""The page that `fieldrig check --report` writes."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from ...twin import JointPath, Verdict, Workcell
from ...twin.collision.motion import Encounter, clearance_over_time, length_text, rest_at
from ...twin.model.base_poses import pose_text
from ...twin.rendering.camera import Marker
from ...twin.support.arrays import Array
from . import pages
from .drawing.picture import ALARM, CABLE, Picture
from .drawing.raster import Lens, first_hit
from .drawing.surfaces import Poser
from .verdicts import doubt_lines, headline

_SIZE = (470, 380)
_AMBER = (1.0, 0.75, 0.0, 1.0)
_ELEVATIONS = (0.4, 0.9, 0.05)  # rad
_AZIMUTHS = np.radians((-120, -60, 120, 60, -90, 90, 170, 10, -150, -30, 150, 30))


def check_page(cell: Workcell, name: str, path: JointPath, verdict: Verdict) -> str:
    """Return the page for the verdict on the path called `name`."""
    robot = cell.robot
    scene = cell.scene.name
    where = f"in the scene {scene}" if scene else "alone, with no scene"
    blocks = [
        pages.banner(headline(verdict), verdict.clear, doubtful=bool(verdict.doubts)),
        *map(pages.paragraph, verdict.reasons()),
        *map(pages.paragraph, doubt_lines(verdict)),
        pages.note(
            f"{robot.name}, {where}. {len(path.q):,} rows over {np.ptp(path.times):.2f} s, and the "
            f"straight moves between them. Closer than {length_text(cell.resolution)} is contact."
        ),
    ]
    if shown := verdict.too_close or verdict.closest:
        values = [f"{q:.4f} {unit}" for q, unit in zip(shown.q, robot.units, strict=True)]
        blocks += [
            pages.heading("Clearance over time"),
            pages.plot(_clearance_figure(cell, path, verdict), "The clearance along the path"),
            pages.heading(f"The {'offending' if verdict.too_close else 'closest'} pose"),
            pages.paragraph(shown.describe(touching=shown is verdict.contact)),
            _pictures(cell, path, shown, alarming=shown is verdict.too_close),
        ]
        if values:
            blocks.append(pages.table(robot.joint_names, [values]))
        if (base := path.base_at(shown.time)) is not None:
            blocks.append(pages.paragraph(f"The base is at {pose_text(base)}"))
    if unchecked := cell.unchecked_along(path):
        blocks += [pages.heading("Not covered"), *map(pages.paragraph, unchecked)]
    return pages.page(f"Collision check of {name}", *blocks)


def _clearance_figure(cell: Workcell, path: JointPath, verdict: Verdict) -> Figure:
    times, gaps = clearance_over_time(cell, path, verdict).T
    figure = Figure(figsize=(9.6, 2.9), layout="constrained")
    axes = figure.subplots()
    axes.plot(times, gaps, color=pages.BLUE, label="clearance")
    if verdict.margin:
        axes.axhline(verdict.margin, color=pages.ORANGE, linestyle="--", label="margin")
    if verdict.contact:
        axes.axvline(verdict.contact.time, color=pages.RED, label="first contact")
    if verdict.breaches:
        axes.axvline(verdict.breaches[0].time, color="0.3", linestyle=":", label="a joint's limit")
    axes.set(xlabel="time (s)", ylabel="clearance (m)", xlim=times[[0, -1]])
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper right", ncols=4, frameon=False)
    return figure


def _pictures(cell: Workcell, path: JointPath, shown: Encounter, alarming: bool) -> str:
    """Show the whole robot, and the place itself from close by."""
    robot = cell.robot
    picture = Picture(cell)
    place = shown.place()
    rest = rest_at(cell, path, np.array([shown.time]))
    poses = Poser(robot)(rest.qpos[0])
    red = shown.gap.pair if alarming else ()
    bounds = picture.bounds(poses)
    size = float(np.linalg.norm(np.ptp(bounds, axis=0)))
    ends = shown.gap.points @ cell.to_base[:3, :3].T + cell.to_base[:3, 3]
    whole_view = ((bounds.mean(axis=0) + place) / 2, 1.5 * size)
    close_view = (place, max(0.3 * robot.reach, 2.5 * shown.gap.distance))
    images = []
    for centre, distance in (whole_view, close_view):
        markers = [
            Marker(points, distance / 700, (*ALARM, 1.0) if line.name in red else CABLE)
            for line, points in zip(robot.hanging_lines, rest.cables[0], strict=True)
        ]
        obstructions, colours = picture.triangles(poses, (), red)
        lens = _best_lens(obstructions[colours[:, 3] >= 1], centre, place, distance)
        markers += [Marker(end, distance / 110, _AMBER) for end in ends]
        markers.append(Marker(ends, distance / 300, _AMBER))
        images.append(picture.shoot(picture.triangles(poses, markers, red), lens, _SIZE))
    return pages.row(
        *map(pages.picture, images, ("The robot", "The place, marked in amber"), strict=True)
    )


def _best_lens(triangles: Array, centre: Array, place: Array, distance: float) -> Lens:
    """Look from the first direction in which the place is least hidden."""
    least_hidden = np.inf
    lens = Lens(centre + distance * np.ones(3), centre)
    for elevation, azimuth in itertools.product(_ELEVATIONS, _AZIMUTHS):
        level = np.cos(elevation)
        direction = np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
        position = centre + distance * direction
        hit = first_hit(triangles, position, place - position)
        hidden = 0.0 if hit is None else float((hit - place) @ direction)
        if hidden < least_hidden:
            least_hidden = hidden
            lens = Lens(position, centre)
        if least_hidden < 0.004 * distance:
            break
    return lens
