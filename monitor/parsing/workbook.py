"""The sheets of an xlsx workbook as rows of cells."""

import math
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import IO, Any

from monitor.parsing import limits
from monitor.parsing.cells import Cell, tidy
from monitor.parsing.delimited import RawRow
from monitor.parsing.text import UnreadableError, check_unpacked
from monitor.parsing.workbook_archive import CheckedArchive

ZIP_MAGIC = b"PK\x03\x04"
# .xls, and any workbook with a password.
COMPOUND_MAGIC = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1_048_576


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
    from openpyxl.reader.excel import ExcelReader

    with _explained(name), warnings.catch_warnings():
        # It warns of styles and validation rules that it does not keep.
        warnings.simplefilter("ignore")
        archive = CheckedArchive(stream, name, min(limit, limits.MAX_WORKBOOK_BYTES))
        reader = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
        reader.archive = archive
        reader.read()
        book = reader.wb
    if wanted is None:
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    elif not (chosen := [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]):
        raise UnreadableError(f"{name}: no sheet is named {wanted!r}; there are {', '.join(book.sheetnames)}")
    for sheet in chosen:
        yield sheet.title, _rows(sheet, archive, name)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError:
        raise
    except Exception as error:
        # A damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl.
        raise UnreadableError(f"{name}: the workbook is damaged ({type(error).__name__}: {error})") from None


def _rows(sheet: Any, archive: CheckedArchive, name: str) -> Iterator[RawRow]:
    with _explained(name):
        # Some programs declare a size that is too small, which would cut the sheet short.
        sheet.reset_dimensions()
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if number > _LAST_ROW:
                raise UnreadableError(f"{name}: the workbook is damaged (a row beyond {_LAST_ROW:,})")
            archive.count_row(values)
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
