"""One episode of a task, kept to be shown: its joints' motion, and a short film."""

import itertools
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ..envs.scenery import OPACITY
from ..twin import SetupError
from ..twin.collision.scenes.scene import SceneLike
from ..twin.rendering.camera import Camera, Image, Marker
from ..twin.support.arrays import Array
from .catalogue import load_policy
from .scoring import Episode, run_episode

FILM_SIZE = (480, 360)
DIVE_SIZE = (960, 480)  # A vehicle travels, and has a tether and a structure to show.


class Stop(NamedTuple):
    """An episode to show, and the azimuth and elevation (degrees) from which to film it."""

    env_id: str
    seed: int
    view: tuple[float, float]
    frames: int


class Dive(NamedTuple):
    """What a vehicle did in an episode, and how it ended.

    Attributes:
        distances: from its goal (m), at each step.
        tolerance: how near (m) it had to stay.
        thrust: a row of six axes for each step.
        tensions: of its tether at the vehicle (N), at each step.
        scene: what it worked at.
        qpos: its whole position vector at the end.
        lines: points along each of its lines at the end.
        markers: its goal, and the streaks that show the current.
        view: the azimuth and elevation (degrees) from which to draw it.
    """

    distances: Array
    tolerance: float
    thrust: Array
    tensions: Array
    scene: SceneLike
    qpos: Array
    lines: list[Array]
    markers: list[Marker]
    view: tuple[float, float]


class Showing(NamedTuple):
    """An episode that was run to be shown.

    Attributes:
        positions: of the joints, with a row for each step.
        frames: its film, which is empty if there is no OpenGL.
        blind: why there is no film, or "".
        dive: more of the episode, if the robot is a vehicle.
    """

    env_id: str
    robot_name: str
    episode: Episode
    positions: Array
    frames: list[Image]
    blind: str
    dive: Dive | None = None


def show_episode(stop: Stop) -> Showing:
    """Run the classical policy, and film it. This is a job for another process."""
    env_id = stop.env_id
    env: Any = gym.make(env_id)
    with env:
        runner = env.unwrapped.episodes
        robot = env.unwrapped.robot
        rows: list[Array] = []
        readings: list[list[float]] = []

        def watch(info: dict[str, Any]) -> None:
            rows.append(runner.state.position[0])
            if robot.is_vehicle:
                tension = runner.twin.line_tensions().flat[-1]
                readings.append([info["distance"], tension, *runner.task.thrust[0]])

        episode = run_episode(env, load_policy("classical", env), stop.seed, watch=watch)
        positions = np.array(rows)
        dive = _dive(runner, np.array(readings), stop) if robot.is_vehicle else None
        # A vehicle works in the open, so its scene hides nothing and may be solid.
        size, opacity = (DIVE_SIZE, 1.0) if dive else (FILM_SIZE, OPACITY)
        try:
            camera = runner.camera(*size, opacity=opacity)
        except SetupError as error:
            return Showing(env_id, robot.name, episode, positions, [], str(error), dive)
        frames = _film(env, camera, stop, positions)
    return Showing(env_id, robot.name, episode, positions, frames, "", dive)


def _dive(runner: Any, readings: Array, stop: Stop) -> Dive:
    """Gather a dive that has just ended. Each reading is a distance, a tension and a thrust."""
    task = runner.task
    return Dive(
        distances=readings[:, 0],
        tolerance=task.tolerance,
        thrust=readings[:, 2:],
        tensions=readings[:, 1],
        scene=task.scene,
        qpos=runner.twin.whole_qpos(0),
        lines=runner.twin.line_points(0),
        markers=task.markers(0),
        view=stop.view,
    )


def _film(env: Any, camera: Camera, stop: Stop, positions: Array) -> list[Image]:
    """Run the episode again, now that its length and its extent are known."""
    chosen = np.linspace(0, len(positions) - 1, stop.frames).round().astype(int)
    camera.view.azimuth, camera.view.elevation = stop.view
    camera.frame(positions[chosen])
    wanted = set(chosen.tolist())
    steps = itertools.count()
    frames = []

    def watch(info: object) -> None:
        if next(steps) in wanted:
            frames.append(env.unwrapped.episodes.render(0))

    run_episode(env, load_policy("classical", env), stop.seed, watch=watch)
    return frames
