"""The published JSON Schema of the records. It describes the plain spelling; the readers take more."""

from typing import Any

import msgspec

from monitor.config.schema import DIALECT
from monitor.parsing.limits import MAX_NAME_LENGTH
from monitor.records.types import NEEDS_ONE_OF, TYPES

_NAME = {"type": "string", "minLength": 1, "maxLength": MAX_NAME_LENGTH}


def record_schema() -> dict[str, Any]:
    _, declared = msgspec.json.schema_components(TYPES.values())
    parts = {}
    for tag, kind in TYPES.items():
        own = parts[f"{kind.__name__}Record"] = declared[kind.__name__]
        # Other fields are allowed, and ignored.
        del own["additionalProperties"]
        own["properties"] |= dict.fromkeys(sorted(own["properties"].keys() & {"connection", "name"}), _NAME)
        if tag in NEEDS_ONE_OF:
            own["anyOf"] = [{"required": [name]} for name in NEEDS_ONE_OF[tag]]
        parts[f"{kind.__name__}Columns"] = _in_columns(own)
    choices = [{"$ref": f"#/$defs/{name}"} for name in parts]
    return {"$schema": DIALECT, "title": "availmon record", "oneOf": choices, "$defs": parts}


def _in_columns(record: dict[str, Any]) -> dict[str, Any]:
    def one_or_each(name: str, value: dict[str, Any]) -> dict[str, Any]:
        item = value if name in record["required"] else {"anyOf": [value, {"type": "null"}]}
        each = {"type": "array", "items": item}
        return each if name == "connection" else value if name == "type" else {"anyOf": [value, each]}

    return record | {
        "title": f"{record['title']} in columns",
        "description": "One record for each connection. Every other field is one value for all, or a list as long.",
        "properties": {name: one_or_each(name, value) for name, value in record["properties"].items()},
    }
