"""Prometheus's text format, written a family at a time from arrays."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})
_encode = msgspec.json.Encoder().encode


def escaped(value: str) -> bytes:
    return value.translate(_ESCAPES).encode(errors="replace")


def label_text(labels: Mapping[str, str]) -> bytes:
    """Each with a comma before it. An empty value is the same as none to Prometheus."""
    return b"".join(b',%b="%b"' % (name.encode(), escaped(value)) for name, value in labels.items() if value)


@lru_cache(maxsize=4_096)
def label_name(key: str, taken: tuple[str, ...]) -> str:
    """A user's key as a valid label name that is not taken."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", key) if not unicodedata.combining(char))
    name = re.sub(r"\W", "_", "".join(char if char.isascii() else f"u{ord(char):04x}" for char in plain)) or "_"
    while name in taken or name[0].isdigit() or name.startswith("__"):
        name = f"label_{name}"
    return name


def heading(name: str, text: str) -> bytes:
    return f"# HELP {name} {text}\n# TYPE {name} gauge\n".encode()


def samples(name: str, subjects: NDArray[np.object_], rest: bytes, values: NDArray[Any]) -> bytes:
    """`subjects` holds each sample's own labels, and `rest` those that all share. NaN gives no sample."""
    if values.dtype.kind == "f" and (absent := np.isnan(values)).any():
        subjects, values = subjects[~absent], values[~absent]
    if not len(values):
        return b""
    parts = [b"\n%b{" % name.encode(), b"", rest + b"} ", b""] * len(values)
    parts[0] = parts[0][1:]
    parts[1::4] = subjects.tolist()
    parts[3::4] = _encode((values * 1).tolist())[1:-1].split(b",")
    parts.append(b"\n")
    return b"".join(parts)
