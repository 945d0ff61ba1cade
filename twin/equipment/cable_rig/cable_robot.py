"""A robot whose joints are winches, and whose tool hangs from their cables."""

from functools import cached_property
from typing import NamedTuple

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from ...kinematics import ik
from ...kinematics.chain import SLIDE, ancestors, place_links
from ...model.config import Line, RobotConfig
from ...model.robot import Rest, Robot
from ...physics import catenary
from ...support.arrays import Array, Indices, finite
from ...support.errors import CannotHoldError, InputError
from .rig import CableRig

CABLE_POINTS = 33
JACOBIAN_STEP = 1e-5  # m of cable, for central differences
DRAWS_PER_POSE = 6  # the platform cannot be held at every random point


class _Carriage(NamedTuple):
    """The three passive slides on which the platform rides."""

    addresses: Indices  # in qpos
    origin: Array  # the platform's position at home
    to_slides: Array  # turns a move of the platform into the slides' travel


def hangs_from_winches(config: RobotConfig) -> bool:
    """Return whether each joint is the winch of one line, and all those lines end at the tool."""
    winches = tuple(line.winch for line in config.lines if line.end == "tool")
    return len(winches) >= 2 and winches == tuple(joint.name for joint in config.joints)


class CableRobot(Robot):
    """`q` is the cables' unstretched lengths, and the kinematics are the statics of `rig`.

    In `robot.xml` the platform rides on three passive slides, so it stays level.

    Attributes:
        rig: the anchors, the cables and the platform's mass, as a problem in statics.
    """

    @cached_property
    def rig(self) -> CableRig:
        model = self.model
        data = mujoco.MjData(model)
        mujoco.mj_kinematics(model, data)
        lines = self.hanging_lines
        if any(model.body_weldid[model.site(line.start).bodyid[0]] for line in lines):
            raise InputError(f"{self.name}: a cable robot's lines must start at fixed sites")
        return CableRig(
            anchors=np.array([data.site(line.start).xpos for line in lines]),
            mass=float(model.body_subtreemass[self._slides[-1]]),
            diameter=np.array([line.diameter for line in lines]),
            density=np.array([line.density for line in lines]),
            axial_stiffness=np.array([line.axial_stiffness for line in lines]),
            min_tension=np.array([line.min_tension for line in lines]),
            max_tension=self.max_effort,
        )

    @cached_property
    def reach(self) -> float:
        """The rated reach (m), or else half the greatest span between the anchors."""
        return self.config.ratings.reach or float(np.ptp(self.anchors, axis=0).max()) / 2

    def tool_pose(self, q: ArrayLike) -> Array:
        """Return the platform's pose at rest, in air."""
        rows, batch = self.joint_rows(q, "q")
        poses = np.tile(np.eye(4), (len(rows), 1, 1))
        for pose, lengths in zip(poses, rows, strict=True):
            pose[:3, 3] = self.rig.pose(lengths).position
        return poses.reshape(*batch, 4, 4)

    def jacobian(self, q: ArrayLike, *, warn: bool = False) -> Array:
        rows, batch = self.joint_rows(q, "q")
        step = JACOBIAN_STEP * np.eye(rows.shape[1])
        moved = self.tool_pose(rows[:, None] + step) - self.tool_pose(rows[:, None] - step)
        linear = moved[..., :3, 3].swapaxes(1, 2) / (2 * JACOBIAN_STEP)
        angular = np.zeros_like(linear)
        return np.concatenate([linear, angular], axis=1).reshape(*batch, 6, rows.shape[1])

    def inverse_kinematics(
        self,
        target: ArrayLike,
        guess: ArrayLike | None = None,
        *,
        direction: ArrayLike | None = None,
        restarts: int = 64,
    ) -> ik.Solution:
        """Return the lengths that hold the platform at a point; `home` where none do."""
        points = finite(target, "target")
        if points.shape[-2:] == (4, 4):
            points = points[..., :3, 3]
        if points.shape[-1:] != (3,):
            raise InputError(f"target has shape {points.shape}; give points (3) or poses (4 × 4)")
        q = np.tile(self.home, (*points.shape[:-1], 1)).copy()
        reached = np.zeros(points.shape[:-1], dtype=bool)
        for index in np.ndindex(reached.shape):
            lengths = self.holding_lengths(points[index].copy())
            if lengths is not None:
                q[index] = lengths
                reached[index] = True
        error = np.linalg.norm(self.tool_pose(q)[..., :3, 3] - points, axis=-1)
        return ik.Solution(q, reached[()], error, 0 * error)

    def holding_lengths(self, point: Array) -> Array | None:
        state = self.rig.try_to_hold(point)
        if state is None or ((state.lengths < self.lower) | (state.lengths > self.upper)).any():
            return None
        return state.lengths

    @cached_property
    def _slides(self) -> list[int]:
        """The bodies that carry the platform, from the platform towards the base."""
        links = self.links
        bodies = [body for body in ancestors(links, len(links) - 1) if links["kind"][body]]
        if len(bodies) != 3 or (links["kind"][bodies] != SLIDE).any():
            raise InputError(f"{self.name}: a cable robot's platform must ride on three slides")
        return bodies

    @property
    def hanging_lines(self) -> tuple[Line, ...]:
        return tuple(line for line in self.config.lines if line.winch)

    @property
    def anchors(self) -> Array:
        return self.rig.cables["anchor"]

    def qpos(self, q: Array) -> Array:
        """Hang the platform where the twin's own straight-piece cables will hold it."""
        cables = self.rig.cables.copy()
        cables["segments"] = [line.segments for line in self.hanging_lines]
        rows = np.array(q, ndmin=2)
        load = self.rig.load()
        positions = np.zeros((len(rows), 3))
        for position, lengths in zip(positions, rows, strict=True):
            forces = np.zeros((len(cables), 3))
            if not catenary.settle(cables, lengths, load, np.zeros(0), forces, position):
                raise CannotHoldError(f"No pose was found for the lengths {lengths.tolist()}")
        return self._with_platform_at(q, positions.reshape(*q.shape[:-1], 3))

    def at_rest(self, q: Array) -> Rest:
        points, tensions = catenary.hang_rows(
            self.rig.cables, np.array(q), self.rig.load(), CABLE_POINTS
        )
        platform = points[:, 0, 0]  # where every cable's points begin
        return Rest(self._with_platform_at(q, platform), points, tensions)

    def _with_platform_at(self, q: Array, positions: Array) -> Array:
        carriage = self._carriage
        qpos = self.joint_map.qpos(q)
        qpos[..., carriage.addresses] += (positions - carriage.origin) @ carriage.to_slides
        return qpos

    @cached_property
    def _carriage(self) -> _Carriage:
        poses = np.empty((len(self.links), 12))  # a position, then a rotation matrix
        place_links(self.links, self.coordinates(np.array(self.home)), poses)
        axes = [poses[body, 3:].reshape(3, 3) @ self.links["axis"][body] for body in self._slides]
        return _Carriage(
            addresses=self.model.jnt_qposadr[self.model.body_jntadr[self._slides]],
            origin=poses[-1, :3],
            to_slides=np.linalg.inv(np.array(axes)).astype(float),
        )

    def random_poses(self, count: int, seed: int = 0) -> Array:
        """Return the lengths for random points, below the anchors, at which the platform holds."""
        low = self.anchors.min(axis=0)
        high = self.anchors.max(axis=0)
        home_height = self.tool_pose(self.home)[2, 3]
        low[2] = 2 * home_height - high[2]  # as far below home as the anchors are above it
        points = np.random.default_rng(seed).uniform(low, high, (DRAWS_PER_POSE * count, 3))
        found = [self.holding_lengths(point) for point in points]
        poses = [lengths for lengths in found if lengths is not None] + [self.home] * count
        return np.array(poses[:count]).reshape(count, len(self.home))
