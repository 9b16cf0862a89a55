"""Users of each role, and clients that are logged in as them."""

from contextlib import contextmanager

import httpx

from monitor.config.passwords import PasswordHash

PASSWORD = "correct horse"
# A low cost keeps the tests quick.
HASH = str(PasswordHash.of(PASSWORD, cost=16))
USERS = {
    "olga": {"role": "operator", "password": HASH},
    "victor": {"role": "viewer", "password": HASH},
    "acme": {"role": "customer", "customer": "Acme", "password": HASH},
}


def client(url, **options):
    """It sends the Origin header, as a browser does."""
    return httpx.Client(base_url=url, headers={"origin": url}, timeout=120, trust_env=False, **options)


def log_in(http, name, password=PASSWORD, **more):
    return http.post("/login", data={"name": name, "password": password, **more})


@contextmanager
def logged_in(url, name):
    with client(url) as http:
        assert log_in(http, name).status_code == 303
        yield http
