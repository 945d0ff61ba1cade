"""Reach: bring the tool to a point and hold it there, without the robot touching itself."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..twin import InputError, JointState, Robot, Twin, Water
from ..twin.collision.braking import braking_poses
from ..twin.collision.self_collision import SelfCollision
from ..twin.collision.sweep import Tables, line_is_clear, sweep, sweep_space
from ..twin.kinematics.chain import fill_jacobian, place_links
from ..twin.rendering.camera import Marker
from ..twin.support.arrays import Array, Indices, Mask, Records, shaped
from ..twin.support.compiled import allocating_kernel, kernel
from ..twin.support.vectors import clamp, norm, put, sub, vec
from .actions import FASTEST_TURN
from .outcome import (
    ENDINGS,
    FAILURE_REWARD,
    FIRST_FAILURE,
    OBSERVATION_BOUND,
    REACTION,
    RUNNING,
    SUCCESS,
    TIME_LIMIT,
    Observations,
    Outcome,
    steps_in,
)
from .randomisation import between, draw_shares
from .reach_observation import JOINT, observe, observed_fields
from .task import Task

HOLD_TIME = 0.5  # s
MAX_CURRENT = 0.5  # m/s
PAYLOAD_DENSITIES = (1500.0, 8000.0)  # kg/m³: from a tool with voids to solid steel
CLEARANCE = 0.02  # of the reach: kept by the way that is known to exist
TOUCH = 0.001  # of the reach: any closer counts as a collision
USED_RANGE = 0.94  # starts and goals keep a little off the ends of a limited joint
SELF_COLLISION = FIRST_FAILURE
COLLISION_AHEAD = FIRST_FAILURE + 1
_ATTEMPTS = 32  # at a start and a goal, in each round
_ROUNDS = 100
_SURVEY_POSES = 512
_NO_COUPLINGS = np.zeros((0, 0, 0))
_NONE_JAMMED = np.zeros(0, dtype=bool)

_EPISODE = np.dtype([("goal", "f8", 3), ("steps", "i8"), ("held", "i8")])
_RULES = np.dtype([("reach", "f8"), ("tolerance", "f8"), ("hold", "i8"), ("limit", "i8")])


class Reach(Task):
    """Bring any robot's tool to a point, and hold it there.

    Actions are the speeds of the joints that move the tool. `docs/environments.md` has more.

    Attributes:
        collision: the robot's links, against one another.
        tolerance: how near (m) the tool must be held.
        acceleration: the limit of each commanded joint.
        joint_table: a JOINT record for each commanded joint.
        time_limit: s.
        posture: each simulation's joints, as they were last judged.
    """

    ending_names = (*ENDINGS, "self-collision", "stopped short of self-collision")
    options = ("goal",)

    def __init__(self, robot: Robot, size: int, dt: float, wet: bool = True) -> None:
        if not len(robot.arm_joints):
            raise InputError(f"Reach is for arms, and no joint of {robot.name} carries its tool")
        super().__init__(robot, size, dt)
        self.water = Water() if wet else None
        self.joints = arm = robot.arm_joints
        self.collision = SelfCollision(robot)
        # A robot of one or two joints may be unable to cover a third of its reach.
        self._separation = min(robot.reach / 3, self._tool_travel() / 2)
        self.tolerance = robot.config.ratings.accuracy or 0.01 * robot.reach
        if self._separation <= self.tolerance:
            raise InputError(
                f"The joints of {robot.name} move its tool {2 * self._separation:.3g} m: too "
                f"little to reach for a goal within {self.tolerance:.3g} m (ratings.accuracy, or "
                "1 % of ratings.reach)"
            )

        low, high = robot.pose_range[:, arm]
        fastest = np.where(robot.is_hinge[arm], FASTEST_TURN, high - low)
        self.action_scale = np.minimum(robot.max_speed[arm], fastest)
        self.acceleration = robot.max_acceleration[arm]
        self.joint_table = np.zeros(len(arm), JOINT)
        self.joint_table["index"] = arm
        self._has_loops = robot.joint_map.has_loops
        self.joint_table["driver"] = robot.joint_map.positions[arm] if self._has_loops else arm
        self.joint_table["hinge"] = robot.is_hinge[arm]
        self.joint_table["continuous"] = robot.is_continuous[arm]
        self.joint_table["middle"] = (low + high) / 2
        self.joint_table["half_range"] = (high - low) / 2
        self.joint_table["speed"] = self.action_scale
        travel_time = np.where(robot.is_continuous[arm], np.pi, high - low) / self.action_scale
        ramp_time = self.action_scale / self.acceleration
        self.time_limit = math.ceil(2 * (travel_time + ramp_time).max() + 3)
        self.fields = observed_fields(len(arm)) | {"farness": 1, "held": 1}
        self.posture = np.tile(robot.home, (size, 1))

        self._margins = self.collision.margins(CLEARANCE * robot.reach)
        self._touching = np.minimum(self._margins / 4, TOUCH * robot.reach)
        self._rules = np.zeros(1, _RULES)
        self._rules["reach"] = robot.reach
        self._rules["tolerance"] = self.tolerance
        self._rules["hold"] = steps_in(HOLD_TIME, dt)
        self._rules["limit"] = steps_in(self.time_limit, dt)
        self._episodes = np.zeros(size, _EPISODE)
        self._slack = np.zeros((size, len(self._margins)))
        # The robot's coordinates at `posture`. Without loops, they are the very same array.
        self._placed = robot.coordinates(self.posture)
        jacobian = np.zeros((6, len(robot.home)))
        chain_jacobian = np.zeros((6, self._placed.shape[1]))
        self._scratch = (*sweep_space(self.collision.tables), jacobian, chain_jacobian)
        self._width = sum(self.fields.values())

    def make_twin(self, threads: int) -> Twin:
        # The first touch ends an episode, and `judge` finds it as it would on a machine. So the
        # twin needs no contacts, nor the short step that they call for.
        return self._twin_of(
            self.robot,
            threads,
            timestep=self.robot.config.servo_timestep,
            contacts=False,
            rigid_hand=True,
        )

    def stage(
        self, twin: Twin, sims: Indices, rngs: Sequence[np.random.Generator], options: Any
    ) -> dict[str, Array]:
        starts = np.tile(self.robot.home, (len(sims), 1))
        for sim, start, rng in zip(sims, starts, rngs, strict=True):
            self._draw_goal(sim, start, rng, self._margins, move_start=True)
        mass = self.within("payload", (0.0, self.robot.config.ratings.lift / 2), draw_shares(rngs))
        volume = mass / between(PAYLOAD_DENSITIES, draw_shares(rngs))
        twin.set_payload(mass, volume, sims)
        # The current is drawn in air too, so that a seed gives the same episodes wet and dry.
        up = 2 * draw_shares(rngs) - 1
        heading = 2 * np.pi * draw_shares(rngs)
        speed = self.within("current", (0.0, MAX_CURRENT), draw_shares(rngs))
        current = np.zeros((len(sims), 3))
        if self.water is not None:
            level = np.sqrt(1 - up**2)
            direction = np.column_stack([level * np.cos(heading), level * np.sin(heading), up])
            current = direction * speed[:, None]
            twin.set_current(current, sims)
        twin.reset(starts, sims)
        drawn = {"current": current, "payload_mass": mass, "payload_volume": volume}
        return self._begin(sims, starts, options) | drawn

    def adopt(self, state: JointState, rng: np.random.Generator, options: Any) -> dict[str, Array]:
        start = state.position[0].copy()
        for pair in np.flatnonzero(self.collision.gaps(start, self.robot.reach) <= self._touching):
            one, other = self.collision.pairs[pair]
            raise InputError(
                f"As {self.robot.name} stands, its model has {one} touching {other}. "
                "Check the signs and offsets of its joints, or jog it clear with plant.step()"
            )
        if "goal" not in options:
            margins = self.collision.relaxed(self._margins, start)
            self._draw_goal(0, start, rng, margins, move_start=False)
        return self._begin(np.arange(1), start[None], options)

    def judge(self, state: JointState, sims: Indices, stepped: bool) -> Outcome:
        observation = np.empty((len(sims), self._width), np.float32)
        reward = np.empty(len(sims))
        distance = np.empty(len(sims))
        ending = np.empty(len(sims), np.int64)
        coordinates = state.position
        couplings = _NO_COUPLINGS
        jammed = _NONE_JAMMED
        if self._has_loops:
            coordinates, couplings, jammed = self._assembled(state.position, sims)
        _judge(
            *self.collision.tables,
            *self._scratch,
            self._touching,
            self._slack,
            self.posture,
            self._placed,
            self.joint_table,
            self._rules,
            self._episodes,
            sims,
            stepped,
            state.position,
            state.velocity,
            coordinates,
            couplings,
            jammed,
            observation,
            reward,
            ending,
            distance,
        )
        return Outcome(observation, reward, ending, {"distance": distance})

    def foresee(self, state: JointState, command: Array) -> int:
        """Look a little farther than a machine's supervisor, whose veto would end the whole run."""
        q = state.position[0]
        velocity = state.velocity[0]
        most_change = 2 * self.robot.max_acceleration * self.dt
        asked = np.clip(command, velocity - most_change, velocity + most_change)
        poses = braking_poses(self.robot, q, velocity, asked, REACTION * self.dt)
        margins = self.collision.relaxed(4 * self._touching, q)
        clear = all(self.collision.is_clear(*way, margins) for way in itertools.pairwise(poses))
        return RUNNING if clear else COLLISION_AHEAD

    def joint_positions(self, seen: dict[str, Array]) -> Array:
        """Return every joint's position, from split observations. Those not observed hold still."""
        table = self.joint_table
        q = np.tile(self.posture[0], (len(seen["position"]), 1))
        q[:, self.joints] = table["middle"] + table["half_range"] * seen["position"]
        return q

    def markers(self, sim: int) -> list[Marker]:
        goal = self._episodes["goal"][sim]
        return [Marker(goal, radius=0.025 * self.robot.reach, rgba=(1.0, 0.45, 0.1, 0.8))]

    def _assembled(self, position: Array, sims: Indices) -> tuple[Array, Array, Mask]:
        """Return a linkage's coordinates, their slopes for `sims`, and which of those jam.

        One that jams is shown where it last was, and fails as if it had struck itself.
        """
        joints = self.robot.joint_map
        qpos = joints.qpos(position[sims])
        jammed = np.isnan(qpos).any(axis=1)
        coordinates = self._placed.copy()
        coordinates[sims[~jammed]] = qpos[~jammed]
        if self.collision.cover(coordinates):
            self._slack[:] = 0.0
        return coordinates, np.ascontiguousarray(joints.coupling_of(coordinates[sims])), jammed

    def _tool_travel(self) -> float:
        """Return the longest side (m) of the box in which the tool moves without a collision."""
        robot = self.robot
        poses = np.tile(robot.home, (1 + _SURVEY_POSES, 1))
        poses[1:, self.joints] = robot.random_poses(_SURVEY_POSES)[:, self.joints]
        free = (self.collision.gaps(poses, TOUCH * robot.reach) > 0).all(axis=1)
        free &= robot.feasible(poses)
        free[0] = True  # home always counts
        tools = robot.tool_pose(poses[free])[:, :3, 3]
        return float(np.ptp(tools, axis=0).max())

    def _begin(self, sims: Indices, starts: Array, options: Any) -> dict[str, Array]:
        if "goal" in options:
            self._episodes["goal"][sims] = shaped(options["goal"], (len(sims), 3), "goal")
        self._episodes["steps"][sims] = 0
        self._episodes["held"][sims] = 0
        self._slack[sims] = 0.0
        self.posture[sims] = starts
        self._placed[sims] = self.robot.coordinates(starts)
        return {"start": starts, "goal": self._episodes["goal"][sims]}

    def _draw_goal(
        self, sim: int, start: Array, rng: np.random.Generator, margins: Array, move_start: bool
    ) -> None:
        """Fill in the goal of one simulation, and with `move_start` also `start`."""
        goal = self._episodes["goal"][sim]
        tables = self.collision.tables
        for _ in range(_ROUNDS):
            shares = rng.uniform(-1.0, 1.0, (_ATTEMPTS, 2, len(self.joints)))
            if self._has_loops:
                found = self._sample_linkage_goal(margins, shares, move_start, start, goal)
            else:
                found = _sample_goal(
                    tables,
                    margins,
                    self.joint_table,
                    shares,
                    self._separation,
                    move_start,
                    start,
                    goal,
                )
            if found:
                return
        raise InputError(
            f"No goal was found {self._separation:.3g} m from the start with a clear way to it: "
            f"{self.robot.name} collides with itself in nearly every pose"
        )

    def _sample_linkage_goal(
        self, margins: Array, shares: Array, move_start: bool, start: Array, goal: Array
    ) -> bool:
        """Do as `_sample_goal` does, for a robot with closed loops."""
        table = self.joint_table
        offsets = shares * table["half_range"] * np.where(table["continuous"], 1.0, USED_RANGE)
        moves = np.tile(start, (len(shares), 2, 1))
        if move_start:
            moves[:, 0, self.joints] = table["middle"] + offsets[:, 0]
        centres = np.where(table["continuous"], moves[:, 0, self.joints], table["middle"])
        moves[:, 1, self.joints] = centres + offsets[:, 1]
        for move in moves:
            if not self.robot.feasible(move if move_start else move[1]).all():
                continue
            tools = self.robot.tool_pose(move)[:, :3, 3]
            far = math.dist(*tools) >= self._separation
            if far and self.collision.is_clear(move[0], move[1], margins):
                start[:] = move[0]
                goal[:] = tools[1]
                return True
        return False


