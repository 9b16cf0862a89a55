"""From Avro's binary encoding to JSON."""

import json
from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any, NamedTuple

import fastavro

from monitor.parsing import limits
from monitor.sources.kafka.values import to_json

MAX_DEPTH = 100
# Bytes of memory for each byte of a message. Usual schemas have about 100.
MAX_GROWTH = 2_000
MAX_DECODED_BYTES = 256 * limits.MIB
_VALUE_BYTES, _CONTAINER_BYTES = 16, 350


def avro_decoder(schema: str, references: Sequence[str]) -> Callable[[bytes], bytes]:
    """It and its result raise ValueError."""
    named: dict[str, Any] = {}
    try:
        for text in references:
            fastavro.parse_schema(json.loads(text), named)
        # Only a record carries the schemas that it refers to, and a record of one field is encoded as that field.
        holder = {"type": "record", "name": "_Holder", "fields": [{"name": "value", "type": json.loads(schema)}]}
        parsed: Any = fastavro.parse_schema(holder, named)
    except Exception as error:  # The library raises whatever a wrong schema happens to cause.
        raise ValueError(f"it is not an Avro schema ({error})") from None
    largest = MAX_DECODED_BYTES // _Growth(named, parsed["fields"][0]["type"]).most
    if json.loads(schema) in ("bytes", {"type": "bytes"}):
        # Confluent's serializers write these bare, without Avro's length.
        return bytes

    def decode(body: bytes) -> bytes:
        if len(body) > largest:
            limit = limits.size_text(MAX_DECODED_BYTES)
            raise ValueError(f"with its Avro schema, a message of over {largest:,} bytes could take over {limit}")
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


class _Cost(NamedTuple):
    """Of one value, apart from what its unions, arrays and maps hold."""

    least_bytes: int
    # About what it takes in memory, beyond the message's own text.
    memory: int
    depth: int = 1


class _Growth:
    """Works out how much memory a byte of a message can turn into. Raises ValueError where there is no bound."""

    def __init__(self, named: dict[str, Any], schema: Any) -> None:
        self._named = named
        self._costs: dict[str, _Cost] = {}
        self.most = 1
        # The outermost value occurs once, so its own size counts for little.
        self._held(schema, 0, own_bytes=16)

    def _held(self, schema: Any, depth: int, own_bytes: int = 1) -> int:
        """A value that occurs as often as the message says, with `own_bytes` for each. Returns its depth."""
        cost = self._cost(schema, depth + 1)
        if not cost.least_bytes + own_bytes:
            raise ValueError("it has an array of empty values")
        self.most = max(self.most, cost.memory // (cost.least_bytes + own_bytes))
        if self.most > MAX_GROWTH:
            raise ValueError(f"a byte of a message could take over {MAX_GROWTH:,} bytes of memory")
        return cost.depth

    def _cost(self, schema: Any, depth: int) -> _Cost:
        if isinstance(schema, str) and schema in self._named and schema not in self._costs and depth <= MAX_DEPTH:
            self._costs[schema] = self._cost(self._named[schema], depth)
        known = self._costs.get(schema) if isinstance(schema, str) else None
        if depth + (known.depth if known else 1) > MAX_DEPTH:
            raise ValueError(f"it contains itself, or is nested more than {MAX_DEPTH} deep")
        if isinstance(schema, str):
            return known or _Cost(schema != "null", _VALUE_BYTES)
        if isinstance(schema, list):
            return _Cost(1, _VALUE_BYTES, 1 + max((self._held(branch, depth) for branch in schema), default=0))
        kind = schema["type"]
        if kind in ("record", "error"):
            fields = [self._cost(field["type"], depth + 1) for field in schema["fields"]]
            names = sum(len(field["name"]) for field in schema["fields"])
            memory = _CONTAINER_BYTES + names + sum(each.memory for each in fields)
            deepest = max((each.depth for each in fields), default=0)
            return _Cost(sum(each.least_bytes for each in fields), memory, 1 + deepest)
        if kind == "array":
            return _Cost(1, _CONTAINER_BYTES, 1 + self._held(schema["items"], depth, own_bytes=0))
        if kind == "map":
            return _Cost(1, _CONTAINER_BYTES, 1 + self._held(schema["values"], depth))
        if kind == "enum":
            return _Cost(1, _VALUE_BYTES + max(map(len, schema["symbols"]), default=0))
        return _Cost(max(schema["size"], 0), _VALUE_BYTES) if kind == "fixed" else self._cost(kind, depth)
