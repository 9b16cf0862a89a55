"""An operator's folder with a configuration and a ledger, and the commands run in this process."""

import json

from typer.testing import CliRunner

from monitor.cli.main import build
from monitor.config.load import load_config
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from tests.support.figures import at, by_name, status, store
from tests.support.monitor import write_config

DAY = at("2025-11-10")
HOUR = 3_600


def outage(connection, hour=10, hours=1):
    times = {DAY: "active", DAY + hour * HOUR: "inactive", DAY + (hour + hours) * HOUR: "active"}
    return [status(connection, time, state) for time, state in times.items()]


class Desk:
    def __init__(self, folder, settings, records=()):
        self.folder = folder
        self.configure(settings)
        self.record(records)

    def configure(self, settings):
        self.path = write_config(self.folder, settings)
        self.config = load_config(self.path)

    def ledger(self):
        return Ledger.open(self.config.store)

    def record(self, records):
        with self.ledger() as ledger:
            store(ledger, self.config, records)

    def run(self, *words, stdin=None):
        words = [*map(str, words), "-c", str(self.path)]
        result = CliRunner().invoke(build(words), words, input=stdin, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    def json(self, *words):
        return json.loads(self.run(*words, "--format", "json"))

    def row(self, name):
        """Its figures for DAY."""
        with self.ledger() as ledger:
            report = by_name(build_report(ledger, self.config, Period(DAY, DAY + 24 * HOUR)))
        return (report["connections"] | report["services"])[name]

    def down(self, name):
        return self.row(name)["unavailable_seconds"]
