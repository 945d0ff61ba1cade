"""What a file says of a path, before its gaps are filled."""

from collections.abc import Sequence
from typing import NamedTuple

from ...support.arrays import Array


class Waypoints(NamedTuple):
    """The poses in a file.

    Attributes:
        times: s, or None if the file gives none.
        q: the robot's joint positions (rad or m). A joint that is left out has NaN throughout.
        places: where each pose stands in the file, such as "row 3".
        notes: what the user should know of how the file was read.
        start: where the file says that the joints stand beforehand, NaN where it does not say.
        base: the poses of a floating base, if the file gives them.
    """

    times: Array | None
    q: Array
    places: Sequence[str]
    notes: Sequence[str] = ()
    start: Array | None = None
    base: Array | None = None
