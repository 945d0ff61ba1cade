"""Off-screen pictures of a robot."""

import atexit
import copy
import itertools
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import mujoco
import numpy as np
import scipy  # which loads each of its parts when it is first used
from numpy.typing import NDArray

from ..model.base_poses import POSITION, completed_pose
from ..model.robot import Robot
from ..physics.floating_base import find_floating_base
from ..plant import BaseState
from ..support.arrays import Array
from ..support.errors import InputError
from ..twin import Twin
from .afloat import SURFACE, TETHER, depth_and_heading_text, sketched_lines
from .gl import make_context

Image = NDArray[np.uint8]
Scenery = Callable[[mujoco.MjSpec], None]

_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
# The colours at the top and at the bottom of the backdrop.
WATER = ((0.36, 0.62, 0.74), (0.06, 0.20, 0.32))
AIR = ((0.93, 0.95, 0.98), (0.62, 0.67, 0.74))


class Marker(NamedTuple):
    """A line through points, or a ball at a single point, to be drawn into a picture.

    Attributes:
        points: One point (m), or a row for each point of the line.
        radius: The radius (m) of the line or the ball.
        rgba: Red, green, blue and opacity, each from 0 to 1.
    """

    points: Array
    radius: float
    rgba: tuple[float, float, float, float]


