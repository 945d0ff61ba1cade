"""The schema of a scene file. Lengths are in metres."""

from typing import Annotated, Literal, Self

import numpy as np
import scipy  # which loads each of its parts when it is first used
from pydantic import Field, model_validator

from ...support.arrays import Array
from ...support.schema import Name, Number, Table, repeated

FORMAT = 1
MAX_OBJECTS = 2000

Coordinate = Annotated[Number, Field(ge=-1e5, le=1e5)]
Length = Annotated[Number, Field(ge=1e-5, le=1e5)]
Place = tuple[Coordinate, Coordinate, Coordinate]

# The keys that each shape needs, and those that it may have besides.
_KEYS = {
    "box": ({"size"}, set()),
    "sphere": ({"radius"}, set()),
    "cylinder": ({"radius", "length"}, set()),
    "capsule": ({"radius", "length"}, set()),
    "tube": ({"radius", "length", "thickness"}, set()),
    "tunnel": ({"profile", "length"}, {"thickness"}),
    "mesh": ({"file"}, {"units", "up", "hollow"}),
}
_SHAPE_KEYS = {key for needed, optional in _KEYS.values() for key in needed | optional}


class Placement(Table):
    """A position, and rotations (degrees) about the fixed x, y and z axes in that order."""

    position: Place = (0.0, 0.0, 0.0)
    rpy_deg: Place = (0.0, 0.0, 0.0)

    def pose(self) -> Array:
        """Return the 4 × 4 pose."""
        pose = np.eye(4)
        rotation = scipy.spatial.transform.Rotation.from_euler("xyz", self.rpy_deg, degrees=True)
        pose[:3, :3] = rotation.as_matrix()
        pose[:3, 3] = self.position
        return pose


class Item(Placement):
    """An object of the scene, or a part of the payload. `docs/collisions.md` explains each key."""

    name: Name
    shape: Literal["box", "sphere", "cylinder", "capsule", "tube", "tunnel", "mesh"]
    size: tuple[Length, Length, Length] = (1.0, 1.0, 1.0)
    radius: Length = 1.0
    length: Length = 1.0
    ends: tuple[Place, Place] | None = None  # of the axis, instead of a length and a placement
    thickness: Length = 0.3
    profile: str = ""
    file: str = ""
    units: Literal["m", "cm", "mm", "in", "ft"] = "m"
    up: Literal["x", "y", "z"] | None = None  # by default, as the mesh's format has it
    hollow: bool = False
    colour: Annotated[str, Field(pattern="^#[0-9a-fA-F]{6}$")] | None = None
    opacity: Annotated[Number, Field(gt=0, le=1)] = 1.0
    collide: bool = True
    ignore: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _keys_suit_the_shape(self) -> Self:
        given = set(self.model_fields_set)
        needed, optional = _KEYS[self.shape]
        if self.ends is not None:
            if "radius" not in needed or self.shape == "sphere":
                raise ValueError("ends are for a cylinder, a capsule or a tube")
            if given & {"length", "position", "rpy_deg"} or self.axis_length() < 1e-5:
                raise ValueError("ends must differ, and replace length, position and rpy_deg")
            given.add("length")
        if needed - given:
            raise ValueError(f"a {self.shape} needs {' and '.join(sorted(needed - given))}")
        if extra := given & _SHAPE_KEYS - needed - optional:
            raise ValueError(f"a {self.shape} has no {' or '.join(sorted(extra))}")
        return self

    def axis_length(self) -> float:
        """Return the length (m) along its axis, from `ends` if those are given."""
        return float(np.linalg.norm(np.subtract(*self.ends))) if self.ends else self.length

    def pose(self) -> Array:
        pose = super().pose()
        if self.ends:
            start, end = self.ends
            axis = np.subtract(end, start)
            rotation, _ = scipy.spatial.transform.Rotation.align_vectors(axis, (0.0, 0.0, 1.0))
            pose[:3, :3] = rotation.as_matrix()
            pose[:3, 3] = np.mean(self.ends, axis=0)
        return pose


class View(Table):
    """A place to look from."""

    name: Name
    position: Place
    look_at: Place


class SceneFile(Table):
    """The whole file."""

    format: Literal[1]
    description: str = ""
    units_checked: bool = False
    mount: Placement = Field(default_factory=Placement)
    objects: Annotated[tuple[Item, ...], Field(max_length=MAX_OBJECTS)] = ()
    payload: Annotated[tuple[Item, ...], Field(max_length=100)] = ()
    views: Annotated[tuple[View, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        for name in repeated([item.name for item in (*self.objects, *self.payload)]):
            raise ValueError(f"{name!r} names more than one object")
        return self
