"""From the bytes of a file, as people save it, to lines of UTF-8.

Each step takes chunks and yields chunks, so a file of any size needs little memory, and a pipe is read as it fills.
"""

import codecs
import gzip
import io
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from monitor.doubts import Doubt
from monitor.errors import AvailmonError
from monitor.parsing import limits
from monitor.parsing.limits import size_text

# Well under the line limit, so that only a line which spans chunks can pass it.
CHUNK_BYTES = 256 * limits.KIB
KEPT_BYTES = limits.KIB
GZIP_MAGIC = b"\x1f\x8b"
LONG_LINE = f"the line is longer than the limit of {size_text(limits.MAX_LINE_BYTES)}"

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_STRAY_WORD = re.compile(rb"[\w\x80-\xff]{0,12}[\x80-\xff][\w\x80-\xff]{0,24}")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# Western European words have an accent here and there. Other scripts read as cp1252 come out as
# whole words of accents, or with signs for letters.
_NOT_WESTERN = re.compile(
    r"\ufffd|[À-ÿ]{4}|(?<![A-Za-zÀ-ÿ])[À-ÿ]{2,}(?![A-Za-zÀ-ÿ])|[^\x00-\x7f\xa0]{5}"
    r"|[^\W\d_][£¥³¹¼¾¿¯¦¤¢¨¬±¶¸ƒ†‡ˆ‰˜Ÿ]|[£¥³¹¼¾¯¦¤¢¨¬±¶¸ƒ†‡ˆ‰˜Ÿ][^\W\d_]"
)

GUESSED_ENCODING = Doubt(
    "guessed_encoding", "if that is wrong, name the code page with the `encoding` option (--encoding)"
)


class UnreadableError(AvailmonError):
    """The input as a whole cannot be read, or not beyond this point. The message names the place."""


class Block(NamedTuple):
    """Whole lines, each ended by a line feed. A line that no encoding fits is left as it was."""

    first_line: int
    data: bytes


class LongLine(NamedTuple):
    line: int
    start: bytes


def chunks_of(source: IO[bytes] | bytes) -> Iterator[bytes]:
    stream = io.BytesIO(source) if isinstance(source, bytes) else source
    read = getattr(stream, "read1", stream.read)
    return iter(lambda: read(CHUNK_BYTES), b"")


