"""What the console is given to draw. Both kinds are immutable, so any thread may pass one in."""

from typing import Any, NamedTuple

import numpy as np

from ...twin import JointState, Twin
from ...twin.rendering.camera import Marker
from ...twin.support.arrays import Array


class Snapshot(NamedTuple):
    """The robot at one moment. Without `qpos` and `lines`, it is drawn as it would rest.

    Attributes:
        q: the joints' positions.
        time: s, or None for a pose that an operator set.
        velocity, effort: the joints', if they are known.
        qpos: MuJoCo's whole position vector.
        lines: the points (m) of each simulated line.
        base: a floating base's pose, as seven numbers, with NaN for what no sensor gives.
    """

    q: Array
    time: float | None = None
    velocity: Array | None = None
    effort: Array | None = None
    qpos: Array | None = None
    lines: list[Array] | None = None
    base: Array | None = None

    @classmethod
    def of_state(cls, state: JointState) -> Snapshot:
        """Take a plant's state, or that of the first simulation of a batch."""
        return cls(
            q=np.atleast_2d(state.position)[0],
            time=float(np.ravel(state.time)[0]),
            velocity=np.atleast_2d(state.velocity)[0],
            effort=np.atleast_2d(state.effort)[0],
        )

    @classmethod
    def of_twin(cls, twin: Twin) -> Snapshot:
        """Take the first simulation of a twin, with what its sensors do not show."""
        lines = twin.line_points() if twin.robot.config.lines else []
        return cls.of_state(twin.read())._replace(qpos=twin.whole_qpos(0), lines=lines)


class Overlay(NamedTuple):
    """What a task or a plan adds to the picture, in the robot's base frame.

    Attributes:
        markers: balls and lines.
        layer: material that has been laid, which a drawing of the robot's equipment shows.
        ghost: the joints' positions in the planned pose.
        ghost_base: the pose of a floating base there; by default the robot's own.
    """

    markers: tuple[Marker, ...] = ()
    layer: Any = None
    ghost: Array | None = None
    ghost_base: Array | None = None


def sights_of(env: Any) -> tuple[Snapshot, Overlay]:
    """Return what there is to see of an environment that has been reset."""
    episodes = env.unwrapped.episodes
    twin = episodes.twin
    snapshot = Snapshot.of_state(episodes.state) if twin is None else Snapshot.of_twin(twin)
    layer = episodes.task.layer(0)
    if layer is not None:
        return snapshot, Overlay(layer=layer)
    return snapshot, Overlay(markers=tuple(episodes.task.markers(0)))
