"""The steps from format 1 to format 2."""

import sqlalchemy as sql
from sqlalchemy import Connection

from monitor.ledger import schema


def widen_head(connection: Connection) -> None:
    for name in ("steps_taken", "last_chunk", "entry_changes"):
        connection.exec_driver_sql(f"ALTER TABLE availmon_head ADD COLUMN {name} BIGINT NOT NULL DEFAULT 0")


def add_tables(connection: Connection) -> int:
    schema.metadata.create_all(connection)
    return 0


def move_windows(connection: Connection) -> int:
    columns = "id, definition, added_by, added_at, cancelled_by, cancelled_at, cancel_reason, applies_until"
    connection.exec_driver_sql(
        f"INSERT INTO availmon_entries (kind, change, {columns}) "
        f"SELECT 'maintenance window', 1, {columns} FROM availmon_maintenance"
    )
    connection.exec_driver_sql("DROP TABLE availmon_maintenance")
    connection.execute(schema.head.update(), {"entry_changes": 1})
    return 0


def move_chunks(connection: Connection) -> int:
    connection.exec_driver_sql("INSERT INTO availmon_chunks SELECT id, shard, size, data FROM availmon_blocks")
    connection.exec_driver_sql("DROP TABLE availmon_blocks")
    connection.execute(schema.head.update().values(last_chunk=sql.column("last_block")))
    return 0
