"""The browser's three-dimensional view: the scene, the robot, and what a task adds to them."""

from typing import Any, NamedTuple, Protocol

import numpy as np
import viser

from ...twin import Workcell
from ...twin.collision.workcell import Readings
from ...twin.model.base_poses import completed_pose
from ...twin.model.robot import Rest
from ...twin.rendering.afloat import TETHER, sketched_lines
from ...twin.rendering.camera import Marker
from ...twin.support.arrays import Array
from ..reports.drawing.picture import CABLE, Picture
from ..reports.drawing.surfaces import Poser
from ..reports.extras import extras_of
from .figure import Figure, add_part, rgb, wxyz
from .sights import Overlay, Snapshot

GHOST = (0.35, 0.75, 1.0, 0.3)


class Sight(NamedTuple):
    """A snapshot as it is drawn and measured.

    Attributes:
        snapshot: what was drawn.
        poses: a row for each link and then the tool, in the mount's frame, as `Poser` gives them.
        markers: in the mount's frame.
        readings: the distances between the shapes that may collide.
        base: the pose at which a floating base was drawn, as seven numbers.
    """

    snapshot: Snapshot
    poses: Array
    markers: list[Marker]
    readings: Readings
    base: Array | None = None

    @property
    def is_placed(self) -> bool:
        """Whether the base is known to be where it was drawn."""
        read = self.snapshot.base
        return read is None or not np.isnan(read).any()


class Drawing(Protocol):
    """What a piece of equipment adds to the view. It is made from viser's scene."""

    def update(self, overlay: Overlay) -> None:
        """Bring the drawing up to date. This is called in every frame."""


class Stage:
    """Draws a workcell. Nodes under `/base` are in the mount's frame, others in the scene's.

    Attributes:
        scene: viser's interface for adding to the view.
        picture: the same surfaces as triangles, for the tool camera and for picking.
        poser: places the robot's links.
        robot: the robot's figure.
        drawings: those that the robot's equipment brings.
    """

    def __init__(self, scene: viser.SceneApi, cell: Workcell) -> None:
        self.scene = scene
        self._cell = cell
        self.picture = Picture(cell)
        self.poser = Poser(cell.robot)
        self._add_surroundings()
        self.robot = Figure(scene, "/base/robot", self.picture.parts)
        tool = cell.robot.model.nbody
        moving = {
            link: parts
            for link, parts in self.picture.parts.items()
            if link == tool or cell.robot.model.body_weldid[link]
        }
        self._ghost = Figure(scene, "/base/ghost", moving, GHOST, shown=False)
        self.drawings: list[Drawing] = [make(scene) for make in extras_of(cell.robot, "drawings")]
        self._lines: dict[str, Any] = {}
        self._last_base = cell.resting_base
        self._balls: list[viser.IcosphereHandle] = []

    def draw(self, snapshot: Snapshot, overlay: Overlay) -> Sight:
        """Draw the robot, its ghost and the markers, and measure the clearances."""
        robot = self._cell.robot
        base = self._base_of(snapshot)
        rest = self._rest(snapshot.q, base)
        cables = rest.cables[0]
        if snapshot.lines and robot.hanging_lines:
            # The simulated cables are measured, not those at rest.
            simulated = dict(zip(robot.config.lines, snapshot.lines, strict=True))
            cables = np.array([_resampled(simulated[line]) for line in robot.hanging_lines])
        # A task may have added an object to its twin. That is left out here, and has a marker.
        qpos = rest.qpos[0] if snapshot.qpos is None else snapshot.qpos[: robot.model.nq]
        poses = self.poser(qpos)
        self.robot.place(poses)
        shapes = snapshot.lines or list(cables)
        if base is not None and not shapes:
            shapes = sketched_lines(robot, self.poser.site_positions)
        self._ghost.root.visible = overlay.ghost is not None
        if overlay.ghost is not None:
            ghost_base = base if overlay.ghost_base is None else overlay.ghost_base
            self._ghost.place(self.poser(self._rest(overlay.ghost, ghost_base).qpos[0]))
        colour = CABLE if base is None else TETHER
        lines = [Marker(points, robot.reach / 1500, colour) for points in shapes]
        markers = [*lines, *overlay.markers]
        self._draw_markers(markers)
        return Sight(snapshot, poses, markers, self._cell.measure(poses, cables), base)

    def line(self, name: str, strands: list[Array], colours: Any, width: float = 2.5) -> None:
        """Draw lines through points, `width` pixels wide, in one colour or in one for each."""
        pieces = [np.stack([points[:-1], points[1:]], axis=1) for points in strands]
        segments = np.concatenate([np.zeros((0, 2, 3)), *pieces]).astype(np.float32)
        given_colours = np.array(colours, np.uint8).reshape(-1, 3)
        strand_colours = np.broadcast_to(given_colours, (len(pieces), 3))
        end_counts = [2 * len(piece) for piece in pieces]
        end_colours = np.repeat(strand_colours, end_counts, axis=0).reshape(-1, 2, 3)
        handle = self._lines.get(name)
        if handle is not None:
            handle.visible = len(segments) > 0
        if not len(segments):
            return
        if handle is None:
            self._lines[name] = self.scene.add_line_segments(
                name, segments, end_colours, thickness=width, thickness_units="screen"
            )
        else:
            handle.points = segments
            handle.colors = end_colours

    def _base_of(self, snapshot: Snapshot) -> Array | None:
        """Return where to draw a floating base. What is not known stays as it last was."""
        if self._last_base is None:
            return None
        if snapshot.qpos is not None:
            self._last_base = snapshot.qpos[self._cell.base_entries]
        elif snapshot.base is not None:
            self._last_base = completed_pose(snapshot.base, self._last_base)
        return self._last_base

    def _rest(self, q: Array, base: Array | None) -> Rest:
        return self._cell.at_rest_on(q[None], None if base is None else base[None])

    def _add_surroundings(self) -> None:
        scene = self.scene
        top, bottom = self.picture.sky
        backdrop = (255 * np.linspace(top, bottom, 256)[:, None]).astype(np.uint8)
        scene.set_background_image(backdrop, format="png")
        scene.configure_default_lights(cast_shadow=False)
        scene.configure_environment_map("city", environment_intensity=0.55)
        scene.add_light_ambient("/ambient", intensity=0.6)
        mount = self._cell.scene.mount
        scene.add_frame("/base", show_axes=False, position=mount[:3, 3], wxyz=wxyz(mount[:3, :3]))
        for number, solid in enumerate(self._cell.scene.objects):
            for index, part in enumerate(solid.parts):
                add_part(scene, f"/objects/{number}/{index}", part)

    def _draw_markers(self, markers: list[Marker]) -> None:
        strands = [marker for marker in markers if np.ndim(marker.points) == 2]
        colours = [rgb(strand.rgba) for strand in strands]
        self.line("/base/lines", [strand.points for strand in strands], colours)
        balls = [marker for marker in markers if np.ndim(marker.points) == 1]
        while len(self._balls) < len(balls):
            name = f"/base/balls/{len(self._balls)}"
            self._balls.append(self.scene.add_icosphere(name, subdivisions=2, cast_shadow=False))
        for index, handle in enumerate(self._balls):
            handle.visible = index < len(balls)
        for handle, ball in zip(self._balls, balls, strict=False):
            handle.position = ball.points
            handle.radius = float(ball.radius)
            handle.color = rgb(ball.rgba)


def _resampled(points: Array, count: int = 25) -> Array:
    shares = np.linspace(0.0, len(points) - 1, count)
    return np.column_stack([np.interp(shares, np.arange(len(points)), axis) for axis in points.T])
