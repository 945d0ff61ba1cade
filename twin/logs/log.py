"""What a machine did and was told, from whatever file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..model.robot import Robot
from ..plant import POSITION
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError

LONGEST_LOG = 10 * 86_400  # s: a week, with room to spare


class Event(NamedTuple):
    """Something that happened at a time (s), such as a "reset", with text that describes it."""

    time: float
    kind: str
    text: str


class Commands(NamedTuple):
    """The commands of a log.

    Attributes:
        times: when each row was given (s).
        values: rows × joints. NaN means that there was no command.
        modes: the mode of each value, as an index into `MODES`.
    """

    times: Array
    values: Array
    modes: Indices


@dataclass
class Log:
    """The state of a machine's joints, and its commands. What was not logged is NaN.

    Attributes:
        joints: the joints' names.
        times: the rising times (s) of the rows of `state`.
        state: position, velocity and effort, each as rows × joints.
        commands: what the machine was told.
        held: whether a command lasts until the next. If not, target positions are interpolated.
        events: resets and other events, in order of time.
        about: what the file says of itself, such as its `robot`.
        notes: what was mended or left out in reading it.
    """

    joints: tuple[str, ...]
    times: Array
    state: Array
    commands: Commands
    held: bool = False
    events: list[Event] = field(default_factory=list)
    about: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def position(self) -> Array:
        """The joint positions, as rows × joints."""
        return self.state[0]

    @property
    def commanded(self) -> Mask:
        """Which joints were ever given a command."""
        return np.asarray(np.isfinite(self.commands.values).any(axis=0))

    def time_blocks(self) -> Iterator[Array]:
        """Yield the times of the rows, as a `StoredLog` does."""
        yield self.times

    def window(self, start: float, end: float) -> Log:
        """Return a log that covers these times (s), as a `StoredLog` does."""
        return self

    def position_at(self, times: Array) -> Array:
        """Return the joint positions at these times (s), interpolated between rows."""
        return _interpolated(times, self.times, self.position)

    def commands_at(self, times: Array) -> Commands:
        """Return the command that stands at each time."""
        own = self.commands
        if not len(own.times):
            shape = (len(times), len(self.joints))
            return Commands(times, np.full(shape, np.nan), np.zeros(shape, np.int64))
        rows = np.searchsorted(own.times, times, side="right") - 1
        values = np.where((rows >= 0)[:, None], own.values[rows], np.nan)
        modes = own.modes[rows.clip(0)]
        if not self.held:
            targets = np.where(own.modes == POSITION, own.values, np.nan)
            values = np.where(modes == POSITION, _interpolated(times, own.times, targets), values)
        return Commands(times, values, modes)

    def of(self, robot: Robot) -> Log:
        """Return the log with a robot's joints, in its order."""
        if not set(self.joints) & set(robot.joint_names):
            raise InputError(
                f"The log's joints ({', '.join(self.joints)}) are none of {robot.name}'s: "
                f"{', '.join(robot.joint_names)}"
            )
        order = [
            self.joints.index(name) if name in self.joints else -1 for name in robot.joint_names
        ]

        def arranged(rows: np.ndarray, blank: float) -> np.ndarray:
            return np.where(np.array(order) >= 0, rows[..., order], blank)

        times, values, modes = self.commands
        commands = Commands(times, arranged(values, np.nan), arranged(modes, 0))
        state = arranged(self.state, np.nan)
        return replace(self, joints=robot.joint_names, state=state, commands=commands)


def with_notes(problem: str, notes: Sequence[str]) -> str:
    """Return a problem on one line with the notes that may explain it."""
    return " ".join([problem, *(f"({note})" for note in notes)])


def _interpolated(times: Array, known: Array, rows: Array) -> Array:
    columns = [
        np.interp(times, known[given], column[given]) if given.any() else np.nan * times
        for column, given in zip(rows.T, np.isfinite(rows).T, strict=True)
    ]
    return np.column_stack(columns)
