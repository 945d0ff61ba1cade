"""What the steps of describing a model share: the model, and what has been made of it so far."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from ...kinematics.chain import rotation_of
from ...support.arrays import Array
from ..description import Description, JointSketch, LinkSketch

MOST_NAMES = 8  # that one warning lists
TRACE_SHARE = 1e-6  # of its load: the mass of an added link that needs one only to satisfy MuJoCo


@dataclass
class Length:
    """A joint's position or a tendon's length, as a weighted sum of joints plus an offset.

    Attributes:
        weights: the weight of each joint, by name.
        offset: the length with all those joints at zero.
    """

    weights: dict[str, float]
    offset: float = 0.0


@dataclass
class Reading:
    """A model that is being described.

    Attributes:
        model: the compiled model.
        data: its state in the reference pose, `qpos0`.
        robot: the description so far.
        links: the name of the link of each body that is part of the robot.
        shifts: the pose of each such body in its link, whose origin is on its joint.
        axes: what each of the model's joints became: one joint, or three for a ball.
        tendons: the length of each tendon that the robot's joints can express.
        start: the state in the home pose.
        home: the position in that pose of each joint so far.
    """

    model: mujoco.MjModel
    data: mujoco.MjData
    start: mujoco.MjData
    robot: Description
    links: dict[int, str] = field(default_factory=dict)
    shifts: dict[int, Array] = field(default_factory=dict)
    axes: dict[int, list[JointSketch]] = field(default_factory=dict)
    tendons: dict[int, Length] = field(default_factory=dict)
    home: dict[str, float] = field(default_factory=dict)

    @property
    def joints(self) -> dict[str, JointSketch]:
        """The robot's joints, by name."""
        return {link.joint.name: link.joint for link in self.robot.links if link.joint}

    def warn(self, sentence: str) -> None:
        """Add a warning to the description."""
        self.robot.warnings.append(sentence)

    def frame(self, body: int, pose: Array) -> tuple[str, Array] | None:
        """Return the link and the pose in it of a body's frame, or None if it moves apart."""
        if body in self.links:
            return self.links[body], self.shifts[body] @ pose
        if self.robot.floating or not is_static(self.model, body):
            return None
        base = self.robot.links[0]
        return base.name, np.linalg.inv(base.pose) @ body_pose(self.data, body) @ pose

    def site_frame(self, site: int) -> tuple[str, Array] | None:
        """Return the link of a site and its pose there, or None if it moves apart."""
        return self.frame(int(self.model.site_bodyid[site]), site_pose(self.model, site))

    def on_leaders(self, length: Length) -> Length:
        """Return the same length, with each mimic joint replaced by the joint that leads it."""
        joints = self.joints
        weights: dict[str, float] = {}
        offset = length.offset
        for name, weight in length.weights.items():
            while mimic := joints[name].mimic:
                offset += weight * mimic.offset
                weight *= mimic.ratio
                name = mimic.leader
            weights[name] = weights.get(name, 0.0) + weight
        return Length({name: weight for name, weight in weights.items() if weight}, offset)

    def unused_name(self, name: str) -> str:
        """Return `name`, with a number after it if a link or a joint has it already."""
        taken = {link.name for link in self.robot.links} | self.joints.keys()
        taken |= {self.model.joint(joint).name for joint in range(self.model.njnt)}
        taken |= {self.model.body(body).name for body in range(self.model.nbody)}
        numbered = (f"{name} {number}" for number in range(2, len(taken) + 3))
        return next(each for each in (name, *numbered) if each not in taken)


def give_token_mass(link: LinkSketch, mass: float, length: float) -> None:
    """Give a link that the file does not have a mass (kg), spread over about `length` (m)."""
    link.mass = mass
    link.centre_of_mass = np.zeros(3)
    link.inertia = mass * length**2 / 12 * np.eye(3)
    link.guessed |= {"mass", "centre_of_mass", "inertia"}


def posed(model: mujoco.MjModel, qpos: Array) -> mujoco.MjData:
    """Return the model's state at `qpos`, with its frames, tendons and transmissions."""
    data = mujoco.MjData(model)
    data.qpos = qpos
    for step in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_tendon):
        step(model, data)
    return data


def is_static(model: mujoco.MjModel, body: int) -> bool:
    """Return whether no joint moves a body. A mocap body counts as static."""
    while body and not model.body_jntnum[body]:
        body = model.body_parentid[body]
    return not body


def is_disabled(model: mujoco.MjModel, flag: str) -> bool:
    """Return whether the `<flag>` of this name is set to "disable"."""
    return bool(
        model.opt.disableflags & int(getattr(mujoco.mjtDisableBit, f"mjDSBL_{flag.upper()}"))
    )


def pose_of(position: Array, quat: Array | None = None) -> Array:
    """Return the 4 × 4 pose of a position and a quaternion."""
    pose = np.eye(4)
    pose[:3, 3] = position
    if quat is not None:
        pose[:3, :3] = rotation_of(quat / np.linalg.norm(quat)).reshape(3, 3)
    return pose


def body_pose(data: mujoco.MjData, body: int) -> Array:
    """Return a body's pose in the world."""
    return pose_of(data.xpos[body], data.xquat[body])


def site_pose(model: mujoco.MjModel, site: int) -> Array:
    """Return a site's pose in its body."""
    return pose_of(model.site_pos[site], model.site_quat[site])


def name_of(model: mujoco.MjModel, kind: str, index: int) -> str:
    """Return the name of a body, joint, tendon or the like; or else its kind and number."""
    name = mujoco.mj_id2name(model, mujoco.mju_str2Type(kind), int(index))
    return name or f"{kind} {index}"


def quoted(attribute: str, values: ArrayLike) -> str:
    """Return an attribute as a file would state it."""
    return f'{attribute}="{" ".join(f"{value + 0.0:g}" for value in np.ravel(values))}"'


def some_of(names: Iterable[str]) -> str:
    """List names for a warning, and count those that are too many to list."""
    unique = [repr(name) for name in dict.fromkeys(names)]
    rest = len(unique) - MOST_NAMES
    return ", ".join(unique[:MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")
