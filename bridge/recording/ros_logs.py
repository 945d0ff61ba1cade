"""Making a log of the samples in a ROS bag or table."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...twin import InputError, Robot
from ...twin.logs.log import Event, with_notes
from ...twin.logs.stored import StoredLog
from ...twin.support.errors import unknown_name
from ...twin.support.schema import repeated
from ...twin.support.table_headers import near_miss
from .choices import Choices
from .messages import COMMANDS, JOINT_STATE, STATES
from .ros_clock import Clock
from .ros_samples import Sample, Source
from .ros_topics import command_topics, state_topics, survey

MOST_JOINTS = 500


def read_ros_log(
    path: Path, source: Source, robot: Robot | None, mapping: Mapping[str, str], choices: Choices
) -> StoredLog:
    """Read the state and commands of a robot's joints, or without a robot, of all joints."""
    log = StoredLog(path, robot.joint_names if robot else (), held=True)
    joints = _Joints(log, robot, mapping)
    causes: list[str] = []
    topics = survey(source, causes)
    if not topics:
        raise InputError(with_notes(f"{path}: holds no {JOINT_STATE} messages", causes))
    useful = {name: set(filter(None, map(joints.ours, t.joints))) for name, t in topics.items()}
    try:
        states = state_topics(useful, choices.topics)
        commands = command_topics(useful, choices.commands, states)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not choices.topics:
        states = [topic for topic in states if topic not in commands] or states
    unused = [topic for topic in topics if topic not in (*states, *commands)]
    log.notes += _choice_notes(states, commands, unused)
    for topic in (topic for topic in commands if not topics[topic].joints):
        if robot is None:
            raise InputError(f"{path}: {topic} names no joints, so it needs --robot")
        log.notes.append(f"{topic} names no joints, so the robot's own order is taken")
    clock = Clock(topics, states)
    misshapen = Counter[str]()

    def is_wanted(topic: str) -> bool:
        return topic not in unused or f"{topic}/reference" in commands

    for sample in source(is_wanted, log.notes):
        if sample.event:
            log.events.append(Event(clock.time_of(sample), *sample.event))
        elif sample.topic not in unused:
            if sample.topic in commands and not sample.names:
                sample = sample._replace(names=joints.theirs)
            sizes = {len(part) for part in sample.parts}
            misshapen[sample.topic] += bool(sizes - {0, len(sample.names)})
            _store(log, sample, clock, joints, is_state=sample.topic in states)
    log.notes += [*joints.notes(), *clock.notes()]
    for topic, count in (+misshapen).items():
        log.notes.append(
            f"{count:,} messages of {topic} have a list that is not as long as their list of "
            "joints. Those lists are left out"
        )
    log.events.sort(key=lambda event: event.time)
    return log.finish()


def _choice_notes(states: list[str], commands: list[str], unused: list[str]) -> Iterator[str]:
    """Say which topics were read, unless there was nothing to choose."""
    if unused or len(states) > 1 or (commands and (states, commands) != ([STATES], [COMMANDS])):
        orders = f", and commands from {', '.join(commands)}" if commands else ""
        yield f"The state is read from {', '.join(states)}{orders}"
    if unused:
        yield f"These topics are not used: {', '.join(unused)}. Choose with --topic and --commands"


def _store(log: StoredLog, sample: Sample, clock: Clock, joints: _Joints, is_state: bool) -> None:
    places = joints.places(sample.names)
    parts = [
        (part, values)
        for part, values in enumerate(sample.parts)
        if len(values) == len(sample.names)
    ]
    if not places or not parts:
        return
    time = clock.time_of(sample)
    if is_state:
        row = log.states.new_row(time)
        for part, values in parts[:3]:
            for theirs, ours in places:
                row[part, ours] = values[theirs]
        return
    row = log.commands.new_row(time)
    for mode, values in reversed(
        parts
    ):  # A position counts before a speed, and that before effort.
        for theirs, ours in places:
            if math.isfinite(values[theirs]):
                row[:, ours] = values[theirs], mode


class _Joints:
    """Finds a message's joints among the log's, in whatever order it has them.

    Attributes:
        theirs: the robot's joints, as the log names them.
    """

    def __init__(self, log: StoredLog, robot: Robot | None, mapping: Mapping[str, str]) -> None:
        for name in mapping:
            if robot and name not in robot.joint_names:
                raise unknown_name("joint to map", name, robot.joint_names)
        self.theirs = tuple(mapping.get(name, name) for name in log.joints)
        self._log = log
        self._robot = robot
        self._renamed = {theirs: ours for ours, theirs in mapping.items()}
        self._folded = {name.casefold(): name for name in log.joints}
        self._seen: dict[str, str | None] = {}
        self._places: dict[tuple[str, ...], list[tuple[int, int]]] = {}

    def ours(self, name: str) -> str | None:
        """Return our name for one of the log's joints, or None if the robot has no such joint."""
        name = self._renamed.get(name, name)
        if self._robot is None or name in self._log.joints:
            return name
        return self._folded.get(name.casefold())

    def places(self, names: tuple[str, ...]) -> list[tuple[int, int]]:
        """Return the index of each useful joint in a message, and its index in the log."""
        if names not in self._places:
            if len(self._places) > MOST_JOINTS:  # Joints may come in any number of orders.
                self._places.clear()
            ours = [self._admit(name) for name in names]
            for name in repeated(list(filter(None, ours))):
                raise InputError(f"{self._log.place}: a message names the joint {name!r} twice")
            found = enumerate(ours)
            self._places[names] = [(at, self._log.joints.index(name)) for at, name in found if name]
        return self._places[names]

    def notes(self) -> Iterator[str]:
        """Name the joints that were not used, and refuse if those are all."""
        place = self._log.place
        listed = ", ".join(self._seen)
        for theirs in self._renamed.keys() - self._seen.keys():
            raise InputError(f"{place}: no joint {theirs!r} among {listed}")
        if self._robot and not any(self._seen.values()):
            raise InputError(
                f"{place}: The log's joints ({listed}) are none of {self._robot.name}'s: "
                f"{', '.join(self._robot.joint_names)}. Rename them with --map OURS=THEIRS"
            )
        absent = [name for name in self._log.joints if name not in self._seen.values()]
        unused = [
            f"{name!r} (did you mean {meant!r}?)"
            if (meant := near_miss(name, absent))
            else repr(name)
            for name, ours in self._seen.items()
            if ours is None
        ]
        if unused:
            yield f"These joints of the log are not the robot's, and not used: {', '.join(unused)}"
        if absent:
            yield f"The log has nothing of these joints: {', '.join(absent)}"

    def _admit(self, name: str) -> str | None:
        if name not in self._seen:
            ours = self.ours(name)
            for other in self._seen:  # Names that differ only in letter case are one joint's.
                if ours and self._seen[other] == ours and other.casefold() != name.casefold():
                    raise InputError(
                        f"{self._log.place}: with this --map, two joints are named {ours!r}"
                    )
            if len(self._seen) == MOST_JOINTS:
                raise InputError(f"{self._log.place}: it names more than {MOST_JOINTS} joints")
            if ours and ours not in self._log.joints:
                self._log.add_joints([ours])
            self._seen[name] = ours
        return self._seen[name]
