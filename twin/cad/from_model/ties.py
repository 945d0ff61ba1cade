"""The `<connect>` and `<weld>` equalities of a model, each as a pair of frames on two bodies."""

from typing import Literal, NamedTuple

import mujoco
import numpy as np

from ...support.arrays import Array
from .reading import is_disabled, name_of, pose_of, site_pose

_EQUALITY = mujoco.mjtEq
_TORQUESCALE = 10  # its place in a weld's `eq_data`


class Tie(NamedTuple):
    """An equality that holds a frame on one body to a frame on another.

    Attributes:
        equality: its index in the model.
        kind: "ball" if it holds only the frames' origins together.
        first, second: the two bodies.
        first_pose, second_pose: the frame's pose in each.
    """

    equality: int
    kind: Literal["ball", "weld"]
    first: int
    first_pose: Array
    second: int
    second_pose: Array

    def reversed(self) -> Tie:
        """Return the same tie, seen from the other body."""
        return Tie(
            self.equality, self.kind, self.second, self.second_pose, self.first, self.first_pose
        )


def active_equalities(model: mujoco.MjModel) -> list[int]:
    """Return the equalities that act when the model starts."""
    if is_disabled(model, "equality") or is_disabled(model, "constraint"):
        return []
    return np.flatnonzero(model.eq_active0).tolist()


def ties_of(model: mujoco.MjModel) -> list[Tie]:
    """Return the active connects and welds."""
    kinds = (int(_EQUALITY.mjEQ_CONNECT), int(_EQUALITY.mjEQ_WELD))
    return [_tie(model, each) for each in active_equalities(model) if model.eq_type[each] in kinds]


def equality_label(model: mujoco.MjModel, equality: int) -> str:
    """Name an equality for a message, by its tag, its name and what it joins."""
    tag = _EQUALITY(model.eq_type[equality]).name.removeprefix("mjEQ_").lower()
    kind = tag
    if tag in ("connect", "weld"):
        kind = "site" if _is_on_sites(model, equality) else "body"
    ends = (model.eq_obj1id[equality], model.eq_obj2id[equality])
    joined = " and ".join(repr(name_of(model, kind, end)) for end in ends if end >= 0)
    name = model.equality(equality).name
    return f"<equality> <{tag}> {f'{name!r} ' if name else ''}of {joined}"


def _is_on_sites(model: mujoco.MjModel, equality: int) -> bool:
    return bool(model.eq_objtype[equality] == mujoco.mjtObj.mjOBJ_SITE)


def _tie(model: mujoco.MjModel, equality: int) -> Tie:
    data = model.eq_data[equality]
    is_weld = model.eq_type[equality] == _EQUALITY.mjEQ_WELD
    kind: Literal["ball", "weld"] = "weld" if is_weld and data[_TORQUESCALE] else "ball"
    first = int(model.eq_obj1id[equality])
    second = int(model.eq_obj2id[equality])
    if _is_on_sites(model, equality):
        one, other = model.site_bodyid[[first, second]].tolist()
        return Tie(equality, kind, one, site_pose(model, first), other, site_pose(model, second))
    if is_weld:  # A weld's anchor is on its second body, and a connect's is on its first.
        first_pose = pose_of(data[3:6], data[6:10])
        return Tie(equality, kind, first, first_pose, second, pose_of(data[:3]))
    return Tie(equality, kind, first, pose_of(data[:3]), second, pose_of(data[3:6]))
