"""The schemas of a Confluent-style Schema Registry. A schema never changes, so each is asked for once."""

import time
from collections.abc import Callable
from typing import Any
from urllib.parse import quote
from uuid import UUID

from monitor.config.kafka import SchemaRegistry
from monitor.sources.kafka.service import Service, ServiceError
from monitor.sources.kafka.tls import tls_context

SchemaId = int | UUID
# From a message's body to JSON. It raises ValueError.
Decode = Callable[[bytes], bytes]

# The registry's own codes for a subject, a version and a schema that it does not have. A bare 404 is a wrong address.
_NOT_FOUND = (40401, 40402, 40403)
_UNKNOWN_SECONDS = 60.0
_MOST_SCHEMAS = 10_000
_MOST_REFERENCES = 100


class _UnknownSchemaError(ValueError):
    pass


def _refusing(reason: str) -> Decode:
    def refuse(_: bytes) -> bytes:
        raise ValueError(reason)

    return refuse


class Registry:
    def __init__(self, settings: SchemaRegistry) -> None:
        self._url = settings.url.rstrip("/")
        password = settings.password.get_secret_value() if settings.password else ""
        self._service = Service(tls_context("kafka.schema_registry", dict(settings)), settings.username, password)
        self._decoders: dict[SchemaId, tuple[Decode, float]] = {}

    def decoder(self, schema_id: SchemaId) -> Decode:
        """Raises ServiceError while the registry cannot say."""
        decode, valid_until = self._decoders.get(schema_id, (None, 0.0))
        if decode is None or time.monotonic() >= valid_until:
            try:
                decode, valid_until = self._fetch(schema_id), float("inf")
            except _UnknownSchemaError as error:
                decode, valid_until = _refusing(str(error)), time.monotonic() + _UNKNOWN_SECONDS
            except ValueError as error:
                decode, valid_until = _refusing(f"schema {schema_id} cannot be used: {error}"), float("inf")
            if len(self._decoders) >= _MOST_SCHEMAS:
                self._decoders.clear()
            self._decoders[schema_id] = decode, valid_until
        return decode

    def _fetch(self, schema_id: SchemaId) -> Decode:
        path = f"/schemas/{'guids' if isinstance(schema_id, UUID) else 'ids'}/{schema_id}"
        found = self._get(path, f"schema {schema_id}")
        kind = found.get("schemaType") or "AVRO"
        if kind == "JSON":
            return bytes
        if kind == "AVRO":
            from monitor.sources.kafka.avro import avro_decoder

            return avro_decoder(found["schema"], self._references(found, set()))
        name = "Protobuf" if kind == "PROTOBUF" else kind
        return _refusing(f"the message is in {name} (schema {schema_id}), which is not read: send JSON or Avro")

    def _references(self, found: dict[str, Any], seen: set[str]) -> list[str]:
        """The schemas that this one uses, each after those that it uses itself."""
        schemas = []
        for reference in found.get("references") or ():
            try:
                subject, version = str(reference["subject"]), int(reference["version"])
            except (KeyError, TypeError):
                raise ValueError("a reference lacks its subject or version") from None
            # A deleted version still serves the messages that were written with it.
            path = f"/subjects/{quote(subject, safe='')}/versions/{version}?deleted=true"
            if path not in seen:
                seen.add(path)
                if len(seen) > _MOST_REFERENCES:
                    raise ValueError(f"it refers to more than {_MOST_REFERENCES} others")
                used = self._get(path, f"version {version} of {subject}")
                schemas += [*self._references(used, seen), used["schema"]]
        return schemas

    def _get(self, path: str, what: str) -> dict[str, Any]:
        try:
            status, fields = self._service.ask(self._url + path)
        except ServiceError as error:
            raise ServiceError(f"the Schema Registry at {self._url} does not answer: {error}") from None
        if status == 404 and fields.get("error_code") in _NOT_FOUND:
            raise _UnknownSchemaError(f"the Schema Registry does not have {what}")
        if status != 200 or not isinstance(fields.get("schema"), str):
            raise ServiceError(f"the Schema Registry at {self._url} answers HTTP {status} in place of {what}")
        return fields
