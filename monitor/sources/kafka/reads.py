"""Makes kafka-python read its sockets in large pieces.

It reads 4 KiB at a time, and has no setting for that. Each read gives up the interpreter's lock, so beside a scrape
a fetch of a megabyte can take seconds. The library's own loop and its handling of errors stay as they are.
"""

from typing import Any

from kafka.net import manager

READ_BYTES = 256 * 1024


class _WideSocket:
    def __init__(self, socket: Any) -> None:
        self._socket = socket

    def recv(self, _: int) -> bytes:
        return self._socket.recv(READ_BYTES)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._socket, name)


class WideReads:
    """Mixed into a transport."""

    _sock: Any

    def _sock_recv(self) -> Any:
        socket, self._sock = self._sock, _WideSocket(self._sock)
        try:
            return super()._sock_recv()  # type: ignore[misc]
        finally:
            self._sock = self._sock and socket


def widen_reads() -> None:
    """Does nothing to a release of the library that reads in another way."""
    for name in ("KafkaTCPTransport", "KafkaSSLTransport"):
        transport: Any = getattr(manager, name, None)
        if hasattr(transport, "_sock_recv") and not issubclass(transport, WideReads):
            setattr(manager, name, type(name, (WideReads, transport), {}))
