"""The steps from format 1 to format 2."""

import sqlalchemy as sql
from sqlalchemy import Connection

from monitor.ledger import codec, schema
from monitor.ledger.numbering import Numbering
from monitor.ledger.shards import Rewrite

_OLD_CHUNKS = sql.table("availmon_blocks", sql.column("id"), sql.column("shard"), sql.column("data"))


def widen_head(connection: Connection) -> None:
    for name in ("steps_taken", "last_chunk", "entry_changes"):
        connection.exec_driver_sql(f"ALTER TABLE availmon_head ADD COLUMN {name} BIGINT NOT NULL DEFAULT 0")


def add_tables(connection: Connection, _: Numbering) -> int:
    schema.metadata.create_all(connection)
    return 0


def move_windows(connection: Connection, _: Numbering) -> int:
    columns = "id, definition, added_by, added_at, cancelled_by, cancelled_at, cancel_reason, applies_until"
    connection.exec_driver_sql(
        f"INSERT INTO availmon_entries (kind, change, {columns}) "
        f"SELECT 'maintenance window', 1, {columns} FROM availmon_maintenance"
    )
    connection.exec_driver_sql("DROP TABLE availmon_maintenance")
    connection.execute(schema.head.update(), {"entry_changes": 1})
    return 0


def move_chunks(connection: Connection, numbering: Numbering) -> int:
    """Format 1's chunks are packed as they are now, and hold the busy streams too."""
    for old in connection.execute(_OLD_CHUNKS.select().order_by(_OLD_CHUNKS.c.id).limit(1)).all():
        numbering.refresh(connection)
        rewrite = Rewrite()
        rewrite.add(connection, numbering, old.shard, codec.decode(old.data))
        rewrite.write(connection)
        connection.execute(_OLD_CHUNKS.delete().where(_OLD_CHUNKS.c.id == old.id))
    left = connection.scalars(sql.select(sql.func.count()).select_from(_OLD_CHUNKS)).one()
    if not left:
        connection.exec_driver_sql("DROP TABLE availmon_blocks")
    return left
