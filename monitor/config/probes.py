"""What the prober asks, and how long it waits."""

from typing import Annotated, NamedTuple
from urllib.parse import quote, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field

from monitor.config.values import Labels, PositiveDuration, Section, as_list

STAMP_PORT = 862
# By scheme. ICMP has no port, and TCP has no usual one.
_DEFAULT_PORTS = {"icmp": 0, "tcp": None, "http": 80, "https": 443, "stamp": STAMP_PORT}
_FORMS = "write icmp://HOST, tcp://HOST:PORT, http(s)://HOST/PATH or stamp://HOST, with an IPv6 address in [brackets]"
_LONGEST_URL = 2_000


class Endpoint(NamedTuple):
    scheme: str
    host: str
    port: int
    # With its query, as it goes into an HTTP request.
    path: str


def parse_probe(url: str) -> Endpoint:
    if "@" in url.partition("?")[0]:
        # Not quoted, for it may hold a password.
        raise ValueError("a probe's URL cannot hold a user name or a password: write %40 for an @ in its path")
    shown = repr(url.partition("?")[0][:100])
    if len(url) > _LONGEST_URL or not url.strip().isprintable():
        raise ValueError(f"{shown} has a control character, or more than {_LONGEST_URL:,} characters")
    try:
        parts = urlsplit(url.strip())
        port, host = parts.port, (parts.hostname or "").encode("idna").decode()
    except ValueError:
        raise ValueError(f"{shown} is not a probe: {_FORMS}") from None
    if parts.scheme not in _DEFAULT_PORTS or not host or " " in host or port == 0:
        raise ValueError(f"{shown} is not a probe: {_FORMS}")
    if parts.scheme == "icmp" and port:
        raise ValueError(f"{shown} has a port, and ICMP has none: write tcp:// to probe a port")
    if (port := port or _DEFAULT_PORTS[parts.scheme]) is None:
        raise ValueError(f"{shown} needs a port, as in tcp://HOST:443")
    path = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    if path != "/" and not parts.scheme.startswith("http"):
        raise ValueError(f"{shown} has a path, which only http and https take")
    return Endpoint(parts.scheme, host, port, quote(path, safe="%/:=&?~+!$,;'@()*[]"))


def _check_probe(url: str) -> str:
    parse_probe(url)
    return url.strip()


ProbeUrl = Annotated[str, AfterValidator(_check_probe)]
_Wait = Annotated[PositiveDuration, Field(le=20)]


class Probes(Section):
    canaries: Annotated[tuple[ProbeUrl, ...], BeforeValidator(as_list)] = Field(
        default=(), description="While none of these answers, a lost probe says nothing."
    )
    labels: Labels = Field(default_factory=dict, description="This process probes only connections with these labels.")
    timeout: _Wait = Field(default=1, description="The longest wait for an ICMP or STAMP reply, or a TCP connection.")
    http_timeout: _Wait = Field(default=5, description="The longest wait, once connected, for an HTTP status.")
    ca_file: str | None = Field(default=None, description="Certificates to trust for https, beside the system's.")
