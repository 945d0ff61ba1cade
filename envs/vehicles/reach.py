"""Free-floating manipulation: keep a vehicle's tool at a point on a structure."""

import math
from collections.abc import Mapping

import numpy as np

from ...twin import BaseState, InputError, JointState, Robot
from ...twin.collision.scenes.scene import SceneLike
from ...twin.support.arrays import Array, Indices
from ..actions import speeds_asked
from ..collision_watch import CollisionWatch
from ..outcome import (
    COLLISION,
    COLLISION_AHEAD,
    FAILURE_REWARD,
    OBSERVATION_BOUND,
    RUNNING,
    Outcome,
)
from .judging import WIDTH
from .station import SECONDS, StationTask

SCENE = "jacket"
TARGET = "target"  # how the name of an object begins, if its centre is a goal
STAND_OFFS = (1.0, 1.6)  # m from the tool to the targets, at the start
START_SPREAD = (0.8, 0.5)  # m each way: sideways, and upwards
START_TURN = 0.6  # rad each way
OFFSHORE = math.radians(70.0)  # the most by which the current leaves the structure askew


class RovReach(StationTask):
    """Keep a tethered vehicle's tool at a point on a structure, and touch nothing else.

    Actions are the axes of thrust, and then the speeds of the arm's joints.
    `docs/environments.md` has more.
    """

    tolerance = 0.03
    hold_time = 3.0
    scene: SceneLike = SCENE
    azimuth = 50.0
    # Pilots work down-current of a structure, so that a vehicle that fails drifts clear.
    current_directions = (math.pi - OFFSHORE, math.pi + OFFSHORE)

    def __init__(
        self, robot: Robot, size: int, dt: float, seconds: float = SECONDS, scene: SceneLike = SCENE
    ) -> None:
        super().__init__(robot, size, dt, seconds)
        if not len(robot.arm_joints):
            raise InputError(
                f"This task needs a vehicle with an arm, and no joint moves the tool of "
                f"{robot.name}. `fieldrig mount` puts an arm on a vehicle"
            )
        self.scene = scene
        count = len(self.joints)
        self.fields |= {"joints": count, "speeds": count, "tool": 3, "goal": 3}
        self._to_base: Array = np.linalg.inv(robot.link_pose(robot.home, robot.base_link))[:3]
        self._targets = self._find_targets()
        self._centre = self._targets.mean(axis=0)
        self._watch = CollisionWatch(self.workcell, size, dt)

    def tool_at(self, q: Array) -> Array:
        """Return the tool's position (m) in the base's frame."""
        tools: Array = np.matvec(self._to_base, self.robot.tool_pose(q)[..., 3])
        return tools

    def tool_jacobian(self, q: Array) -> Array:
        """Return the matrices from the speeds of `joints` to the tool's velocity on the base."""
        return self._to_base[:, :3] @ self.robot.jacobian(q)[..., :3, self.joints]

    def joint_positions(self, seen: Mapping[str, Array]) -> Array:
        """Return all the joints' positions, from the parts of a batch of observations."""
        q = np.tile(self.robot.home, (len(seen["joints"]), 1))
        q[:, self.joints] += seen["joints"]
        return q

    def draw_start(self, rng: np.random.Generator) -> tuple[Array, float]:
        place = (-rng.uniform(*STAND_OFFS), *(rng.uniform(-1.0, 1.0, 2) * START_SPREAD))
        position = self._centre + place - self.tool_at(self.robot.home)
        return position, rng.uniform(-START_TURN, START_TURN)

    def draw_goal(self, rng: np.random.Generator, start: Array) -> tuple[Array, float]:
        return self._targets[rng.integers(len(self._targets))], 0.0

    def check_start(self, joints: Array, base: BaseState) -> None:
        for q, position, quaternion in zip(joints, base.position, base.quaternion, strict=True):
            if pair := self._watch.touching(q, BaseState(position, quaternion)):
                raise InputError(f"At the start, the model has {' touching '.join(pair)}")

    def judge(self, state: JointState, sims: Indices, stepped: bool) -> Outcome:
        q = state.position[sims]
        tools = self.tool_at(q)
        self.stations["point"][sims] = tools
        outcome = super().judge(state, sims, stepped)
        home = self.robot.home
        parts = (
            (self.robot.nearest_turn(q, home) - home)[:, self.joints],
            state.velocity[sims][:, self.joints] / self.action_scale,
            tools,
            self.stations["goal"][sims] - self._centre,
        )
        outcome.observation[:, WIDTH:] = np.hstack(parts).clip(
            -OBSERVATION_BOUND, OBSERVATION_BOUND
        )

        poses = self.judged_poses(sims)
        if stepped:
            collided = self._watch.collided(sims, q, poses)
            outcome.ending[collided] = COLLISION
            outcome.reward[collided] = FAILURE_REWARD
        else:
            self._watch.restart(sims, q, poses)
        return outcome

    def foresee(self, state: JointState, command: Array) -> int:
        asked = speeds_asked(self.robot, state, command, self.joint_modes, self.dt)
        cannot_stop = self._watch.cannot_stop(state, asked, self.estimated_base())
        return COLLISION_AHEAD if cannot_stop else RUNNING

    def _find_targets(self) -> Array:
        scene = self.workcell.scene
        centres = []
        for solid in scene.objects:
            if solid.item.name.startswith(TARGET):
                corners = np.vstack([part.mesh.vertices for part in solid.parts])
                centres.append([*(corners.min(axis=0) + corners.max(axis=0)) / 2, 1.0])
        if not centres:
            raise InputError(
                f"The scene {scene.name!r} has no goal: give it an object whose name begins with "
                f"{TARGET!r}, and that has collide = false"
            )
        return np.array(centres) @ scene.to_base[:3].T
