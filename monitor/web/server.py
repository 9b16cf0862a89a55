"""The HTTP server."""

import socket
import threading

import uvicorn

from monitor.config.values import split_address
from monitor.errors import AvailmonError
from monitor.web.application import application
from monitor.web.context import Context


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


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(uvicorn.Server):
    stop: threading.Event

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self.stop.is_set()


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
    server = _Server(settings)
    server.stop = stop
    server.run([listener])
