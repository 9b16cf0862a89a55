"""What a ledger holds."""

from collections import Counter
from typing import Any

import sqlalchemy as sql

from monitor.ledger import maintenance, schema
from monitor.ledger.checked import CheckedTable
from monitor.ledger.store import Ledger
from monitor.ledger.watermarks import by_source
from monitor.parsing.zones import utc_text


def summary(ledger: Ledger) -> dict[str, Any]:
    with ledger.database.reading() as connection:
        head = ledger.database.head(connection)
        ledger.numbering.refresh(connection)

        def size(table: CheckedTable) -> int:
            return int(connection.scalar(sql.select(sql.func.sum(sql.func.length(table.c.data)))) or 0)

        entries = dict(Counter(row.kind for row in schema.entries.group(connection)))
        watermarks = sorted(by_source(connection).items())
        return {
            "store": ledger.database.name,
            "format_version": head.format_version,
            "connections": len(ledger.numbering.catalog.connections),
            "streams": len(ledger.numbering.catalog),
            "folded_bytes": sum(map(size, (schema.chunks, schema.partitions, schema.error_days))),
            "recent_bytes": size(schema.segments),
            "rejects": head.rejects,
            "maintenance_windows": entries.get(maintenance.KIND, 0),
            "entries": entries,
            "issued_reports": len(schema.issued.group(connection)),
            "retained_from": utc_text(head.retained_from) if head.retained_from else None,
            "caught_up": {name: utc_text(moment) if moment else None for name, moment in watermarks},
        }
