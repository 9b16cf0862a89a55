"""Flips one bit of a ledger at a time, and sees what its readers make of it."""

import json
import sqlite3
from collections import Counter
from contextlib import closing

from monitor.config.load import load_config
from monitor.errors import AvailmonError
from monitor.ledger import schema
from monitor.ledger.issued import Issued
from monitor.ledger.store import Ledger
from monitor.ledger.summary import summary
from monitor.ledger.verifying import verify
from monitor.reports.build import build_report
from monitor.reports.period import period_of
from tests.release import questions
from tests.release.ledgers import FORMAT_2, restore
from tests.support.figures import at, errors, store

CONFIG = load_config(FORMAT_2 / "availmon.yaml")
PRESENT = at("2025-12-05")
PAGE = 4_096
ERROR = object()


def _report(ledger):
    month = period_of(questions.MONTH, None, None, CONFIG.timezone, PRESENT)
    return json.dumps(build_report(ledger, CONFIG, month, present=PRESENT) | {"prepared_at": None})


def _report_after_writing(ledger):
    """Writes must not make the damage look sound."""
    store(ledger, CONFIG, [errors("radio", at("2025-11-03T12:00"), 30, defect=True), errors("new", PRESENT), {}])
    ledger.fold()
    ledger.entries.add("maintenance window", {"start": "2025-12-20T00:00", "duration": 60, "reason": "Work"}, "noc")
    return _report(ledger)


def _issued(ledger):
    issued = Issued(ledger.database)
    return [(each, issued.report(each)) for each in issued.revisions()]


QUESTIONS = {
    "verify": lambda ledger: verify(ledger.database),
    "issued": _issued,
    "rejects": lambda ledger: list(ledger.rejects.each()),
    "memory": lambda ledger: (ledger.memory.under("terms/"), ledger.memory.get("terms/last")),
    "entries": lambda ledger: summary(ledger)["entries"],
    "report": _report,
    "report after writing": _report_after_writing,
}


class Trial:
    """On a ledger that has something in every table that moves a figure."""

    def __init__(self, folder):
        self.path = folder / "ledger.db"
        restore(FORMAT_2, str(self.path))
        Ledger.open(str(self.path)).close()
        with closing(sqlite3.connect(self.path)) as database:
            database.execute("VACUUM")
            self.root_pages = dict(database.execute("SELECT name, rootpage FROM sqlite_master"))
        self.sound = self.path.read_bytes()
        self.right = self._answers(self.sound)
        assert ERROR not in self.right.values()
        self.outcomes = Counter()

    def bytes_in_use(self):
        """Most of a small ledger is zeros that nothing reads."""
        return [place for place in range(len(self.sound)) if any(self.sound[max(place - 2, 0) : place + 3])]

    def bytes_of_structure(self):
        """The file's header, and the head of each page with the places of its first rows."""
        return [place for place in self.bytes_in_use() if place < 120 or place % PAGE < 14]

    def start_of(self, name):
        """The first page of a table or an index."""
        return (self.root_pages[name] - 1) * PAGE

    def flip(self, place, bit):
        """Each answer must be the right one, or a clear error. Gives the questions that got an error."""
        damaged = bytearray(self.sound)
        damaged[place] ^= 1 << bit
        try:
            answers = self._answers(damaged)
        except Exception as error:
            error.add_note(f"with bit {bit} of byte {place} flipped")
            raise
        refused = {name for name, answer in answers.items() if answer is ERROR}
        wrong = [name for name in answers.keys() - refused if answers[name] != self.right[name]]
        assert not wrong, f"bit {bit} of byte {place} changes {wrong}"
        # A flip may also strike what only a write uses, such as the place of the free room in a page.
        assert "verify" in refused or refused <= {"report after writing"}, f"verify misses bit {bit} of byte {place}"
        self.outcomes["refused" if refused else "harmless"] += 1
        return refused

    def _answers(self, content):
        for path in self.path.parent.glob("ledger.db*"):
            path.unlink()
        self.path.write_bytes(content)
        try:
            ledger = Ledger.open(str(self.path), create=False)
        except AvailmonError:
            return dict.fromkeys(QUESTIONS, ERROR)
        with ledger:
            return {name: _answer(question, ledger) for name, question in QUESTIONS.items()}


def _answer(question, ledger):
    try:
        return question(ledger)
    except AvailmonError:
        return ERROR


def tables_and_indexes(trial):
    """Those that have rows."""
    names = [name for name in trial.root_pages if name != schema.head.name]
    return [name for name in names if any(trial.sound[trial.start_of(name) + 3 : trial.start_of(name) + 5])]
