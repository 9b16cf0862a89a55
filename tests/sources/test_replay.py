"""What is rejected for want of a setting is taken once the setting is there."""

import json
import re
import time
from contextlib import suppress

import pytest

from monitor.errors import AvailmonError
from monitor.formats import reader
from monitor.intake.intake import Intake
from monitor.ledger.batch import Reject
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources import replay as replaying
from monitor.sources.loading import ingest_files
from tests.formats.support import again, configured, workbook
from tests.support.figures import at, errors, lines

TEN = at("2025-11-10T10:00+09:00")
DOWN = "%LINK-3-UPDOWN: Interface Serial0/0, changed state to down"
MAPPING = {"m": {"record": {"type": "errors", "connection": "{id}", "time": "{at}", "defect": "{fault}"}}}
MENDED = {"timezone": "Asia/Tokyo", "defects": {"names": ["Tired"]}, "mappings": MAPPING}


@pytest.fixture
def ledger():
    with Ledger.open(IN_MEMORY) as ledger:
        yield ledger


def load(ledger, folder, data, settings=None):
    (folder / "in").write_bytes(data.encode() if isinstance(data, str) else data)
    with suppress(AvailmonError):
        ingest_files([folder / "in"], configured(settings), ledger)


def keep(ledger, *raws):
    intake = Intake(configured(None))
    for number, raw in enumerate(raws):
        intake.reject(raw, f"message {number}", "the first reason")
    ledger.append(intake.take())


def replay(ledger, settings=None):
    return replaying.replay(ledger.rejects.each(), configured(settings), ledger, None)


def rows(count):
    return [["errors", "c", f"2025-11-10 10:{n // 60:02}:{n % 60:02}", "Tired"] for n in range(count)]


HEADER = ["type", "connection", "time", "defect"]
FILES = {
    "json": lambda rows: lines(dict(zip(HEADER, row, strict=True)) for row in rows),
    "array": lambda rows: json.dumps([dict(zip(HEADER, row, strict=True)) for row in rows]),
    "csv": lambda rows: "\n".join(map(",".join, [HEADER, *rows])),
    "workbook": lambda rows: workbook(A=[HEADER, *rows]),
    "mapped json": lambda rows: lines({"id": name, "at": when, "fault": word} for _, name, when, word in rows),
    "mapped csv": lambda rows: "\n".join(map(",".join, [["x", "ID", "At", "Fault"], *rows])),
}


@pytest.mark.parametrize("count", [10, 300])
@pytest.mark.parametrize("lacking", ["timezone", "defects"])
@pytest.mark.parametrize("form", FILES)
def test_no_guess_is_stored_and_nothing_is_lost(form, lacking, count, ledger, tmp_path, monkeypatch):
    monkeypatch.setattr(replaying, "_BATCH_REJECTS", 128)
    settings = MENDED | {"mappings": MAPPING if "mapped" in form else {}}
    load(ledger, tmp_path, FILES[form](rows(count)), settings | {lacking: None})
    assert (ledger.connections(), replay(ledger, settings | {lacking: None})) == ([], (0, count, 0))
    assert (replay(ledger, settings), ledger.rejects.count()) == ((count, 0, 0), 0)
    (row,) = build_report(ledger, configured(settings), Period(TEN, TEN + 600))["connections"]
    assert row["unavailable_seconds"] == count


def test_only_what_still_fails_is_kept(ledger):
    good, bad = (lines([errors("c", TEN, defect=word)]).strip() for word in ("LOS", "Tired"))
    keep(ledger, good, bad, b"nonsense", b"\n".join([good, bad, good]), b"\n".join([bad, bad]), b"")
    assert replay(ledger) == (3, 6, 0)
    assert [(each.origin, each.raw, each.reason[:7]) for each in ledger.rejects.each()] == [
        ("message 1", bad, "the fir"),
        ("message 2", b"nonsense", "the fir"),
        ("message 4", b"\n".join([bad, bad]), "the fir"),
        ("message 5", b"", "the fir"),
        ("message 3, line 2", bad, "defect:"),
    ]


@pytest.mark.parametrize("flags", [{}, {"date_order": "day-first"}, {"mappings": ["m"]}])
@pytest.mark.parametrize("settings", [{}, MENDED])
def test_one_line_is_read_as_any_message_is(settings, flags, monkeypatch):
    raws = [
        lines([errors("c", TEN)]).strip(),
        lines([errors("c", "03/04/2025 10:00")]).strip(),
        b'{"id": "c", "at": 1762077600, "fault": "LOS"}',
        b'{"other": 1}',
        b'{"cut": }',
        f"Nov 10 10:00:00 r1 {DOWN}".encode(),
        b"Nov 10 10:00:00 r1 sshd[7]: hello",
        b"errors,c,1762077600",
    ]

    def outcomes():
        found = [again(Reject(raw, "here", ""), settings | {"mappings": MAPPING}, **flags) for raw in raws]
        return [(each.records, each.counts) for each in found]

    quickly = outcomes()
    monkeypatch.setattr(reader, "_ONE_LINE", re.compile(b"(?!)"))
    assert quickly == outcomes()


def loaded(ledger):
    with ledger.snapshot() as snapshot:
        return snapshot.lists_loaded


OUTAGE = {"type": "outage", "connection": "c", "time": TEN, "seconds": 60}
TICKETS = {"mappings": {"t": {"record": OUTAGE | {"connection": "{Line}", "time": "{Opened}"}}}}


@pytest.mark.parametrize(
    ("data", "counts"),
    [
        (lines([OUTAGE]), True),
        (f"Circuit,Down,Up\nc,{TEN},{TEN + 60}", True),
        ("Circuit,Down,Up\n", True),
        (workbook(A=[["Circuit", "Down", "Up"]]), True),
        ("Line,Opened\n", True),
        (f"Line,Opened\nc,{TEN}", True),
        ("", False),
        ("Circuit,Time,UAS\n", False),
        ("Circuit,Down,Up\nc,soon,later", False),
        (lines([errors("c", TEN)]), False),
    ],
    ids=range(10),
)
def test_the_ledger_knows_when_a_list_of_outages_was_loaded(data, counts, ledger, tmp_path):
    began = int(time.time())
    load(ledger, tmp_path, data, TICKETS if data[:4] == "Line" else None)
    assert (loaded(ledger) >= began) if counts else (loaded(ledger) == 0)


def test_a_list_that_is_replayed_counts_from_when_it_came(ledger):
    keep(ledger, lines([OUTAGE]))
    old = [each._replace(received_at=TEN + 100) for each in ledger.rejects.each()]
    replaying.replay(old, configured(None), ledger, None)
    assert loaded(ledger) == TEN + 100
    replaying.replay([old[0]._replace(received_at=TEN - 1_000)], configured(None), ledger, None)
    assert loaded(ledger) == TEN + 100
