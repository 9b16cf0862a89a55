"""Kafka in a main process whose workers read it."""

import logging
import threading
from collections.abc import Iterable
from functools import partial

from kafka.protocol.consumer import LeaveGroupRequest
from prometheus_client.core import Metric

from monitor.config.kafka import Kafka
from monitor.sources.kafka.client import PATIENCE_MS, cause_of, connect
from monitor.sources.kafka.settings import consumer_settings
from monitor.sources.kafka.source import KafkaSource

log = logging.getLogger(__name__)


class DelegatedSource(KafkaSource):
    """Reads nothing. It refuses wrong settings before any worker sees them, and has the horizon wait for the topics."""

    def run(self, stop: threading.Event) -> None:
        stop.wait()

    def problems(self) -> list[str]:
        return []

    def metrics(self) -> Iterable[Metric]:
        return ()


def evict(kafka: Kafka, member_id: str) -> None:
    """Leaves the group for a member that is dead. Otherwise the next rebalance would wait out its session."""
    try:
        with connect(consumer_settings(kafka)) as (consumer, connections):
            group, members = consumer.config["group_id"], [LeaveGroupRequest.MemberIdentity(member_id=member_id)]
            request = partial(LeaveGroupRequest, group_id=group, member_id=member_id, members=members)

            async def leave() -> None:
                # All but the group's coordinator refuse, which does no harm.
                for answer in [connections.send(request(), each.node_id) for each in connections.cluster.brokers()]:
                    await connections.wait_for(answer, PATIENCE_MS)

            connections.run(leave)
    # The library lets socket and TLS errors through as they are.
    except Exception as error:
        log.warning("Kafka may not know of the worker's end until its session is over: %s", cause_of(error))
