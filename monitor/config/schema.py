"""The published JSON Schema of the configuration. It describes the plain spelling; the reader takes more."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from monitor.config.maintenance import MaintenanceFile
from monitor.config.model import Config
from monitor.criteria.g826 import PATH_TYPES

DIALECT = "https://json-schema.org/draft/2020-12/schema"


class _Generator(GenerateJsonSchema):
    """In YAML, `id: 102` is a number to an editor; and a list of one may be written as that one."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: Any) -> dict[str, Any]:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        listed = super().tuple_schema(schema)
        return listed if "$ref" in listed["items"] else {"anyOf": [listed, listed["items"]]}


def configuration_schema() -> dict[str, Any]:
    schema = Config.model_json_schema(schema_generator=_Generator)
    keys, parts = schema["properties"], schema["$defs"]
    # `load_config` has read the spreadsheets before the model sees these two.
    parts["MaintenanceFile"] = MaintenanceFile.model_json_schema(schema_generator=_Generator)
    for key, items in (("inventory", ["TableFile"]), ("maintenance", ["Window", "MaintenanceFile"])):
        forms = [{"type": "string"}, *({"$ref": f"#/$defs/{name}"} for name in items)]
        keys[key] = {"anyOf": [forms[0], forms[-1], {"type": "array", "items": {"anyOf": forms}}]}
    for name in ("Connection", "ConnectionSettings"):
        parts[name]["properties"]["path"]["examples"] = list(PATH_TYPES)
    return {"$schema": DIALECT} | schema | {"title": "availmon configuration"}
