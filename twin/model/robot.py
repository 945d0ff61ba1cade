"""A robot: its joints, limits, kinematics and rigid-body dynamics."""

import warnings
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from ..kinematics import chain, ik
from ..kinematics.closures import model_chain
from ..kinematics.loop_ik import LoopSearch
from ..support.arrays import Array, Indices, Mask, finite, wrap_angle
from ..support.errors import InputError, SingularityWarning, problems_in, unknown_name
from .config import GRAVITY, Line, RobotConfig
from .dynamics import mass_and_bias
from .equipment import EQUIPMENT, Equipment, implied_by
from .joints import JointMap, disagreements
from .mixer import Mixer

_SURVEY_POSES = 16
# Rounds of drawing poses at which a linkage can be assembled.
_EVEN_DRAWS = 20
_MOST_DRAWS = 60


class Rest(NamedTuple):
    """A robot at rest, with a row for each pose."""

    qpos: Array  # the whole model's position vector
    cables: Array  # points (m) along each of the robot's `hanging_lines`
    tensions: Array  # N in each of those; NaN where they cannot hang


class Robot:
    """What is fixed about a robot. Get one from `load_robot`.

    `q` holds a position for each of `joint_names` (rad or m), and may have any leading axes.
    Passive joints in closed loops follow. A `q` at which a loop cannot close is an `InputError`.

    Attributes:
        name: as in `robot.toml`.
        folder: where it was loaded from, or None.
        joint_names: the driven joints, in the order of every array.
        units, effort_units: of each joint: "rad" and "N·m", or "m" and "N".
        is_hinge, is_continuous: whether each joint turns, and whether it turns without limit.
        arm_joints: the indices of the joints that move the tool.
        lower, upper: joint ranges; infinite for a continuous joint.
        max_speed, max_acceleration, max_effort: the drives' limits.
        friction: the effort that each joint loses while it moves.
        home: a collision-free pose.
        mass: kg.
        volume: m³ displaced when under water.
        is_floating: whether its base is free to move.
        base_link: the name of the body at the root of the tool's chain.
        is_vehicle: whether it has thrusters.
        config: the contents of `robot.toml`.
        spec, model: `robot.xml`, as MuJoCo has read it and compiled it.
        equipment: what it has that only some machines have, by name.
    """

    def __init__(self, spec: mujoco.MjSpec, config: RobotConfig, folder: Path | None = None):
        self.name = config.name
        self.folder = folder
        self.joint_names = tuple(joint.name for joint in config.joints)
        self.config = config
        self.spec = spec
        model = _compile(spec, config, folder)
        self.model = model
        try:
            self.joint_map = JointMap(model, self.joint_names)
        except InputError as error:
            raise problems_in(folder or config.name, [f"robot.xml: {error}"]) from error
        # The chain takes `coordinates(q)`.
        if self.joint_map.has_loops:
            self.links = model_chain(model)
        else:
            self.links = chain.build_chain(model, self.joint_map.coupling, self.joint_map.rest)

        ids = self.joint_map.ids
        stated = np.where(model.jnt_limited[ids], model.jnt_range[ids].T, [[-np.inf], [np.inf]])
        self.lower, self.upper = map(_frozen, self.joint_map.narrowed(*stated))
        for joint in np.flatnonzero(self.lower > self.upper):
            problem = f"no position of {self.joint_names[joint]!r} keeps its mimics in their ranges"
            raise problems_in(folder or config.name, [f"robot.xml: {problem}"])
        limited = np.isfinite(self.lower)
        self.max_speed = _frozen([joint.max_speed for joint in config.joints])
        self.max_effort = _frozen([joint.max_effort for joint in config.joints])
        self.max_acceleration = _frozen([joint.max_acceleration for joint in config.joints])
        self.friction = _frozen([joint.friction for joint in config.joints])
        self.home = _frozen(np.clip(self.joint_map.home, self.lower, self.upper))
        self.mass = float(model.body_mass.sum())
        self.volume = sum(hull.volume for hull in config.hulls)
        self.is_hinge = model.jnt_type[ids] == mujoco.mjtJoint.mjJNT_HINGE
        self.units = tuple("rad" if hinge else "m" for hinge in self.is_hinge)
        self.effort_units = tuple("N·m" if hinge else "N" for hinge in self.is_hinge)
        self.is_continuous = self.is_hinge & ~limited
        # The ranges to draw poses from: a turn, or a metre each way, where there is no limit.
        free = np.where(self.is_hinge, np.pi, 1.0)
        self.pose_range = np.where(limited, [self.lower, self.upper], [-free, free])
        # The travel of each joint that counts as much as one radian.
        self.joint_scales = np.where(self.is_hinge, 1.0, np.ptp(self.pose_range, axis=0) / 2)
        self.arm_joints = self._tool_drivers()

        root = model.body(model.body_rootid[model.site("tool").bodyid[0]])
        self.base_link: str = root.name
        self._base_body = root.id
        root_joints = model.jnt_type[model.jnt_bodyid == root.id]
        self.is_floating = bool((root_joints == mujoco.mjtJoint.mjJNT_FREE).any())
        self.is_vehicle = bool(config.thrusters)

        self.equipment: dict[str, Equipment] = {}
        for name, implied in implied_by(config).items():
            self.equipment[name] = implied(self, name, None)
        for name, table in config.tables.items():
            if self.joint_map.has_loops and EQUIPMENT[name].droops:
                problem = f"robot.toml: [{name}] cannot be used on a robot with closed loops"
                raise problems_in(folder or config.name, [problem])
            self.equipment[name] = EQUIPMENT[name](self, name, table)

    def __repr__(self) -> str:
        return f"<Robot {self.name}: {', '.join(self.joint_names)}>"

    def __deepcopy__(self, memo: object) -> Robot:
        return self  # nothing in it changes

    @cached_property
    def reach(self) -> float:
        """The rated reach (m), or else the tool's greatest distance from its first joint."""
        if self.config.ratings.reach is not None:
            return self.config.ratings.reach
        carriers = chain.ancestors(self.links, len(self.links) - 1)
        moving = [link for link in carriers if self.links["driver"][link] >= 0] or [0]
        first_link = moving[-1]
        first_pose = self._pose(self.home, first_link)
        origin = first_pose[:3] @ [*self.links["anchor"][first_link], 1.0]
        tools = self.tool_pose(self.random_poses(4096))[:, :3, 3]
        return float(np.linalg.norm(tools - origin, axis=1).max())

    @cached_property
    def mixer(self) -> Mixer:
        """What spreads six axes of thrust over the thrusters.

        Raises:
            InputError: the robot has no thrusters.
        """
        self.require_thrusters()
        model = self.model
        data = mujoco.MjData(model)
        data.qpos = self.joint_map.qpos(self.home)
        base = model.body(self._base_body)
        if self.is_floating:  # At the world's origin, so that the two frames are the same.
            data.joint(base.jntadr[0]).qpos = (0, 0, 0, 1, 0, 0, 0)
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        links = [model.body(thruster.link).id for thruster in self.config.thrusters]
        rotations = data.xmat[links].reshape(-1, 3, 3)
        return Mixer(self.config, data.xpos[links], rotations, data.subtree_com[base.id])

    def require_thrusters(self) -> None:
        """Raise `InputError` unless the robot has thrusters."""
        if not self.is_vehicle:
            raise InputError(
                f"{self.name} has no thrusters, so it takes no thrust. "
                "They are listed as [[thrusters]] in robot.toml"
            )

    def tool_pose(self, q: ArrayLike) -> Array:
        """Return the tool frame's 4 × 4 pose in the base frame."""
        return self._pose(q, len(self.links) - 1)

    def link_pose(self, q: ArrayLike, link: str) -> Array:
        """Return the 4 × 4 pose, in the base frame, of a body of `robot.xml`."""
        names = [self.model.body(body).name for body in range(1, self.model.nbody)]
        if link not in names:
            raise unknown_name("link", link, names)
        return self._pose(q, 1 + names.index(link))

    def jacobian(self, q: ArrayLike, *, warn: bool = False) -> Array:
        """Return the 6 × n matrix from joint speeds to the tool's linear and angular velocity.

        With `warn`, a `SingularityWarning` is issued if the dexterity is under 0.02.
        """
        rows, batch = self.joint_rows(q, "q")
        if warn and (least := self.dexterity(rows).min(initial=1.0)) < ik.NEAR_SINGULAR:
            message = f"{self.name} is near a singularity: its dexterity is {least:.2g}"
            warnings.warn(message, SingularityWarning, stacklevel=2)
        coordinates = self.coordinates(rows)
        jacobians = chain.tool_jacobians(self.links, coordinates)
        if self.joint_map.has_loops:
            jacobians = jacobians @ self.joint_map.coupling_of(coordinates)
        return jacobians.reshape(*batch, 6, rows.shape[1])

    def dexterity(self, q: ArrayLike) -> Array:
        """Return the Jacobian's least singular value over its greatest: 0 at a singularity.

        Lengths count in reaches. An arm of five joints is judged on its tool's position and the
        direction of its z, and one of fewer on position alone.
        """
        jacobian = self.jacobian(q)[..., self.arm_joints] * self.joint_scales[self.arm_joints]
        linear = jacobian[..., :3, :] / self.reach
        angular = jacobian[..., 3:, :]
        if len(self.arm_joints) == 5:
            angular = self.tool_pose(q)[..., :3, :2].swapaxes(-1, -2) @ angular
        task = np.concatenate([linear, angular], axis=-2) if len(self.arm_joints) >= 5 else linear
        values = np.linalg.svd(task, compute_uv=False)
        if not len(self.arm_joints):
            return np.ones(values.shape[:-1])
        return values[..., -1] / values[..., 0]

    def resting_tool(self, q: Array) -> Array:
        """Return the tool's position (m) at rest, with the droop that no encoder sees."""
        for piece in self.equipment.values():
            if piece.droops:
                return piece.resting_tool(q)
        return self.tool_pose(q)[:3, 3]

    def allow_for_sag(self, q: Array) -> Array:
        """Return the rows of `q`, corrected so that the tool droops to where they would put it."""
        for piece in self.equipment.values():
            q = piece.allow_for_sag(q)
        return q

    def workspace(self, count: int = 20_000) -> Array:
        """Return points (m) that the tool can reach, from poses spread over the joints' ranges."""
        return self.tool_pose(self.random_poses(count))[:, :3, 3]

    def inverse_kinematics(
        self,
        target: ArrayLike,
        guess: ArrayLike | None = None,
        *,
        direction: ArrayLike | None = None,
        restarts: int = 64,
    ) -> ik.Solution:
        """Find joint positions within the limits that put the tool at a point or a 4 × 4 pose.

        With a `direction`, the target is a point, and the tool's z is to lie along that vector.
        The search starts from `guess` (by default `home`), then from up to `restarts` fixed
        poses. Check the result's `reached`. Collisions are not considered.
        """
        poses, has_rotation = _target_poses(target, direction)
        start = self.checked_joints(self.home if guess is None else guess, "guess")
        try:
            batch = np.broadcast_shapes(poses.shape[:-2], start.shape[:-1])
        except ValueError as error:
            raise InputError(f"guess {start.shape} does not match the batch of targets") from error
        count = len(self.joint_names)
        guesses = np.broadcast_to(start, (*batch, count)).reshape(-1, count)
        # The lever (m) turns an error of angle into one of position.
        lever = max(0.3 * self.reach, 0.01) if has_rotation else 0.0
        q, reached, position_error, angle_error = ik.solve(
            self._descent(),
            self.arm_joints,
            np.array([self.lower, self.upper]),
            self.joint_scales,
            np.broadcast_to(poses, (*batch, 4, 4)).reshape(-1, 4, 4).copy(),
            lever,
            direction is not None,
            guesses.copy(),
            self.random_poses(restarts),
        )
        return ik.Solution(
            self.nearest_turn(q, guesses).reshape(*batch, count),
            reached.reshape(batch)[()],
            position_error.reshape(batch)[()],
            angle_error.reshape(batch)[()],
        )

    def mass_matrix(self, q: ArrayLike) -> Array:
        """Return the n × n mass matrix in air, rotor inertia included."""
        rows, batch = self.joint_rows(q, "q")
        mass, _ = mass_and_bias(self.model, self.joint_map, self._closed(rows), 0 * rows)
        return mass.reshape(*batch, *mass.shape[1:])

    def inverse_dynamics(self, q: ArrayLike, velocity: ArrayLike, acceleration: ArrayLike) -> Array:
        """Return the efforts that give a motion in air, friction aside.

        Rotor inertia, springs and the bodies' `gravcomp` are included.
        """
        given = {"q": q, "velocity": velocity, "acceleration": acceleration}
        arrays = [self.checked_joints(values, what) for what, values in given.items()]
        try:
            together = np.array(np.broadcast_arrays(*arrays))
        except ValueError as error:
            raise InputError("q, velocity and acceleration must have matching shapes") from error
        shape = together.shape[1:]
        states = int(np.prod(shape[:-1]))
        positions, velocities, accelerations = together.reshape(3, states, shape[-1])
        mass, bias = mass_and_bias(self.model, self.joint_map, self._closed(positions), velocities)
        efforts = np.einsum("sij,sj->si", mass, accelerations) + bias
        return efforts.reshape(shape)

    def qpos(self, q: Array) -> Array:
        """Return the whole model's position vector, at rest, for the driven joints' positions."""
        qpos = self._closed(q)
        for piece in self.equipment.values():
            piece.settle(q, qpos)
        return qpos

    def coordinates(self, q: Array) -> Array:
        """Return what drives `links`: `q` itself, or with loops the whole model's position."""
        return self._closed(q) if self.joint_map.has_loops else q

    def feasible(self, q: ArrayLike) -> Mask:
        """Return where every loop closes, with each joint that follows inside its own range."""
        return self.joint_map.within_limits(self.checked_joints(q, "q"))

    def trace(self, points: Array, directions: Array, start: Array) -> ik.Solution:
        """Aim the tool along a path, on one branch. The caller must check the joints' limits."""
        poses, _ = _target_poses(points, directions)
        return ik.trace(self._descent(), self.joint_scales, poses, 0.3 * self.reach, start)

    @property
    def hanging_lines(self) -> tuple[Line, ...]:
        """The lines whose shape follows from `q` alone."""
        return ()

    @property
    def anchors(self) -> Array:
        """The fixed point (m) from which each of `hanging_lines` hangs."""
        return np.zeros((0, 3))

    def holding_lengths(self, point: Array) -> Array | None:
        """Return the lengths of `hanging_lines` that hold the tool at a point; None if none do."""
        return None

    @property
    def droops(self) -> bool:
        """Whether the tool sinks under its weight by an amount that no encoder measures."""
        return any(piece.droops for piece in self.equipment.values())

    @property
    def sags(self) -> bool:
        """Whether the shape at rest depends on `q` by more than the joints' own travel."""
        return self.droops or bool(self.hanging_lines)

    def at_rest(self, q: Array) -> Rest:
        """Return the shape that the robot and its hanging lines take for each row of `q`."""
        return Rest(
            self.qpos(q), cables=np.zeros((len(q), 0, 0, 3)), tensions=np.zeros((len(q), 0))
        )

    def _pose(self, q: ArrayLike, link: int) -> Array:
        rows, batch = self.joint_rows(q, "q")
        return chain.link_poses(self.links, self.coordinates(rows), link).reshape(*batch, 4, 4)

    def _closed(self, q: Array) -> Array:
        """Return the model's position, or refuse a `q` at which it cannot be assembled."""
        qpos = self.joint_map.qpos(q)
        if self.joint_map.has_loops and np.isnan(qpos).any():
            first = np.asarray(q)[np.isnan(qpos).any(axis=-1)][0]
            raise InputError(f"The linkage of {self.name} cannot close at {self.pose_text(first)}")
        return qpos

    def _descent(self) -> ik.Descent:
        if not self.joint_map.has_loops:
            return partial(ik.descend, self.links)
        return LoopSearch(self.links, self.joint_map).descend

    def _tool_drivers(self) -> Indices:
        drivers = chain.tool_drivers(self.links)
        if not self.joint_map.has_loops:
            return drivers
        # A ratio may pass through zero at home, so other poses are tried too.
        poses = np.vstack([self.home, self.random_poses(_SURVEY_POSES)])
        ratios = self.joint_map.coupling_of(self._closed(poses))[:, drivers] * self.joint_scales
        return np.flatnonzero((abs(ratios) > 1e-6).any(axis=(0, 1)))

    def pose_text(self, q: Array) -> str:
        """Write one pose for a message."""
        parts = zip(self.joint_names, q, self.units, strict=True)
        return ", ".join(f"{name} = {value:.4g} {unit}" for name, value, unit in parts)

    def checked_joints(self, values: ArrayLike, what: str) -> Array:
        """Return finite values, one for each joint, or raise an `InputError` that names `what`."""
        array = finite(values, what)
        if array.shape[-1:] != (len(self.joint_names),):
            raise InputError(
                f"{what} has shape {array.shape}, but {self.name} has {len(self.joint_names)} "
                f"joints: {', '.join(self.joint_names)}"
            )
        return array

    def joint_rows(self, values: ArrayLike, what: str) -> tuple[Array, tuple[int, ...]]:
        """Return checked joint values as a table, with the leading shape that they had."""
        array = self.checked_joints(values, what)
        batch = array.shape[:-1]
        return array.reshape(int(np.prod(batch)), array.shape[-1]), batch

    def random_poses(self, count: int, seed: int = 0) -> Array:
        """Return joint positions spread evenly over what is feasible of `pose_range`.

        They may collide.
        """
        low, high = self.pose_range
        rng = np.random.default_rng(seed)
        poses = rng.uniform(low, high, (count, len(low)))
        if not self.joint_map.has_loops:
            return poses
        unfit = np.arange(count)
        for attempt in range(_MOST_DRAWS):
            unfit = unfit[~self.feasible(poses[unfit])]
            if not len(unfit):
                return poses
            # If little of the range is feasible, the draws close in on home.
            spread = 0.8 ** max(attempt - _EVEN_DRAWS, 0)
            drawn = rng.uniform(low, high, (len(unfit), len(low)))
            poses[unfit] = self.home + spread * (drawn - self.home)
        poses[unfit] = self.home
        return poses

    def nearest_turn(self, q: Array, near: Array) -> Array:
        """Return `q` with its continuous joints within half a turn of `near`."""
        return np.where(self.is_continuous, near + wrap_angle(q - near), q)


