"""The ways in which people point the monitor at PostgreSQL."""

from random import Random
from urllib.parse import quote

import pytest

from monitor.config.load import load_config
from monitor.config.model import Config
from monitor.config.store import is_file, server_parameters, shown
from monitor.errors import AvailmonError, StoreError, UsageError
from monitor.ledger import database, transfer
from monitor.ledger.store import Ledger
from tests.support.figures import at, errors, store
from tests.support.monitor import availmon, running
from tests.support.postgresql import GUARDED, pgbouncer
from tests.support.tools import free_port

T = at("2026-11-02")
NAME = "Москва–東京"
PASSWORD = "left@mid/dle:?#& right"


def works(address, name=NAME):
    with Ledger.open(address) as ledger:
        store(ledger, Config(), [errors(name, T)])
        ledger.memory.put(f"{name}/key", 1)
        ledger.fold()
        return ledger.connections() == [name] and ledger.memory.under(f"{name}/") == {f"{name}/key": 1}


@pytest.fixture(scope="module")
def guarded(postgresql):
    postgresql.execute(f"CREATE ROLE {GUARDED} LOGIN SUPERUSER PASSWORD '{PASSWORD}'")
    yield {"port": postgresql.port, "name": postgresql.database().rpartition("/")[2], "closed": free_port()}


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://guarded:{plain}@127.0.0.1:{port}/{name}",
        "postgres://guarded:{quoted}@127.0.0.1:{port}/{name}?sslmode=disable",
        "postgresql+psycopg://127.0.0.1:{port}/{name}?user=guarded&password={quoted}",
        "postgresql://guarded:{plain}@127.0.0.1:{closed},127.0.0.1:{port}/{name}",
        "postgresql://guarded:{quoted}@/{name}?host=127.0.0.1:{closed}&host=127.0.0.1:{port}",
        "host=127.0.0.1 port={port} dbname={name} user=guarded password='{plain}'",
        " password = '{plain}' user=guarded host=127.0.0.1,127.0.0.1 port={closed},{port} dbname={name}",
    ],
)
def test_each_form_connects_and_shows_no_part_of_a_password(guarded, form):
    right, wrong = (form.format(plain=each, quoted=quote(each), **guarded) for each in (PASSWORD, PASSWORD + "x"))
    assert works(right)
    with pytest.raises(StoreError, match="password authentication failed") as raised:
        Ledger.open(wrong)
    assert f"{guarded['port']}/{guarded['name']}" in shown(wrong)
    assert not [part for part in ("left", "mid", "dle", "right") if part in str(raised.value)]


def test_no_command_log_or_page_shows_the_password_of_a_libpq_string(guarded, tmp_path):
    address = f"host=127.0.0.1 port={guarded['port']} dbname={guarded['name']} user=guarded password='{PASSWORD}'"
    with running(tmp_path, {"store": address}) as monitor:
        shown_to_people = [monitor.http.get(path).text for path in ("/", "/readyz", "/metrics")]
        for words in (["check"], ["ledger", "info"]):
            done = availmon(*words, "-c", monitor.config)
            assert "postgresql://guarded:***@127.0.0.1" in done.stdout
            shown_to_people += [done.stdout, done.stderr]
    shown_to_people += [monitor.log, *(path.name for path in tmp_path.iterdir())]
    assert not [text for text in shown_to_people if "left@" in text or "mid/dle" in text]


@pytest.mark.parametrize(
    "line",
    [
        "store: host=127.0.0.1 password=a: secret",
        'store: "host=127.0.0.1 password=secret',
        'store: "host=127.0.0.1 password=\\qsecret"',
        "store: [password=secret]",
        "store: {password: secret}",
        "stor: password=secret",
        "store: host=127.0.0.1 password=secret${NO_SUCH_VARIABLE}",
    ],
)
def test_a_mistake_on_its_line_of_the_configuration_shows_no_password(line, tmp_path):
    (tmp_path / "availmon.yaml").write_text(f"{line}\n")
    with pytest.raises(UsageError) as raised:
        load_config(tmp_path / "availmon.yaml")
    assert "secret" not in str(raised.value).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    "address",
    [
        "host=db password=top secret",
        "host=db user=mepassword=secret",
        "host=db pasword=secret",
        "Host=db;Password=secret",
        "postgresql://me:secret/db",
        "postgresql://db/x?pasword=very@secret",
        "postgresql:/me:secret@db/x",
        "me:secret@db/x",
        "mysql://me:secret@db/x",
        "jdbc:postgresql://db/x?password=secret",
    ],
)
def test_a_mistake_is_refused_without_being_repeated_and_is_no_file_name(address):
    assert not is_file(address)
    with pytest.raises(UsageError, match="write a file name") as raised:
        server_parameters(address)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize("name", ["availmon.db", "/srv/me@noc/a=b.db", "my ledger 10:30.db", "sqlite:///x.db"])
def test_an_odd_file_name_is_still_a_file(name):
    assert is_file(name)


def test_any_password_in_a_url_is_read_whole_or_refused():
    random = Random(1)
    for _ in range(3_000):
        password = "".join(random.choices([*"@:/?#&=,[]' ", "Q", "Q"], k=random.randint(1, 8)))
        address = f"postgresql://me:{password}@[::1]:5432/x?sslmode=require"
        try:
            given = server_parameters(address)
        except AvailmonError as error:
            assert "Q" not in str(error).replace("PostgreSQL", "")
        else:
            assert (given["password"], shown(address)) == (password, "postgresql://me:***@[::1]:5432/x")


def test_of_several_hosts_one_that_takes_no_writes_is_passed_over(postgresql):
    name = postgresql.database().rpartition("/")[2]
    postgresql.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    with pytest.raises(StoreError, match="session is read-only"):
        Ledger.open(f"postgresql://availmon@127.0.0.1:{postgresql.port},127.0.0.1:{postgresql.port}/{name}")


def test_it_works_through_pgbouncer_in_transaction_mode(postgresql, tmp_path):
    with pgbouncer(postgresql) as port:
        address = postgresql.database().replace(f":{postgresql.port}/", f":{port}/")
        with Ledger.open(address) as one, Ledger.open(address) as other:
            for second in range(12):
                for ledger in (one, other):
                    store(ledger, Config(), [errors(NAME, T + second)])
                    ledger.fold()
            transfer.copy(one.database, str(tmp_path / "backup.db"))
    with Ledger.open(str(tmp_path / "backup.db")) as backup:
        assert (backup.connections(), backup.activity.since(0).accepted) == ([NAME], 24)


def test_a_database_without_an_encoding_holds_any_name(postgresql):
    assert works(postgresql.database("ENCODING 'SQL_ASCII' TEMPLATE template0"))


def test_a_latin_1_database_is_refused_and_its_ledger_can_be_copied_out(postgresql, monkeypatch):
    address, better = postgresql.database("ENCODING 'LATIN1' TEMPLATE template0"), postgresql.database()
    with monkeypatch.context() as before:
        before.setattr(database, "_WHOLE_ENCODINGS", ("LATIN1",))
        assert works(address, "Zürich")
    with pytest.raises(UsageError, match=r"encoding LATIN1.*UTF8"):
        Ledger.open(address)
    with Ledger.open(address, create=False) as ledger:
        transfer.copy(ledger.database, better)
    with Ledger.open(better) as ledger:
        assert ledger.connections() == ["Zürich"]
