"""Choosing the topics of a ROS log that hold a robot's state, and its commands."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...twin import InputError
from ...twin.support.errors import unknown_name
from .messages import COMMANDS, STATES
from .ros_samples import Sample, Source, is_command_topic

# A survey decodes each topic's first messages, and then one in so many. That number is prime, so
# that publishers who take turns are all seen.
_FIRST = 100
_ONE_IN = 97


@dataclass
class Topic:
    """What a survey found of a topic.

    Attributes:
        joints: the joints that it names.
        first_stamped: its first sample that has a header stamp.
        stamps_advance: whether another sample has a different stamp.
    """

    joints: dict[str, None] = field(default_factory=dict)
    first_stamped: Sample | None = None
    stamps_advance: bool = False


def survey(source: Source, notes: list[str]) -> dict[str, Topic]:
    """Return each topic that tells of joints."""
    counts = Counter[str]()

    def is_sampled(topic: str) -> bool:
        counts[topic] += 1
        return counts[topic] <= _FIRST or counts[topic] % _ONE_IN == 0

    topics: dict[str, Topic] = {}
    for sample in source(is_sampled, notes):
        if sample.event is None:
            topic = topics.setdefault(sample.topic, Topic())
            topic.joints |= dict.fromkeys(sample.names)
            if sample.stamp:
                topic.first_stamped = topic.first_stamped or sample
                topic.stamps_advance |= sample.stamp != topic.first_stamped.stamp
    return topics


def state_topics(joints: Mapping[str, set[str]], named: Sequence[str]) -> list[str]:
    """Return the topics of the state. `joints` has each topic's joints that are of use."""
    if named:
        return _as_named(named, joints)
    candidates = [topic for topic in joints if not is_command_topic(topic)]
    if not candidates:
        raise InputError(
            f"by their names, all its topics are commands: {', '.join(joints)}. If one is the "
            "state, name it with --topic"
        )

    def rank(topic: str) -> int:
        return 0 if topic == STATES else 1 if topic.endswith(STATES) else 2

    useful = [topic for topic in candidates if joints[topic] or topic == STATES]
    return _without_overlap(useful, joints, rank, "--topic") or candidates


def command_topics(
    joints: Mapping[str, set[str]], named: Sequence[str], states: Collection[str]
) -> list[str]:
    """Return the topics of the commands, preferring those in the namespace of the state."""
    if named:
        return _as_named(named, joints)
    measured = set().union(*(joints[topic] for topic in states))
    candidates = [
        topic
        for topic in joints
        if is_command_topic(topic) and topic not in states and joints[topic] & measured
    ]

    def rank(topic: str) -> int:
        shared = max(os.path.commonpath([f"/{topic}", f"/{state}"]).count("/") for state in states)
        is_near = any(topic.split("/")[:2] == state.split("/")[:2] for state in states)
        return -2 * (shared + is_near) - (topic == COMMANDS)

    return _without_overlap(candidates, joints, rank, "--commands")


def _as_named(named: Sequence[str], topics: Collection[str]) -> list[str]:
    by_name = {topic.strip("/"): topic for topic in topics}
    for name in named:
        if name.strip("/") not in by_name:
            raise unknown_name("topic", name, topics)
    return [by_name[name.strip("/")] for name in named]


def _without_overlap(
    candidates: Sequence[str], joints: Mapping[str, set[str]], rank: Callable[[str], int], flag: str
) -> list[str]:
    """Return the best topics that share no joint. Refuse to choose between equals."""
    chosen: list[str] = []
    for topic in sorted(candidates, key=rank):
        rivals = [other for other in chosen if joints[other] & joints[topic]]
        if not rivals:
            chosen.append(topic)
        elif all(rank(rival) == rank(topic) for rival in rivals):
            joint = min(joints[rivals[0]] & joints[topic])
            raise InputError(
                f"both {rivals[0]} and {topic} have the joint {joint!r}. Choose one with {flag}"
            )
    return chosen
