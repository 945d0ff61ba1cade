"""The time of each message in a ROS log: its header's stamp, wherever that can be believed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from .ros_samples import Sample
from .ros_topics import Topic

ANOTHER_CLOCK = 5 * 10**9  # ns. No delay in a running system is as long.
_FIRST_TICK = 10**9  # ns within which a clock that began at zero has its next stamp


class Clock:
    """Puts all publishers on the clock of the first that stamps a state.

    A message whose stamp is zero, never changes or is on another clock gets its time of arrival.
    """

    def __init__(self, topics: Mapping[str, Topic], states: Sequence[str]) -> None:
        self._stuck = {name for name, topic in topics.items() if not topic.stamps_advance}
        firsts = (topics[name].first_stamped for name in states if name not in self._stuck)
        lead = next(filter(None, firsts), None)
        self._lead = lead
        self._first = (lead.stamp or 0) if lead else 0
        self._latest = self._first
        self._offset = self._first - lead.received if lead else 0  # ns from arrival to stamp
        self._origin: int | None = None
        self._by_arrival = Counter[str]()

    def time_of(self, sample: Sample) -> float:
        """Return the time (s) since the first message."""
        if sample.stamp is not None and self._is_believed(sample, sample.stamp):
            time = sample.stamp
            self._offset = time - sample.received
            self._latest = max(self._latest, time)
        else:
            is_moved = abs(self._offset) > ANOTHER_CLOCK or self._is_from_lead(sample)
            time = sample.received + self._offset * is_moved
            self._by_arrival[sample.topic] += sample.stamp not in (None, time)
        if self._origin is None:
            self._origin = time
        return (time - self._origin) / 1e9

    def notes(self) -> Iterator[str]:
        for topic, count in (+self._by_arrival).items():
            yield (
                f"{count:,} messages of {topic} have a header stamp that is zero, stuck "
                "or on another clock, so their time of arrival is used"
            )

    def _is_from_lead(self, sample: Sample) -> bool:
        lead = self._lead
        if lead is None or sample.topic != lead.topic:
            return False
        return not set(lead.names).isdisjoint(sample.names)

    def _is_believed(self, sample: Sample, stamp: int) -> bool:
        if self._lead is None:
            return False
        if not stamp:  # A simulation's clock does read zero, at its start.
            is_first = self._is_from_lead(sample) and sample.received < self._lead.received
            return is_first and self._first < _FIRST_TICK
        if self._is_from_lead(sample):
            return True
        is_stuck = sample.topic in self._stuck
        if abs(stamp - sample.received - self._offset) < ANOTHER_CLOCK:
            return not is_stuck or stamp >= self._latest
        return not is_stuck and self._first <= stamp <= self._latest
