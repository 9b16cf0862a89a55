"""Decodes only the values at some paths of many documents, as a column for each path."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any

import msgspec

from monitor.formats.template import at_path, splits_of
from monitor.parsing.columns import ABSENT, ALONE

_Scalar = str | int | float | bool | None
# A path can be split into keys in twice as many ways with each dot.
_MOST_DOTS = 3


class Projection:
    """Decoding to `type` fails where a document has another shape than the paths expect."""

    def __init__(self, paths: Iterable[str], more: Iterable[tuple[str, Any]] = ()) -> None:
        """`more` are keys with their types."""
        paths = set(paths)
        below: dict[str, set[str]] = defaultdict(set)
        for path in paths:
            for key, rest in splits_of(path):
                below[key].add(rest)
        self._inner = {key: Projection(rests) for key, rests in below.items() if key not in paths and _are_keys(rests)}
        fields: dict[str, tuple[Any, Any]] = dict.fromkeys(sorted(paths), (_Scalar | msgspec.UnsetType, ABSENT))
        fields |= dict.fromkeys(below, (Any, ABSENT))
        fields |= {key: (inner.type, inner.type()) for key, inner in self._inner.items()}
        fields |= {key: (kind, ABSENT) for key, kind in more}
        self._below = below.keys()
        names = {f"key_{number}": key for number, key in enumerate(fields)}
        self.getters: dict[str, Callable[[Any], Any]] = {key: attrgetter(name) for name, key in names.items()}
        declared = [(name, *fields[key]) for name, key in names.items()]
        self.type: Any = msgspec.defstruct("Projected", declared, rename=names, frozen=True, gc=False)

    def column(self, documents: Sequence[Any], path: str) -> list[Any]:
        """What `at_path` finds in each. ALONE where that is several values."""
        own = list(map(self.getters[path], documents))
        if path in self._below:
            own = _scalars(own)
        if not (absent := own.count(ABSENT)):
            return own
        found: list[Any] = []
        for key, rest in splits_of(path):
            values = list(map(self.getters[key], documents))
            if key not in self._inner:
                values = _scalars(at_path(value, rest) for value in values)
            elif values[0] == (nothing := self._inner[key].type()) and values.count(nothing) == len(values):
                continue
            else:
                values = self._inner[key].column(values, rest)
            found = [b if a is None else a for a, b in zip(found, values, strict=True)] if found else values
        found = found or [None] * len(own)
        return found if absent == len(own) else [b if a is ABSENT else a for a, b in zip(own, found, strict=True)]


def _are_keys(paths: Iterable[str]) -> bool:
    """Rather than places in a list, or names with many dots."""
    return not any(path.partition(".")[0].isdecimal() or path.count(".") > _MOST_DOTS for path in paths)


def _scalars(values: Iterable[Any]) -> list[Any]:
    return [ALONE if type(value) in (dict, list) else value for value in values]