class Camera:
    """Takes pictures of a robot from a fixed place. It is the only class that needs OpenGL.

    `scenery` may add geoms to the model before it is compiled. Those whose names start with
    "scenery:" are drawn, but `frame` does not try to keep them in view.

    If a floating base would leave the picture, the camera moves along for that shot. Its depth and
    heading are written in a corner.

    Attributes:
        options: MuJoCo's options for what is drawn.
        view: MuJoCo's camera, whose direction and distance may be changed.
        close: Call this to free the OpenGL context. It is also called at exit.
    """

    def __init__(
        self,
        robot: Robot,
        wet: bool = True,
        width: int = 640,
        height: int = 480,
        *,
        scenery: Scenery | None = None,
    ) -> None:
        self._gl = make_context(width, height)
        self._robot = robot
        self._model = model = _staged(robot, WATER if wet else AIR, width, height, scenery)
        self._data = mujoco.MjData(model)
        self._base = find_floating_base(model)
        self._radius = 0.0  # m from a floating base, within which the robot stays
        self._scene = mujoco.MjvScene(model, model.ngeom + 2000)
        self._context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_100)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        self._viewport = mujoco.MjrRect(0, 0, width, height)
        self.options = mujoco.MjvOption()
        self.view = mujoco.MjvCamera()
        self.view.azimuth = 115.0
        self.view.elevation = -18.0
        self.frame(robot.random_poses(64))
        self.close = weakref.finalize(self, _release, self._gl, self._context)
        # Registered after EGL's own exit handler, so that it runs first, while the context exists.
        atexit.register(self.close)

    def frame(self, poses: Array) -> None:
        """Move as close as possible while the robot stays in view in each of the poses."""
        model = self._model
        data = self._data
        boxes = model.geom_aabb[:, None, :3] + _CORNERS * model.geom_aabb[:, None, 3:]
        names = (model.geom(geom).name for geom in range(model.ngeom))
        framed = np.array([not name.startswith("scenery:") for name in names], dtype=bool)
        if self._base:  # The far end of its tether may be a long way off.
            framed &= model.geom_bodyid > 0
        clouds = []
        for q in poses:
            data.qpos = self._robot.qpos(q)
            mujoco.mj_kinematics(model, data)
            turned = np.einsum("gij,gcj->gci", data.geom_xmat.reshape(-1, 3, 3), boxes)
            clouds += [
                *(data.geom_xpos[:, None] + turned)[framed],
                data.site_xpos[model.site_bodyid > 0] if self._base else data.site_xpos.copy(),
                data.xanchor.copy(),
            ]
        slope = np.tan(np.radians(model.vis.global_.fovy) / 2) / 1.08
        if self._base:  # It may turn any way.
            origin = data.qpos[self._base.pose][POSITION]
            self._radius = float(np.linalg.norm(np.concatenate(clouds) - origin, axis=1).max())
            self.view.lookat = origin
            self.view.distance = 1.2 * self._radius / slope
            return
        orientation = self._orientation()
        points = orientation.inv().apply(np.concatenate(clouds))  # ahead, to the left, and up
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        ahead, left, up = (points - middle).T
        off_centre = np.maximum(abs(up), abs(left) * self._viewport.height / self._viewport.width)
        self.view.lookat = orientation.apply(middle)
        self.view.distance = (off_centre / slope - ahead).max()

    def shoot(
        self, q: Array, markers: Sequence[Marker] = (), base: BaseState | None = None
    ) -> Image:
        """Return a height × width × 3 picture of the robot at the joint positions `q`.

        A floating base is drawn at `base`, or at its home wherever that is None or NaN.
        """
        robot = self._robot
        cables = list(robot.at_rest(np.array([q])).cables[0])
        qpos = robot.qpos(q)
        pose = None
        if base is not None:
            if self._base is None:
                raise InputError(f"The base of {robot.name} is fixed, so it takes no pose")
            pose = np.concatenate([base.position, base.quaternion], axis=None, dtype=float)
            qpos[self._base.pose] = completed_pose(pose, qpos[self._base.pose])
        return self._shoot(qpos, cables, markers, robot.config.water.surface, pose)

    def shoot_twin(self, twin: Twin, sim: int = 0, markers: Sequence[Marker] = ()) -> Image:
        """Return a picture of a simulation, with its base, passive joints and lines as they are."""
        # Leave out any object that a task has added after the robot's own joints.
        qpos = twin.whole_qpos(sim)[: self._model.nq]
        surface = twin.water.surface if twin.water else None
        return self._shoot(qpos, twin.line_points(sim), markers, surface)

    def _orientation(self) -> Any:
        """Return the rotation from the camera's axes (ahead, left and up) to the world's."""
        angles = (self.view.azimuth, -self.view.elevation)
        return scipy.spatial.transform.Rotation.from_euler("ZY", angles, degrees=True)

    def _following(self, place: Array) -> mujoco.MjvCamera:
        """Return the view, moved no more than it takes to show a floating base at `place`."""
        view = copy.copy(self.view)
        half_height = view.distance * np.tan(np.radians(self._model.vis.global_.fovy) / 2)
        half_width = half_height * self._viewport.width / self._viewport.height
        room = np.maximum(np.array([view.distance / 3, half_width, half_height]) - self._radius, 0)
        orientation = self._orientation()
        offset = orientation.inv().apply(place - view.lookat)
        view.lookat = view.lookat + orientation.apply(offset - offset.clip(-room, room))
        return view

    def _shoot(
        self,
        qpos: Array,
        lines: list[Array],
        markers: Sequence[Marker],
        surface: float | None,
        measured: Array | None = None,
    ) -> Image:
        """`surface` is the water's height (m), and `measured` a base's pose as it was read."""
        model = self._model
        data = self._data
        scene = self._scene
        data.qpos = qpos
        mujoco.mj_kinematics(model, data)
        pose = qpos[self._base.pose] if self._base else None
        view = self.view if pose is None else self._following(pose[POSITION])
        colour = (0.1, 0.1, 0.12, 1.0) if pose is None else TETHER
        if pose is not None and not lines:
            lines = sketched_lines(self._robot, data.site_xpos)
        # A line is drawn thick enough to be seen.
        for line, points in zip(self._robot.config.lines, lines, strict=False):
            radius = max(line.diameter / 2, self.view.distance / 1300)
            markers = [*markers, Marker(points, radius, colour)]
        mujoco.mj_comPos(model, data)
        mujoco.mj_camlight(model, data)
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(model, data, self.options, None, view, everything, scene)
        if pose is not None and surface is not None:
            _draw_surface(scene, np.array([*pose[:2], surface]), 10 * view.distance)
        for marker in markers:
            _draw(scene, marker)
        image = np.empty((self._viewport.height, self._viewport.width, 3), np.uint8)
        self._gl.make_current()
        mujoco.mjr_render(self._viewport, scene, self._context)
        if pose is not None:
            # MuJoCo's font has no sign for degrees.
            text = depth_and_heading_text(
                self._robot, pose if measured is None else measured, " deg"
            )
            corner = mujoco.mjtGridPos.mjGRID_TOPLEFT
            font = mujoco.mjtFont.mjFONT_NORMAL
            mujoco.mjr_overlay(font, corner, self._viewport, text, "", self._context)
        mujoco.mjr_readPixels(image, None, self._viewport, self._context)
        return image[::-1].copy()


