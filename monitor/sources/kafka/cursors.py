"""The ledger's own note of how far each partition was read, and where reading resumes.

The group's offsets in Kafka are not enough. They expire, they vanish with a deleted topic, and they do not go back
when the ledger is restored from a backup. A cursor is stored before the offset is committed, so it is never behind it
unless the ledger has lost something.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from kafka import TopicPartition

from monitor.ledger.losses import Cause
from monitor.ledger.memory import Memory
from monitor.sources.kafka.cluster import Offsets

_KEY = "kafka/cursors"


class Cursor(NamedTuple):
    topic_id: str | None
    group: str
    offset: int
    # Higher than `offset` while the partition is being read again.
    furthest: int

    def is_of(self, topic_id: str | None) -> bool:
        return self.topic_id == topic_id or None in (self.topic_id, topic_id)


class Gap(NamedTuple):
    cause: Cause
    offset: int
    messages: int | None = None


class Resumption(NamedTuple):
    offset: int
    gap: Gap | None = None


def resumption(
    held: Offsets, topic_id: str | None, group: str, cursor: Cursor | None, committed: int | None
) -> Resumption:
    """Where in doubt it goes back, since reading a message again changes nothing."""
    if cursor and not cursor.is_of(topic_id):
        return Resumption(held.first, Gap("recreated", cursor.furthest))
    if cursor is None:
        # The group's offset shows what some ledger has read, and that may be a later state of this one.
        if committed is not None and committed < held.first:
            return Resumption(held.first, Gap("deleted", committed, held.first - committed))
        return Resumption(held.first, Gap("truncated", committed) if committed and committed > held.end else None)
    known = [committed, cursor.offset if cursor.group == group else None]
    offset = min((each for each in known if each is not None), default=held.first)
    furthest = cursor.furthest
    if furthest > held.end:
        return Resumption(held.first, Gap("truncated", furthest))
    if furthest < held.first:
        return Resumption(held.first, Gap("deleted", furthest, held.first - furthest))
    return Resumption(max(min(offset, furthest), held.first))


class Cursors:
    def __init__(self, memory: Memory, group: str) -> None:
        self._memory, self.group = memory, group

    def _stored(self, value: dict[str, Any] | None) -> dict[str, Any]:
        return value or {"groups": [], "partitions": {}}

    def all(self) -> dict[TopicPartition, Cursor]:
        found = {}
        for name, fields in self._stored(self._memory.get(_KEY))["partitions"].items():
            topic, _, number = name.partition("/")
            found[TopicPartition(topic, int(number))] = Cursor(**fields)
        return found

    def knows_group(self) -> bool:
        return self.group in self._stored(self._memory.get(_KEY))["groups"]

    def move(
        self,
        positions: Mapping[TopicPartition, int],
        topic_ids: Mapping[str, str | None],
        *,
        forget_further: bool = False,
        only_new_group: bool = False,
    ) -> None:
        def moved(value: dict[str, Any] | None) -> dict[str, Any]:
            stored = self._stored(value)
            if self.group not in stored["groups"]:
                stored["groups"].append(self.group)
            elif only_new_group:
                return stored
            for (topic, number), offset in positions.items():
                name, furthest = f"{topic}/{number}", offset
                if name in stored["partitions"] and not forget_further:
                    earlier = Cursor(**stored["partitions"][name])
                    furthest = max(offset, earlier.furthest if earlier.is_of(topic_ids[topic]) else 0)
                stored["partitions"][name] = Cursor(topic_ids[topic], self.group, offset, furthest)._asdict()
            return stored

        self._memory.update(_KEY, moved)
