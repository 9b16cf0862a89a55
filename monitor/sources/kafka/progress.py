"""How far each partition has been read, in records and in time."""

from collections import deque
from collections.abc import Collection, Mapping

from kafka import TopicPartition

from monitor.ledger.store import Ledger
from monitor.ledger.watermarks import Watermarks

_PREFIX = "kafka/"
_ADDED = "kafka/added/"
_MOST_SIGHTINGS = 3_600


def source_name(topic: str, partition: int) -> str:
    return f"{_PREFIX}{topic}/{partition}"


def _topic_of(name: str) -> str | None:
    return name.removeprefix(_PREFIX).partition("/")[0] if name.startswith(_PREFIX) else None


def caught_up(ledger: Ledger, partition: TopicPartition) -> int:
    """0 if it has never been read to its end."""
    return ledger.watermarks.all().get(source_name(*partition), 0)


def added_at(ledger: Ledger, topic: str) -> int:
    """How far the ledger had come when it first heard of the topic. After a restore, that is the backup's time."""
    return ledger.memory.get(_ADDED + topic, 0)


def expect_topics(ledger: Ledger, topics: Collection[str]) -> None:
    """From now on the horizon waits for these topics, and for no other."""
    known = ledger.watermarks.all()
    for topic in set(topics).difference(map(_topic_of, known)):
        ledger.memory.put(_ADDED + topic, min(filter(None, known.values()), default=None))
    firsts = [source_name(topic, 0) for topic in topics]
    ledger.watermarks.expect(firsts, 0, lambda name: _topic_of(name) in (None, *topics))


def expect_partitions(watermarks: Watermarks, topic: str, partitions: Collection[int]) -> None:
    """A new partition cannot have held records before the topic was last caught up."""
    first_watermark = min(
        (watermark for name, watermark in watermarks.all().items() if _topic_of(name) == topic), default=0
    )
    watermarks.expect(
        [source_name(topic, number) for number in partitions], first_watermark, lambda name: _topic_of(name) != topic
    )


class Progress:
    """Once the end that a partition had at some moment is passed, all that it held at that moment has been read.

    So the caught-up time advances even under a load that never lets the lag reach zero.
    """

    def __init__(self) -> None:
        self.lag: dict[TopicPartition, int] = {}
        self._sightings: dict[TopicPartition, deque[tuple[int, int]]] = {}

    def saw(self, moment: int, ends: Mapping[TopicPartition, int]) -> None:
        """`ends` are those of all the assigned partitions, asked for no earlier than `moment`."""
        self._sightings = {each: self._sightings.get(each) or deque(maxlen=_MOST_SIGHTINGS) for each in ends}
        for partition, end in ends.items():
            self._sightings[partition].append((moment, end))

    def reached(self, positions: Mapping[TopicPartition, int]) -> dict[str, int]:
        """The new caught-up times, by source."""
        watermarks = {}
        lag = {partition: self.lag.get(partition, 0) for partition in positions}
        for partition, position in positions.items():
            sightings = self._sightings.get(partition)
            if sightings:
                lag[partition] = max(sightings[-1][1] - position, 0)
            while sightings and sightings[0][1] <= position:
                watermarks[source_name(*partition)] = sightings.popleft()[0]
        self.lag = lag
        return watermarks
