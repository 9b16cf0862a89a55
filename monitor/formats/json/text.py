"""One JSON value, or the reason why it is none."""

import re
from typing import Any

import msgspec

from monitor.parsing import limits
from monitor.parsing.text import not_utf8

TOO_DEEP = f"the JSON is nested deeper than the limit of {limits.MAX_NESTING}"
_TRAILING_COMMA = re.compile(rb'("(?:[^"\\]++|\\.)*+"?)|(?<!,),(?=\s*[\]}])')
# Python and pandas write a missing number so.
_BARE_NAN = re.compile(rb'("(?:[^"\\]++|\\.)*+"?)|\bNaN\b')


def parsed(data: bytes) -> Any:
    """Raises ValueError with the reason."""
    try:
        document = msgspec.json.decode(data)
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    except (UnicodeDecodeError, msgspec.DecodeError) as error:
        if "trailing comma" in str(error) and (mended := _TRAILING_COMMA.sub(rb"\1", data)) != data:
            return parsed(mended)
        if b"NaN" in data and (mended := _BARE_NAN.sub(lambda found: found[1] or b"null", data)) != data:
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
