"""Hands what the syslog listener hears to the writer."""

import logging
import threading

from monitor.config.syslog import Syslog
from monitor.intake.intake import Intake
from monitor.intake.messages import Messages
from monitor.parsing import limits
from monitor.sources.syslog.listener import Listener, Message
from monitor.sources.writer import Writer

log = logging.getLogger(__name__)

# About what a record or a reject takes in memory, beside its text.
_RECORD_BYTES = 200


class Listening:
    """Does nothing unless the configuration gives an address."""

    def __init__(self, settings: Syslog, writer: Writer) -> None:
        self._settings = settings
        self._writer = writer
        self._listener: Listener | None = None
        self._stopping = threading.Event()
        self._held = 0

    def start(self) -> None:
        if self._settings.udp or self._settings.tcp:
            self._listener = Listener(self._settings, self._receive)
            self._listener.start()

    def reconfigure(self, settings: Syslog) -> None:
        if (settings.udp, settings.tcp) != (self._settings.udp, self._settings.tcp):
            log.warning("the change of `syslog.udp` or `syslog.tcp` takes effect at the next start")
        if self._listener:
            self._listener.settings = settings

    def stop(self) -> None:
        self._stopping.set()
        if self._listener:
            self._listener.stop()

    def _receive(self, received: list[Message]) -> None:
        def read(intake: Intake, messages: Messages) -> None:
            for data, sender, time in received:
                messages.read_syslog(intake, data, f"syslog from {sender}", sender, time)

        counts, rejects = self._writer.submit(read)
        # No sender will repeat a line, so while the store is away we hold what we can before we stop listening.
        size = _RECORD_BYTES * counts.accepted + sum(len(reject.raw) + _RECORD_BYTES for reject in rejects)
        self._held = self._held + size if self._writer.problem else 0
        if self._held > limits.MAX_SYSLOG_HELD_BYTES:
            log.error("syslog is not being read until the ledger can be written: datagrams are lost")
            while self._writer.problem and not self._stopping.wait(0.2):
                pass
