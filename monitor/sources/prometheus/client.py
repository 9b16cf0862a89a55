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
from monitor.doubts import Doubt
from monitor.errors import AvailmonError, UsageError
from monitor.parsing import limits
from monitor.parsing.printing import printable
from monitor.parsing.zones import utc_text
from monitor.spans.sets import FOREVER, Ints

MAX_ANSWER_BYTES = 64 * limits.MIB
TIMEOUT_SECONDS = 60
# What Prometheus and its proxies answer to a query that takes too much memory or time.
_TOO_MUCH = (413, 422, 503, 504)
_TRIES_FOR_NO_WARNING = 2

STANDING_WARNING = Doubt(
    "prometheus_warning",
    "the samples that it gave were used; if some were missing, run `availmon backfill` for that time once it has them",
)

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


class _Instant(msgspec.Struct):
    value: tuple[float, float]


class _Data(msgspec.Struct):
    result: msgspec.Raw


class _Answer(msgspec.Struct):
    status: str
    data: _Data | None = None
    error: str = ""
    warnings: list[str] | None = None
    # Of a VictoriaMetrics cluster that lacks a storage node.
    is_partial: bool = msgspec.field(default=False, name="isPartial")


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
        # How many answers in a row had a warning, and the time from which such answers were used.
        self._warned = self._warned_from = 0

    def clock(self) -> float:
        """The server's own, by which its samples are stamped."""
        result = self._ask({"query": "time()"}, tuple[float | _Instant, ...])[0]
        last = result[-1] if result else 0
        # VictoriaMetrics answers with a vector, whose value is half a minute behind its own time.
        now = max(last.value) if isinstance(last, _Instant) else last
        if not 0 < now < FOREVER:
            raise self._error(PrometheusError, f"gave {now} as the time")
        return now

    def samples(self, start: int, end: int) -> list[Samples]:
        """Those from `start` to `end`, and perhaps a second more."""
        # Version 3 leaves out a sample at the very start of the range.
        asked = f"{self._query.query}[{end - start + 1}s]"
        series, answer = self._ask({"query": asked, "time": end}, list[_Series])
        self._check_whole(answer, start)
        found = []
        for each in series:
            flat = (number for pair in each.values for number in pair)
            times, values = np.fromiter(flat, np.float64, 2 * len(each.values)).reshape(-1, 2).T
            if not ((start - 2 <= times) & (times <= end + 1)).all() or (np.diff(times) < 0).any():
                raise self._error(PrometheusError, "gave samples out of order, or outside the range asked for")
            if len(times):
                found.append(Samples(each.metric, np.rint(times * 1_000).astype(np.int64), values))
        return found

    def _check_whole(self, answer: _Answer, start: int) -> None:
        """A store behind the server may be away. A warning may also say nothing of the kind, and stay for good."""
        self._warned = self._warned + 1 if answer.warnings else 0
        warning = answer.warnings[0] if answer.warnings else ""
        if answer.is_partial or 0 < self._warned <= _TRIES_FOR_NO_WARNING:
            raise self._error(PrometheusError, f"gave only part of the samples: {warning or 'it says isPartial'}")
        if warning:
            if self._warned == _TRIES_FOR_NO_WARNING + 1:
                self._warned_from = start
            STANDING_WARNING.note(self._text(f"has warned since {utc_text(self._warned_from)}: {warning}"))

    def _ask(self, parameters: dict[str, str | int], result: type[_Result]) -> tuple[_Result, _Answer]:
        status, body = self._post(urlencode(parameters))
        kind = TooMuchError if status in _TOO_MUCH else RefusedError if status in range(300, 406) else PrometheusError
        try:
            answer = msgspec.json.decode(body, type=_Answer)
            if answer.status != "success" or answer.data is None:
                raise self._error(kind, f"answered {status}: {answer.error}")
            return msgspec.json.decode(answer.data.result, type=result, strict=False), answer
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            if status in (401, 403):
                raise self._error(kind, f"answered {status}: check `username` and `password`, or `token`") from None
            if status == 429 or status >= 500:
                cause = "it, or a proxy in front of it, is starting, stopped or overloaded"
                raise self._error(PrometheusError if status == 503 else kind, f"answered {status}: {cause}") from None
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
        return kind(self._text(what))

    def _text(self, what: str) -> str:
        # A proxy's complaint may quote the request.
        for secret in self._secrets:
            what = what.replace(secret, "***")
        return f"Prometheus at {self._query.server} ({self._query.title}) {printable(what, 400)}"


def _tls(query: PrometheusQuery) -> ssl.SSLContext:
    context = ssl.create_default_context()
    try:
        if query.ca_file:
            context.load_verify_locations(query.ca_file)
    except OSError as error:
        raise UsageError(f"prometheus: ca_file: {query.ca_file}: {error.strerror or error}") from None
    return context
