"""The report, as the JSON that every format is made from."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator

from monitor.accounting.periods import YEAR_SECONDS
from monitor.config.model import Config
from monitor.config.sla import Sla
from monitor.figures.history import all_connections, history
from monitor.ledger.store import Ledger
from monitor.parsing.zones import utc_text
from monitor.reports.model import ConnectionRow, Network, Row, SlaEntry, name_of
from monitor.reports.model import Report as Report
from monitor.reports.model import rows_of as rows_of
from monitor.reports.period import Period
from monitor.reports.privacy import Directory, Screen
from monitor.reports.rows import Rows
from monitor.reports.selection import Selection, unknown
from monitor.spans.sets import ints

# Takes how much of the work is done, and how much there is.
OnProgress = Callable[[int, int], None]

WORST_CONNECTIONS = 10
# Room for time zones and clock changes.
_MARGIN = 3 * 86_400


def unwatched(done: int, total: int) -> None:
    """For work whose progress nobody follows."""


def build_report(
    ledger: Ledger,
    config: Config,
    period: Period,
    selection: Selection | None = None,
    present: int | None = None,
    progress: OnProgress = unwatched,
) -> Report:
    return Measurement(ledger, config, period, selection or Selection(), present, progress).whole()


class Measurement:
    """One reading of the ledger, from which one report or many are made."""

    def __init__(
        self,
        ledger: Ledger,
        config: Config,
        period: Period,
        selection: Selection,
        present: int | None = None,
        progress: OnProgress = unwatched,
    ) -> None:
        self._config, self._period, self._selection = config, period, selection
        self.rows: list[Row] = []
        with ledger.snapshot() as snapshot:
            self._present = present = int(time.time()) if present is None else present
            self._rejected, self._retained_from = snapshot.rejected(), snapshot.retained_from
            known = all_connections(snapshot, config)
            connections, services = map(set, selection.choose(config, known))
            low = max(min(period.start, min(period.end, present) - YEAR_SECONDS) - _MARGIN, 0)
            for group in history(snapshot, config, present, low, period.end + _MARGIN, connections, services):
                chosen = [lane for name, lane in group.subjects.connection_lanes.items() if name in connections]
                chosen += [lane for name, lane in group.subjects.service_lanes.items() if name in services]
                self.rows += Rows(group, period).of(ints(chosen))
                progress(len(self.rows), len(connections) + len(services))
        self.rows.sort(key=name_of)
        self._directory = Directory(config, known)

    def whole(self) -> Report:
        return self._report(self._selection, self.rows)

    def split(self, label: str) -> Iterator[tuple[str, Report]]:
        """For each value of the label, the report that filtering by it would give."""
        groups: dict[str, list[Row]] = defaultdict(list)
        for row in self.rows:
            if value := row["labels"].get(label):
                groups[value].append(row)
        if not groups:
            raise unknown("label", label, {key for row in self.rows for key in row["labels"]})
        for value in sorted(groups):
            yield value, self._report(self._selection.narrowed(label, value), groups[value])

    def _report(self, selection: Selection, rows: list[Row]) -> Report:
        config, period = self._config, self._period
        if selection.is_filtered:
            rows = list(map(Screen(self._directory, selection, list(map(name_of, rows))).row, rows))
        connections = [row for row in rows if "connection" in row]
        return {
            "from": utc_text(period.start),
            "to": utc_text(period.end),
            "month": f"{period.month:%Y-%m}" if period.month else None,
            "timezone": config.timezone,
            "selection": selection.as_json(),
            "prepared_at": utc_text(self._present),
            "provisional": any(row["provisional"] for row in rows) if rows else period.end > self._present,
            "rejected": None if selection.is_filtered else self._rejected,
            "retained_from": utc_text(self._retained_from) if self._retained_from else None,
            "provider": None,
            "issue": None,
            "previous_issue": None,
            "changes": [],
            "network": _network(connections),
            "worst_connections": _worst(connections),
            "slas": {name: _sla(config.slas[name]) for name in sorted({row["sla"] for row in rows if row["sla"]})},
            "connections": connections,
            "services": [row for row in rows if "service" in row],
        }


def _network(connections: list[ConnectionRow]) -> Network:
    """X.147 Annex E."""
    available = sum(row["available_seconds"] for row in connections)
    measured = available + sum(row["unavailable_seconds"] for row in connections)
    return {"ar": available / measured if measured else None}


def _worst(connections: list[ConnectionRow]) -> list[str]:
    ranked = sorted((row for row in connections if row["unavailable_seconds"]), key=lambda row: row["ar"] or 0)
    return [row["connection"] for row in ranked[:WORST_CONNECTIONS]]


def _sla(sla: Sla) -> SlaEntry:
    tiers = sorted(sla.credits, key=lambda tier: -tier.below)
    return {
        "service_hours": list(sla.service_hours),
        "holidays": sorted(day.isoformat() for day in sla.holidays),
        "credits": [{"below": float(tier.below), "percent": float(tier.percent)} for tier in tiers],
    }
