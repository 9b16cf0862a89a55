"""Whether JSON can be skimmed: a decoder that passes over a value does not look for every fault in it."""

import re

import numpy as np

from monitor.parsing import limits
from monitor.parsing.text import is_utf8

_LARGE_EXPONENT = re.compile(rb"[eE]\+?\d{3,}\s*[,\]}]")
_ALL_DIGITS = np.uint64(0x0101010101010101)
# Setting this bit makes a capital small, and a bracket a brace.
_SMALL = np.uint8(0x20)
_OPEN, _CLOSE, _E, _ZERO = b"{}e0"


def is_skimmable(data: bytes) -> bool:
    """False if it may hold text that is not UTF-8, a number that is out of range, or nesting past the limit."""
    if not (data.isascii() or is_utf8(data)):
        return False
    letters = np.frombuffer(data, np.uint8)
    small = letters | _SMALL
    is_digit = letters - np.uint8(_ZERO) <= 9
    exponents = (is_digit[:-1] & (small[1:] == _E)).nonzero()[0] + 1
    if any(_LARGE_EXPONENT.match(data, at) for at in exponents.tolist()):
        return False
    words = is_digit[: len(data) // 8 * 8].view(np.uint64) == _ALL_DIGITS
    if (words[:-3] & words[1:-2] & words[2:-1] & words[3:]).any():
        return False
    # Brackets in strings count too. So the depth is taken from the lowest point before, wherever that lies.
    brackets = small[(small == _OPEN) | (small == _CLOSE)]
    depths = np.append(0, np.where(brackets == _OPEN, 1, -1).cumsum())
    return bool((depths - np.minimum.accumulate(depths)).max() < limits.MAX_NESTING)
