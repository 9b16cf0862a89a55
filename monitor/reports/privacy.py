"""Keeps the rest of the network out of a filtered report: out of services' members, and out of what people wrote."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from monitor.config.connection import CUSTOMER, Subject
from monitor.config.model import Config
from monitor.reports.model import ExclusionEntry, Note, OutageEntry, Row, ServiceRow, name_of, parts_of
from monitor.reports.period import Period
from monitor.reports.selection import Selection, terms_during

WITHHELD = "[withheld]"
# A shorter name would match ordinary words and numbers.
_SHORTEST_NAME = 3


class Directory:
    """Every name in the network that a text could give away."""

    def __init__(self, config: Config, connections: Iterable[str], period: Period) -> None:
        self._config, self._connections, self._period = config, connections, period
        self._found: dict[str, list[str]] = {}

    @cached_property
    def _subjects(self) -> dict[str, Subject]:
        config = self._config
        found: dict[str, Subject] = {old: each for each in config.connections for old in each.formerly}
        found |= {name: config.settings_of(name) for name in self._connections}
        return found | {service.id: service for service in config.services}

    @cached_property
    def _folded(self) -> list[tuple[str, str]]:
        ever = (terms for subject in self._subjects.values() for terms in terms_during(subject, self._config))
        customers = {terms.labels.get(CUSTOMER, "") for terms in ever}
        return [(name.lower(), name) for name in {*self._subjects, *customers} if len(name) >= _SHORTEST_NAME]

    def terms_of(self, name: str) -> list[Subject]:
        """Those that a connection or service had in the period. Any other name has none."""
        subject = self._subjects.get(name)
        return terms_during(subject, self._config, self._period.start, self._period.end) if subject else []

    def names_in(self, text: str) -> list[str]:
        """Longest first."""
        if text not in self._found:
            folded = text.lower()
            names = (name for pattern, name in self._folded if pattern in folded)
            self._found[text] = sorted(names, key=lambda name: (-len(name), name))
        return self._found[text]


class Screen:
    """Passes what the report shows, and whatever else has the labels asked for and one of the same customers."""

    def __init__(self, directory: Directory, selection: Selection, rows: Sequence[Row]) -> None:
        self._directory = directory
        self._by_label = Selection(labels=selection.labels)
        self._customers = {part["labels"].get(CUSTOMER) for row in rows for part in parts_of(row)}
        self._shown = {*map(name_of, rows), *filter(None, self._customers)}

    def _passes(self, name: str) -> bool:
        return name in self._shown or any(
            terms.labels.get(CUSTOMER) in self._customers and self._by_label.passes(terms)
            for terms in self._directory.terms_of(name)
        )

    def row(self, row: Row) -> Row:
        row = row.copy()
        # A connection's causes are its streams, which are no one else's.
        called = self._hide_members(row) if "service" in row else str
        row["outage_log"] = [self._outage(entry, called) for entry in row["outage_log"]]
        row["excused_log"] = [self._outage(entry, called) for entry in row["excused_log"]]
        row["maintenance_log"] = list(map(self._exclusion, row["maintenance_log"]))
        row["withdrawals"] = [
            entry | {"connection": called(entry["connection"]), "reason": self._text(entry["reason"])}
            for entry in row["withdrawals"]
        ]
        return row

    def _hide_members(self, row: ServiceRow) -> Callable[[str], str]:
        """Gives what each member is now called."""
        places = {name: place for place, name in enumerate(row["members"], 1)}

        def called(name: str) -> str:
            return name if self._passes(name) else f"member {places[name]}" if name in places else "another member"

        row["members"] = list(map(called, row["members"]))
        row["lineups"] = [each | {"members": list(map(called, each["members"]))} for each in row["lineups"]]
        # What two members have in common is their owner's business.
        if risks := row["shared_risk"]:
            row["shared_risk"] = [risk for risk in risks if all(map(self._passes, risk["members"]))]
        return called

    def _outage(self, entry: OutageEntry, called: Callable[[str], str]) -> OutageEntry:
        entry = entry | {"causes": sorted(map(called, entry["causes"]))}
        if "details" in entry:
            entry["details"] = list(map(self._text, entry["details"]))
        if "exclusions" in entry:
            entry["exclusions"] = list(map(self._exclusion, entry["exclusions"]))
        if "notes" in entry:
            entry["notes"] = list(map(self._note, entry["notes"]))
        return entry

    def _note(self, note: Note) -> Note:
        ticket, cause, text = (each and self._text(each) for each in (note["ticket"], note["cause"], note["text"]))
        return note | {"ticket": ticket, "cause": cause, "text": text}

    def _exclusion(self, exclusion: ExclusionEntry) -> ExclusionEntry:
        if exclusion["kind"] != "maintenance":
            return exclusion
        reason = self._text(exclusion["reason"])
        return exclusion if reason == exclusion["reason"] else exclusion | {"reason": reason}

    def _text(self, text: str) -> str:
        names = self._directory.names_in(text)
        if all(map(self._passes, names)):
            return text
        # Our own names are matched too, so that `Acme 2` is kept whole where `Acme` is withheld.
        own = {name.lower() for name in names if self._passes(name)}
        pattern = rf"(?<![^\W_])(?:{'|'.join(map(re.escape, names))})(?![^\W_])"
        return re.sub(pattern, lambda match: match[0] if match[0].lower() in own else WITHHELD, text, flags=re.I)
