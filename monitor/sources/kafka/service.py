"""An HTTP service beside Kafka that answers in JSON: a token endpoint, or a Schema Registry."""

import base64
import json
import ssl
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.error import HTTPError, URLError
from urllib.request import HTTPRedirectHandler, HTTPSHandler, Request, build_opener

_TIMEOUT_SECONDS = 5
_MOST_BYTES = 8 * 1024 * 1024


class ServiceError(Exception):
    """It gave no usable answer. Trying again may help."""


class Answer(NamedTuple):
    status: int
    # Empty unless the body is a JSON object.
    fields: dict[str, Any]


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would take the password to another server."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Service:
    def __init__(self, context: ssl.SSLContext, user: str | None, password: str) -> None:
        self._opener = build_opener(_NoRedirects, HTTPSHandler(context=context))
        self._headers = {"Accept": "application/json"}
        if user:
            self._headers["Authorization"] = "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()

    def ask(self, url: str, form: bytes | None = None) -> Answer:
        try:
            try:
                response = self._opener.open(Request(url, form, self._headers), timeout=_TIMEOUT_SECONDS)
            except HTTPError as refusal:
                response = refusal
            with response:
                status, body = response.status, response.read(_MOST_BYTES)
        except (OSError, HTTPException, ValueError) as error:
            raise ServiceError(str(error.reason if isinstance(error, URLError) else error)) from None
        try:
            fields = json.loads(body)
        except (ValueError, RecursionError):
            fields = None
        return Answer(status, fields if isinstance(fields, dict) else {})
