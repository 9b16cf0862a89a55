import socket
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from monitor.config.syslog import Syslog
from monitor.errors import AvailmonError
from monitor.parsing import limits
from monitor.sources.listening import Listening
from monitor.sources.syslog.listener import Framing, Listener
from tests.support.tools import eventually

LONG = b"<1>" + b"x" * (3 * limits.MAX_SYSLOG_BYTES)
CUT = LONG[: limits.MAX_SYSLOG_BYTES + 1]


def listener_of(settings, receive):
    # Nothing is committed, and no earlier arrival is remembered.
    outlet = SimpleNamespace(memory={}, inlet=lambda *_: None)
    return Listener(settings, Listening("syslog", "syslog", outlet), receive)


@contextmanager
def listening(**settings):
    received = []
    listener = listener_of(Syslog(udp="127.0.0.1:0", tcp="127.0.0.1:0", **settings), received.extend)
    listener.start()
    try:
        yield {protocol: ("127.0.0.1", port) for protocol, port in listener.ports.items()}, received
    finally:
        listener.stop()


def datagram(address, data):
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        client.sendto(data, address)


@pytest.mark.parametrize(
    ("stream", "messages"),
    [
        (b"<1>a\n\n<1>b\0<1>c", [b"<1>a", b"<1>b", b"<1>c"]),
        (b"6 <1>a\nb4 <1>c\n4 <1>d", [b"<1>a\nb", b"<1>c", b"<1>d"]),
        (b"<189>1: a<189>2: b", [b"<189>1: a", b"<189>2: b"]),
        (b"<1>a\n%b\n<1>b\n" % LONG, [b"<1>a", CUT, b"<1>b"]),
        (b"%d %b4 <1>b" % (len(LONG), LONG), [CUT, b"<1>b"]),
    ],
    ids=["ended", "counted", "run together", "long line", "long count"],
)
@pytest.mark.parametrize("pieces", [1, 7, 200])
def test_a_stream_is_cut_into_messages_however_it_arrives(stream, messages, pieces):
    framing = Framing()
    size = -(-len(stream) // pieces)
    found = [message for at in range(0, len(stream), size) for message in framing.feed(stream[at : at + size])]
    assert [*found, *framing.rest()] == messages


def test_messages_arrive_by_udp_and_tcp_with_their_sender():
    with listening() as (addresses, received):
        datagram(addresses["udp"], b"<1>one")
        with socket.create_connection(addresses["tcp"]) as client:
            client.sendall(b"<1>two\n<1>three")
        eventually(lambda: len(received) == 3)
    assert {(each.data, each.sender) for each in received} == {
        (data, "127.0.0.1") for data in (b"<1>one", b"<1>two", b"<1>three")
    }


def test_a_message_that_nothing_ends_is_not_held_back():
    with listening() as (addresses, received), socket.create_connection(addresses["tcp"]) as client:
        client.sendall(b"<189>1: down")
        assert eventually(lambda: received)[0].data == b"<189>1: down"


def test_a_sender_that_is_not_allowed_is_refused(caplog):
    with listening(allow=["192.0.2.0/24"]) as (addresses, received):
        datagram(addresses["udp"], b"<1>one")
        with socket.create_connection(addresses["tcp"], timeout=30) as client:
            assert client.recv(1) == b""
    assert received == []
    assert caplog.text.count("syslog from 127.0.0.1 is refused") == 1


def test_connections_past_the_limit_are_closed_and_the_others_go_on(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SYSLOG_CLIENTS", 1)
    with listening() as (addresses, received), socket.create_connection(addresses["tcp"]) as first:
        with socket.create_connection(addresses["tcp"], timeout=30) as second:
            assert second.recv(1) == b""
        first.sendall(b"<1>still here\n")
        assert eventually(lambda: received)[0].data == b"<1>still here"


def test_a_port_in_use_is_a_clear_error():
    with (
        listening() as (addresses, _),
        pytest.raises(AvailmonError, match=r"cannot listen for syslog on tcp .* in use"),
    ):
        listener_of(Syslog(tcp=f"127.0.0.1:{addresses['tcp'][1]}"), print)
