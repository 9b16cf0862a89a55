"""Records from JSON: our own or another collector's, one value to a line or not."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from monitor.config.reading import TableOptions
from monitor.formats.items import Decoded, Item, JsonLines, Rejected, beyond_repair
from monitor.formats.json.text import parsed
from monitor.formats.json.values import Values
from monitor.formats.mapped import Mapper
from monitor.parsing import limits
from monitor.parsing.cells import Spelling
from monitor.parsing.text import LONG_LINE, CodePage, LongLine, is_utf8, line_blocks

# Comments, the fence of a pasted block, and what old editors and crashes leave behind.
_ASIDE = re.compile(rb"^[ \t]*+(?:#|//|```).*|^[\0\x1a]+|(?<![\0\x1a])[\0\x1a]++$", re.MULTILINE)
_NUMERIC_DATE = re.compile(rb'"\d\d?\\?[-/]')


def without_asides(data: bytes) -> bytes:
    # Clean lines all start with a brace and end with one, and checking that is quicker than searching.
    if data.startswith(b"{") and data.endswith(b"}\n"):
        letters = np.frombuffer(data, np.uint8)
        breaks = (letters[:-1] == ord("\n")).nonzero()[0]
        if (letters[breaks - 1] == ord("}")).all() and (letters[breaks + 1] == ord("{")).all():
            return data
    return _ASIDE.sub(b"", data)


class JsonReader:
    """Without a mapper it reads our own records."""

    def __init__(self, options: TableOptions, mapper: Mapper | None) -> None:
        self._encoding = options.encoding
        self._mapper = mapper
        # The intake knows no options, so a date that needs one is rewritten here.
        self._spelling = Spelling(options.date_order) if options.date_order else None

    def lines(self, chunks: Iterable[bytes], name: str) -> Iterator[Item]:
        for block in line_blocks(chunks, name, self._encoding):
            if isinstance(block, LongLine):
                yield beyond_repair(block.start, f"{name}, line {block.line}", LONG_LINE)
                continue
            data = without_asides(block.data)
            has_dates = self._spelling and _NUMERIC_DATE.search(data)
            if self._mapper is None and not has_dates and (data.isascii() or is_utf8(data)):
                yield JsonLines(data, name, block.first_line)
                continue
            for number, line in enumerate(data.split(b"\n"), block.first_line):
                if line := line.strip().removesuffix(b","):
                    yield from self.document(line, f"{name}, line {number}")

    def values(self, chunks: Iterable[bytes], name: str) -> Iterator[Item]:
        code_page = CodePage(name, self._encoding)
        for value in Values(chunks, name):
            origin = f"{name}, {value.place()}"
            if value.fault:
                yield beyond_repair(value.data, origin, value.fault)
            elif data := value.data if value.data.startswith(b"{") else _ASIDE.sub(b"", value.data).strip(b" \t\n,"):
                yield from self.document(code_page.to_utf8(data), origin)

    def document(self, data: bytes, origin: str) -> Iterator[Item]:
        try:
            if self._mapper is None and len(data) > limits.MAX_LINE_BYTES:
                raise ValueError(f"the record is longer than the limit of {limits.size_text(limits.MAX_LINE_BYTES)}")
            document = parsed(data)
        except ValueError as error:
            yield Rejected(data, origin, str(error))
            return
        for number, each in enumerate(document if isinstance(document, list) else [document], 1):
            place = f"{origin}, item {number}" if isinstance(document, list) else origin
            if not isinstance(each, dict):
                yield Rejected(msgspec.json.encode(each), place, "a record is a JSON object")
            elif self._mapper is None:
                yield Decoded(self._dated(each, self._spelling) if self._spelling else each, place)
            else:
                yield from self._mapper.read(each, place)

    @staticmethod
    def _dated(fields: dict[str, Any], spelling: Spelling) -> dict[str, Any]:
        for name, value in fields.items():
            if name.strip().lower() == "time" and isinstance(value, str):
                # The intake says what is wrong with one that is no time.
                with suppress(ValueError):
                    fields[name] = spelling.moment(value)
        return fields
