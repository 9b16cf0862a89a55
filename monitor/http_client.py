"""Requests to other servers. A redirect is never followed, since it would take the credentials elsewhere."""

import logging
import re
import ssl
import time
import zlib
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple
from urllib.request import getproxies, proxy_bypass

import httpx

# They would log addresses and headers, which may hold secrets.
logging.getLogger("httpx").setLevel(logging.WARNING)
logging.getLogger("httpcore").setLevel(logging.WARNING)


class HttpError(Exception):
    """There is no usable answer. The text gives the cause, and quotes neither the address nor a header."""


class TooSlowError(HttpError):
    """The server has the request, and did not finish its answer in time."""


class TooLargeError(HttpError):
    pass


class Answer(NamedTuple):
    status: int
    body: bytes


def request(
    url: str,
    body: bytes | None = None,
    headers: Mapping[str, str] | None = None,
    *,
    seconds: float,
    most_bytes: int,
    tls: ssl.SSLContext | None = None,
    use_proxy: bool = True,
) -> Answer:
    """A POST if there is a body, and otherwise a GET, on a connection of its own. Raises HttpError.

    `most_bytes` limits the answer as unpacked. Without `tls` the system's authorities are trusted. The proxy is the
    one that `http_proxy`, `https_proxy` and `no_proxy` give.
    """
    deadline = time.monotonic() + seconds
    method, headers = "GET" if body is None else "POST", {"Accept-Encoding": "gzip", **(headers or {})}
    try:
        proxy = _proxy_for(httpx.URL(url)) if use_proxy else None
        with (
            httpx.Client(verify=tls or _system_trust(), proxy=proxy, trust_env=False, timeout=seconds) as client,
            client.stream(method, url, content=body, headers=headers) as response,
        ):
            return Answer(response.status_code, _read(response, most_bytes, deadline))
    except (httpx.ReadTimeout, TimeoutError):
        raise TooSlowError(f"no answer in {seconds:g} s") from None
    except (httpx.InvalidURL, httpx.LocalProtocolError, ValueError):
        raise HttpError("its address, the proxy's, or a header cannot be used") from None
    except (httpx.HTTPError, OSError, zlib.error) as error:
        raise HttpError(re.sub(r"^\[Errno -?\d+] ", "", str(error)) or type(error).__name__) from None


def _read(response: httpx.Response, most_bytes: int, deadline: float) -> bytes:
    # httpx would unpack each piece whole, and 64 KiB can hold 64 MiB.
    gzip = zlib.decompressobj(wbits=31) if response.headers.get("Content-Encoding") == "gzip" else None
    body = bytearray()
    for piece in response.iter_raw():
        body += gzip.decompress(piece, most_bytes + 1 - len(body)) if gzip else piece
        if max(len(body), response.num_bytes_downloaded) > most_bytes:
            raise TooLargeError(f"the answer is larger than {most_bytes:,} bytes")
        if time.monotonic() > deadline:
            raise TimeoutError
    return bytes(body)


def _proxy_for(url: httpx.URL) -> str | None:
    proxy = None if proxy_bypass(url.netloc.decode()) else getproxies().get(url.scheme)
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy


@cache
def _system_trust() -> ssl.SSLContext:
    return ssl.create_default_context()
