"""A configuration that people edit, beside a ledger that has known it since October. It is now mid-December."""

import copy

from monitor.decisions import edits
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.model import parts_of
from monitor.reports.period import period_of
from monitor.reports.selection import Selection
from tests.decisions.desk import Desk
from tests.support.figures import at, by_name, status

HOUR, DAY = 3_600, 86_400
BEGAN, CUT, NOW = at("2025-10-01"), at("2025-11-10T10:00"), at("2025-12-16T12:00")
GOLD = {"availability": "99.9%", "currency": "EUR", "credits": [{"below": "99.9%", "percent": 12.5}]}
SETTINGS = {
    "slas": {"gold": GOLD, "basic": {"availability": "95%"}},
    "connections": [
        {"id": "a", "sla": "gold", "charge": 800, "labels": {"customer": "Acme", "site": "Bonn"}},
        {"id": "b", "sla": "basic", "labels": {"customer": "Birch"}},
        {"id": "c"},
    ],
    "services": [{"id": "ring", "all_of": ["a", "b"], "sla": "gold", "charge": 80, "labels": {"customer": "Acme"}}],
}


def down(name, start, seconds=2 * HOUR):
    return [status(name, start, "inactive"), status(name, start + seconds, "active")]


class Office(Desk):
    def __init__(self, folder, clock):
        self.clock, self.settings = clock, copy.deepcopy(SETTINGS)
        super().__init__(folder, self.settings, [*(status(name, BEGAN, "active") for name in "abc"), *down("a", CUT)])

    def begin(self, **settings):
        """The ledger first meets the configuration, with these keys, in October."""
        self.settings |= copy.deepcopy(settings)
        self.save(BEGAN)
        self.clock.now = NOW
        return self

    def __getitem__(self, name):
        """Its row, to be edited."""
        return next(row for row in (*self.settings["connections"], *self.settings["services"]) if row["id"] == name)

    def __setitem__(self, name, row):
        self[name].update(row)

    def remove(self, *names):
        for key in ("connections", "services"):
            self.settings[key] = [row for row in self.settings[key] if row["id"] not in names]

    def write(self):
        self.configure(self.settings)

    def save(self, when=None):
        """Writes the file, and has the ledger meet it, as `ingest` and `run` do."""
        self.clock.now = when or self.clock.now
        self.write()
        with self.ledger() as ledger:
            edits.adopt(ledger, self.config)

    def report(self, month="2025-11", customer=None):
        selection = Selection(labels=(("customer", customer),)) if customer else None
        with Ledger.open(self.config.store) as ledger:
            found = by_name(build_report(ledger, self.config, period_of(month, None, None, "UTC", NOW), selection))
        return found["connections"] | found["services"]

    def credit(self, name, month="2025-11"):
        return (self.report(month)[name]["terms"] or {}).get("credit_amount")

    def owners(self, name, month="2025-12"):
        """Each part's first day, customer and SLA."""
        row = self.report(month)[name]
        return [
            (int(part.get("from", "0000-00-01")[8:10]), part["labels"].get("customer"), part["sla"])
            for part in parts_of(row)
        ]
