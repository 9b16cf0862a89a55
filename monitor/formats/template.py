"""Fills a record template from a JSON document, or from the groups of a syslog pattern."""

import operator
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

from monitor.config.mapping import PLACEHOLDER, PORT_FIELDS, Lookup, RecordTemplate, Scalar, bound, plain
from monitor.config.reading import TableOptions
from monitor.formats.ports import Port
from monitor.parsing.cells import Spelling, is_empty, tidy, words
from monitor.records.fields import CONVERTERS, TIMES

_REMEMBERED, _LONGEST_REMEMBERED = 16_384, 100
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NAMES = {"connection", "name", *PORT_FIELDS}


class _LeftOutError(Exception):
    """A value map says that this value makes no record."""


def at_path(document: Any, path: str) -> Any:
    """The value at `fields.state` or `hops.0.loss`, or None. A key may itself hold dots, as an OID does."""
    if isinstance(document, dict):
        if path in document:
            return document[path]
        for key, rest in _splits(path):
            if key in document and (value := at_path(document[key], rest)) is not None:
                return value
    elif isinstance(document, list):
        index, _, rest = path.partition(".")
        if index.isdecimal() and int(index) < len(document):
            return at_path(document[int(index)], rest) if rest else document[int(index)]
    return None


@cache
def _splits(path: str) -> list[tuple[str, str]]:
    return [(path[:dot], path[dot + 1 :]) for dot, letter in enumerate(path) if dot and letter == "."]


def fits(value: Any, key: Scalar) -> bool:
    """Whether a value is the one that the key names, or in the range that it names."""
    if value == key and type(value) is str and not value.startswith(("<", ">")):
        return True
    text = plain(key)
    if limit := bound(text):
        try:
            return _COMPARE[limit[0]](float(value), limit[1])
        except (TypeError, ValueError, OverflowError):
            return False
    return value is not None and plain(value) == text


class Template:
    def __init__(self, template: RecordTemplate, options: TableOptions | None = None) -> None:
        self._given = template.given()
        self._sources = {name: _source_of(given) for name, given in self._given.items()}
        # Most values were in earlier documents too.
        self._remembered = lru_cache(maxsize=_REMEMBERED, typed=True)(self._field)
        options = options or TableOptions()
        self._spelling = Spelling(options.date_order, options.decimal or "point")

    def fill(self, document: Any) -> tuple[dict[str, Any], Port | None] | None:
        """The record, and where to look its connection up if it names none. Raises ValueError with the reason."""
        record = {}
        for name, source in self._sources.items():
            try:
                found = source(document)
                is_long = type(found) is str and len(found) > _LONGEST_REMEMBERED
                if (value := (self._field if is_long else self._remembered)(name, found)) is not None:
                    record[name] = value
            except _LeftOutError:
                return None
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        if "connection" in self._given:
            return record, None
        return record, Port(**{name: record.pop(name, None) for name in PORT_FIELDS})

    def _field(self, name: str, found: Scalar | None) -> Any:
        given = self._given[name]
        return self._typed(name, _looked_up(given, found) if isinstance(given, Lookup) else found)

    def _typed(self, name: str, value: Scalar | None) -> Any:
        # A number is Unix time, and never a spreadsheet's count of days.
        if value is None or (name in TIMES and isinstance(value, int | float)):
            return value
        if name == "defect" and isinstance(value, bool):
            return value
        cell = value if isinstance(value, float) and name not in _NAMES else tidy(_text(value))
        if is_empty(cell) and name not in PORT_FIELDS:
            return None
        if name == "dlci":
            return self._spelling.whole(cell)
        return words(cell) if name in _NAMES else CONVERTERS[name](self._spelling, cell)


def _text(value: Scalar | None) -> str:
    return value if isinstance(value, str) else plain(value)


def _scalar(path: str, required: bool, document: Any) -> Scalar | None:
    value = at_path(document, path)
    if type(value) in (dict, list):
        raise ValueError(f"{path} holds several values, not one")
    if value is None and required:
        raise ValueError(f"there is no field {path}")
    return value


def _source_of(given: Lookup | Scalar) -> Callable[[Any], Scalar | None]:
    """What finds a field's value in a document, before any map is applied."""
    if isinstance(given, Lookup):
        return partial(_scalar, given.source, "default" not in given.model_fields_set)
    if not isinstance(given, str) or "{" not in given:
        return lambda _: given
    if whole := PLACEHOLDER.fullmatch(given):
        return partial(_scalar, whole[1], True)
    return lambda document: PLACEHOLDER.sub(lambda path: _text(_scalar(path[1], True, document)), given)


def _looked_up(lookup: Lookup, value: Scalar | None) -> Scalar | None:
    has_default = "default" in lookup.model_fields_set
    if has_default and isinstance(value, str) and is_empty(value.strip()) and plain(value) not in lookup.map:
        value = None
    if value is None or not lookup.map:
        return lookup.default if value is None else value
    key = plain(value) if plain(value) in lookup.map else next((key for key in lookup.map if fits(value, key)), None)
    if key is None and not has_default:
        raise ValueError(f"{lookup.source} is {str(value)[:80]!r}, and the map has only {', '.join(lookup.map)}")
    if key is not None and lookup.map[key] is None:
        raise _LeftOutError
    return lookup.default if key is None else lookup.map[key]
