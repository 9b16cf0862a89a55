"""HTTP and HTTPS: a probe is answered by a status from 200 to 399. No redirect is followed, and no proxy used."""

import asyncio
import re
import socket
import ssl

from monitor import __version__
from monitor.config.probes import Endpoint, Probes
from monitor.doubts import Doubt
from monitor.errors import UsageError
from monitor.sources.probes.probe import Probe, Results
from monitor.sources.probes.tcp import TcpProber

_STATUS_LINE = re.compile(rb"HTTP/1\.[01] (\d{3})\b")

REFUSED_PROBE = Doubt(
    "refused_probe",
    "A web server answers but turns the probe down, and that counts as downtime. "
    "If the service is in fact up, correct the connection's `probe`, or `probes.ca_file`.",
)


def tls_context(settings: Probes) -> ssl.SSLContext:
    context = ssl.create_default_context()
    try:
        if settings.ca_file:
            context.load_verify_locations(settings.ca_file)
    except OSError as error:
        raise UsageError(f"probes.ca_file: {settings.ca_file}: {error.strerror}") from None
    return context


class HttpProber(TcpProber):
    def __init__(self, settings: Probes, results: Results) -> None:
        super().__init__(settings, results)
        self._patience, self._tls = settings.http_timeout, tls_context(settings)

    async def converse(self, probe: Probe, connection: socket.socket) -> bool:
        name = probe.target.connection or "a canary"
        try:
            async with asyncio.timeout(self._patience):
                status = await self._status(probe.target.endpoint, connection)
        except ssl.SSLCertVerificationError as error:
            REFUSED_PROBE.note(f"{name}: {error.verify_message}")
            return False
        except (OSError, ValueError):
            return False
        if 400 <= status < 500:
            REFUSED_PROBE.note(f"{name}: status {status}")
        return 200 <= status < 400

    async def _status(self, endpoint: Endpoint, connection: socket.socket) -> int:
        """0 for an answer that is not HTTP."""
        secure = endpoint.scheme == "https"
        reader, writer = await asyncio.open_connection(
            sock=connection, ssl=self._tls if secure else None, server_hostname=endpoint.host if secure else None
        )
        try:
            writer.write(_request(endpoint))
            while found := _STATUS_LINE.match(await reader.readline()):
                if (status := int(found[1])) >= 200:
                    return status
                # An interim answer, such as 103, has headers of its own.
                while (await reader.readline()).strip():
                    pass
            return 0
        finally:
            writer.transport.abort()


def _request(endpoint: Endpoint) -> bytes:
    host = f"[{endpoint.host}]" if ":" in endpoint.host else endpoint.host
    if endpoint.port != (443 if endpoint.scheme == "https" else 80):
        host += f":{endpoint.port}"
    headers = f"Host: {host}\r\nUser-Agent: availmon/{__version__}\r\nAccept: */*\r\nConnection: close\r\n"
    return f"GET {endpoint.path} HTTP/1.1\r\n{headers}\r\n".encode()
