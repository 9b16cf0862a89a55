"""Password logins: the check, the limit on failures, and the signed cookie that follows."""

import base64
import hashlib
import hmac
import ipaddress
import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from starlette.exceptions import HTTPException

from monitor.config.http import Http, User
from monitor.config.passwords import PasswordHash

COOKIE = "availmon_login"
FAILURE_SECONDS = 300
# The failures allowed in that time. The limit for a name is the highest, or anyone could lock an operator out.
MOST_FAILURES = {"name and address": 5, "address": 20, "name": 100}


class Logins:
    """`log_in` is for one thread at a time."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._own_secret = secrets.token_hex()
        self._failures: dict[tuple[str, ...], list[float]] = {}
        # By signature, when each cookie of a user who logged out would have expired.
        self._ended: dict[str, int] = {}

    def log_in(self, http: Http, given_name: str, password: str, address: str) -> str | None:
        """The cookie, or None if the name or the password is wrong."""
        typed, source = given_name.strip().casefold()[:256], _source_of(address)
        keys = [("name and address", typed, source), ("address", source), ("name", typed)]
        self._refuse_if_too_many(keys)
        name, user = http.user_named(given_name) or ("", None)
        if user and user.password:
            if PasswordHash.parse(user.password.get_secret_value()).matches(password):
                self._failures.pop(keys[0], None)
                expires = int(self._clock()) + http.login_lifetime
                claim = f"{base64.b16encode(name.encode()).decode()}.{expires}.{secrets.token_hex(8)}"
                return f"{claim}.{self._signature(http, user, claim)}"
        else:
            # It takes as long, so the time does not tell which names exist.
            PasswordHash.of(password)
        for key in keys:
            self._failures.setdefault(key, []).append(self._clock())
        return None

    def _refuse_if_too_many(self, keys: list[tuple[str, ...]]) -> None:
        oldest = self._clock() - FAILURE_SECONDS
        recent = {key: [each for each in times if each > oldest] for key, times in self._failures.items()}
        self._failures = {key: times for key, times in recent.items() if times}
        full = [recent[key] for key in keys if len(recent.get(key, ())) >= MOST_FAILURES[key[0]]]
        if full:
            wait = math.ceil(max(times[0] for times in full) - oldest)
            raise HTTPException(429, f"too many failed logins: try again in {wait} s", {"retry-after": str(wait)})

    def user_of(self, http: Http, cookie: str) -> tuple[str, User] | None:
        with suppress(ValueError, KeyError):
            claim, _, signature = cookie.rpartition(".")
            coded_name, expires, _ = claim.split(".")
            name = base64.b16decode(coded_name).decode()
            user = http.users[name]
            genuine = hmac.compare_digest(signature.encode(), self._signature(http, user, claim).encode())
            if genuine and user.password and self._clock() < int(expires) and signature not in self._ended:
                return name, user
        return None

    def log_out(self, http: Http, cookie: str) -> None:
        if self.user_of(http, cookie):
            _, expires, _, signature = cookie.split(".")
            pending = {key: end for key, end in self._ended.items() if end > self._clock()}
            self._ended = pending | {signature: int(expires)}

    def _signature(self, http: Http, user: User, claim: str) -> str:
        """It covers the password's hash, so a new password ends the user's logins."""
        secret = http.login_secret.get_secret_value() if http.login_secret else self._own_secret
        password = user.password.get_secret_value() if user.password else ""
        return hmac.new(secret.encode(), f"{claim}.{password}".encode(), hashlib.sha256).hexdigest()


def _source_of(address: str) -> str:
    """One IPv6 host can take any address of its /64."""
    with suppress(ValueError):
        if not (found := ipaddress.IPv6Address(address)).ipv4_mapped:
            return str(ipaddress.IPv6Network((found, 64), strict=False))
    return address[:64]
