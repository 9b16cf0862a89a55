"""The report, as the JSON that every format is made from."""

import time
from typing import Any

from monitor.accounting.periods import YEAR_SECONDS
from monitor.config.model import Config
from monitor.config.zones import utc_text
from monitor.criteria.spans import ints
from monitor.ledger.store import Ledger
from monitor.ledger.survey import all_connections, survey
from monitor.reports.period import Period
from monitor.reports.rows import Row, Rows
from monitor.reports.selection import Selection

Report = dict[str, Any]

# Room for time zones and clock changes.
_MARGIN = 3 * 86_400


def build_report(
    ledger: Ledger, config: Config, period: Period, selection: Selection | None = None, present: int | None = None
) -> Report:
    with ledger.snapshot() as snapshot:
        present = int(time.time()) if present is None else present
        chosen = (selection or Selection()).choose(config, all_connections(snapshot, config))
        connections, services = map(set, chosen)
        low = max(min(period.start, min(period.end, present) - YEAR_SECONDS) - _MARGIN, 0)
        rows: list[Row] = []
        for part in survey(snapshot, config, present, low, period.end + _MARGIN, connections, services):
            lanes = [lane for name, lane in part.roster.connection_lanes.items() if name in connections]
            lanes += [lane for name, lane in part.roster.service_lanes.items() if name in services]
            rows += Rows(part, period).each(ints(lanes))
        rejected, retained_from = snapshot.rejected(), snapshot.retained_from

    by_kind = {
        kind: sorted((row for row in rows if kind in row), key=lambda row: row[kind])
        for kind in ("connection", "service")
    }
    return {
        "from": utc_text(period.start),
        "to": utc_text(period.end),
        "timezone": config.timezone,
        "provisional": period.end > present or any(row["provisional"] for row in rows),
        "rejected": rejected,
        "retained_from": utc_text(retained_from) if retained_from else None,
        "network": network_of(by_kind["connection"]),
        "connections": by_kind["connection"],
        "services": by_kind["service"],
    }


def network_of(connections: list[Row]) -> Row:
    """X.147 Annex E."""
    available = sum(row["available_seconds"] for row in connections)
    measured = available + sum(row["unavailable_seconds"] for row in connections)
    return {"ar": available / measured if measured else None}
