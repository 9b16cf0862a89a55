"""`reads.py` wraps a private method of kafka-python. These fail when a new release no longer fits it."""

import socket
import ssl
from contextlib import closing

import pytest
from kafka.net import NetworkSelector, manager

from monitor.sources.kafka.reads import READ_BYTES, WideReads, widen_reads
from tests.sources.kafka.support import reading, seconds


class CountingSocket(socket.socket):
    def recv(self, size):
        self.sizes.append(size)
        return super().recv(size)


@pytest.mark.parametrize("name", ["KafkaTCPTransport", "KafkaSSLTransport"])
def test_each_transport_reads_in_large_pieces_and_still_notices_the_end(name):
    widen_reads()
    kind = getattr(manager, name)
    assert issubclass(kind, WideReads)
    near, far = socket.socketpair()
    with closing(NetworkSelector()) as selector, CountingSocket(fileno=near.detach()) as counting, far:
        counting.sizes = []
        counting.setblocking(False)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.wrap_socket = lambda given, **_: given
        transport = kind(selector, counting, **{"ssl_context": context} if "SSL" in name else {})

        far.sendall(b"x" * 50_000)
        assert transport._sock_recv() == (b"x" * 50_000, None)
        assert (counting.sizes, transport._sock) == ([READ_BYTES] * 2, counting)
        far.close()
        assert "disconnected" in str(transport._sock_recv()[1])


def test_a_consumer_does_read_through_it(broker, tmp_path, monkeypatch):
    wrapped, sizes = WideReads._sock_recv, []

    def watched(transport):
        data, error = wrapped(transport)
        sizes.append(len(data))
        return data, error

    topic = broker.topic(1)
    broker.send(topic, seconds(0, 2_000), batch=1_000)
    monkeypatch.setattr(WideReads, "_sock_recv", watched)
    with reading(tmp_path, broker.settings(topic)) as monitor:
        monitor.stored(2_000)
    assert sum(sizes) > 100_000
