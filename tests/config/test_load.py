from datetime import date, datetime
from fractions import Fraction
from pathlib import Path

import pytest

from monitor.config.load import load_config
from monitor.errors import UsageError
from monitor.parsing import limits

INVALID = sorted((Path(__file__).parent / "invalid").glob("*.yaml"))
CLEAN = """\
timezone: Europe/Berlin
slas:
  gold:
    availability: 99.99%
    holidays: [2026-12-25]
connections:
  - id: köln-1
    path: VC-4
    sla: gold
    since: 2026-01-15
    labels: {customer: "Müller AG"}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "availmon.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load


@pytest.mark.parametrize("path", INVALID, ids=lambda path: path.stem)
def test_an_invalid_file_gets_the_message_in_its_first_line(path):
    with pytest.raises(UsageError) as caught:
        load_config(path)
    assert path.read_text().splitlines()[0].removeprefix("# ") in str(caught.value)
    assert str(path.parent) in str(caught.value)


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "pasted indent": CLEAN.replace("  ", "\xa0\xa0"),
    "curly quotes": CLEAN.replace('"Müller AG"', "“Müller AG”"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308").replace("ü", "u\u0308"),
    "fenced": f"```yaml\n{CLEAN}```\n",
    "document marks": f"---\n{CLEAN}---\n",
    "dotted dates": CLEAN.replace("2026-01-15", "15.01.2026").replace("2026-12-25", "25.12.2026"),
    "decimal comma": CLEAN.replace("99.99%", "99,99 %"),
    "letter case": CLEAN.replace("VC-4", "vc4").replace("Europe/Berlin", "europe/berlin"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(load, content):
    config = load(content)
    assert config.model_dump() == load(CLEAN).model_dump()
    assert config.slas["gold"].availability == Fraction(9_999, 10_000)
    assert config.slas["gold"].holidays == (date(2026, 12, 25),)
    assert config.by_id["köln-1"].since == datetime(2026, 1, 15)


def test_an_empty_file_and_empty_sections_are_the_defaults(load):
    assert load("").model_dump() == load("connections:\nservices:\ninventory:\nmaintenance:\n").model_dump()


def test_texts_stay_as_typed(load):
    connection = load("connections: [{id: 0123, labels: {country: NO, rack: 1.10}}]").connections[0]
    assert (connection.id, connection.labels) == ("0123", {"country": "NO", "rack": "1.10"})


def test_the_environment_is_read_as_text_and_not_as_yaml(load, monkeypatch):
    monkeypatch.setenv("TOKEN", "a: [b")
    config = load("http:\n  write_token: ${TOKEN}\n  read_token: $${TOKEN}\nlisten: ${NOT_SET:-127.0.0.1:1}")
    assert config.http.write_token.get_secret_value() == "a: [b"
    assert config.http.read_token.get_secret_value() == "${TOKEN}"
    assert config.listen == "127.0.0.1:1"


def test_anchors_and_merges(load):
    config = load("connections:\n  - &first {id: a, path: E1, cir: 5}\n  - {<<: *first, id: b, cir: 6}")
    assert [(each.id, each.path, each.cir) for each in config.connections] == [("a", "E1", 5), ("b", "E1", 6)]


def test_defaults_merge_into_a_connection_key_by_key(load):
    config = load("defaults: {loopback: {interval: 5}}\nconnections: [{id: a, loopback: {enter: 3}}]")
    assert (config.by_id["a"].loopback.interval, config.by_id["a"].loopback.enter) == (5, 3)


def test_the_store_lies_beside_the_file(load, tmp_path):
    assert load("store: data/a.db").store == str(tmp_path / "data" / "a.db")


def test_a_secret_is_not_repeated_in_an_error(load):
    with pytest.raises(UsageError, match="write_token") as caught:
        load("http: {write_token: [hunter2]}")
    assert "hunter2" not in str(caught.value)


def test_deep_nesting_is_refused(load):
    with pytest.raises(UsageError, match="nested deeper than the limit of 32"):
        load("a: " + "[" * 40)
    with pytest.raises(UsageError, match="nest"):
        load("a: " + "[" * 1_000_000)


def test_aliases_that_multiply_are_refused(load):
    levels = "".join(f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 10)}]\n" for n in range(1, 12))
    with pytest.raises(UsageError, match=f"than the limit of {limits.MAX_CONFIG_NODES:,}"):
        load("l0: &l0 x\n" + levels)


def test_a_control_character_is_found_by_its_line(load):
    with pytest.raises(UsageError, match=r"availmon.yaml:2: .*characters are not allowed"):
        load("timezone: UTC\nstore: a\x07b\n")
