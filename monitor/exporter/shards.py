"""One of the parts that a scrape can be split into."""

from collections.abc import Iterable
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from monitor.errors import UsageError
from monitor.spans.sets import Flags

MOST_SHARDS = 1_024
Checksums = NDArray[np.uint32]


class Shard(NamedTuple):
    number: int
    out_of: int

    @staticmethod
    def parse(shard: str | None, shards: str | None) -> "Shard":
        if shard is None and shards is None:
            return WHOLE
        if shard is None or shards is None:
            raise UsageError("`shard` and `shards` go together, as in shard=0&shards=4")
        out_of = _number("shards", shards, 1, MOST_SHARDS)
        return Shard(_number("shard", shard, 0, out_of - 1), out_of)

    @property
    def is_first(self) -> bool:
        """The first has what concerns the process or the whole network."""
        return self.number == 0

    def holds(self, checksums: Checksums) -> Flags:
        return checksums % self.out_of == self.number


WHOLE = Shard(0, 1)


def checksums(names: Iterable[str]) -> Checksums:
    """The same in every process and every release, so that a series stays in its shard."""
    return np.array([crc32(name.encode(errors="replace")) for name in names], dtype=np.uint32)


def _number(key: str, text: str, least: int, most: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10 and least <= int(text) <= most):
        raise UsageError(f"{key}: {text!r} is not a whole number from {least} to {most}")
    return int(text)
