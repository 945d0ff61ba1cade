"""Drawing a random mechanism. All is stated in the world, with every joint at zero."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]

X, Y, Z = np.eye(3)


@dataclass
class Joint:
    """A hinge or a slide. `axis` is in `frame`, and `mimic` is a leader and a ratio."""

    name: str
    kind: str
    frame: Array
    axis: Array
    range: tuple[float, float] | None = None
    driven: bool = False
    spring: float = 0.0
    spring_rest: float = 0.0
    mimic: tuple[str, float] | None = None


@dataclass
class Link:
    """A body. Its `frame` is not its joint's, and `moments` are along the axes of `inertial`."""

    name: str
    parent: Link | None
    joint: Joint | None
    frame: Array
    inertial: Array
    mass: float
    moments: Array


@dataclass
class Pin:
    """A hinge or a ball that closes a loop. A hinge turns about the y of `frame`."""

    name: str
    kind: str
    first: Link
    second: Link
    frame: Array


@dataclass
class Mechanism:
    """Links, with each parent before its children, and the pins that close loops among them."""

    links: list[Link] = field(default_factory=list)
    pins: list[Pin] = field(default_factory=list)

    @property
    def joints(self) -> list[Joint]:
        return [link.joint for link in self.links if link.joint]

    def children(self, parent: Link) -> list[Link]:
        return [link for link in self.links if link.parent is parent]


