"""JSON to records: all at once where the JSON is clean, else one at a time with a reason for each refusal."""

import logging
import operator
import re
from collections.abc import Iterator
from functools import reduce
from typing import Any

import msgspec

from monitor.config.values import squeezed
from monitor.doubts import Doubt
from monitor.formats.json.text import parsed
from monitor.formats.json.values import Values
from monitor.parsing.limits import MAX_LINE_BYTES, size_text
from monitor.parsing.text import UnreadableError
from monitor.records.fields import FIELDS, MISSPELT, misspelling_of
from monitor.records.reading import REGISTER_SIGNS, read_record
from monitor.records.types import TYPES, Errors, Record

log = logging.getLogger(__name__)

_MOST_IGNORED = 64
_Scalar = str | int | float | bool | None
_Shallow = _Scalar | list[_Scalar] | dict[str, _Scalar]
_BOM = b"\xef\xbb\xbf"
_ARRAY_OF_OBJECTS = re.compile(rb"\s*\[\s*\{")
_ELEMENTS = msgspec.json.Decoder(list[msgspec.Raw])
_WHOLE = msgspec.json.Decoder(msgspec.Raw)
_REFUSALS = (ValueError, msgspec.DecodeError, RecursionError)

REGISTER_COUNTS = Doubt(
    "register_counts_ignored",
    "they are ignored on a record of one second; if they are an interval's totals, use the type `register`",
)


class Decoder:
    def __init__(self) -> None:
        self.types = dict(TYPES)
        self._ignored: dict[type[Record], list[str]] = {kind: [] for kind in TYPES.values()}
        self._logged: set[str] = set()
        self._compile()

    def _compile(self) -> None:
        """The fast decoder refuses a field that it does not know, so each new name is seen, and then added."""
        for tag, kind in TYPES.items():
            names = {f"ignored_{number}": name for number, name in enumerate(self._ignored[kind])}
            if names:
                fields = [(field, _Shallow, None) for field in names]
                extended: Any = msgspec.defstruct(kind.__name__, fields, bases=(kind,), rename=names)
                self.types[tag] = extended
        any_record: Any = reduce(operator.or_, self.types.values())
        self._record = msgspec.json.Decoder(any_record)
        self._array = msgspec.json.Decoder(list[any_record])

    def all_of(self, data: bytes) -> list[Any] | None:
        """None unless every record is clean."""
        try:
            if len(data) <= MAX_LINE_BYTES:
                return self._array.decode(data) if data.startswith(b"[") else self._record.decode_lines(data)
            return self._record.decode_lines(data) if _lines_are_short(data) else None
        except _REFUSALS:
            return None

    def one(self, raw: bytes) -> Record:
        if len(raw) > MAX_LINE_BYTES:
            raise ValueError(f"the record is longer than {size_text(MAX_LINE_BYTES)}")
        try:
            return self._record.decode(raw)
        except _REFUSALS:
            pass
        return self.from_fields(parsed(raw))

    def from_fields(self, fields: Any) -> Record:
        try:
            return msgspec.convert(fields, self._record.type)
        except _REFUSALS:
            record, ignored = read_record(fields)
        for name, value in ignored.items():
            if isinstance(record, Errors) and squeezed(name) in REGISTER_SIGNS:
                # Never left to the fast decoder, since on a longer record it means a register.
                if str(value).isdigit() and str(value).lstrip("0") not in ("", "1"):
                    REGISTER_COUNTS.note(f"an `errors` record of {record.connection} has {name} {value}")
            else:
                self._ignore(name, type(record))
        return record

    def _ignore(self, name: str, kind: type[Record]) -> None:
        if name not in self._logged and len(self._logged) < _MOST_IGNORED:
            self._logged.add(name)
            log.info("ignoring the field %r", name[:80])
            if meant := misspelling_of(name, FIELDS[kind.__name__.lower()]):
                MISSPELT.note(f"the field {name!r} is much like `{meant}`")
        known = self._ignored[kind]
        if name in self._logged and name not in known and name.isprintable() and not {'"', "\\"} & set(name):
            known.append(name)
            self._compile()


def pieces(data: bytes, first_line: int) -> Iterator[tuple[bytes, str]]:
    """Each record's own bytes and its place, however damaged the others are."""
    data = data.removeprefix(_BOM)
    try:
        if data.lstrip().startswith(b"["):
            yield from ((bytes(raw), f"item {number}") for number, raw in enumerate(_ELEMENTS.decode(data), 1))
        else:
            blank = data[: len(data) - len(data.lstrip())].count(b"\n")
            yield bytes(_WHOLE.decode(data)), f"line {first_line + blank}"
        return
    except _REFUSALS:
        pass
    if _ARRAY_OF_OBJECTS.match(data):
        try:
            yield from ((value.data, value.place(first_line)) for value in Values([data], ""))
        except UnreadableError:
            yield data, f"line {first_line}"
        return
    for number, line in enumerate(data.splitlines(), first_line):
        line = line.removeprefix(_BOM).strip()
        if line.startswith((b"[", b"{")) and line.endswith((b"},", b"}]", b"}")):
            # A whole array on its line, or an element of one that was cut short.
            try:
                inner = line.removeprefix(b"[").rstrip(b",]")
                yield from ((bytes(raw), f"line {number}") for raw in _ELEMENTS.decode(b"[%b]" % inner))
                continue
            except _REFUSALS:
                pass
        if line not in (b"", b"[", b"]"):
            yield line, f"line {number}"


def _lines_are_short(data: bytes) -> bool:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        start = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
        if not start:
            return False
    return True
