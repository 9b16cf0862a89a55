"""The HTTP server."""

import logging
import socket
import threading

import uvicorn

from monitor.config.http import Http
from monitor.config.values import split_address
from monitor.errors import AvailmonError, UsageError
from monitor.web.application import application
from monitor.web.context import Context

log = logging.getLogger(__name__)


def bind(listen: str) -> socket.socket:
    host, port = split_address(listen)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=512)
    except OSError as error:
        raise AvailmonError(
            f"cannot listen on {listen}: {error.strerror.partition(' (while')[0] if error.strerror else error}"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket, http: Http | None = None) -> str:
    host, port = listener.getsockname()[:2]
    scheme = "https" if http and http.tls else "http"
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


class _Server(uvicorn.Server):
    def __init__(self, settings: uvicorn.Config, context: Context, stop: threading.Event) -> None:
        super().__init__(settings)
        self._context, self._stop = context, stop
        self._http = context.config.http
        settings.load()
        settings.ssl = self._http.tls.load() if self._http.tls else None

    async def on_tick(self, counter: int) -> bool:
        if self._context.config.http is not self._http:
            self._http = self._context.config.http
            self._renew_certificate()
        return await super().on_tick(counter) or self._stop.is_set()

    def _renew_certificate(self) -> None:
        tls, in_use = self._http.tls, self.config.ssl
        if tls and in_use:
            try:
                # A failure half way would leave a context with a certificate and no key, so try another first.
                tls.load()
                tls.load(in_use)
            except UsageError as error:
                log.error("%s. The old certificate stays in use.", error)
        elif tls or in_use:
            log.warning("switching `http.tls` on or off takes effect at the next start")


def serve(context: Context, listener: socket.socket, stop: threading.Event) -> None:
    settings = uvicorn.Config(
        application(context),
        log_config=None,
        log_level="warning",
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    http = context.config.http
    if http.has_users and not (http.read_token or http.write_token or http.anonymous):
        log.warning("with http.users, Prometheus needs a token to read /metrics: set http.read_token")
    _Server(settings, context, stop).run([listener])
