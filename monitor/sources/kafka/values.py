"""Turns a value of Avro or Kafka Connect into the message that a producer of plain JSON would have sent."""

from decimal import Decimal
from typing import Any

import msgspec

_ENCODER = msgspec.json.Encoder(decimal_format="number")


def to_json(value: Any) -> bytes:
    """Text is taken to be a message itself, such as a line of syslog."""
    if isinstance(value, str):
        return value.encode()
    if isinstance(value, bytes):
        return value
    return b"" if value is None else _ENCODER.encode(_plain(value))


def _plain(value: Any) -> Any:
    """A schema has no absent fields, and writes null for them."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items() if each is not None}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, Decimal) and value == value.to_integral_value():
        return int(value)
    return value
