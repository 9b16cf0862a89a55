"""An HTTP service beside Kafka that answers in JSON: a token endpoint, or a Schema Registry."""

import base64
import json
import ssl
from typing import Any, NamedTuple

_TIMEOUT_SECONDS = 5
_MOST_BYTES = 8 * 1024 * 1024


class ServiceError(Exception):
    """It gave no usable answer. Trying again may help."""


class Answer(NamedTuple):
    status: int
    # Empty unless the body is a JSON object.
    fields: dict[str, Any]


class Service:
    def __init__(self, context: ssl.SSLContext, user: str | None, password: str) -> None:
        self._tls = context
        self._headers = {"Accept": "application/json"}
        if user:
            self._headers["Authorization"] = "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()

    def ask(self, url: str, form: bytes | None = None) -> Answer:
        # httpx is slow to import, and most clusters have neither service.
        from monitor.http_client import HttpError, request

        headers = self._headers | ({"Content-Type": "application/x-www-form-urlencoded"} if form else {})
        try:
            status, body = request(url, form, headers, seconds=_TIMEOUT_SECONDS, most_bytes=_MOST_BYTES, tls=self._tls)
        except HttpError as error:
            raise ServiceError(str(error)) from None
        try:
            fields = json.loads(body)
        except (ValueError, RecursionError):
            fields = None
        return Answer(status, fields if isinstance(fields, dict) else {})