def _staged(
    robot: Robot, sky: Any, width: int, height: int, scenery: Scenery | None
) -> mujoco.MjModel:
    """Compile the robot with a backdrop, lights and any scenery."""
    top_colour, bottom_colour = sky
    spec = robot.spec.copy()
    if scenery:
        scenery(spec)
    spec.add_texture(
        name="fieldrig:sky",
        type=mujoco.mjtTexture.mjTEXTURE_SKYBOX,
        builtin=mujoco.mjtBuiltin.mjBUILTIN_GRADIENT,
        rgb1=top_colour,
        rgb2=bottom_colour,
        width=256,
        height=256,
    )
    for direction, strength in (((-0.3, 0.4, -1.0), 0.7), ((0.8, -0.5, 0.1), 0.3)):
        spec.worldbody.add_light(
            type=mujoco.mjtLightType.mjLIGHT_DIRECTIONAL,
            dir=direction,
            diffuse=[strength] * 3,
            specular=[0.6 * strength] * 3,
            castshadow=False,
        )
    spec.visual.headlight.ambient = [0.3] * 3
    spec.visual.headlight.diffuse = [0.45] * 3
    spec.visual.global_.fovy = 32.0
    spec.visual.global_.offwidth = width
    spec.visual.global_.offheight = height
    return spec.compile()


def _draw(scene: mujoco.MjvScene, marker: Marker) -> None:
    """Add a marker to the scene, as far as the scene has room."""
    points = np.atleast_2d(marker.points).astype(np.float64)
    ball = mujoco.mjtGeom.mjGEOM_SPHERE
    rgba = np.array(marker.rgba, np.float32)
    for index in range(min(max(len(points) - 1, 1), scene.maxgeom - scene.ngeom)):
        geom = scene.geoms[scene.ngeom]
        size = np.full(3, marker.radius)
        mujoco.mjv_initGeom(geom, ball, size, points[index], np.eye(3).ravel(), rgba)
        if len(points) > 1:
            capsule = mujoco.mjtGeom.mjGEOM_CAPSULE
            mujoco.mjv_connector(geom, capsule, marker.radius, points[index], points[index + 1])
        scene.ngeom += 1


def _draw_surface(scene: mujoco.MjvScene, centre: Array, half_width: float) -> None:
    """Add the water's surface, as a thin sheet that can be seen through from either side."""
    geom = scene.geoms[scene.ngeom]
    size = np.array([half_width, half_width, 1e-3])
    rgba = np.array(SURFACE, np.float32)
    mujoco.mjv_initGeom(geom, mujoco.mjtGeom.mjGEOM_BOX, size, centre, np.eye(3).ravel(), rgba)
    geom.transparent = 1
    geom.emission = 1.0  # No light falls on its underside.
    scene.ngeom += 1


def _release(gl: Any, context: mujoco.MjrContext) -> None:
    gl.make_current()
    context.free()
    gl.free()
