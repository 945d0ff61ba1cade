"""Decoding the ROS messages that tell of joints."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ...twin.plant import MODES
from .messages import COMMANDS, EVENTS, JOINT_STATE, TOPICS
from .ros_samples import Sample, is_command_topic, joint_in_topic, parts_by_topic

_OUR_COMMAND = TOPICS[COMMANDS][0]
_OUR_EVENT = TOPICS[EVENTS][0]
_CONTROLLER_STATE = "control_msgs/msg/JointTrajectoryControllerState"
_NUMBER = "std_msgs/msg/Float64"
_ARRAY = "std_msgs/msg/Float64MultiArray"
_IDL_SEPARATOR = f"{'=' * 80}\nIDL: "


class Kind(NamedTuple):
    """What a bag says of a topic.

    Attributes:
        topic: its name.
        type: the name of its messages' type.
        definition: that type, as .msg or IDL text. Older ROS 2 bags have none.
        encoding: "cdr" for ROS 2, or "ros1".
    """

    topic: str
    type: str
    definition: str
    encoding: str

    @property
    def full_type(self) -> str:
        """The type as ROS 2 names it."""
        return self.type if "/msg/" in self.type else self.type.replace("/", "/msg/", 1)

    @property
    def is_readable(self) -> bool:
        if self.encoding not in ("cdr", "ros1"):
            return False
        if self.full_type in (_NUMBER, _ARRAY):
            return is_command_topic(self.topic)
        if self.full_type in (_OUR_COMMAND, _OUR_EVENT, _CONTROLLER_STATE):
            return bool(self.definition)
        return self.full_type == JOINT_STATE

    @property
    def is_of_joints(self) -> bool:
        """Whether a user may expect it to be read."""
        return "joint" in self.type.lower() or is_command_topic(self.topic)


class Decoder:
    """Turns a topic's messages into samples, by the definition that the bag gives."""

    def __init__(self, kind: Kind) -> None:
        from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

        self._topic = kind.topic
        self._type = kind.full_type
        store = get_typestore(Stores.EMPTY if kind.definition else Stores.LATEST)
        if kind.definition.startswith(_IDL_SEPARATOR):
            for section in kind.definition.split(_IDL_SEPARATOR)[1:]:
                store.register(get_types_from_idl(section.partition("\n")[2]))
        elif kind.definition:
            store.register(get_types_from_msg(kind.definition, self._type))
        is_ros1 = kind.encoding == "ros1"
        self._deserialize = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr

    def message(self, data: bytes) -> Any:
        return self._deserialize(data, self._type)

    def samples(self, data: bytes, received: int) -> Iterator[Sample]:
        message = self.message(data)
        topic = self._topic
        if self._type == _NUMBER:
            parts = parts_by_topic(topic, [message.data])
            yield Sample(topic, None, received, (joint_in_topic(topic),), parts)
            return
        if self._type == _ARRAY:
            yield Sample(topic, None, received, (), parts_by_topic(topic, message.data))
            return
        stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        if self._type == JOINT_STATE:
            parts = [message.position, message.velocity, message.effort]
            yield Sample(topic, stamp, received, tuple(message.name), parts)
        elif self._type == _OUR_COMMAND:
            orders = list(zip(map(MODES.index, message.mode), message.value, strict=True))
            parts = [
                [value if mode == part else math.nan for mode, value in orders]
                for part in range(len(MODES))
            ]
            yield Sample(topic, stamp, received, tuple(message.name), parts)
        elif self._type == _OUR_EVENT:
            yield Sample(topic, stamp, received, (), (), (message.kind, message.text))
        else:
            yield from _controller_samples(topic, stamp, received, message)


@lru_cache(maxsize=64)
def decoder_for(kind: Kind) -> Decoder | None:
    """Return a topic's decoder, which takes a while to make, or None if it is not read."""
    return Decoder(kind) if kind.is_readable else None


def _controller_samples(topic: str, stamp: int, received: int, message: Any) -> Iterator[Sample]:
    """Yield what a trajectory controller measured, and under TOPIC/reference what it aimed for."""
    # The second name of each pair is that of ROS 1 and of early ROS 2.
    fields = {topic: ("feedback", "actual"), f"{topic}/reference": ("reference", "desired")}
    for name, choices in fields.items():
        points = (getattr(message, field) for field in choices if hasattr(message, field))
        for point in points:
            parts = [point.positions, point.velocities, point.effort]
            if any(map(len, parts)):
                yield Sample(name, stamp, received, tuple(message.joint_names), parts)
                break