@allocating_kernel
def _sample_goal(
    tables: Tables,
    margins: Array,
    joints: Records,
    shares: Array,
    separation: float,
    move_start: bool,
    start: Array,
    goal: Array,
) -> bool:
    """Take the first pair of drawn poses that are far apart, with a clear line between them."""
    links = tables.links
    poses = np.empty((len(links), 12))
    end = start.copy()
    for attempt in range(len(shares)):
        for column in range(len(joints)):
            joint = joints[column]
            extent = joint.half_range * (1.0 if joint.continuous else USED_RANGE)
            start_share = shares[attempt, 0, column]
            end_share = shares[attempt, 1, column]
            if move_start:
                start[joint.index] = joint.middle + extent * start_share
            centre = start[joint.index] if joint.continuous else joint.middle
            end[joint.index] = centre + extent * end_share
        place_links(links, start, poses)
        origin = vec(poses[-1])
        place_links(links, end, poses)
        far = norm(sub(vec(poses[-1]), origin)) >= separation
        if far and line_is_clear(tables, start, end, margins):
            put(goal, 0, vec(poses[-1]))
            return True
    return False


@kernel
def _judge(
    links: Records,
    pairs: Records,
    levers: Array,
    shapes: Records,
    vertices: Array,
    poses: Array,
    scratch: Array,
    jacobian: Array,
    chain_jacobian: Array,
    touching: Array,
    slack: Array,
    posture: Array,
    placed: Array,
    joints: Records,
    rule_table: Records,
    episodes: Records,
    sims: Indices,
    stepped: bool,
    position: Array,
    velocity: Array,
    coordinates: Array,
    couplings: Array,
    jammed: Mask,
    observations: Observations,
    rewards: Array,
    endings: Indices,
    distances: Array,
) -> None:
    """Fill a row of the last four arrays for each of `sims`.

    `couplings` and `jammed` have a row for each of `sims` too, or none for a robot without loops.
    """
    rules = rule_table[0]
    tables = Tables(links, pairs, levers, shapes, vertices)
    for row, sim in enumerate(sims):
        q = position[sim]
        episode = episodes[sim]
        seen = observations[row]
        now = coordinates[sim]
        collided = not sweep(tables, placed[sim], now, touching, slack[sim], poses, scratch)
        for joint in range(len(q)):
            posture[sim, joint] = q[joint]
        place_links(links, now, poses)
        if len(couplings):
            collided |= jammed[row]
            fill_jacobian(links, poses, chain_jacobian)
            jacobian[:] = 0.0
            for entry in range(len(now)):
                placed[sim, entry] = now[entry]
                for axis in range(3):
                    for joint in range(len(q)):
                        ratio = couplings[row, entry, joint]
                        jacobian[axis, joint] += chain_jacobian[axis, entry] * ratio
        else:
            fill_jacobian(links, poses, jacobian)
        goal = vec(episode.goal)
        distance = norm(sub(goal, vec(poses[-1])))
        farness = math.log1p(distance / rules.tolerance) / math.log1p(rules.reach / rules.tolerance)

        endings[row] = RUNNING
        rewards[row] = -farness
        distances[row] = distance
        if stepped:
            episode.steps += 1
            episode.held = episode.held + 1 if distance <= rules.tolerance else 0
            if collided:
                endings[row] = SELF_COLLISION
                rewards[row] = FAILURE_REWARD
            elif episode.held > rules.hold:  # one more sample than there are intervals
                endings[row] = SUCCESS
            elif episode.steps >= rules.limit:
                endings[row] = TIME_LIMIT

        observe(
            links,
            poses,
            jacobian,
            joints,
            q,
            velocity[sim],
            goal,
            rules.reach,
            rules.tolerance,
            seen,
        )
        seen[-2] = farness
        seen[-1] = episode.held / (rules.hold + 1)
        for index in range(len(seen)):
            seen[index] = clamp(seen[index], -OBSERVATION_BOUND, OBSERVATION_BOUND)
