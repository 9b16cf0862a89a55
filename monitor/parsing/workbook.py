"""The sheets of an xlsx workbook as rows of cells."""

import math
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import IO, Any

from monitor.parsing import limits
from monitor.parsing.cells import Cell, tidy
from monitor.parsing.delimited import RawRow
from monitor.parsing.text import UnreadableError, check_unpacked, chunks_of

ZIP_MAGIC = b"PK\x03\x04"
# .xls, and any workbook with a password.
COMPOUND_MAGIC = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1_048_576
_SHEETS = "xl/worksheets/"
_ROW = re.compile(rb"[<:]row[ >/]")


@contextmanager
def spooled(chunks: Iterable[bytes], name: str) -> Iterator[IO[bytes]]:
    """A zip file is read from its end, which a pipe does not allow."""
    with tempfile.SpooledTemporaryFile(8 * limits.MIB) as copy:
        for chunk in chunks:
            copy.write(chunk)
            check_unpacked(name, copy.tell(), copy.tell(), limits.MAX_WORKBOOK_BYTES)
        yield copy


def sheets(
    stream: IO[bytes], name: str, wanted: str | None = None, limit: int = limits.MAX_WORKBOOK_BYTES
) -> Iterator[tuple[str, Iterator[RawRow]]]:
    """The visible sheets by title, or only the one that is wanted."""
    import openpyxl

    with _explained(name), warnings.catch_warnings():
        # It warns of styles and validation rules that it does not keep.
        warnings.simplefilter("ignore")
        _check_parts(stream, name, min(limit, limits.MAX_WORKBOOK_BYTES))
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    if wanted is None:
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    elif not (chosen := [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]):
        raise UnreadableError(f"{name}: no sheet is named {wanted!r}; there are {', '.join(book.sheetnames)}")
    for sheet in chosen:
        yield sheet.title, _rows(sheet, name)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError:
        raise
    except Exception as error:
        # A damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl.
        raise UnreadableError(f"{name}: the workbook is damaged ({type(error).__name__}: {error})") from None


def _check_parts(stream: IO[bytes], name: str, limit: int) -> None:
    with zipfile.ZipFile(stream) as archive:
        parts = archive.infolist()
        if not any(part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts):
            raise UnreadableError(f"{name}: a zip archive, but not an xlsx workbook; unpack it, or save it as xlsx")
        # zipfile never gives more than a part's declared size, so checking that is enough.
        size = sum(part.file_size for part in parts)
        check_unpacked(name, size, size, limit)
        held = sum(part.file_size for part in parts if not part.filename.startswith((_SHEETS, "xl/media/")))
        if held > limits.MAX_WORKBOOK_TEXT_BYTES:
            most = limits.size_text(limits.MAX_WORKBOOK_TEXT_BYTES)
            raise UnreadableError(f"{name}: the workbook's texts and styles unpack to more than the limit of {most}")
        for part in parts:
            if not part.filename.startswith("xl/media/"):
                check_unpacked(name, part.compress_size, part.file_size, limit)
            if part.filename.startswith(_SHEETS):
                with archive.open(part) as sheet:
                    _check_rows(sheet, name)


def _check_rows(sheet: IO[bytes], name: str) -> None:
    """openpyxl holds a whole row in memory, however large."""
    elements = size = 0
    for chunk in chunks_of(sheet):
        elements, size = (0, 0) if _ROW.search(chunk) else (elements + chunk.count(b"<"), size + len(chunk))
        if elements > limits.MAX_ROW_ELEMENTS or size > limits.MAX_DOCUMENT_BYTES:
            most = f"{limits.MAX_ROW_ELEMENTS:,} XML tags and {limits.size_text(limits.MAX_DOCUMENT_BYTES)}"
            raise UnreadableError(f"{name}: a row of the workbook is larger than the limit of {most}")


def _rows(sheet: Any, name: str) -> Iterator[RawRow]:
    with _explained(name):
        # Some programs declare a size that is too small, which would cut the sheet short.
        sheet.reset_dimensions()
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _LAST_ROW:
                raise UnreadableError(f"{name}: the workbook is damaged (a row beyond {_LAST_ROW:,})")
            if values:
                yield RawRow(number, [_cell(value) for value in values])


def _cell(value: object) -> Cell:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float() if math.isfinite(value):
            return str(int(value)) if value.is_integer() else value
        case datetime() if value.time() == time():
            return value.date().isoformat()
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return tidy(str(value))
