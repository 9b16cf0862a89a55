"""A workbook's zip archive, which holds what is read from it to the limits."""

import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from typing import IO, Any

from monitor.parsing import limits
from monitor.parsing.text import UnreadableError, check_unpacked, chunks_of

_CELL_PARTS = re.compile(r"xl/worksheets/[^/]*|.*/sharedstrings\.xml", re.IGNORECASE)
_CELL_ELEMENT = re.compile(rb"<(?:\w{1,20}:)?(?:[cvft]|is|si|row)[ />]")
_ROW = re.compile(rb"[<:](?:row|si)[ >/]")
# What a cell costs beside its text, as if that were so many bytes more.
_CELL_BYTES = 16
_ADVICE = "save it as CSV, which may be of any size"


class CheckedArchive(zipfile.ZipFile):
    """A part is checked when openpyxl opens it. So pictures and pivot tables, which it passes over, cost nothing.

    It opens every sheet before it gives the first row, so a workbook that is too large gives none.
    """

    def __init__(self, stream: IO[bytes], name: str, most_bytes: int) -> None:
        super().__init__(stream)
        if not any(part.startswith("xl/") and part.endswith(".xml") for part in self.namelist()):
            raise UnreadableError(f"{name}: a zip archive, but not an xlsx workbook; unpack it, or save it as xlsx")
        self._name, self._most_bytes = name, most_bytes
        self._opened: Counter[str] = Counter()
        self._bytes = self._elements = self._formatting = self._row_bytes = 0

    def open(self, name: str | zipfile.ZipInfo, *arguments: Any, **options: Any) -> IO[bytes]:
        part = self.getinfo(name) if isinstance(name, str) else name
        self._opened[part.filename] += 1
        # A sheet is opened twice. More often than that, and several sheets share the part.
        if self._opened[part.filename] % 2:
            # zipfile never gives more than a part's declared size.
            self._bytes += part.file_size
            check_unpacked(self._name, self._bytes, self._bytes, self._most_bytes)
            check_unpacked(self._name, part.compress_size, part.file_size, self._most_bytes)
            if not part.filename.startswith("xl/media/") or part.filename.endswith(".xml"):
                with super().open(part) as xml:
                    self._count_elements(xml, bool(_CELL_PARTS.fullmatch(part.filename)))
        return super().open(part, *arguments, **options)

    def _count_elements(self, xml: IO[bytes], has_cells: bool) -> None:
        in_row = 0
        for chunk in chunks_of(xml):
            elements = chunk.count(b"<") - chunk.count(b"</")
            # A real element has two attributes or fewer, on average.
            self._elements += max(elements, chunk.count(b"=") // 2)
            self._formatting += elements - (len(_CELL_ELEMENT.findall(chunk)) if has_cells else 0)
            # openpyxl holds a whole row in memory.
            in_row = 0 if _ROW.search(chunk) else in_row + elements
            for count, limit, what in (
                (in_row, limits.MAX_ROW_ELEMENTS, "a row of the workbook"),
                (self._formatting, limits.MAX_FORMATTING_ELEMENTS, "the workbook's formatting"),
                (self._elements, limits.MAX_WORKBOOK_ELEMENTS, "the workbook"),
            ):
                if count > limit:
                    raise UnreadableError(
                        f"{self._name}: {what} is larger than the limit of {limit:,} XML elements; {_ADVICE}"
                    )

    def count_row(self, values: Sequence[object]) -> None:
        """A short row may stand for much: for the empty cells before a distant one, or for a long shared text."""
        self._row_bytes += _CELL_BYTES * (1 + len(values)) + sum(len(each) for each in values if type(each) is str)
        if self._row_bytes > limits.MAX_WORKBOOK_BYTES:
            most = limits.size_text(limits.MAX_WORKBOOK_BYTES)
            raise UnreadableError(f"{self._name}: the cells, with the empty ones, pass the limit of {most}; {_ADVICE}")
