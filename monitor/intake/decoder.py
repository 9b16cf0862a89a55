"""JSON to records: all at once where the JSON is clean, else one at a time with a reason for each refusal."""

import logging
import operator
import re
from collections.abc import Iterator
from functools import lru_cache, reduce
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
from monitor.records.types import TYPES, Errors, type_of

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


@lru_cache(maxsize=256)
def _narrowed(tag: str, met: frozenset[str], ignored: tuple[str, ...]) -> type:
    """A type with only its required fields and those that were met. The others are constants of the class."""
    declared = msgspec.structs.fields(TYPES[tag])
    fields: list[Any] = [(each.name, each.type) for each in declared if each.required]
    fields += [(each.name, each.type, each.default) for each in declared if not each.required and each.name in met]
    names = {f"ignored_{number}": name for number, name in enumerate(ignored)}
    return msgspec.defstruct(
        TYPES[tag].__name__,
        fields + [(field, _Shallow, None) for field in names],
        namespace={each.name: each.default for each in declared if not each.required and each.name not in met},
        rename=names,
        tag=tag,
        tag_field="type",
        forbid_unknown_fields=True,
        gc=False,
    )


class Decoder:
    """The fast decoder knows only the fields that it has met, so that the others cost no time.

    It refuses a record with any other. That one is read slowly, and its fields are added.
    """

    def __init__(self) -> None:
        self._met = dict.fromkeys(TYPES, frozenset[str]())
        self._ignored: dict[str, tuple[str, ...]] = dict.fromkeys(TYPES, ())
        self._logged: set[str] = set()
        self._compile()

    def _compile(self) -> None:
        self._types = {tag: _narrowed(tag, self._met[tag], self._ignored[tag]) for tag in TYPES}
        any_record: Any = reduce(operator.or_, self._types.values())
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

    def one(self, raw: bytes) -> Any:
        if len(raw) > MAX_LINE_BYTES:
            raise ValueError(f"the record is longer than {size_text(MAX_LINE_BYTES)}")
        try:
            return self._record.decode(raw)
        except _REFUSALS:
            pass
        return self.from_fields(parsed(raw))

    def from_fields(self, fields: Any) -> Any:
        try:
            # Given the union of the types, msgspec would work it out anew for each record.
            return msgspec.convert(fields, self._types[fields["type"]])
        except (*_REFUSALS, KeyError, TypeError):
            record, ignored = read_record(fields)
        tag = type_of(record)
        if not (met := fields.keys() & FIELDS[tag].keys()) <= self._met[tag]:
            self._met[tag] |= met
            self._compile()
        for name, value in ignored.items():
            if isinstance(record, Errors) and squeezed(name) in REGISTER_SIGNS:
                # Never left to the fast decoder, since on a longer record it means a register.
                if str(value).isdigit() and str(value).lstrip("0") not in ("", "1"):
                    REGISTER_COUNTS.note(f"an `errors` record of {record.connection} has {name} {value}")
            else:
                self._ignore(name, tag)
        return record

    def _ignore(self, name: str, tag: str) -> None:
        if name not in self._logged and len(self._logged) < _MOST_IGNORED:
            self._logged.add(name)
            log.info("ignoring the field %r", name[:80])
            if meant := misspelling_of(name, FIELDS[tag]):
                MISSPELT.note(f"the field {name!r} is much like `{meant}`")
        known = self._ignored[tag]
        if name in self._logged and name not in known and name.isprintable() and not {'"', "\\"} & set(name):
            self._ignored[tag] += (name,)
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


def clean_pieces(data: bytes, first_line: int, count: int) -> list[tuple[bytes, str]]:
    """As `pieces`, for data in which `Decoder.all_of` found this many records."""
    found = list(pieces(data, first_line))
    if len(found) == count:
        return found
    # They are not one to a line.
    return [
        (bytes(raw), f"line {first_line}, item {number}") for number, raw in enumerate(_WHOLE.decode_lines(data), 1)
    ]


def _lines_are_short(data: bytes) -> bool:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        start = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
        if not start:
            return False
    return True
