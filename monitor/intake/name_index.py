"""Looks up a column of names at once. A dict takes several times longer, as each name misses the processor's cache."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from monitor.spans.sets import Ints

Words = NDArray[np.uint64]

# A name is compared as up to this many words of eight bytes. With a longer one, the index is not used.
_MOST_WORDS = 8
_FEW = 128
_SLOTS_FOR_A_NAME = 16
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_MIXERS = [np.uint64(pow(0x9E3779B97F4A7C15, power, 2**64)) for power in range(1, _MOST_WORDS + 1)]


class NameIndex:
    """Remembers the numbers that `look_up` gave, except 0. Where two names share a slot, one is looked up again."""

    def __init__(self) -> None:
        self._resize(1_024)

    def _resize(self, names: int) -> None:
        self._bits = (names * _SLOTS_FOR_A_NAME - 1).bit_length()
        self._slots = np.zeros(1 << self._bits, np.int32)
        self._words = np.zeros((_MOST_WORDS, names), np.uint64)

    def numbers(self, names: list[str], look_up: Callable[[list[str]], Ints]) -> Ints:
        if len(names) < _FEW or not (words := _as_words(names)):
            return look_up(names)
        # Words of zeros add nothing, so a name has the same hash whatever its neighbours' lengths.
        hashes = reduce(np.add, map(_mixed, words, _MIXERS))
        numbers = self._slots.take(self._slots_of(hashes)).astype(np.int64)
        missed = numbers == 0
        for stored, word in zip(self._words, words, strict=False):
            missed |= stored.take(numbers) != word
        if len(rows := missed.nonzero()[0]):
            numbers[rows] = found = look_up([names[row] for row in rows.tolist()])
            if (largest := int(found.max())) >= self._words.shape[1]:
                self._resize(2 * largest)
            self._slots[self._slots_of(hashes[rows])] = found
            for stored, word in zip(self._words, words, strict=False):
                stored[found] = word[rows]
        return numbers

    def _slots_of(self, hashes: Words) -> Ints:
        return np.right_shift(hashes, np.uint64(64 - self._bits)).view(np.int64)


def _mixed(word: Words, mixer: np.uint64) -> Words:
    product = word * mixer
    return (product ^ (product >> np.uint64(29))) * mixer


def _as_words(names: list[str]) -> list[Words]:
    """The first eight bytes of each name, the next eight, and so on, until each has ended in a zero."""
    data = "\0".join(names).encode("utf-8", "surrogatepass") + bytes(8 * _MOST_WORDS + 1)
    ends = (np.frombuffer(data, np.uint8, len(data) - 8 * _MOST_WORDS) == 0).nonzero()[0]
    if len(ends) != len(names):
        return []
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = ends - starts
    if (count := int(lengths.max()) // 8 + 1) > _MOST_WORDS:
        return []
    at_each_byte: Words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
    return [
        at_each_byte[starts + skipped] & _FIRST_BYTES.take(lengths - skipped, mode="clip")
        for skipped in range(0, 8 * count, 8)
    ]
