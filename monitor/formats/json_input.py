"""Records from JSON: our own or another collector's, one value to a line or not."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from monitor.config import limits
from monitor.config.text import LONG_LINE, Block, CodePage, LongLine, line_blocks, not_utf8
from monitor.formats.items import Decoded, Item, JsonLines, Rejected, beyond_repair
from monitor.formats.json_values import TOO_DEEP, Value, Values
from monitor.formats.mapped import Mapper

# Comments, the fence of a pasted block, and what old editors and crashes leave behind.
_ASIDE = re.compile(rb"^[ \t]*+(?:#|//|```).*|^[\0\x1a]+|(?<![\0\x1a])[\0\x1a]++$", re.MULTILINE)
_TRAILING_COMMA = re.compile(rb'("(?:[^"\\]++|\\.)*+"?)|(?<!,),(?=\s*[\]}])')


def without_asides(data: bytes) -> bytes:
    # Clean lines all start with a brace and end with one, and counting that is quicker than searching.
    if data.startswith(b"{") and data.endswith(b"}\n") and data.count(b"}\n{") + 1 == data.count(b"\n"):
        return data
    return _ASIDE.sub(b"", data)


def parsed(data: bytes) -> Any:
    """Raises ValueError with the reason."""
    try:
        document = msgspec.json.decode(data)
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    except (UnicodeDecodeError, msgspec.DecodeError) as error:
        if "trailing comma" in str(error) and (mended := _TRAILING_COMMA.sub(rb"\1", data)) != data:
            return parsed(mended)
        raise ValueError(not_utf8(data) or f"not JSON: {str(error).removeprefix('JSON is malformed: ')}") from None
    if data.count(b"{") + data.count(b"[") > limits.MAX_NESTING and _too_deep(document):
        raise ValueError(TOO_DEEP)
    return document


def _too_deep(document: Any) -> bool:
    level = [document]
    for _ in range(limits.MAX_NESTING):
        inner = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list))
        level = [value for values in inner for value in values]
    return any(isinstance(each, dict | list) for each in level)


def line_records(chunks: Iterable[bytes], name: str, encoding: str | None, mapper: Mapper | None) -> Iterator[Item]:
    for block in line_blocks(chunks, name, encoding):
        if isinstance(block, LongLine):
            yield beyond_repair(block.start, f"{name}, line {block.line}", LONG_LINE)
            continue
        block = Block(block.first_line, without_asides(block.data))
        if mapper is None and block.data.isascii():
            yield JsonLines(block.data, name, block.first_line)
        else:
            yield from _line_by_line(block, name, mapper)


def _line_by_line(block: Block, name: str, mapper: Mapper | None) -> Iterator[Item]:
    if mapper is None and not not_utf8(block.data):
        yield JsonLines(block.data, name, block.first_line)
        return
    for number, line in enumerate(block.data.split(b"\n"), block.first_line):
        if line := line.strip().removesuffix(b","):
            yield from document_records(line, f"{name}, line {number}", mapper)


def value_records(chunks: Iterable[bytes], name: str, encoding: str | None, mapper: Mapper | None) -> Iterator[Item]:
    code_page = CodePage(name, encoding)
    for value in Values(chunks, name):
        origin = _origin(name, value)
        if value.fault:
            yield beyond_repair(value.data, origin, value.fault)
        elif data := value.data if value.data.startswith(b"{") else _ASIDE.sub(b"", value.data).strip(b" \t\n,"):
            yield from document_records(code_page.to_utf8(data), origin, mapper)


def _origin(name: str, value: Value) -> str:
    return f"{name}, line {value.line}" + (f", item {value.item}" if value.item else "")


def document_records(data: bytes, origin: str, mapper: Mapper | None) -> Iterator[Item]:
    try:
        if mapper is None and len(data) > limits.MAX_LINE_BYTES:
            raise ValueError(f"the record is longer than the limit of {limits.size_text(limits.MAX_LINE_BYTES)}")
        document = parsed(data)
    except ValueError as error:
        yield Rejected(data, origin, str(error))
        return
    for number, each in enumerate(document if isinstance(document, list) else [document], 1):
        place = f"{origin}, item {number}" if isinstance(document, list) else origin
        if not isinstance(each, dict):
            yield Rejected(msgspec.json.encode(each), place, "a record is a JSON object")
        elif mapper is None:
            yield Decoded(each, place)
        else:
            yield from mapper.read(each, place)
