"""What a user may say about how a log is to be read."""

from collections.abc import Sequence
from typing import NamedTuple


class Choices(NamedTuple):
    """The parts of a log to read. Where none is given, the reader chooses, or asks.

    Attributes:
        topics: the ROS topics that hold the state.
        commands: the ROS topics that hold the commands.
        buses: the CAN buses.
    """

    topics: Sequence[str] = ()
    commands: Sequence[str] = ()
    buses: Sequence[str] = ()


UNCHOSEN = Choices()
