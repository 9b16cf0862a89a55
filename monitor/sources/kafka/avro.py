"""From Avro's binary encoding to JSON."""

import json
from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any

import fastavro

from monitor.sources.kafka.values import to_json

_DEEPEST = 100


def avro_decoder(schema: str, references: Sequence[str]) -> Callable[[bytes], bytes]:
    """It and its result raise ValueError."""
    named: dict[str, Any] = {}
    try:
        for text in references:
            fastavro.parse_schema(json.loads(text), named)
        # Only a record carries the schemas that it refers to, and a record of one field is encoded as that field.
        holder = {"type": "record", "name": "_Holder", "fields": [{"name": "value", "type": json.loads(schema)}]}
        parsed = fastavro.parse_schema(holder, named)
    except Exception as error:  # The library raises whatever a wrong schema happens to cause.
        raise ValueError(f"it is not an Avro schema ({error})") from None
    _Check(named).takes_room(parsed, 0)
    if json.loads(schema) in ("bytes", {"type": "bytes"}):
        # Confluent's serializers write these bare, without Avro's length.
        return bytes

    def decode(body: bytes) -> bytes:
        stream = BytesIO(body)
        try:
            held: Any = fastavro.schemaless_reader(stream, parsed)
        except Exception as error:  # Likewise for wrong bytes.
            cause = str(error) or "it ends too soon"
            raise ValueError(f"the message does not fit its Avro schema ({cause})") from None
        if stream.tell() < len(body):
            raise ValueError("the message does not fit its Avro schema (it goes on after the last field)")
        return to_json(held["value"])

    return decode


class _Check:
    """Refuses a schema under which a small message could take any amount of stack, memory or time."""

    def __init__(self, named: dict[str, Any]) -> None:
        self._named = named
        self._checked: dict[str, bool] = {}

    def takes_room(self, schema: Any, depth: int) -> bool:
        """Whether each value takes at least a byte."""
        if depth > _DEEPEST:
            raise ValueError("it contains itself, or is nested too deeply")
        if isinstance(schema, str):
            if schema in self._named and schema not in self._checked:
                self._checked[schema] = self.takes_room(self._named[schema], depth + 1)
            return self._checked.get(schema, schema != "null")
        if isinstance(schema, list):
            for branch in schema:
                self.takes_room(branch, depth + 1)
            return True
        kind = schema["type"]
        if kind in ("record", "error"):
            fields = [self.takes_room(field["type"], depth + 1) for field in schema["fields"]]
            return any(fields)
        if kind == "array" and not self.takes_room(schema["items"], depth + 1):
            raise ValueError("it has an array of empty values")
        if kind == "map":
            self.takes_room(schema["values"], depth + 1)
        return schema["size"] > 0 if kind == "fixed" else kind != "null"
