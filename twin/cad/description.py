"""A robot as a source file describes it. None marks what the file does not say."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import trimesh

from ..geometry.description import GREY, Colour, Part, Primitive, moved
from ..support.arrays import Array

__all__ = [
    "GREY",
    "Closure",
    "Colour",
    "Coupling",
    "Description",
    "JointSketch",
    "LinkSketch",
    "Mimic",
    "Part",
    "Primitive",
    "ThrusterSketch",
    "is_driven",
    "moved",
]


@dataclass
class Mimic:
    """A joint that stands at ratio × its leader's position + offset."""

    leader: str
    ratio: float = 1.0
    offset: float = 0.0


@dataclass
class JointSketch:
    """A joint, which acts at the origin of its link.

    Attributes:
        name: the joint's name.
        kind: "hinge" or "slide".
        axis: its direction, in the link's frame.
        range: its lowest and highest position (rad or m), or None if it has no limits.
        mimic: the joint that it follows, if any.
        passive: whether it has no drive.
        actuated: whether the file says that a drive acts on it. In a loop, such joints lead.
        drive: the known keys of its `[[joints]]` table.
    """

    name: str
    kind: Literal["hinge", "slide"]
    axis: Array
    range: tuple[float, float] | None = None
    mimic: Mimic | None = None
    passive: bool = False
    drive: dict[str, Any] = field(default_factory=dict)
    actuated: bool = False


@dataclass
class Closure:
    """A joint that closes a loop, by holding a frame on one link to a frame on another.

    Attributes:
        name: the joint's name.
        kind: the motion that it leaves between the two frames.
        first, second: the names of the two links.
        first_pose, second_pose: the 4 × 4 pose of the frame in each link.
        axis: the direction of a hinge or a slide, in that frame.
        joint: the hinge or slide itself, if it has limits, friction or a drive. It is at zero
            where the two frames meet.
    """

    name: str
    kind: Literal["ball", "hinge", "slide", "weld"]
    first: str
    first_pose: Array
    second: str
    second_pose: Array
    axis: Array = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))
    joint: JointSketch | None = None


@dataclass
class Coupling:
    """A rule among joints: a weighted sum of their positions, or of powers of them, is constant.

    Attributes:
        name: that of the equality or tendon which states it.
        weights: for each joint by name, the weights of its position, its square, and so on.
        constant: what the sum equals.
    """

    name: str
    weights: dict[str, tuple[float, ...]]
    constant: float = 0.0


@dataclass
class LinkSketch:
    """A link of a robot that is being imported or exported.

    Attributes:
        name: the link's name.
        parent: its parent's name, or None for the base.
        pose: its 4 × 4 pose in the parent's frame, with its joint at zero.
        joint: the joint that moves it, or None if it is welded to its parent.
        visuals: the parts that are drawn.
        collisions: the parts that collide.
        mass: in kilograms.
        centre_of_mass: in metres, in the link's frame.
        inertia: the 3 × 3 inertia (kg·m²) about the centre of mass.
        hull: the known keys of its `[[hulls]]` table.
        guessed: the names of the figures that are estimates.
        gravcomp: the share of its weight that a counterbalance carries, as in MJCF.
    """

    name: str
    parent: str | None = None
    pose: Array = field(default_factory=lambda: np.eye(4))
    joint: JointSketch | None = None
    visuals: list[Part] = field(default_factory=list)
    collisions: list[Part] = field(default_factory=list)
    mass: float | None = None
    centre_of_mass: Array | None = None
    inertia: Array | None = None
    hull: dict[str, Any] = field(default_factory=dict)
    guessed: set[str] = field(default_factory=set)
    gravcomp: float = 0.0

    @property
    def surfaces(self) -> list[trimesh.Trimesh]:
        """The meshes that show the link's shape best: the visual ones, if it has any."""
        return [part.mesh for part in self.visuals or self.collisions]


@dataclass
class ThrusterSketch:
    """A thruster that a source file describes.

    Attributes:
        name: the thruster's name.
        link: the name of the link that it pushes.
        position: where it pushes (m), in that link's frame.
        direction: that of its force for a positive command, likewise.
        curve: the keys of its `[[thrust_curves]]` table that give its force.
        lag: the force's time constant (s).
        diameter: its propeller's (m), or zero if that is not known.
        guessed: which of "curve" and "lag" are estimates.
    """

    name: str
    link: str
    position: Array
    direction: Array
    curve: dict[str, Any]
    lag: float = 0.0
    diameter: float = 0.0
    guessed: set[str] = field(default_factory=set)


