"""Records from other collectors' JSON, by the mappings in the configuration."""

from collections.abc import Iterator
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
        self._ports = ports

    def __str__(self) -> str:
        return f"the mapping{'s' * (len(self._mappings) > 1)} {', '.join(name for name, _, _ in self._mappings)}"

    def is_foreign(self, document: Any) -> bool:
        """Whether the document is not one of our records, and has the fields that a mapping looks at."""
        parts = [part for part in self._parts(document)[:1] if isinstance(part, dict)]
        return any(
            all(at_path(part, path) is not None for path in mapping.when or mapping.record.required_paths())
            and (not _is_ours(part) or _applies(mapping, part))
            for part in parts
            for _, mapping, _ in self._mappings
        )

    def read(self, document: Any, origin: str) -> Iterator[Item]:
        parts = self._parts(document)
        for number, part in enumerate(parts, 1):
            yield from self._records(part, f"{origin}, item {number}" if len(parts) > 1 else origin)

    def _parts(self, document: Any) -> list[Any]:
        for path in self._lists:
            if isinstance(document, dict) and isinstance(items := at_path(document, path), list):
                # An item may need what its batch says once, such as the time.
                outer = {key: value for key, value in document.items() if key != path.partition(".")[0] and key != path}
                return [outer | item if isinstance(item, dict) else item for item in items]
        return [document]

    def _records(self, part: Any, origin: str) -> list[Item]:
        if not isinstance(part, dict):
            return [Rejected(msgspec.json.encode(part), origin, "expected a JSON object")]
        applying = [(name, template) for name, mapping, template in self._mappings if _applies(mapping, part)]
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


def _applies(mapping: Mapping, part: Any) -> bool:
    if not mapping.when and isinstance(part, dict) and _is_ours(part):
        # Any record may come on any topic, so a mapping for everything leaves ours alone unless it fits them.
        return all(at_path(part, path) is not None for path in mapping.record.required_paths())
    return all(any(fits(at_path(part, path), value) for value in values) for path, values in mapping.when.items())


def _is_ours(part: dict[str, Any]) -> bool:
    return "type" in part and "connection" in part and "time" in part
