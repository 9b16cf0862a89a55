"""Other people's text, made safe to show."""

import re
import sys
from typing import Any, TextIO

# Control characters, line and paragraph separators, overrides of the writing direction, and lone surrogates.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    """Each control character is spelled out, as `\\x1b` or `\\n`, so texts that differ by one still differ."""
    return text if text.isprintable() else _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def printable(text: str, most: int = 1_000) -> str:
    """Harmless, and short enough for a message."""
    return harmless(text[:most]) + "..." * (len(text) > most)


def guard_the_terminal() -> None:
    """From here on, no text that is printed or logged can move the cursor or change what a terminal shows."""
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) and not isinstance(stream, _Guarded):
            setattr(sys, name, _Guarded(stream))


class _Guarded:
    def __init__(self, stream: TextIO) -> None:
        # Rich looks for this name, and draws its bars and colours on the stream itself.
        self.rich_proxied_file = stream

    def write(self, text: str) -> int:
        self.rich_proxied_file.write(_CONTROL.sub(_spelled_in_a_stream, text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.rich_proxied_file, name)


def _spelled_in_a_stream(found: re.Match[str]) -> str:
    """Lines and tabs stay. What JSON may hold as it is gets JSON's own spelling."""
    if found[0] in "\n\t":
        return found[0]
    return harmless(found[0]) if found[0] < " " else f"\\u{ord(found[0]):04x}"


def joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))
