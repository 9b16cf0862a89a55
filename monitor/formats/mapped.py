"""Records from other tools' JSON, by the mappings in the configuration."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import msgspec

from monitor.config.mapping import Mapping
from monitor.config.reading import TableOptions
from monitor.formats.items import Decoded, Envelope, Item, Rejected, Unrelated
from monitor.formats.ports import Ports
from monitor.formats.template import Template, at_path, fits


class Mapper:
    def __init__(self, mappings: dict[str, Mapping], ports: Ports, options: TableOptions | None = None) -> None:
        self._mappings = [(name, mapping, Template(mapping.record, options)) for name, mapping in mappings.items()]
        self._lists = list(dict.fromkeys(mapping.each for mapping in mappings.values() if mapping.each))
        self.mappings = mappings
        self._ports = ports

    def __str__(self) -> str:
        return f"the mapping{'s' * (len(self._mappings) > 1)} {', '.join(name for name, _, _ in self._mappings)}"

    def is_foreign(self, document: Any) -> bool:
        """Whether the document is not one of our records, and has the fields that a mapping looks at."""
        firsts = (next(iter(parts), None) for parts in self._parts(document).values())
        parts = [part for part in firsts if isinstance(part, dict)]
        return any(
            all(at_path(part, path) is not None for path in mapping.when or mapping.record.required_paths())
            and (not _is_ours(part) or _applies(mapping, part))
            for part in parts
            for _, mapping, _ in self._mappings
        )

    def read(self, document: Any, origin: str) -> Iterator[Item]:
        lists = self._parts(document)
        if None in lists:
            yield from self._records(document, origin, self._mappings)
            return
        for path, parts in lists.items():
            # A mapping whose own list is not in the document reads the items of the first one that is.
            first = path == next(iter(lists))
            mappings = [
                each for each in self._mappings if each[1].each == path or (first and each[1].each not in lists)
            ]
            for number, part in enumerate(parts, 1):
                yield from self._records(part, f"{origin}, item {number}" if len(parts) > 1 else origin, mappings)

    def _parts(self, document: Any) -> dict[str | None, list[Any]]:
        """The items of each list that a mapping names and the document has. With none, the document itself."""
        lists: dict[str | None, list[Any]] = {}
        for path in self._lists:
            if (items := _items(document, path)) is not None:
                lists[path] = items
        return lists or {None: [document]}

    def _records(self, part: Any, origin: str, mappings: list[tuple[str, Mapping, Template]]) -> list[Item]:
        if not isinstance(part, dict):
            return [Rejected(msgspec.json.encode(part), origin, "expected a JSON object")]
        applying = [(name, template) for name, mapping, template in mappings if _applies(mapping, part)]
        if not applying and _is_ours(part):
            return [Decoded(part, origin)]
        items: list[Item] = []
        faults = []
        for name, template in applying:
            try:
                if filled := template.fill(part):
                    record, port = filled
                    if port is None:
                        items.append(Decoded(record, origin))
                    else:
                        port = port._replace(device=self._ports.device([port.device]))
                        names = self._ports.find(port) or (port.name(),)
                        items += (Decoded(record | {"connection": each}, origin) for each in names)
            except ValueError as error:
                faults.append(f"mapping {name}: {error}")
        if faults:
            raw = Envelope(
                "mapping", msgspec.json.encode(part).decode(), mappings=[name for name, _ in applying]
            ).packed()
            items.append(Rejected(raw, origin, "; ".join(faults)))
        return items or [Unrelated()]


def _items(document: Any, path: str) -> list[Any] | None:
    """Each item of the list at `path`, as a document of its own. None if there is no such list.

    An item has its own fields, then those of the items and the document around it, which may say the time or the
    circuit once for all. In those, each list on the way is replaced by the item in hand.
    """
    if not isinstance(document, dict):
        return None
    steps = [step for step in path.replace("[]", "").replace("[*]", "").split(".") if step != "*"]
    for count in range(1, len(steps) + 1):
        head, rest = ".".join(steps[:count]), steps[count:]
        if isinstance(listed := at_path(document, head), list) and not (rest and rest[0].isdecimal()):
            break
    else:
        return None
    items = []
    for item in listed:
        if isinstance(item, list):
            item = {str(place): value for place, value in enumerate(item)}
        for own in (_items(item, ".".join(rest)) or []) if rest else [item]:
            items.append(_replaced(document, head, own) | own if isinstance(own, dict) else own)
    return items


def _replaced(document: dict[str, Any], path: str, item: Any) -> dict[str, Any]:
    key, _, rest = path.partition(".")
    if path not in document and isinstance(document.get(key), dict):
        return document | {key: _replaced(document[key], rest, item)}
    return {name: value for name, value in document.items() if name != key} | {path: item}


def _applies(mapping: Mapping, part: Any) -> bool:
    if not mapping.when and isinstance(part, dict) and _is_ours(part):
        # Any record may come on any topic, so a mapping for everything leaves ours alone unless it fits them.
        return all(at_path(part, path) is not None for path in mapping.record.required_paths())
    for path, wanted in mapping.when.items():
        found = at_path(part, path)
        if not any(map(fits, repeat(found), wanted)):
            return False
    return True


def _is_ours(part: dict[str, Any]) -> bool:
    return "type" in part and "connection" in part and "time" in part
