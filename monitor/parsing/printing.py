"""Other people's text, made safe to show."""

import re

# Control characters, line and paragraph separators, overrides of the writing direction, and lone surrogates.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    """Each control character is spelled out, as `\\x1b` or `\\n`, so texts that differ by one still differ."""
    return text if text.isprintable() else _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def printable(text: str, most: int = 1_000) -> str:
    """Harmless, and short enough for a message."""
    return harmless(text[:most]) + "..." * (len(text) > most)
