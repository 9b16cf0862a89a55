"""Who is asking, and whether they may."""

import base64
import hmac
import ipaddress
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple
from urllib.parse import urlsplit

from pydantic import SecretStr
from starlette.exceptions import HTTPException
from starlette.requests import Request

from monitor.config.addresses import is_loopback
from monitor.config.http import Http, User, UserRole
from monitor.config.model import Config
from monitor.config.values import check_name, split_address
from monitor.errors import UsageError
from monitor.web.context import context_of
from monitor.web.endpoints import Endpoint, View
from monitor.web.logins import COOKIE

_FORWARDING_HEADERS = ("forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")
_HOW_TO_CLOSE = """\
`listen` is {listen}, so anyone who reaches that port could read internal notes and charges. Add these lines:

http:
  read_token: ${{file:secrets/read-token}}
  write_token: ${{file:secrets/write-token}}

`availmon init` writes those two files. `users` would do as well. To open it on purpose, set `http.anonymous` to
`metrics` or `read`."""


class Proof(Enum):
    NONE = auto()
    TOKEN = auto()
    # A browser adds these two to any request, also to one that another site has made it send.
    LOGIN = auto()
    PROXY = auto()


class Visitor(NamedTuple):
    """`may_read` means all of the network. A customer may read only its own."""

    proof: Proof = Proof.NONE
    may_read: bool = False
    may_write: bool = False
    name: str | None = None
    customer: str | None = None
    may_scrape: bool = False


def visitor_of(request: Request) -> Visitor:
    return getattr(request.state, "visitor", Visitor())


def refuse_if_exposed(config: Config) -> None:
    if not (is_loopback(split_address(config.listen)[0]) or config.http.guards_reading or config.http.anonymous):
        raise UsageError(_HOW_TO_CLOSE.format(listen=config.listen))


def admit(request: Request, endpoint: Endpoint) -> View:
    """Notes who the visitor is, and gives the view that is for them. Raises if there is none."""
    visitor = request.state.visitor = _identify(request)
    reading = endpoint.method == "GET"
    if not (endpoint.is_public or (visitor.may_scrape and endpoint.path == "/metrics")):
        if reading and visitor.customer is not None and endpoint.for_customers:
            return endpoint.for_customers
        # A form's answer shows figures, so it needs both rights.
        if (reading or endpoint.operation is None) and not visitor.may_read:
            raise _may_not_read(request, visitor)
        if not reading and not visitor.may_write:
            raise may_not_write(request)
    if not reading and not _matches(_credentials(request, "bearer"), context_of(request).config.http.write_token):
        _refuse_other_origins(request, needs_evidence=visitor.proof in (Proof.LOGIN, Proof.PROXY))
    return endpoint.view


def author_of(request: Request, given: object = None) -> str:
    """Who makes a change. A user cannot sign with another name."""
    try:
        return visitor_of(request).name or check_name(str(given or f"HTTP from {address_of(request)}"))
    except ValueError as error:
        raise UsageError(f"by: {error}") from None


def _identify(request: Request) -> Visitor:
    context = context_of(request)
    http, bearer = context.config.http, _credentials(request, "bearer")
    # Never as Basic, which a browser would add to another site's request.
    if _matches(bearer, http.write_token):
        return Visitor(Proof.TOKEN, may_read=True, may_write=True)
    if named := _named_by_proxy(request, http):
        return named
    if found := request.app.state.logins.user_of(http, request.cookies.get(COOKIE, "")):
        return _as_user(Proof.LOGIN, *found)

    token = bearer or _basic_password(request)
    if _matches(token, http.read_token) or _matches(token, http.write_token):
        return Visitor(Proof.TOKEN, may_read=True)
    if not _is_own_host(request):
        return Visitor()
    is_local = context.on_loopback and (not _is_forwarded(request) or _is_from_proxy(request))
    return Visitor(
        may_read=http.anonymous == "read" or (is_local and not http.guards_reading),
        may_write=is_local and not (http.has_credentials or _is_forwarded(request)) and is_loopback(_host(request)),
        may_scrape=http.anonymous is not None,
    )


def _as_user(proof: Proof, name: str, user: User) -> Visitor:
    return Visitor(proof, user.role != UserRole.CUSTOMER, user.role == UserRole.OPERATOR, name, user.customer)


def _named_by_proxy(request: Request, http: Http) -> Visitor | None:
    if not (http.proxy and http.proxy.user_header and _is_from_proxy(request) and _is_own_host(request)):
        return None
    given = request.headers.getlist(http.proxy.user_header)
    if not any(given):
        return None
    try:
        # With two, one may be the client's own.
        (text,) = given
        name = check_name(text.encode("latin-1").decode())
    except ValueError:
        return Visitor(Proof.PROXY)
    if found := http.user_named(name):
        return _as_user(Proof.PROXY, *found)
    if role := http.proxy.default_role:
        return _as_user(Proof.PROXY, name, User(role=UserRole(role)))
    return Visitor(Proof.PROXY, name=name)


