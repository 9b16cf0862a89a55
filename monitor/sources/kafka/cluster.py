"""Asks the brokers what the topics hold, without holding up the reading.

The consumer's own `end_offsets` blocks, and fails as a whole if one partition has no leader. Here each leader is asked
by itself, on the library's network thread.
"""

import time
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

from kafka import TopicPartition, errors
from kafka.net import KafkaConnectionManager
from kafka.protocol.consumer import ListOffsetsRequest
from kafka.protocol.metadata import MetadataRequest

from monitor.sources.kafka.client import PATIENCE_MS

# Constants of Kafka's protocol.
_EARLIEST, _LATEST = -2, -1
_NO_LEADER = -1
_READ, _DESCRIBE = 3, 8

_TIMEOUT_MS = 2 * PATIENCE_MS


class Topic(NamedTuple):
    # It changes when a topic is created again. Brokers before 2.8 have none.
    id: str | None
    leaders: dict[int, int]


class Offsets(NamedTuple):
    first: int
    # Past the last message, even one of an open transaction: committed ones may be waiting behind that.
    end: int


class ClusterState(NamedTuple):
    """Nothing in it is older than the moment of asking, which is given in Unix time and by the monotonic clock."""

    moment: int
    asked_at: float
    topics: dict[str, Topic]
    missing: set[str]
    denied: set[str]
    offsets: dict[TopicPartition, Offsets]
    # Why a partition has no offsets.
    unavailable: dict[TopicPartition, str]


class ClusterWatch:
    def __init__(self, connections: KafkaConnectionManager, topics: Collection[str]) -> None:
        self.asked_at = float("-inf")
        self._connections, self._topics = connections, topics
        self._question: Any = None
        self._answering_node: int | None = None

    def ask(self) -> bool:
        """False if the last question is still open."""
        if self._question is not None:
            return False
        self.asked_at = time.monotonic()
        self._question = self._connections.call_soon(self._state)
        return True

    def answer(self) -> ClusterState | None:
        """Each answer once. Raises if no broker gave one."""
        if self._question is None or not self._question.is_done:
            return None
        question, self._question = self._question, None
        if question.failed():
            raise question.exception
        return question.value

    async def _request(self, request: Any, node: int) -> Any:
        return await self._connections.wait_for(self._connections.send(request, node), _TIMEOUT_MS)

    async def _metadata(self) -> Any:
        nodes = [broker.node_id for broker in self._connections.cluster.brokers()]
        failure: Exception = errors.MetadataEmptyBrokerList()
        for node in sorted(nodes, key=lambda node: node != self._answering_node):
            request = MetadataRequest(
                topics=[MetadataRequest.MetadataRequestTopic(name=name) for name in self._topics],
                allow_auto_topic_creation=False,
                include_cluster_authorized_operations=False,
                include_topic_authorized_operations=True,
            )
            if self._connections.broker_version < (0, 11):
                # Such a broker creates any topic that it is asked about by name.
                request.topics = MetadataRequest.ALL_TOPICS
            try:
                response = await self._request(request, node)
            except errors.KafkaError as error:
                failure = error
            else:
                self._answering_node = node
                return response
        raise failure

    async def _state(self) -> ClusterState:
        state = ClusterState(int(time.time()), self.asked_at, {}, set(self._topics), set(), {}, {})
        for topic in (await self._metadata()).topics:
            error = errors.for_code(topic.error_code)
            if topic.name not in self._topics or error is errors.UnknownTopicOrPartitionError:
                continue
            allowed = topic.authorized_operations or ()
            if error is errors.TopicAuthorizationFailedError or (_DESCRIBE in allowed and _READ not in allowed):
                state.denied.add(topic.name)
            elif topic.partitions:
                leaders = {each.partition_index: each.leader_id for each in topic.partitions}
                state.topics[topic.name] = Topic(str(topic.topic_id) if topic.topic_id else None, leaders)
        state.missing.difference_update(state.topics, state.denied)

        led: dict[int, list[TopicPartition]] = defaultdict(list)
        for name, topic in state.topics.items():
            for number, leader in topic.leaders.items():
                led[leader].append(TopicPartition(name, number))
        state.unavailable.update(dict.fromkeys(led.pop(_NO_LEADER, ()), "it has no leader"))
        for question in [self._connections.call_soon(self._add_offsets, state, *each) for each in led.items()]:
            await question
        return state

    async def _add_offsets(self, state: ClusterState, leader: int, partitions: list[TopicPartition]) -> None:
        try:
            firsts = await self._offsets(leader, partitions, _EARLIEST)
            ends = await self._offsets(leader, partitions, _LATEST)
        except errors.KafkaError as error:
            cause = f"its leader, broker {leader}, does not answer ({error})"
            state.unavailable.update(dict.fromkeys(partitions, cause))
            return
        for partition in partitions:
            if partition in firsts and partition in ends:
                state.offsets[partition] = Offsets(firsts[partition], ends[partition])
            else:
                state.unavailable[partition] = f"its leader, broker {leader}, does not serve it"

    async def _offsets(self, leader: int, partitions: list[TopicPartition], which: int) -> dict[TopicPartition, int]:
        asked = defaultdict(list)
        for topic, number in partitions:
            asked[topic].append(
                ListOffsetsRequest.ListOffsetsTopic.ListOffsetsPartition(
                    partition_index=number, current_leader_epoch=-1, timestamp=which
                )
            )
        response = await self._request(ListOffsetsRequest(isolation_level=0, topics=list(asked.items())), leader)
        found = {}
        for topic in response.topics:
            for each in topic.partitions:
                offsets = each.old_style_offsets if response.API_VERSION == 0 else [each.offset]
                if not each.error_code and offsets and offsets[0] >= 0:
                    found[TopicPartition(topic.name, each.partition_index)] = offsets[0]
        return found