class Drawing:
    """Adds parts to a mechanism. Each part is drawn in a frame of its own, set at random."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.mechanism = Mechanism()
        self._part = np.eye(4)
        base = self._link("base", None, None, (0, 0, 0))
        base.frame = np.eye(4)
        self._carriers = [base]

    def add(self, kind: str) -> None:
        """Add a part, mostly to the end of the last one."""
        rng = self.rng
        carrier = self._carriers[-1 if rng.random() < 0.7 else rng.integers(len(self._carriers))]
        self._part = self._turned_at(carrier.inertial[:3, 3] + rng.uniform(-0.4, 0.4, 3))
        self._part[:3, :3] *= rng.uniform(0.5, 1.5)
        self._carriers.append(PARTS[kind](self, carrier))

    def single(self, carrier: Link, kind: str) -> Link:
        """Add one driven joint."""
        reach = 1.5 if kind == "hinge" else 0.3
        limits = (-reach * self.rng.uniform(0.2, 1), reach * self.rng.uniform(0.2, 1))
        return self._link("arm", carrier, self._joint(kind, (0, 0, 0), Y, limits), (0.3, 0, 0))

    def sprung(self, carrier: Link) -> Link:
        """Add a driven joint with a spring."""
        link = self.single(carrier, str(self.rng.choice(["hinge", "slide"])))
        assert link.joint
        link.joint.spring = self.rng.uniform(5, 60)
        link.joint.spring_rest = self.rng.uniform(-0.3, 0.3)
        return link

    def mimic(self, carrier: Link) -> Link:
        """Add a driven hinge, and a hinge or a slide that follows it."""
        leader = self.single(carrier, "hinge")
        assert leader.joint
        kind = str(self.rng.choice(["hinge", "slide"]))
        joint = self._joint(kind, (0.6, 0, 0), self.rng.normal(size=3))
        ratio = self.rng.choice([-1, 1]) * self.rng.uniform(0.3, 1.5)
        joint.mimic = (leader.joint.name, ratio if kind == "hinge" else ratio / 10)
        return self._link("follower", leader, joint, (0.9, 0, 0))

    def cylinder(self, carrier: Link) -> Link:
        """Add a boom that a cylinder raises."""
        foot = self._near((0.1, 0, -0.5))
        eye = self._near((0.8, 0, 0))
        boom = self._link("boom", carrier, self._joint("hinge", (0, 0, 0), Y), (1.0, 0, 0.1))
        barrel = self._link(
            "barrel", carrier, self._joint("hinge", foot, Y), 0.7 * foot + 0.3 * eye
        )
        stroke = self._joint("slide", (foot + eye) / 2, eye - foot, (-0.07, 0.07))
        rod = self._link("rod", barrel, stroke, 0.3 * foot + 0.7 * eye)
        self._pin("hinge", rod, boom, eye)
        return boom

    def four_bar(self, carrier: Link) -> Link:
        """Add a crank, a coupler and a rocker in one plane."""
        crank, knee, rocker, tip = self._crank_and_rocker(carrier, Y)
        coupler = self._link("coupler", crank, self._joint("hinge", knee, Y), (knee + tip) / 2)
        self._pin("hinge", coupler, rocker, tip)
        return coupler

    def spatial(self, carrier: Link) -> Link:
        """Add a crank and a rocker on skew axes, and a rod with a universal joint and a ball."""
        skew = Y + self.rng.uniform(-0.5, 0.5, 3)
        crank, knee, rocker, tip = self._crank_and_rocker(carrier, skew)
        cross = self._link("cross", crank, self._joint("hinge", knee, Y), knee - 0.15 * Y)
        rod = self._link("rod", cross, self._joint("hinge", knee, Z), (knee + tip) / 2)
        self._pin("ball", rod, rocker, tip)
        return rocker

    def _crank_and_rocker(self, carrier: Link, axis: Array) -> tuple[Link, Array, Link, Array]:
        """Return a crank and the point at its end, and then a rocker and the point at its end."""
        knee = self._near((0, 0, 0.35))
        foot = self._near((0.7, 0, 0))
        tip = self._near((0.7, 0, 0.55))
        crank = self._link(
            "crank", carrier, self._joint("hinge", (0, 0, 0), Y, (-0.5, 0.5)), knee / 2
        )
        rocker = self._link("rocker", carrier, self._joint("hinge", foot, axis), (foot + tip) / 2)
        return crank, knee, rocker, tip

    def _near(self, point: ArrayLike) -> Array:
        """Return a point near this one, in the same plane."""
        return np.asarray(point, float) + self.rng.uniform(-0.06, 0.06, 3) * (X + Z)

    def _in_world(self, point: ArrayLike) -> Array:
        return self._part[:3, :3] @ np.asarray(point, float) + self._part[:3, 3]

    def _turned_at(self, position: Array) -> Array:
        pose = np.eye(4)
        pose[:3, :3] = Rotation.random(rng=self.rng).as_matrix()
        pose[:3, 3] = position
        return pose

    def _joint(
        self, kind: str, point: ArrayLike, axis: Array, limits: tuple[float, float] | None = None
    ) -> Joint:
        """Return a joint, which is driven if it has limits."""
        frame = self._turned_at(self._in_world(point))
        direction = frame[:3, :3].T @ self._part[:3, :3] @ axis
        name = f"{kind}_{len(self.mechanism.links)}"
        return Joint(name, kind, frame, direction / np.linalg.norm(direction), limits, bool(limits))

    def _link(self, role: str, parent: Link | None, joint: Joint | None, centre: ArrayLike) -> Link:
        rng = self.rng
        mass = rng.uniform(0.5, 8)
        link = Link(
            name=f"{role}_{len(self.mechanism.links)}",
            parent=parent,
            joint=joint,
            frame=self._turned_at(self._in_world(centre) + rng.uniform(-0.2, 0.2, 3)),
            inertial=self._turned_at(self._in_world(centre) + rng.uniform(-0.02, 0.02, 3)),
            mass=mass,
            moments=mass * rng.uniform(0.01, 0.019, 3),
        )
        self.mechanism.links.append(link)
        return link

    def _pin(self, kind: str, first: Link, second: Link, point: Array) -> None:
        frame = self._part.copy()
        frame[:3, :3] /= np.linalg.norm(frame[:3, 0])
        frame[:3, 3] = self._in_world(point)
        name = f"pin_{len(self.mechanism.pins)}"
        self.mechanism.pins.append(Pin(name, kind, first, second, frame))


PARTS: dict[str, Callable[[Drawing, Link], Link]] = {
    "hinge": lambda drawing, carrier: drawing.single(carrier, "hinge"),
    "slide": lambda drawing, carrier: drawing.single(carrier, "slide"),
    "spring": Drawing.sprung,
    "mimic": Drawing.mimic,
    "cylinder": Drawing.cylinder,
    "four-bar": Drawing.four_bar,
    "spatial": Drawing.spatial,
}


def random_parts(seed: int) -> list[str]:
    """Return the kinds of one to four parts."""
    rng = np.random.default_rng([seed, 1])
    return rng.choice(list(PARTS), rng.integers(1, 5)).tolist()


def draw(seed: int, parts: Sequence[str]) -> Mechanism:
    """Return a mechanism of these kinds of part, in random proportions and attitudes."""
    drawing = Drawing(seed)
    for kind in parts:
        drawing.add(kind)
    return drawing.mechanism
