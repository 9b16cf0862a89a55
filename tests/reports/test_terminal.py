"""A name's control characters reach no terminal, through a command's output, its errors or its log."""

import json
import logging
import re
import sys

import pytest
from rich.console import Console

from monitor.cli.main import main
from monitor.parsing.printing import guard_the_terminal
from tests.reports import world
from tests.support.monitor import write_config

NASTY = "A\x1b[2J\r\0\x9b\u202eB"
CUSTOMER = world.SETTINGS | {"connections": [{"id": "acme-1", "labels": {"customer": NASTY}}], "services": []}


@pytest.fixture(autouse=True)
def _streams_and_log_as_they_were(capsys, monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, getattr(sys, name))
    monkeypatch.setattr(logging.root, "level", logging.root.level)


@pytest.mark.parametrize(
    ("settings", "words", "status"),
    [
        (CUSTOMER, ["report", "--month", "2026-11", "--split-by", "customer", "--issue"], 0),
        (CUSTOMER, ["explain", "acme-1", "--at", "2026-11-02T10:00"], 0),
        ({NASTY: 1}, ["check"], 2),
        ({"slas": {NASTY: {}}}, ["check"], 2),
        ({"inventory": NASTY.replace("\0", "")}, ["check"], 2),
        ({"kafka": {"bootstrap_servers": ["localhost:9092"], "topics": ["t"]}, "store": "A\x1b.db"}, ["check"], 0),
        ({}, ["network", "links.json"], 0),
        ({}, ["report", NASTY], 2),
    ],
)
def test_every_command_spells_them_out(folder, capsys, monkeypatch, settings, words, status):
    write_config(folder, settings)
    links = {"links": [{"from": "A\x9b2J", "to": "C", "availability": 0.99}]}
    (folder / "links.json").write_text(json.dumps(links))
    monkeypatch.setattr(sys, "argv", ["availmon", *words])
    with monkeypatch.context() as context, pytest.raises(SystemExit) as ended:
        context.setattr(logging.root, "handlers", [])
        main()
    printed = "".join(capsys.readouterr())
    assert ended.value.code == status, printed
    assert re.search(r"A\\x[19]b", printed)
    assert re.findall("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]", printed) == []


def test_json_stays_json_and_progress_bars_keep_their_colours(capsys):
    guard_the_terminal()
    print(json.dumps(NASTY, ensure_ascii=False))
    Console(stderr=True, force_terminal=True, color_system="standard").print("bar", style="bold")
    out, err = capsys.readouterr()
    assert (json.loads(out), out.isascii(), err) == (NASTY, True, "\x1b[1mbar\x1b[0m\n")
