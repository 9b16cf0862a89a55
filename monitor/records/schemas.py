"""The published JSON Schemas. They describe the plain spelling; the readers take more."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from monitor.config.model import Config
from monitor.criteria.g826 import PATH_TYPES
from monitor.criteria.x147 import FrameCounts
from monitor.parsing.limits import MAX_NAME_LENGTH
from monitor.records.lenient import MODELS

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_AT_LEAST_ONE_OF = {"errors": ("errored_blocks", "defect", "ses"), "frames": FrameCounts._fields[1:]}
_NAME = {"type": "string", "minLength": 1, "maxLength": MAX_NAME_LENGTH}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


class _ConfigurationGenerator(_Generator):
    """In YAML, `id: 102` is a number to an editor; and a list of one may be written as that one."""

    def str_schema(self, schema: Any) -> dict[str, Any]:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        listed = super().tuple_schema(schema)
        return listed if "$ref" in listed["items"] else {"anyOf": [listed, listed["items"]]}


def record_schema() -> dict[str, Any]:
    _, schema = models_json_schema([(model, "validation") for model in MODELS.values()], schema_generator=_Generator)
    for kind, model in MODELS.items():
        own = schema["$defs"][model.__name__]
        own["properties"] |= dict.fromkeys(sorted(own["properties"].keys() & {"connection", "name"}), _NAME)
        if kind in _AT_LEAST_ONE_OF:
            own["anyOf"] = [{"required": [name]} for name in _AT_LEAST_ONE_OF[kind]]
    choices = [{"$ref": f"#/$defs/{model.__name__}"} for model in MODELS.values()]
    return {"$schema": _DIALECT, "title": "availmon record", "oneOf": choices} | schema


def configuration_schema() -> dict[str, Any]:
    schema = Config.model_json_schema(schema_generator=_ConfigurationGenerator)
    keys, parts = schema["properties"], schema["$defs"]
    # `load_config` has read the spreadsheets before the model sees these two.
    file = [{"type": "string"}, {"$ref": "#/$defs/TableFile"}]
    keys["inventory"] = {"anyOf": [*file, {"type": "array", "items": {"anyOf": file}}]}
    keys["maintenance"] = {"anyOf": [*file, {"type": "array", "items": {"anyOf": [{"$ref": "#/$defs/Window"}, *file]}}]}
    for name in ("Connection", "ConnectionSettings"):
        parts[name]["properties"]["path"]["examples"] = list(PATH_TYPES)
    return {"$schema": _DIALECT} | schema | {"title": "availmon configuration"}
