"""From a message's connection names to the origins of their lanes, all at once.

A collector names the same connections in the same order every second. Finding that whole list again costs far less
than finding each name, which mostly misses the processor's cache.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from monitor.spans.sets import Ints

# The lists that are remembered hold at most this many names for each distinct one.
_REPEATS = 4


class Origins:
    """For one stream. `origin_of` may raise, and is asked once for each name that it takes."""

    def __init__(self, origin_of: Callable[[str], int]) -> None:
        self._origin_of = cache(origin_of)
        self._lists: dict[str, Ints] = {}
        self._held = 0

    def of(self, names: list[str]) -> Ints:
        # No valid name holds a NUL, so an equal key with an equal length is the same list.
        key = "\0".join(names)
        origins = self._lists.get(key)
        if origins is None or len(origins) != len(names):
            origins = np.fromiter(map(self._origin_of, names), np.int64, len(names))
            if self._held > _REPEATS * self._origin_of.cache_info().currsize:
                self._lists, self._held = {}, 0
            self._lists[key] = origins
            self._held += len(names)
        return origins
