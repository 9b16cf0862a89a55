"""No schema lets a small message take much memory."""

import json
import tracemalloc
from io import BytesIO
from random import Random

import fastavro
import pytest

from monitor.sources.kafka import avro
from monitor.sources.kafka.avro import avro_decoder
from tests.sources.kafka.support import ERRORS


def record(name, *kinds, prefix="f"):
    fields = [{"name": f"{prefix}{number}", "type": kind} for number, kind in enumerate(kinds)]
    return {"type": "record", "name": name, "fields": fields}


def array(items):
    return {"type": "array", "items": items}


def doubling(levels, leaf="null"):
    """Each record holds the one before it twice."""
    schema = record("R0", leaf)
    for level in range(1, levels):
        schema = record(f"R{level}", schema, f"R{level - 1}")
    return schema


def chain(length):
    """Shallow as it is written, and deep as it is read."""
    links = (record(f"L{number}", ["null", f"L{number - 1}"]) for number in range(1, length))
    return ["null", record("L0", "int"), *links]


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        (doubling(30), "could take over 2,000 bytes of memory"),
        (record("Top", "string", ["null", doubling(30)]), "could take over"),
        ({"type": "map", "values": doubling(30)}, "could take over"),
        (array(record("Wide", "int", *["null"] * 500)), "could take over"),
        (array(record("Long", "int", prefix="x" * 5_000)), "could take over"),
        (array({"type": "enum", "name": "E", "symbols": ["x" * 5_000]}), "could take over"),
        (chain(500), "nested more than 100 deep"),
    ],
)
def test_a_schema_that_multiplies_a_message_is_refused(schema, cause):
    with pytest.raises(ValueError, match=cause):
        avro_decoder(json.dumps(schema), [])


@pytest.mark.parametrize("schema", [doubling(30, "int"), record("Wide", *[["null", "long"]] * 2_000), chain(20)])
def test_a_large_schema_whose_values_take_room_is_used(schema):
    with pytest.raises(ValueError, match="does not fit"):
        avro_decoder(json.dumps(schema), [])(b"\2\2\2")


def test_the_limit_on_a_message_follows_from_its_schema():
    one = b"\0\2c\2\0\0"
    decode = avro_decoder(json.dumps(array(ERRORS)), [])
    assert len(json.loads(decode((b"\2" + one) * 1_000 + b"\0"))) == 1_000
    with pytest.raises(ValueError, match=r"a message of over 2,[5-9]\d\d,\d{3} bytes could take over 256 MiB"):
        decode(bytes(5_000_000))


def any_schema(random, depth, names):
    """With its shortest value that leaves nothing out."""
    kind = random.choice(["null", "int", "enum"] + ["record", "record", "array", "union"] * (depth < 5))
    name = f"N{next(names)}"
    if kind == "record":
        parts = [any_schema(random, depth + 1, names) for _ in range(random.randrange(4))]
        return record(name, *(each for each, _ in parts)), {f"f{at}": value for at, (_, value) in enumerate(parts)}
    if kind in ("array", "union"):
        inner, value = any_schema(random, depth + 1, names)
        return (array(inner), [value] * 3) if kind == "array" else (["string", record(name, inner)], {"f0": value})
    if kind == "enum":
        return {"type": "enum", "name": name, "symbols": ["x" * 300]}, "x" * 300
    return kind, None if kind == "null" else 1


def test_no_message_that_is_taken_needs_much_more_than_the_limit(monkeypatch):
    monkeypatch.setattr(avro, "MAX_DECODED_BYTES", 200_000)
    peaks = []
    for seed in range(60):
        schema, value = any_schema(Random(seed), 0, iter(range(10_000)))
        one = BytesIO()
        fastavro.schemaless_writer(one, fastavro.parse_schema(array(schema)), [value] * 50)
        for repeats in (1, 4, 16, 64):
            try:
                decode = avro_decoder(json.dumps(array(schema)), [])
                tracemalloc.start()
                decode(one.getvalue()[:-1] * repeats + b"\0")
                peaks.append(tracemalloc.get_traced_memory()[1])
            except ValueError:
                break
            finally:
                tracemalloc.stop()
    assert 100_000 < max(peaks) < 1.5 * 200_000
