"""Listens for syslog on UDP (RFC 5426) and TCP (RFC 6587), on one thread."""

import logging
import re
import selectors
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from monitor.config.syslog import Syslog
from monitor.config.values import split_address
from monitor.errors import AvailmonError
from monitor.parsing import limits
from monitor.sources.listening import Listening

log = logging.getLogger(__name__)

_COUNTED = re.compile(rb"[\r\n\0]*([1-9]\d{0,8}) (?=<)")
# Some Cisco devices put nothing between messages, so the next one's priority and sequence number end one too.
_END = re.compile(rb"[\n\0]|(?<=.)(?=<\d{1,3}>\d+: )")
_UNENDED_SECONDS = 2.0
_POLL_SECONDS = 0.2
_DATAGRAMS_AT_ONCE = 1_000
# More than the socket's buffer holds.
_DATAGRAMS_AT_THE_END = 50_000
_MOST_REFUSALS_LOGGED = 100


class Message(NamedTuple):
    data: bytes
    sender: str
    time: float


OnReady = Callable[[socket.socket], Iterator[Message]]


class Framing:
    """Cuts a TCP stream into messages. Of one past the limit it gives just enough to be refused, and drops the rest."""

    def __init__(self) -> None:
        self.has_framing = False
        self._buffer = b""
        self._bytes_to_drop = 0
        self._dropping_line = False

    def feed(self, data: bytes) -> Iterator[bytes]:
        dropped = min(self._bytes_to_drop, len(data))
        self._bytes_to_drop -= dropped
        buffer, at = self._buffer + data[dropped:], 0
        most = limits.MAX_SYSLOG_BYTES + 1
        while at < len(buffer):
            if not self._dropping_line and (counted := _COUNTED.match(buffer, at)):
                self.has_framing = True
                start, end = counted.end(), counted.end() + int(counted[1])
                if len(buffer) < min(end, start + most):
                    break
                yield buffer[start : min(end, start + most)]
                at, self._bytes_to_drop = end, max(0, end - len(buffer))
            elif found := _END.search(buffer, at + (buffer[at] not in b"\n\0")):
                self.has_framing |= bool(found[0])
                if not self._dropping_line and (line := buffer[at : found.start()]).strip():
                    yield line[:most]
                at, self._dropping_line = found.end(), False
            elif self._dropping_line or len(buffer) - at >= most:
                if not self._dropping_line:
                    yield buffer[at : at + most]
                at, self._dropping_line = len(buffer), True
            else:
                break
        self._buffer = buffer[at:]

    def rest(self) -> Iterator[bytes]:
        rest, self._buffer = self._buffer, b""
        if rest.strip():
            yield rest


class _Client:
    def __init__(self, sender: str) -> None:
        self.sender = sender
        self.framing = Framing()
        self.heard = 0.0


def _tcp_server(address: str) -> socket.socket:
    host, port = split_address(address)
    server = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.bind((host, port))
        server.listen(limits.MAX_SYSLOG_CLIENTS)
    except OSError as error:
        server.close()
        raise AvailmonError(f"cannot listen for syslog on tcp {address}: {error.strerror}") from None
    server.setblocking(False)
    return server


