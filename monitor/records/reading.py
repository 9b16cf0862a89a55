"""Reads a record that is not in the plain spelling, or says why it cannot be read."""

from typing import Any

from monitor.config.values import squeezed
from monitor.parsing.cells import Spelling, is_empty, tidy
from monitor.records.fields import FIELDS, TIMES, Field, is_absent
from monitor.records.types import TYPES, Record

# On an `errors` record of over a second, either of these makes it a register.
REGISTER_SIGNS = ("uas", "es")
_NAMES = {squeezed(name): name for fields in FIELDS.values() for name in ("type", *fields)}
_PROPER_NAMES = frozenset(_NAMES.values())
_NAMING = ("connection", "name", "cause")
_JSON = Spelling(decimal="point")


def read_record(given: Any) -> tuple[Record, dict[str, Any]]:
    """The record, and the fields that it ignores. Raises ValueError with the reason."""
    if not isinstance(given, dict):
        raise ValueError(f"a record is a JSON object, not {repr(given)[:60]}")
    names = {name: _proper(name) for name in given}
    values = {names[name]: value for name, raw in given.items() if (value := _present(names[name], raw)) is not None}
    kind = _type_of(values)
    fields = FIELDS[kind]
    checked, faults = {}, []
    for name, field in fields.items():
        try:
            if name in values:
                checked[name] = _read(name, field, values[name])
            elif field.required:
                raise ValueError(_missing(name, values))
        except ValueError as error:
            faults.append(f"{name}: {error}")
    if faults:
        raise ValueError("; ".join(faults))
    ignored = {name: given[name] for name, proper in names.items() if proper != "type" and proper not in fields}
    return TYPES[kind](**checked), ignored


def _proper(name: str) -> str:
    return name if name in _PROPER_NAMES else _NAMES.get(squeezed(name), name)


def _present(name: str, value: Any) -> Any:
    """None for what stands for no value."""
    if isinstance(value, str):
        value = value.strip() if name in _NAMING else tidy(value)
        return None if (is_empty(value) if name in _NAMING else is_absent(name, value)) else value
    # A cause moves no figure, so one that is no text costs no record.
    return None if name == "cause" and isinstance(value, dict | list | bool) else value


def _type_of(values: dict[str, Any]) -> str:
    kind = squeezed(values.get("type"))
    if kind not in TYPES:
        found = f"{repr(values['type'])[:60]} is not known" if "type" in values else "this is required"
        raise ValueError(f"type: {found}; the types are {', '.join(TYPES)}")
    if kind == "errors" and "seconds" in values and not values.keys().isdisjoint(REGISTER_SIGNS):
        try:
            return "register" if _read("seconds", FIELDS[kind]["seconds"], values["seconds"]) > 1 else kind
        except ValueError:
            return kind
    return kind


def _missing(name: str, values: dict[str, Any]) -> str:
    if name == "uas" and squeezed(values["type"]) == "errors":
        return "this is required, since `es` over more than a second makes the record a register"
    return "this is required"


def _read(name: str, field: Field, given: Any) -> Any:
    if isinstance(given, bool) and name == "defect":
        return given
    if not isinstance(given, str | int | float):
        raise ValueError(f"should be a single value, not {repr(given)[:60]}")
    if isinstance(given, bool) and (field.bounds or name in (*TIMES, *_NAMING)):
        raise ValueError(f"should not be {str(given).lower()}")
    if name in TIMES:
        # `Times` reads it, which knows the zone.
        return given
    value = field.convert(_JSON, given if isinstance(given, float) else str(given))
    if field.choices and value not in field.choices:
        raise ValueError(f"{repr(given)[:60]} is not one of {', '.join(field.choices)}")
    if field.bounds:
        least, most = field.bounds
        if value < least:
            raise ValueError(f"should be greater than or equal to {least:,}, not {value}")
        if value > most:
            raise ValueError(f"should be less than or equal to {most:,}, not {str(value)[:60]}")
    return value
