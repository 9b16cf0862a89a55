"""Access tokens by OAuth 2's client credentials grant (RFC 6749, section 4.4)."""

import time
from urllib.parse import quote_plus, urlencode

from kafka.net.sasl.oauth import AbstractTokenProvider

from monitor.config.kafka import OAuth
from monitor.parsing.printing import printable
from monitor.sources.kafka.service import Service, ServiceError
from monitor.sources.kafka.tls import tls_context

# After a failure, each of the client's connections would otherwise ask again at once.
_RETRY_SECONDS = 2.0


class ClientCredentials(AbstractTokenProvider):  # type: ignore[misc]
    """A token is renewed halfway through its life, and serves to its end if the endpoint is away."""

    def __init__(self, oauth: OAuth) -> None:
        self._oauth = oauth
        user, password = quote_plus(oauth.client_id), quote_plus(oauth.client_secret.get_secret_value())
        self._service = Service(tls_context("kafka.oauth", dict(oauth)), user, password)
        self._token = self._failure = ""
        self._renew_at = self._expires_at = 0.0

    def extensions(self) -> dict[str, str]:
        return self._oauth.extensions

    def token(self) -> str:
        if time.monotonic() >= self._renew_at:
            try:
                self._renew()
                return self._token
            except ServiceError as error:
                self._failure, self._renew_at = str(error), time.monotonic() + _RETRY_SECONDS
        if time.monotonic() >= self._expires_at:
            raise ServiceError(f"no token from {self._oauth.token_url}: {self._failure}")
        return self._token

    def _renew(self) -> None:
        form = {"grant_type": "client_credentials"} | ({"scope": self._oauth.scope} if self._oauth.scope else {})
        asked_at = time.monotonic()
        status, fields = self._service.ask(self._oauth.token_url, urlencode(form).encode())
        token = fields.get("access_token")
        if status != 200 or not token or not isinstance(token, str):
            raise ServiceError(f"HTTP {status}, {printable(str(fields.get('error', 'without an access_token')))}")
        try:
            lifetime = float(fields["expires_in"])
        except (KeyError, TypeError, ValueError):
            # Of unknown life, so it is used only once.
            lifetime = 0.0
        self._token, self._renew_at, self._expires_at = token, asked_at + lifetime / 2, asked_at + lifetime