def _compile(spec: mujoco.MjSpec, config: RobotConfig, folder: Path | None) -> mujoco.MjModel:
    """Give the spec's joints their drives' inertia and friction, and compile it."""
    spec.option.gravity = (0.0, 0.0, -GRAVITY)
    for drive in config.joints:
        joint = spec.joint(drive.name)
        if joint is not None:
            joint.armature = drive.rotor_inertia
            joint.frictionloss = drive.friction
            joint.damping[0] = drive.viscous_friction
    try:
        model = spec.compile()
    except ValueError as error:
        raise mujoco_refusal((folder or Path()) / "robot.xml", error) from error
    problems = disagreements(model, config)
    if problems:
        raise problems_in(folder or config.name, problems)
    return model


def mujoco_refusal(path: Path, error: Exception) -> InputError:
    """Return MuJoCo's complaint about a file as a one-line error of ours."""
    lines = [line.strip().removeprefix("Error: ") for line in str(error).splitlines()]
    return InputError(f"{path}: {'; '.join(line for line in lines if line)}")


def _target_poses(target: ArrayLike, direction: ArrayLike | None) -> tuple[Array, bool]:
    """Return targets as 4 × 4 poses, and whether their rotations count."""
    array = finite(target, "target")
    if array.shape[-2:] == (4, 4) and direction is None:
        rotation = array[..., :3, :3]
        square = rotation @ rotation.swapaxes(-1, -2)
        if not np.allclose(square, np.eye(3), atol=1e-3) or (np.linalg.det(rotation) < 0).any():
            raise InputError("target: the upper left 3 × 3 of a pose must be a rotation")
        return array, True
    if array.shape[-1:] != (3,):
        raise InputError(f"target has shape {array.shape}; give points (3) or poses (4 × 4)")
    poses = np.zeros((*array.shape[:-1], 4, 4))
    poses[..., :3, 3] = array
    if direction is not None:
        aim = finite(direction, "direction")
        if aim.shape not in ((3,), array.shape) or not np.linalg.norm(aim, axis=-1).all():
            raise InputError("direction must be one vector, or one for each point, and not zero")
        poses[..., :3, 2] = aim / np.linalg.norm(aim, axis=-1, keepdims=True)
    return poses, direction is not None


def _frozen(values: ArrayLike) -> Array:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array
