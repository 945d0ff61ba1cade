"""SDF's frames: where each one is, and which link it moves with."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....support.arrays import Array
from .elements import Element

SEPARATOR = "::"
WORLD = "world"


@dataclass(eq=False)
class Scope:
    """The names that a model or a world gives.

    Attributes:
        prefix: what stands before those names in the robot, such as "arm::".
        outer: the scope that holds this one.
        frames: its links, joints, frames and nested models, by name.
        origin: the frame of the model itself. The world has none.
        is_static: whether the model is immovable.
    """

    prefix: str = ""
    outer: Scope | None = None
    frames: dict[str, Frame] = field(default_factory=dict)
    origin: Frame | None = None
    is_static: bool = False

    def find(self, name: str, asker: Element) -> Frame | None:
        """Return the frame of a name. None is the world, and also follows a noted problem."""
        scope: Scope | None = self
        while scope:  # Gazebo Classic lets a nested model use the names outside it.
            if frame := scope.lookup(name):
                return frame
            scope = scope.outer
        if name != WORLD:
            asker.problem(f"{name!r} is no link, joint, frame or model")
        return None

    def lookup(self, name: str) -> Frame | None:
        """Return the frame of a name in this scope, or in the models nested in it."""
        if name == "__model__":
            return self.origin
        if name in self.frames:
            return self.frames[name]
        head, _, rest = name.partition(SEPARATOR)
        model = self.frames.get(head)
        return model.inner.lookup(rest) if model and model.inner else None


@dataclass(eq=False)
class Frame:
    """The frame of a link, a joint, a `<frame>` or a model.

    Attributes:
        name: its name in the robot, with the prefix of its scope.
        element: the element that defines it.
        scope: where the names that it mentions are found.
        posed_by: the element whose `<pose>` places it: its own, or an `<include>`.
        attached_to: the name of the frame that it moves with. For a model, that is a name inside.
        inner: for a model, its own scope.
        placement: for a model, the name of the frame inside it that the `<pose>` places.
    """

    name: str
    element: Element
    scope: Scope
    posed_by: Element
    attached_to: str = ""
    inner: Scope | None = None
    placement: str = ""

    def pose(self, within: Frame | None = None) -> Array:
        """Return the 4 × 4 pose in the world, or in the frame of a model that holds this one."""
        pose = np.eye(4)
        for frame in self._chain("relative_to"):
            if frame is within:
                return pose
            if within and frame.scope is within.scope and frame.inner:
                within.element.problem("its placement_frame is placed from outside it")
                return pose
            pose = frame.offset @ pose
        return pose

    def link(self) -> Frame | None:
        """Return the link that this frame moves with, or None for the world."""
        *_, last = self._chain("attached_to")
        return last if last.element.tag == "link" else None

    @cached_property
    def offset(self) -> Array:
        """The pose in the frame that it is given relative to."""
        pose = self.posed_by.pose()
        if not (self.inner and self.placement):
            return pose
        placed = self.inner.lookup(self.placement)
        if placed is None:
            self.element.problem(f"its placement_frame {self.placement!r} is no frame in it")
            return pose
        return pose @ np.linalg.inv(placed.pose(within=self))

    def reference(self) -> Frame | None:
        """Return the frame that the pose is given in, or None for the world."""
        name = self.posed_by.relative_to() or ("" if self.inner else self.attached_to)
        return self.scope.find(name, self.element) if name else self.scope.origin

    def carrier(self) -> Frame | None:
        """Return the frame that this one is attached to, or None for a link or the world."""
        if self.element.tag == "link":
            return None
        if self.attached_to:
            return (self.inner or self.scope).find(self.attached_to, self.element)
        return None if self.inner else self.scope.origin

    def _chain(self, relation: str) -> Iterator[Frame]:
        """Yield this frame, the one that it is `relative_to` or `attached_to`, and so on."""
        seen: set[Frame] = set()
        frame: Frame | None = self
        while frame:
            if frame in seen:
                frame.element.problem(f"{relation} leads in a circle")
                return
            seen.add(frame)
            yield frame
            frame = frame.reference() if relation == "relative_to" else frame.carrier()


def pose_of(element: Element, owner: Frame) -> Array:
    """Return the pose of a shape or an inertial in the frame of the link that owns it."""
    if not (name := element.relative_to()):
        return element.pose()
    reference = world_pose(owner.scope.find(name, element))
    return np.linalg.inv(owner.pose()) @ reference @ element.pose()


def world_pose(frame: Frame | None) -> Array:
    """Return a frame's pose in the world, where None is the world itself."""
    return frame.pose() if frame else np.eye(4)