class Listener:
    """Binds at once. `receive` is called on the listener's thread, and may block to slow the senders down."""

    def __init__(self, settings: Syslog, listening: Listening, receive: Callable[[list[Message]], None]) -> None:
        # `allow` follows a reloaded configuration; the addresses do not.
        self.settings = settings
        self._listening, self._receive = listening, receive
        self._selector = selectors.DefaultSelector()
        self._clients: dict[socket.socket, _Client] = {}
        self._refused: set[str] = set()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="syslog", daemon=True)
        self.refusals = 0
        self.ports: dict[str, int] = {}
        try:
            if settings.udp:
                self._listen("udp", listening.bind_udp(settings.udp), self._datagrams)
            if settings.tcp:
                self._listen("tcp", _tcp_server(settings.tcp), self._accept)
        except AvailmonError:
            self._close_all()
            raise

    def start(self) -> None:
        self._listening.start()
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        """Hands over what has arrived, and closes the sockets."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._close_all()

    def _close_all(self) -> None:
        self._listening.stop()
        for key in list((self._selector.get_map() or {}).values()):
            key.fileobj.close()  # type: ignore[union-attr]
        self._selector.close()

    def _listen(self, protocol: str, server: socket.socket, on_ready: OnReady) -> None:
        self._selector.register(server, selectors.EVENT_READ, on_ready)
        self.ports[protocol] = server.getsockname()[1]
        log.info("listening for syslog on %s %s", protocol, getattr(self.settings, protocol))

    def _run(self) -> None:
        last_round = False
        swept = time.monotonic()
        while not last_round:
            last_round = self._stopping.is_set()
            ready = self._selector.select(0 if last_round else _POLL_SECONDS)
            messages = [message for key, _ in ready for message in key.data(key.fileobj)]
            if last_round or time.monotonic() - swept > _POLL_SECONDS:
                swept = time.monotonic()
                messages += self._unended(last_round)
            if messages:
                try:
                    self._receive(messages)
                except Exception:
                    log.exception("%d syslog messages could not be taken in", len(messages))
                    self._listening.drop(len(messages), since=min(message.time for message in messages))

    def _unended(self, closing: bool) -> Iterator[Message]:
        quiet_since = self._listening.clock.now() - _UNENDED_SECONDS
        for client in self._clients.values():
            if closing or (client.heard < quiet_since and not client.framing.has_framing):
                yield from (Message(data, client.sender, client.heard) for data in client.framing.rest())

    def _admits(self, sender: str) -> bool:
        return self.settings.allows(sender) or self._refuse(sender, "it is not in `syslog.allow`")

    def _refuse(self, sender: str, reason: str) -> bool:
        self.refusals += 1
        if sender not in self._refused and len(self._refused) < _MOST_REFUSALS_LOGGED:
            self._refused.add(sender)
            log.warning("syslog from %s is refused: %s", sender, reason)
        return False

    def _datagrams(self, _: socket.socket) -> Iterator[Message]:
        most = _DATAGRAMS_AT_THE_END if self._stopping.is_set() else _DATAGRAMS_AT_ONCE
        for datagram in self._listening.datagrams(most):
            if self._admits(sender := datagram.sender):
                yield Message(datagram.data, sender, datagram.time)

    def _accept(self, server: socket.socket) -> Iterator[Message]:
        try:
            connection, address = server.accept()
        except OSError as error:
            # Most likely out of file descriptors, and the socket stays ready.
            log.warning("cannot accept a syslog connection: %s", error.strerror)
            self._stopping.wait(_POLL_SECONDS)
            return
        sender = address[0].removeprefix("::ffff:")
        if (admitted := self._admits(sender)) and len(self._clients) >= limits.MAX_SYSLOG_CLIENTS:
            self._refuse(sender, f"the limit of {limits.MAX_SYSLOG_CLIENTS:,} connections is reached")
            # With it goes whatever the router had to say.
            self._listening.drop()
        elif admitted:
            connection.setblocking(False)
            # A router that lost its power never closes its connection.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            self._clients[connection] = _Client(sender)
            self._selector.register(connection, selectors.EVENT_READ, self._stream)
            yield from self._stream(connection)
            return
        connection.close()

    def _stream(self, connection: socket.socket) -> Iterator[Message]:
        client = self._clients[connection]
        try:
            data = connection.recv(limits.MAX_SYSLOG_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            client.heard = self._listening.clock.arrival()
        else:
            self._selector.unregister(connection)
            del self._clients[connection]
            connection.close()
        for message in client.framing.feed(data) if data else client.framing.rest():
            yield Message(message, client.sender, client.heard)
