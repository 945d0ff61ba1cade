"""What a ROS log says of joints, whether it is a bag or a table."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ...twin.plant import EFFORT, POSITION, VELOCITY
from ...twin.support.arrays import Array

_COMMAND_WORD = re.compile(
    r"(?<![a-z])(cmds?|command(s|ed)?|targets?|des(ired)?|goals?|set_?points?|ref(erences?)?)"
    r"(?![a-z])"
)
_AROUND_JOINT = re.compile(
    rf"(^|_)({_COMMAND_WORD.pattern}|pos(ition)?|vel(ocity)?|effort|controller|data)(?=_|$)",
    re.IGNORECASE,
)

Numbers = Sequence[float] | Array


class Sample(NamedTuple):
    """One message.

    Attributes:
        topic: its topic.
        stamp: the time (ns) in its header, if it has one.
        received: the time (ns) at which it was logged.
        names: its joints. A bare array has none.
        parts: position, velocity, effort and duty, as far as it has them. Any may be empty.
        event: the kind and text of one of Fieldrig's events, which has no joints.
    """

    topic: str
    stamp: int | None
    received: int
    names: tuple[str, ...]
    parts: Sequence[Numbers]
    event: tuple[str, str] | None = None


# Goes through a log. It asks of each message's topic whether that message is worth decoding,
# and adds to the list a note on what it leaves out.
type Source = Callable[[Callable[[str], bool], list[str]], Iterator[Sample]]


def is_command_topic(topic: str) -> bool:
    """Return whether a topic's name says that it carries commands."""
    return bool(_COMMAND_WORD.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", topic).lower()))


def joint_in_topic(topic: str) -> str:
    """Return the joint of a topic such as `/cmd/pan` or `/pan_position_controller/command`."""
    stems = (_AROUND_JOINT.sub("", segment).strip("_") for segment in reversed(topic.split("/")))
    return next(filter(None, stems), "")


def parts_by_topic(topic: str, values: Numbers) -> list[Numbers]:
    """Return bare numbers as positions, unless their topic's name says speeds or efforts."""
    words = set(re.split(r"[^a-z]", topic.lower()))
    mode = POSITION
    if words & {"velocity", "vel", "speed"}:
        mode = VELOCITY
    elif words & {"effort", "torque", "force"}:
        mode = EFFORT
    return [values if part == mode else () for part in range(mode + 1)]
