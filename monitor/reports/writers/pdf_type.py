"""The PDF's fonts, and the measuring and wrapping of its text."""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from monitor.errors import UsageError
from monitor.reports.shown import plain


@cache
def _font(path: Path) -> TTFont:
    try:
        font = TTFont(f"font-{hashlib.sha256(bytes(path)).hexdigest()[:8]}", str(path))
    except Exception as error:  # The parser fails in many ways on a file that is no font.
        raise UsageError(f"font: {path} cannot be used as a TrueType font: {error}") from None
    pdfmetrics.registerFont(font)
    return font


def check_font(path: Path) -> None:
    _font(path)


class Type:
    """Roboto covers Latin, Greek and Cyrillic. Another font stands for both of its weights."""

    def __init__(self, other: Path | None) -> None:
        folder = Path(str(files("font_roboto") / "files"))
        regular, bold = (_font(other or folder / f"Roboto-{weight}.ttf") for weight in ("Regular", "Bold"))
        self.regular: str = regular.fontName
        self.bold: str = bold.fontName
        self._known = frozenset(map(chr, regular.face.charToGlyph.keys() & bold.face.charToGlyph.keys()))
        self.missing: set[str] = set()
        self._widths: dict[tuple[str, str], float] = {}

    def printable(self, text: str) -> str:
        """A character that the font lacks is given by its number, so that two names never look alike."""
        text = plain(text)
        if self._known.issuperset(text):
            return text
        self.missing |= set(text) - self._known
        return "".join(each if each in self._known else f"[U+{ord(each):04X}]" for each in text)

    def width(self, text: str, font: str, size: float) -> float:
        if (found := self._widths.get((text, font))) is None:
            found = self._widths[text, font] = pdfmetrics.stringWidth(text, font, 1)
        return found * size

    def lines(self, text: str, font: str, size: float, room: float) -> list[str]:
        """Of printable text. A word that is too long for a line is broken."""
        room += 0.01
        if self.width(text, font, size) <= room:
            return [text]
        lines: list[str] = []
        used = room
        for word in (piece for whole in text.split(" ") for piece in self._pieces(whole, font, size, room)):
            used += self.width(f" {word}", font, size)
            if used > room:
                lines.append(word)
                used = self.width(word, font, size)
            else:
                lines[-1] += f" {word}"
        return lines

    def _pieces(self, word: str, font: str, size: float, room: float) -> Iterator[str]:
        first, used = 0, 0.0
        if self.width(word, font, size) > room:
            for place, character in enumerate(word):
                used += (width := self.width(character, font, size))
                if used > room and place > first:
                    yield word[first:place]
                    first, used = place, width
        yield word[first:]
