"""Passwords, the limit on failed logins, and how long a login holds."""

import pytest
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from monitor.config.http import Http
from monitor.config.passwords import PasswordHash
from monitor.web.logins import COOKIE, FAILURE_SECONDS, MOST_FAILURES, Logins
from tests.support.monitor import availmon, running
from tests.web.users import HASH, PASSWORD, USERS, client, log_in

HTTP = Http(users=USERS)


class Clock:
    now = 1_800_000_000

    def __call__(self):
        return self.now


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    with running(tmp_path_factory.mktemp("logins"), {"http": {"users": USERS}}) as monitor:
        yield monitor


def test_the_command_makes_a_hash_that_logs_in():
    made = availmon("password", input="pässword 1\r\n").stdout.strip()
    assert "pässword" not in made
    http = Http(users={"ana": {"role": "viewer", "password": made}})
    assert Logins().log_in(http, " Ana", "pa\u0308ssword 1", "127.0.0.1")
    assert "at least 8" in availmon("password", input="short", status=2).stderr


@pytest.mark.parametrize(
    ("users", "words"),
    [
        ({"a": {"role": "viewer", "password": "hunter2"}}, "`availmon password` makes one"),
        ({"a": {"role": "viewer", "password": HASH.replace(":16:", ":4194304:", 1)}}, "not a hash"),
        ({"a": {"role": "viewer", "password": HASH.replace(":16:", ":17:", 1)}}, "not a hash"),
        ({"a": {"role": "viewer"}}, "cannot log in"),
        ({"a": {"role": "customer", "password": HASH}}, "needs `customer`"),
        ({"a": {"role": "viewer", "customer": "Acme", "password": HASH}}, "a viewer sees everything"),
        ({"a": USERS["olga"], "A": USERS["acme"]}, "differ only by case"),
    ],
)
def test_a_user_that_would_not_work_as_meant_is_refused(users, words):
    with pytest.raises(ValidationError) as refusal:
        Http(users=users)
    (problem,) = refusal.value.errors()
    assert words in problem["msg"]
    assert "hunter2" not in problem["msg"]


def test_a_login_ends_with_its_time_its_password_its_user_or_a_logout():
    logins = Logins(clock := Clock())
    cookie, second = (logins.log_in(HTTP, "olga", PASSWORD, "127.0.0.1") for _ in range(2))
    assert logins.user_of(HTTP, cookie)[0] == "olga"
    new_password = USERS["olga"] | {"password": str(PasswordHash.of("another", cost=16))}
    for changed in ({"olga": new_password}, {"victor": USERS["victor"]}):
        assert logins.user_of(Http(users=changed), cookie) is None
    logins.log_out(HTTP, cookie)
    assert logins.user_of(HTTP, cookie) is None
    assert logins.user_of(HTTP, second)
    clock.now += HTTP.login_lifetime
    assert logins.user_of(HTTP, second) is None


def test_a_cookie_that_was_changed_in_any_place_is_no_login():
    logins = Logins()
    cookie = logins.log_in(HTTP, "acme", PASSWORD, "127.0.0.1")
    changed = {cookie[:place] + text + cookie[place + 1 :] for place in range(len(cookie)) for text in ("", *"9.é")}
    changed.add(cookie.replace(b"acme".hex().upper(), b"olga".hex().upper()))
    assert {logins.user_of(HTTP, each) for each in changed - {cookie}} == {None}


def test_processes_share_logins_only_with_a_common_secret():
    shared = Http(users=USERS, login_secret="sixteen characters")
    assert Logins().user_of(shared, Logins().log_in(shared, "olga", PASSWORD, "::1"))
    assert not Logins().user_of(HTTP, Logins().log_in(HTTP, "olga", PASSWORD, "::1"))


@pytest.mark.parametrize(
    ("limit", "attempt"),
    [
        ("name and address", lambda number: ("olga", "2001:db8::1")),
        ("address", lambda number: (f"user{number}", f"2001:db8::{number}")),
        ("name", lambda number: ("OLGA", f"192.0.2.{number}")),
    ],
)
def test_failed_logins_are_limited_for_a_while(limit, attempt):
    http = Http(users=USERS | {f"user{number}": USERS["victor"] for number in range(20)})
    logins = Logins(clock := Clock())
    for number in range(MOST_FAILURES[limit]):
        name, address = attempt(number)
        assert logins.log_in(http, name, "wrong", address) is None
    with pytest.raises(HTTPException, match="429"):
        logins.log_in(http, "olga", PASSWORD, "2001:db8::1")
    assert logins.log_in(http, "victor", PASSWORD, "198.51.100.1")
    clock.now += FAILURE_SECONDS
    assert logins.log_in(http, "olga", PASSWORD, "2001:db8::1")


def test_a_login_leads_back_to_the_page_that_was_asked_for_and_never_elsewhere(monitor):
    with client(monitor.url) as http:
        sent = http.get("/api/v1/report?month=2026-01", headers={"accept": "text/html"}).headers["location"]
        assert sent == "../../login?next=api%2Fv1%2Freport%3Fmonth%3D2026-01"
        assert log_in(http, "olga", next="list?q=a").headers["location"] == "./list?q=a"
        for elsewhere in ("//other.example", "https://other.example/", "../other", "\\other.example"):
            assert log_in(http, "olga", next=elsewhere).headers["location"] == "./"
        assert {"HttpOnly", "SameSite=lax"} <= set(log_in(http, "olga").headers["set-cookie"].split("; "))
        cookie = http.cookies[COOKIE]
        assert http.get("/").is_success
        http.post("/logout")
        assert http.get("/", headers={"cookie": f"{COOKIE}={cookie}"}).status_code == 401


def test_guessing_is_answered_with_429_and_logged_without_the_password(monitor):
    with client(monitor.url) as http:
        assert log_in(http, "typed-password", "x").status_code == 403
        answers = [log_in(http, "victor", f"guess-{number}") for number in range(6)]
    assert [answer.status_code for answer in answers] == [403] * 5 + [429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= FAILURE_SECONDS
    assert "a login as victor from 127.0.0.1 failed" in monitor.log
    assert "guess-" not in monitor.log
    assert "typed-password" not in monitor.log
