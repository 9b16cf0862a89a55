"""Who may read and who may write."""

import base64
import hmac
import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from monitor.web.context import Context

_PROBES = ("/healthz", "/readyz")
_SAFE_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self' data:; "
        "base-uri 'none'; form-action 'self'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Access:
    def __init__(self, app: ASGIApp, context: Context) -> None:
        self._app, self._context = app, context

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, reading = Headers(scope=scope), scope.get("method") in ("GET", "HEAD")
        refusal = self._refuse_read(headers) if reading else self._refuse_write(headers)
        if reading and scope["path"] in _PROBES:
            # An orchestrator's probe carries no token. It gets the status, and none of the detail.
            scope["may_read"], refusal = refusal is None, None

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                sent = MutableHeaders(scope=message)
                for name, value in _SAFE_HEADERS.items():
                    sent.setdefault(name, value)
            await send(message)

        await (refusal or self._app)(scope, receive, send_safely)

    def _refuse_read(self, headers: Headers) -> JSONResponse | None:
        http = self._context.config.http
        token = _bearer(headers) or _password(headers)
        if _matches(token, http.read_token) or _matches(token, http.write_token):
            return None
        if http.read_token:
            # Basic makes a browser ask for it.
            return _refusal(401, "reading needs the token: as a bearer token, or as the password", "Basic")
        host = _host(headers)
        if self._context.on_loopback and not is_loopback(host) and host not in map(str.lower, http.hosts):
            # A page on another site can point its own name at 127.0.0.1.
            return _refusal(403, f"the host name {host!r} is not this monitor's: add it to http.hosts")
        return None

    def _refuse_write(self, headers: Headers) -> JSONResponse | None:
        token = self._context.config.http.write_token
        if token:
            # Never Basic, which a browser would add to another site's request.
            accepted = _matches(_bearer(headers), token)
            return None if accepted else _refusal(401, "writing needs the bearer token", "Bearer")
        if not self._context.on_loopback or not is_loopback(_host(headers)):
            return _refusal(403, "writing from beyond loopback needs a token: set http.write_token")
        own = f"http://{headers.get('host')}"
        if headers.get("origin", own) != own or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return _refusal(403, "a page on another origin may not write")
        return None


def _refusal(status: int, text: str, scheme: str | None = None) -> JSONResponse:
    return JSONResponse({"error": text}, status, {"www-authenticate": f'{scheme} realm="availmon"'} if scheme else None)


def _host(headers: Headers) -> str:
    try:
        return urlsplit(f"//{headers.get('host', 'localhost')}").hostname or ""
    except ValueError:
        return ""


def _credentials(headers: Headers, scheme: str) -> bytes:
    given, _, rest = headers.get("authorization", "").partition(" ")
    return rest.strip().encode("latin-1") if given.lower() == scheme else b""


def _bearer(headers: Headers) -> bytes:
    return _credentials(headers, "bearer")


def _password(headers: Headers) -> bytes:
    with suppress(ValueError):
        return base64.b64decode(_credentials(headers, "basic")).partition(b":")[2]
    return b""


def _matches(given: bytes, token: SecretStr | None) -> bool:
    return token is not None and hmac.compare_digest(given, token.get_secret_value().encode())