def peek(chunks: Iterable[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least the first `size` bytes, if there are that many, and the chunks again from their start."""
    rest = iter(chunks)
    taken: list[bytes] = []
    while size > 0 and (chunk := next(rest, None)) is not None:
        taken.append(chunk)
        size -= len(chunk)
    head = b"".join(taken)
    return head, itertools.chain(chunks_of(head), rest)


def unpacked(chunks: Iterable[bytes], name: str, limit: int = limits.MAX_UNPACKED_BYTES) -> Iterator[bytes]:
    """The content of gzip; anything else as it is."""
    head, rest = peek(chunks, len(GZIP_MAGIC))
    return _inflate(_Stream(rest), name, limit) if head.startswith(GZIP_MAGIC) else rest


class _Stream(io.RawIOBase):
    """Chunks as a file that counts what is read from it."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._chunk, self.bytes_read = filter(None, chunks), io.BytesIO(), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not (size := self._chunk.readinto(buffer)):
            self._chunk = io.BytesIO(next(self._chunks, b""))
            size = self._chunk.readinto(buffer)
        self.bytes_read += size
        return size


def _inflate(packed: _Stream, name: str, limit: int) -> Iterator[bytes]:
    size = 0
    try:
        with gzip.open(io.BufferedReader(packed)) as content:
            while data := content.read1(CHUNK_BYTES):
                size += len(data)
                check_unpacked(name, packed.bytes_read, size, limit)
                yield data
    except EOFError:
        raise UnreadableError(f"{name}: the gzip data is cut short") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise UnreadableError(f"{name}: the gzip data is damaged ({error})") from None


def check_unpacked(name: str, packed: int, size: int, limit: int) -> None:
    if size > limit:
        raise UnreadableError(f"{name}: unpacks to more than the limit of {size_text(limit)}")
    if size > limits.UNPACK_RATIO_FROM_BYTES and size > packed * limits.MAX_UNPACK_RATIO:
        raise UnreadableError(f"{name}: unpacks to more than the limit of {limits.MAX_UNPACK_RATIO} times its size")


def narrowed(chunks: Iterable[bytes], encoding: str | None = None) -> Iterator[bytes]:
    """UTF-16 and UTF-32 as UTF-8, with no byte-order mark, and every kind of line end as a line feed."""
    head, rest = peek(chunks, 8)
    if wide := _wide_encoding(head, encoding):
        rest = (text.encode() for text in codecs.iterdecode(rest, wide, "replace"))
    elif head.startswith(codecs.BOM_UTF8):
        rest = itertools.chain([next(rest).removeprefix(codecs.BOM_UTF8)], rest)
    after_return = False
    for chunk in rest:
        data = chunk[1:] if after_return and chunk.startswith(b"\n") else chunk
        after_return = chunk.endswith(b"\r")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if data:
            yield data


def _wide_encoding(head: bytes, declared: str | None) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = head[0:8:2], head[1:8:2]
    if len(head) >= 8 and all(even) and not any(odd):
        return "utf-16-le"
    if len(head) >= 8 and all(odd) and not any(even):
        return "utf-16-be"
    if declared and _is_wide(declared):
        return declared if declared.endswith(("le", "be")) else f"{codecs.lookup(declared).name}-le"
    return None


def _is_wide(encoding: str) -> bool:
    return codecs.lookup(encoding).name.startswith(("utf-16", "utf-32"))


class CodePage:
    """Turns into UTF-8 what is not yet: by the declared code page, or as cp1252 where that reads as Western text."""

    def __init__(self, name: str, encoding: str | None = None) -> None:
        self._name = name
        self._declared = None if encoding is None or _is_wide(encoding) else encoding
        self._in_use = False
        self._foreign = False

    def to_utf8(self, data: bytes) -> bytes:
        if data.isascii():
            return data
        # Files joined with cat keep their marks.
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n").removeprefix(codecs.BOM_UTF8)
        if is_utf8(data) and not (self._declared and self._in_use):
            return data
        if self._declared:
            self._in_use = True
            return data.decode(self._declared, "surrogateescape").encode("utf-8", "surrogateescape")
        text = data.decode("utf-8", "surrogateescape")
        guessed = (line.translate(_WESTERN) for line in text.split("\n") if _STRAY_BYTE.search(line))
        self._foreign = self._foreign or any(_NOT_WESTERN.search(line) for line in guessed)
        if self._foreign:
            return data
        if not self._in_use:
            self._in_use = True
            word = _stray_word(data).decode("utf-8", "surrogateescape").translate(_WESTERN)
            GUESSED_ENCODING.note(
                f"{self._name} is not UTF-8, and is read as cp1252 (Western European), which gives {word!r}"
            )
        return text.translate(_WESTERN).encode()


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _stray_word(data: bytes) -> bytes:
    return next((word[0] for word in _STRAY_WORD.finditer(data) if not is_utf8(word[0])), data[:24])


def not_utf8(text: str | bytes) -> str | None:
    """Why this text cannot be used, if it holds bytes that no encoding was found for."""
    data = text if isinstance(text, bytes) else text.encode("utf-8", "surrogateescape")
    if is_utf8(data):
        return None
    word = _stray_word(data)
    readings = ", ".join(f"{word.decode(page, 'replace')!r} in {page}" for page in ("cp1250", "cp1251", "cp1252"))
    return f"the text is not UTF-8, and could be {readings}; name its code page with the `encoding` option (--encoding)"


def line_blocks(chunks: Iterable[bytes], name: str, encoding: str | None = None) -> Iterator[Block | LongLine]:
    """Cuts `narrowed` chunks at line ends. A line past the limit is passed over, so that its neighbours survive."""
    code_page = CodePage(name, encoding)
    line = 1
    start: list[bytes] = []
    size = 0
    for chunk in itertools.chain(chunks, [None]):
        if chunk is None:
            if not size:
                return
            chunk = b"\n"
        first_end = chunk.find(b"\n")
        if first_end < 0:
            if size <= limits.MAX_LINE_BYTES:
                start.append(chunk)
            size += len(chunk)
            if size > limits.MAX_DOCUMENT_BYTES:
                raise UnreadableError(f"{name}:{line}: {LONG_LINE}, and no end to it is in sight")
            continue
        if size + first_end > limits.MAX_LINE_BYTES:
            yield LongLine(line, b"".join(start)[:KEPT_BYTES])
            line, start, chunk = line + 1, [], chunk[first_end + 1 :]
        end = chunk.rfind(b"\n") + 1
        if data := b"".join([*start, chunk[:end]]):
            yield Block(line, code_page.to_utf8(data))
            # Ten times faster than bytes.count.
            line += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        start, size = [chunk[end:]], len(chunk) - end


def lines_of(blocks: Iterable[Block | LongLine]) -> Iterator[tuple[int, str] | LongLine]:
    """Numbered lines. Bytes that no encoding fits stay as lone surrogates, which `not_utf8` explains."""
    for block in blocks:
        if isinstance(block, LongLine):
            yield block
        elif not block.data.isspace():
            yield from enumerate(block.data[:-1].decode("utf-8", "surrogateescape").split("\n"), block.first_line)


def open_bytes(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise UnreadableError(f"{path}: {error.strerror}") from None


def read_text(path: Path, encoding: str | None = None, limit: int = limits.MAX_CONFIG_BYTES) -> str:
    """The whole of a text file, whatever its encoding and line ends."""
    data = bytearray()
    with open_bytes(path) as stream:
        for chunk in narrowed(unpacked(chunks_of(stream), str(path), limit), encoding):
            data += chunk
            if len(data) > limit:
                raise UnreadableError(f"{path}: larger than the limit of {size_text(limit)}")
    converted = CodePage(str(path), encoding).to_utf8(bytes(data))
    try:
        return converted.decode()
    except UnicodeDecodeError as error:
        line = converted.count(b"\n", 0, error.start) + 1
        raise UnreadableError(f"{path}:{line}: the text is not UTF-8; save the file as UTF-8") from None
