"""TCP: a probe is answered when a connection is accepted."""

import asyncio
import errno
import os
import socket
from collections.abc import Sequence

from monitor.config.probes import Probes
from monitor.sources.probes.probe import Probe, Results, Trouble

# The kernel sends a SYN again after a second. An answer to that one says nothing of the probe's own second.
_BEFORE_RETRY = 0.05


class TcpProber:
    def __init__(self, settings: Probes, results: Results) -> None:
        self._timeout, self._results = settings.timeout - _BEFORE_RETRY, results
        self._tasks: set[asyncio.Task[None]] = set()

    def send(self, probes: Sequence[Probe]) -> None:
        for probe in probes:
            try:
                connection = _connecting(probe)
            except OSError as error:
                self._results.not_sent(probe, Trouble.SEND, error.strerror or str(error))
                continue
            task = asyncio.create_task(self._follow(probe, connection))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    async def _follow(self, probe: Probe, connection: socket.socket | None) -> None:
        if connection is None:
            self._results.lost(probe)
            return
        with connection:
            answered = await self._accepted(connection) and await self.converse(probe, connection)
        (self._results.replied if answered else self._results.lost)(probe)

    async def _accepted(self, connection: socket.socket) -> bool:
        loop, settled = asyncio.get_running_loop(), asyncio.Event()
        loop.add_writer(connection, settled.set)
        timer = loop.call_later(self._timeout, settled.set)
        try:
            await settled.wait()
            # The kernel is asked, so that a prober that was slow to look does not take its own delay for a loss.
            connection.getpeername()
        except OSError:
            # A server may accept, and reset at once. A refusal has another error.
            return connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) in (errno.ECONNRESET, errno.EPIPE)
        finally:
            timer.cancel()
            loop.remove_writer(connection)
        return True

    async def converse(self, probe: Probe, connection: socket.socket) -> bool:
        """Whether the far end, once connected, does what it should. For TCP, connecting is all."""
        return True

    def expire(self, now: float) -> None:
        """Each probe has a timer of its own."""

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()


def _connecting(probe: Probe) -> socket.socket | None:
    """None if it is refused at once. Raises OSError if the probe could not leave this machine."""
    connection = socket.socket(probe.address.family, socket.SOCK_STREAM)
    connection.setblocking(False)
    number = connection.connect_ex(probe.address.socket_address)
    if number in (0, errno.EINPROGRESS):
        return connection
    connection.close()
    if number == errno.ECONNREFUSED:
        return None
    raise OSError(number, os.strerror(number))
