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
    choices = [{"$ref": f"#/$defs/{name}"} for name in parts]
    return {"$schema": DIALECT, "title": "availmon record", "oneOf": choices, "$defs": parts}
