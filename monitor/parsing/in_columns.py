"""Messages in columns: a record whose `connection` is a list stands for one record for each item.

Every other field is one value for all, or a list of the same length, in which null is an absent field.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from monitor.parsing.limits import MAX_MESSAGE_ROWS, MAX_SHARED_BYTES, size_text

# A longer value is written for each row, so that no message passes the limit on what its rows share.
_LONGEST_SHARED = 100


def columns_of(message: Mapping[str, Any], size: int) -> dict[str, list[Any]]:
    """A value for all becomes a list of one. Raises ValueError where the message as a whole is wrong."""
    if size > MAX_MESSAGE_ROWS:
        raise ValueError(f"connection: the list is longer than the limit of {MAX_MESSAGE_ROWS:,}")
    shared = 0
    for name, value in message.items():
        if isinstance(value, list) and len(value) != size:
            raise ValueError(f"{name[:60]}: the list's length is {len(value):,}, and that of `connection` is {size:,}")
        shared += len(name) + (0 if isinstance(value, list) else len(str(value)))
    # Each rejected row is kept with a copy of them.
    if shared > MAX_SHARED_BYTES:
        raise ValueError(f"the names and values that all rows share pass the limit of {size_text(MAX_SHARED_BYTES)}")
    return {name: value if isinstance(value, list) else [value] for name, value in message.items()}


def row_of(message: Mapping[str, Any], row: int) -> dict[str, Any]:
    values = ((name, value[row] if isinstance(value, list) else value) for name, value in message.items())
    record = {name: value for name, value in values if value is not None}
    # A list within the list of connections must not pass for a message when it is replayed.
    return {name: [value] for name, value in record.items()} if isinstance(record.get("connection"), list) else record


def in_columns(records: Iterable[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """A message for each type, with its records in their order."""
    by_type = defaultdict(list)
    for record in records:
        by_type[record.get("type")].append(record)
    for alike in by_type.values():
        names = dict.fromkeys(name for record in alike for name in record)
        message = {name: _shared_or_listed([record.get(name) for record in alike]) for name in names}
        yield message | {"connection": [record.get("connection") for record in alike]}


def _shared_or_listed(values: list[Any]) -> Any:
    first = values[0]
    is_shared = values.count(first) == len(values) and len(set(map(type, values))) == 1
    return first if is_shared and not isinstance(first, list) and len(str(first)) <= _LONGEST_SHARED else values
