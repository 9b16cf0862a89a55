"""What a document is made of. All text is plain: no writer reads it as markup."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum


class Tone(StrEnum):
    PLAIN = "plain"
    QUIET = "quiet"
    GOOD = "good"
    WARN = "warn"
    BAD = "bad"


INK = {Tone.PLAIN: "#1b2430", Tone.QUIET: "#5b6675", Tone.GOOD: "#1a7340", Tone.WARN: "#8f5400", Tone.BAD: "#b3261e"}
WASH = {Tone.PLAIN: "#f2f5f8", Tone.QUIET: "#f2f5f8", Tone.GOOD: "#e7f4ec", Tone.WARN: "#fdf3df", Tone.BAD: "#fbeae8"}
RULE = "#d9dee5"
ACCENT = "#1f4e8c"


@dataclass(frozen=True, slots=True)
class Marked:
    """Text with a tone, or that leads to the section with this anchor."""

    text: str
    tone: Tone = Tone.PLAIN
    anchor: str | None = None

    def __str__(self) -> str:
        return self.text


Cell = str | Marked


@dataclass(frozen=True, slots=True)
class Heading:
    text: str


@dataclass(frozen=True, slots=True)
class Text:
    text: str
    tone: Tone = Tone.PLAIN


@dataclass(frozen=True, slots=True)
class Notice:
    text: str
    tone: Tone = Tone.WARN


@dataclass(frozen=True, slots=True)
class Tile:
    label: str
    value: str
    note: str = ""
    tone: Tone = Tone.PLAIN


@dataclass(frozen=True, slots=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True, slots=True)
class Grid:
    """`layout` has a letter for each column: `l` left and `r` right on one line, `w` left and free to wrap."""

    layout: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True, slots=True)
class Bar:
    x: float
    y: float
    width: float
    height: float
    colour: str


@dataclass(frozen=True, slots=True)
class Level:
    """A horizontal line."""

    left: float
    right: float
    y: float
    colour: str
    dashed: bool = False


@dataclass(frozen=True, slots=True)
class Label:
    """`anchor` is `start`, `middle` or `end`."""

    x: float
    y: float
    text: str
    anchor: str = "middle"
    tone: Tone = Tone.QUIET
    size: float = 6


@dataclass(frozen=True, slots=True)
class Chart:
    """In points, from the top left. `description` says in words what it shows."""

    width: float
    height: float
    description: str
    shapes: Sequence[Bar | Level | Label]
    # Draws the same for a phone's screen.
    narrow: Callable[[], "Chart"]


Element = Heading | Text | Notice | Tiles | Grid | Chart


@dataclass(frozen=True, slots=True)
class Section:
    """Begins a page."""

    anchor: str
    above: str
    title: str
    elements: Sequence[Element]
    badge: Marked | None = None


@dataclass(frozen=True, slots=True)
class Document:
    """`sections` can be read once, and there are `length` of them."""

    title: str
    author: str
    footer: str
    length: int
    sections: Iterable[Section]
