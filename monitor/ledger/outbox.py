"""Messages that wait to be sent. One is deleted only when its receiver has taken it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import Connection

from monitor.ledger.database import storable
from monitor.ledger.schema import outbox


class Waiting(NamedTuple):
    id: str
    position: int
    receiver: str
    # Messages on one topic are sent in order.
    topic: str
    made_at: int
    # Nobody tries it before then. A process that is sending it keeps this time ahead.
    due_at: int
    tries: int
    problem: str | None


def waiting(connection: Connection) -> list[Waiting]:
    """The oldest first."""
    rows = sorted(outbox.group(connection), key=lambda row: row.position)
    return [Waiting(*(getattr(row, field) for field in Waiting._fields)) for row in rows]


def add(connection: Connection, receiver: str, messages: Iterable[tuple[str, str, bytes]], present: int) -> None:
    """Each message is an id, a topic and a body."""
    last = outbox.where(connection, order_by=[outbox.c.position.desc()], limit=1)
    rows = [
        Waiting(name, position, receiver, storable(topic), present, present, 0, None)._asdict() | {"body": body}
        for position, (name, topic, body) in enumerate(messages, last[0].position + 1 if last else 1)
    ]
    outbox.add(connection, rows)


def change(connection: Connection, message: Waiting, **changes: Any) -> bytes | None:
    """Returns its body, or None if another process has taken or sent it since."""
    row = outbox.get(connection, id=message.id, content=True)
    if row is None or row.tries != message.tries or row.due_at != message.due_at:
        return None
    outbox.put(connection, [row._asdict() | changes])
    return bytes(row.body)


def remove(connection: Connection, names: Iterable[str]) -> None:
    outbox.remove(connection, [{"id": name} for name in names])
