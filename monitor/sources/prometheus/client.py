"""Prometheus's HTTP API, as far as it gives stored samples.

A range selector in an instant query gives each sample with its own time. `query_range` is of no use here: it
resamples, which stretches an outage and makes up points after the last sample.
"""

import base64
import ssl
from typing import NamedTuple, TypeVar
from urllib.parse import unquote, urlencode, urlsplit

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor import http_client
from monitor.config.prometheus_source import PrometheusQuery
from monitor.errors import AvailmonError, UsageError
from monitor.parsing import limits
from monitor.parsing.printing import printable
from monitor.spans.sets import FOREVER, Ints

MAX_ANSWER_BYTES = 64 * limits.MIB
TIMEOUT_SECONDS = 60
# What Prometheus and its proxies answer to a query that takes too much memory or time.
_TOO_MUCH = (413, 422, 503, 504)

_Result = TypeVar("_Result")


class PrometheusError(AvailmonError):
    """Its text holds no secret."""


class RefusedError(PrometheusError):
    """The query or the credentials are wrong, so asking again will not help."""


class TooMuchError(PrometheusError):
    """A shorter range may work."""


class Samples(NamedTuple):
    """Of one series, in order of time."""

    labels: dict[str, str]
    milliseconds: Ints
    values: NDArray[np.float64]


class _Series(msgspec.Struct):
    metric: dict[str, str]
    values: list[tuple[float, float]] = msgspec.field(default_factory=list)


class _Data(msgspec.Struct):
    result: msgspec.Raw


class _Answer(msgspec.Struct):
    status: str
    data: _Data | None = None
    error: str = ""
    warnings: list[str] | None = None


class Client:
    def __init__(self, query: PrometheusQuery) -> None:
        self._query = query
        url = urlsplit(query.url.get_secret_value())
        self._headers = {"Content-Type": "application/x-www-form-urlencoded"}
        user = query.username or unquote(url.username or "")
        password = query.password.get_secret_value() if query.password else unquote(url.password or "")
        credentials = ""
        if query.token:
            credentials = query.token.get_secret_value()
            self._headers["Authorization"] = f"Bearer {credentials}"
        elif user:
            credentials = base64.b64encode(f"{user}:{password}".encode()).decode()
            self._headers["Authorization"] = f"Basic {credentials}"
        if query.tenant:
            self._headers["X-Scope-OrgID"] = query.tenant
        self._secrets = [secret for secret in (credentials, password) if secret]
        self._tls = _tls(query) if url.scheme == "https" else None

    def clock(self) -> float:
        """The server's own, by which its samples are stamped."""
        now = self._ask({"query": "time()"}, tuple[float, float])[1]
        if not 0 < now < FOREVER:
            raise self._error(PrometheusError, f"gave {now} as the time")
        return now

    def samples(self, start: int, end: int) -> list[Samples]:
        """Those from `start` to `end`, and perhaps a second more."""
        # Version 3 leaves out a sample at the very start of the range.
        series = self._ask({"query": f"{self._query.query}[{end - start + 1}s]", "time": end}, list[_Series])
        found = []
        for each in series:
            flat = (number for pair in each.values for number in pair)
            times, values = np.fromiter(flat, np.float64, 2 * len(each.values)).reshape(-1, 2).T
            if not ((start - 2 <= times) & (times <= end + 1)).all() or (np.diff(times) < 0).any():
                raise self._error(PrometheusError, "gave samples out of order, or outside the range asked for")
            if len(times):
                found.append(Samples(each.metric, np.rint(times * 1_000).astype(np.int64), values))
        return found

    def _ask(self, parameters: dict[str, str | int], result: type[_Result]) -> _Result:
        status, body = self._post(urlencode(parameters))
        kind = TooMuchError if status in _TOO_MUCH else RefusedError if status in range(300, 406) else PrometheusError
        try:
            answer = msgspec.json.decode(body, type=_Answer)
            if answer.status != "success" or answer.data is None:
                raise self._error(kind, f"answered {status}: {answer.error}")
            # Such as a store behind it that is away. Moving on would leave a hole for good.
            if answer.warnings:
                raise self._error(PrometheusError, f"gave only part of the samples: {answer.warnings[0]}")
            return msgspec.json.decode(answer.data.result, type=result, strict=False)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            if status in (401, 403):
                raise self._error(kind, f"answered {status}: check `username` and `password`, or `token`") from None
            raise self._error(kind, f"answered {status}, and not as Prometheus does: check `url`") from None

    def _post(self, form: str) -> http_client.Answer:
        """It uses no proxy, so the credentials go to the configured server alone."""
        try:
            return http_client.request(
                f"{self._query.server}/api/v1/query",
                form.encode(),
                self._headers,
                seconds=TIMEOUT_SECONDS,
                most_bytes=MAX_ANSWER_BYTES,
                tls=self._tls,
                use_proxy=False,
            )
        except http_client.TooSlowError:
            raise self._error(TooMuchError, f"gave no answer in {TIMEOUT_SECONDS} s") from None
        except http_client.TooLargeError:
            raise self._error(TooMuchError, f"answered with more than {limits.size_text(MAX_ANSWER_BYTES)}") from None
        except http_client.HttpError as error:
            raise self._error(PrometheusError, f"cannot be read: {error}") from None

    def _error(self, kind: type[PrometheusError], what: str) -> PrometheusError:
        # A proxy's complaint may quote the request.
        for secret in self._secrets:
            what = what.replace(secret, "***")
        return kind(f"Prometheus at {self._query.server} ({self._query.title}) {printable(what, 400)}")


def _tls(query: PrometheusQuery) -> ssl.SSLContext:
    context = ssl.create_default_context()
    try:
        if query.ca_file:
            context.load_verify_locations(query.ca_file)
    except OSError as error:
        raise UsageError(f"prometheus: ca_file: {query.ca_file}: {error.strerror or error}") from None
    return context
