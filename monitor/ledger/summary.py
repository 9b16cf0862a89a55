"""What a ledger holds."""

from typing import Any

import sqlalchemy as sql

from monitor.ledger import maintenance, schema
from monitor.ledger.store import Ledger
from monitor.parsing.zones import utc_text


def summary(ledger: Ledger) -> dict[str, Any]:
    with ledger.database.reading() as connection:
        head = connection.execute(schema.head.select()).one()
        ledger.numbering.refresh(connection)

        def count(table: sql.Table) -> int:
            return connection.scalars(sql.select(sql.func.count()).select_from(table)).one()

        def size(table: sql.Table) -> int:
            return int(connection.scalar(sql.select(sql.func.sum(sql.func.length(table.c.data)))) or 0)

        kind = schema.entries.c.kind
        kinds = connection.execute(sql.select(kind, sql.func.count()).group_by(kind).order_by(kind))
        entries = dict(kinds.all())
        watermarks = connection.execute(schema.sources.select().order_by(schema.sources.c.name))
        return {
            "store": ledger.database.name,
            "format_version": head.format_version,
            "connections": len(ledger.numbering.catalog.connections),
            "streams": len(ledger.numbering.catalog),
            "folded_bytes": sum(map(size, (schema.chunks, schema.partitions, schema.error_days))),
            "recent_bytes": size(schema.segments),
            "rejects": count(schema.rejects),
            "maintenance_windows": entries.get(maintenance.KIND, 0),
            "entries": entries,
            "issued_reports": count(schema.issued),
            "retained_from": utc_text(head.retained_from) if head.retained_from else None,
            "caught_up": {name: utc_text(moment) if moment else None for name, moment in watermarks},
        }