def _may_not_read(request: Request, visitor: Visitor) -> HTTPException:
    http = context_of(request).config.http
    if visitor.customer is not None:
        return HTTPException(403, "this is not for customers")
    if visitor.proof == Proof.PROXY:
        who = f"{visitor.name!r}, who is not in http.users" if visitor.name else "nobody that can be a user"
        return HTTPException(403, f"the proxy names {who}")
    if not (http.read_token or http.has_passwords or _is_own_host(request)):
        return HTTPException(403, f"the host name {_host(request)!r} is not this monitor's: add it to http.hosts")
    if not http.guards_reading:
        return HTTPException(403, _not_local(request, "reading", "read_token"))
    if http.has_users:
        return _challenge("log in, or give http.read_token as a bearer token", "Basic" if http.read_token else "Bearer")
    # Basic makes a browser ask for it.
    return _challenge("reading needs the token: as a bearer token, or as the password", "Basic")


def may_not_write(request: Request) -> HTTPException:
    http, visitor = context_of(request).config.http, visitor_of(request)
    if visitor.proof in (Proof.LOGIN, Proof.PROXY):
        return HTTPException(403, "only an operator may change anything")
    if http.has_users:
        return _challenge("writing needs an operator's login, or http.write_token as a bearer token", "Bearer")
    if http.write_token:
        return _challenge("writing needs the bearer token", "Bearer")
    if http.read_token:
        return HTTPException(403, "with a read_token, writing needs a token too: set http.write_token, or http.users")
    return HTTPException(403, _not_local(request, "writing", "write_token"))


def _not_local(request: Request, doing: str, token: str) -> str:
    way = "through a proxy" if _is_forwarded(request) else "from beyond loopback"
    return f"{doing} {way} needs a token: set http.{token}, or http.users"


def _challenge(text: str, scheme: str) -> HTTPException:
    return HTTPException(401, text, {"www-authenticate": f'{scheme} realm="availmon"'})


def _refuse_other_origins(request: Request, *, needs_evidence: bool) -> None:
    """Browsers say where a request comes from, in headers that no page can set. Other programs say nothing."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        is_own = site in ("same-origin", "none")
    elif origin is not None:
        is_own = _is_own_origin(request, origin)
    elif needs_evidence:
        raise HTTPException(403, "a write with a login must have an Origin header; a program should use the token")
    else:
        is_own = True
    if not is_own:
        raise HTTPException(403, "a page on another origin may not write")


def _is_own_origin(request: Request, origin: str) -> bool:
    hosts = [request.headers.get("host", "")]
    if _is_from_proxy(request):
        hosts += [*request.headers.getlist("x-forwarded-host"), *context_of(request).config.http.hosts]
    schemes = ["https"] if is_secure(request) else ["http", "https"]
    return origin.lower() in {f"{scheme}://{host.lower()}" for scheme in schemes for host in hosts}


def _is_from_proxy(request: Request) -> bool:
    proxy = context_of(request).config.http.proxy
    return bool(proxy and request.client and proxy.is_at(request.client.host))


def _is_forwarded(request: Request) -> bool:
    """A proxy makes the whole network look like loopback."""
    return any(name in request.headers for name in _FORWARDING_HEADERS)


def is_secure(request: Request) -> bool:
    forwarded = request.headers.get("x-forwarded-proto") if _is_from_proxy(request) else None
    return "https" in (request.scope["scheme"], forwarded)


def address_of(request: Request) -> str:
    """The client's. Of those that a proxy lists, the last is the one that it saw itself."""
    forwarded = ",".join(request.headers.getlist("x-forwarded-for")).rpartition(",")[2].strip()
    if _is_from_proxy(request):
        with suppress(ValueError):
            return str(ipaddress.ip_address(forwarded))
    return request.client.host if request.client else "a client"


def _is_own_host(request: Request) -> bool:
    """A page on another site can point its own name at 127.0.0.1."""
    context, host = context_of(request), _host(request)
    return not context.on_loopback or is_loopback(host) or host in map(str.lower, context.config.http.hosts)


def _host(request: Request) -> str:
    try:
        return urlsplit(f"//{request.headers.get('host', 'localhost')}").hostname or ""
    except ValueError:
        return ""


def _credentials(request: Request, scheme: str) -> bytes:
    given, _, rest = request.headers.get("authorization", "").partition(" ")
    return rest.strip().encode("latin-1") if given.lower() == scheme else b""


def _basic_password(request: Request) -> bytes:
    with suppress(ValueError):
        return base64.b64decode(_credentials(request, "basic")).partition(b":")[2]
    return b""


def _matches(given: bytes, token: SecretStr | None) -> bool:
    return token is not None and hmac.compare_digest(given, token.get_secret_value().encode())
