"""Kafka Connect's JSON converter writes each value as {"schema": ..., "payload": ...}."""

import base64
import re
from decimal import Decimal
from typing import Any

import msgspec

from monitor.sources.kafka.values import to_json

ENVELOPE_START = re.compile(rb'\s{0,99}\{\s{0,99}"(?:schema|payload)"')

_DECIMAL = "org.apache.kafka.connect.data.Decimal"
_MOST_DIGITS = 100


class _Envelope(msgspec.Struct, forbid_unknown_fields=True):
    schema: dict[str, Any] | None
    payload: Any


_DECODER = msgspec.json.Decoder(_Envelope)


def payload_of(message: bytes) -> bytes:
    """A message that is no envelope is returned as it is. Raises ValueError."""
    try:
        envelope = _DECODER.decode(message)
    except (ValueError, RecursionError):
        return message
    try:
        return to_json(_value(envelope.payload, envelope.schema or {}))
    except (ValueError, TypeError, KeyError, AttributeError, ArithmeticError, RecursionError):
        raise ValueError("the payload of this Kafka Connect envelope does not fit its schema") from None


def _value(value: Any, schema: dict[str, Any]) -> Any:
    """Times need no change: they are Unix time, in a unit that their size shows."""
    kind = schema.get("type")
    if kind == "struct" and isinstance(value, dict):
        fields = {field["field"]: field for field in schema["fields"]}
        return {name: _value(each, fields.get(name, {})) for name, each in value.items()}
    if kind == "array" and isinstance(value, list):
        return [_value(each, schema["items"]) for each in value]
    if kind == "bytes" and isinstance(value, str):
        data = base64.b64decode(value, validate=True)
        if schema.get("name") != _DECIMAL:
            return data
        scale = int(schema["parameters"]["scale"])
        if max(abs(scale), len(data)) > _MOST_DIGITS:
            raise ValueError
        return Decimal(int.from_bytes(data, signed=True)).scaleb(-scale)
    return value