@dataclass
class Description:
    """A whole robot that is being imported or exported.

    Attributes:
        name: the robot's name.
        source: the file or publication that the figures are credited to.
        links: its links, with each parent before its children.
        tool: the name of the link that carries the tool, and the tool's 4 × 4 pose in it.
        home: the home position of each joint.
        floating: whether the base is free.
        closures: the joints that close loops, besides the tree of `links`.
        couplings: the rules among joints, besides their mimics.
        excluded: the pairs of links that are never checked for collision.
        kept: the contents of the `robot.toml` that an export carried.
        complete: the links whose hulls are in `kept`.
        guesses: a sentence for each thing that was estimated.
        warnings: a sentence for each thing that was doubtful or left out.
        dry: whether it works in air, and not under water.
        gravity: the file's gravity (m/s²), in the frame that the base's pose is given in. The
            robot is turned so that it points along -z.
        thrusters: its thrusters in their order, besides those in `kept`.
        propellers: the joints that were welded, because thrusters stand for them.
    """

    name: str
    source: str
    links: list[LinkSketch]
    tool: tuple[str, Array] | None = None
    home: dict[str, float] | None = None
    floating: bool = False
    closures: list[Closure] = field(default_factory=list)
    couplings: list[Coupling] = field(default_factory=list)
    excluded: list[tuple[str, str]] = field(default_factory=list)
    kept: dict[str, Any] | None = None
    complete: set[str] = field(default_factory=set)
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    gravity: Array | None = None
    dry: bool = False
    thrusters: list[ThrusterSketch] = field(default_factory=list)
    propellers: list[str] = field(default_factory=list)

    def link(self, name: str) -> LinkSketch:
        """Return the link of this name."""
        return next(link for link in self.links if link.name == name)

    def children(self, name: str) -> list[LinkSketch]:
        """Return the links whose parent is the named one."""
        return [link for link in self.links if link.parent == name]

    def lineage(self, name: str | None) -> list[LinkSketch]:
        """Return the links from the root to the named one."""
        links = []
        while name is not None:
            links.append(self.link(name))
            name = links[-1].parent
        return links[::-1]

    def rigid_bodies(self) -> list[list[LinkSketch]]:
        """Return the groups of links that are welded together, each led by the one that moves."""
        body_of: dict[str | None, list[LinkSketch]] = {}
        bodies = []
        for link in self.links:
            body = body_of.get(link.parent, []) if link.joint is None else []
            if not body:
                bodies.append(body)
            body.append(link)
            body_of[link.name] = body
        return bodies

    def zero_poses(self) -> dict[str, Array]:
        """Return each link's pose in the base frame with every joint at zero."""
        poses: dict[str, Array] = {}
        for link in self.links:
            poses[link.name] = link.pose if link.parent is None else poses[link.parent] @ link.pose
        return poses

    def extents(self) -> Array:
        """Return the size (m) of the box round the robot with every joint at zero."""
        poses = self.zero_poses()
        points = [pose[None, :3, 3] for name, pose in poses.items() if self.link(name).joint]
        for link in self.links:
            points += [moved(mesh.vertices, poses[link.name]) for mesh in link.surfaces]
        return np.ptp(np.concatenate(points), axis=0) if points else np.zeros(3)

    def length(self) -> float:
        """Return roughly how long (m) the robot is when it is stretched out."""
        along: dict[str | None, float] = {}
        longest = float(np.linalg.norm(self.extents()))
        for link in self.links:
            offset = float(np.linalg.norm(link.pose[:3, 3]))
            # Only what lies beyond a joint unfolds.
            if along.get(link.parent):
                along[link.name] = along[link.parent] + offset
            else:
                along[link.name] = 1e-9 if link.joint else 0.0
            tips = [np.linalg.norm(mesh.vertices, axis=1).max() for mesh in link.surfaces]
            if along[link.name]:
                longest = max(longest, along[link.name] + max(tips, default=0.0))
        return max(longest, 1e-3)


def is_driven(link: LinkSketch) -> bool:
    """Return whether a link's joint has a drive of its own."""
    return link.joint is not None and link.joint.mimic is None and not link.joint.passive
