"""Other tools' JSON documents, mapped many at once. A document or an item that needs a word is read by itself."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import accumulate, chain
from typing import Any

import msgspec

from monitor.formats.items import Item
from monitor.formats.json.projection import Projection
from monitor.formats.json.skimming import is_skimmable
from monitor.formats.mapped import OUR_KEYS, Mapper, steps_of
from monitor.parsing.columns import ABSENT, places_of

_MEMBERS = msgspec.json.Decoder(dict[str, msgspec.Raw])
_ITEMS = msgspec.json.Decoder(list[msgspec.Raw])
# Reads one document, given its bytes and its origin.
Read = Callable[[bytes, str], Iterable[Item]]


class _Decoder:
    """A part is a document, or an item of the list under `batch_key`, as in Telegraf's batches."""

    def __init__(self, mapper: Mapper) -> None:
        paths = {*OUR_KEYS, *(path for each in mapper.mappings.values() for path in each.paths())}
        heads = {head for path in paths for head in _heads(path.split("."))}
        lists = [steps_of(path) for path in mapper.lists]
        list_keys = {head for steps in lists for head in _heads(steps)}
        simple = (steps[0] for steps in lists if len(steps) == 1 and "." not in steps[0])
        self.batch_key = next((key for key in simple if sum(steps[:1] == [key] for steps in lists) == 1), None)
        if list_keys & heads or any(map(re.compile(r'["\\\0-\x1f]').search, heads | list_keys)):
            raise ValueError("the paths lead into a list, or have names that msgspec does not take")
        self._others = list_keys - {self.batch_key}
        self.part = Projection(paths)
        more: list[tuple[str, Any]] = [(key, Any) for key in self._others]
        if self.batch_key:
            more.append((self.batch_key, list[self.part.type]))  # type: ignore[name-defined]
        # Its first fields are those of a part, so the columns of both are found alike.
        self._document = Projection(paths, more)
        self._decode = msgspec.json.Decoder(self._document.type).decode
        self._nothing = self._document.type()

    def parts(self, documents: Sequence[bytes]) -> tuple[list[Any], list[int] | None, set[int]]:
        """All the parts, how many each document has unless that is one, and the documents that need the full reader."""
        decoded: list[Any] = []
        alone = _unskimmable(documents, 0)
        rest = map(self._decode, documents)
        while len(decoded) < len(documents):
            try:
                decoded.extend(rest)
            except (ValueError, msgspec.DecodeError, RecursionError):
                alone.add(len(decoded))
                decoded.append(self._nothing)
        for key in self._others:
            alone |= set(range(len(decoded))) - set(places_of(ABSENT, map(self._document.getters[key], decoded)))
        lists = list(map(self._document.getters[self.batch_key], decoded)) if self.batch_key else []
        if lists.count(ABSENT) == len(lists):
            return decoded, None, alone
        own = [getter for key, getter in self._document.getters.items() if key != self.batch_key]
        for number, (document, items) in enumerate(zip(decoded, lists, strict=True)):
            # The items would inherit what the batch has beside them.
            if items is not ABSENT and any(getter(document) != getter(self._nothing) for getter in own):
                alone.add(number)
            if items is ABSENT or number in alone:
                lists[number] = [document]
        return list(chain.from_iterable(lists)), list(map(len, lists)), alone


@lru_cache(maxsize=64)
def _decoder_of(mapper: Mapper) -> _Decoder | None:
    try:
        return _Decoder(mapper)
    except ValueError:
        return None


def _heads(steps: list[str]) -> list[str]:
    return [".".join(steps[:count]) for count in range(1, len(steps) + 1)]


def _unskimmable(documents: Sequence[bytes], first: int) -> set[int]:
    if is_skimmable(b"\n".join(documents)):
        return set()
    if len(documents) == 1:
        return {first}
    half = len(documents) // 2
    return _unskimmable(documents[:half], first) | _unskimmable(documents[half:], first + half)


class MappedDocuments:
    def __init__(self, mapper: Mapper, decoder: _Decoder, documents: Sequence[bytes]) -> None:
        self._mapper, self._decoder, self._documents = mapper, decoder, documents
        self._parts, counts, self._alone = decoder.parts(documents)
        self._firsts = [0, *accumulate(counts)] if counts is not None else range(len(documents) + 1)

    @classmethod
    def of(cls, mapper: Mapper, documents: Sequence[bytes]) -> "MappedDocuments | None":
        """None if the mappings cannot be applied to columns."""
        decoder = _decoder_of(mapper)
        return cls(mapper, decoder, documents) if decoder else None

    def is_surely_foreign(self) -> bool:
        """Whether the first document is sound JSON, of which `Mapper.is_foreign` is true."""
        first = self._parts[:1]
        if 0 in self._alone or not first or self._ours(first):
            return False
        wanted = (each.when or each.record.required_paths() for each in self._mapper.mappings.values())
        return any(paths and None not in (self._decoder.part.column(first, p)[0] for p in paths) for paths in wanted)

    def _ours(self, parts: list[Any]) -> list[int]:
        places = list(range(len(parts)))
        for key in OUR_KEYS:
            if (values := list(map(self._decoder.part.getters[key], parts))).count(ABSENT) == len(values):
                return []
            places = [place for place in places if values[place] is not ABSENT]
        return places

    def items(
        self, origin_of: Callable[[int], str], read: Read, read_number: Callable[[int], Iterable[Item]]
    ) -> Iterator[Item]:
        """`read_number` is the full reader for one of the documents, and `read` for an item made a document."""
        parts, firsts = self._parts, self._firsts

        def origin_of_part(place: int) -> str:
            number = bisect_right(firsts, place) - 1
            is_item = firsts[number + 1] - firsts[number] > 1
            return origin_of(number) + (f", item {place - firsts[number] + 1}" if is_item else "")

        @lru_cache(maxsize=1)
        def opened(number: int) -> tuple[dict[str, Any], list[msgspec.Raw]]:
            members = _MEMBERS.decode(self._documents[number])
            return members, _ITEMS.decode(members[str(self._decoder.batch_key)])

        def read_alone(place: int) -> Iterable[Item]:
            number = bisect_right(firsts, place) - 1
            if firsts[number + 1] - firsts[number] == 1:
                return read_number(number)
            members, items = opened(number)
            batch_of_one = members | {self._decoder.batch_key: [items[place - firsts[number]]]}
            return read(msgspec.json.encode(batch_of_one), origin_of_part(place))

        if parts:
            alone = {*(firsts[number] for number in self._alone), *self._ours(parts)}
            column_of = cache(lambda path: self._decoder.part.column(parts, path))
            yield from self._mapper.read_columns(len(parts), column_of, alone, origin_of_part, read_alone)
