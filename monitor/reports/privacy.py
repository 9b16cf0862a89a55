"""Keeps the rest of the network out of a filtered report: out of services' members, and out of maintenance reasons."""

import re
from collections.abc import Collection, Iterable

from monitor.config.connection import Subject
from monitor.config.model import Config
from monitor.reports.model import ExclusionEntry, OutageEntry, Row
from monitor.reports.selection import Selection

CUSTOMER = "customer"
WITHHELD = "[withheld]"
# A shorter name would match ordinary words and numbers.
_SHORTEST_NAME = 3


class Directory:
    """Every name in the network that a text could give away."""

    def __init__(self, config: Config, connections: Iterable[str]) -> None:
        self.subjects: dict[str, Subject] = {name: config.settings_of(name) for name in connections}
        self.subjects |= {service.id: service for service in config.services}
        customers = {subject.labels.get(CUSTOMER, "") for subject in self.subjects.values()}
        self._folded = [(name.lower(), name) for name in {*self.subjects, *customers} if len(name) >= _SHORTEST_NAME]
        self._found: dict[str, list[str]] = {}

    def names_in(self, text: str) -> list[str]:
        """Longest first."""
        if text not in self._found:
            folded = text.lower()
            names = (name for pattern, name in self._folded if pattern in folded)
            self._found[text] = sorted(names, key=lambda name: (-len(name), name))
        return self._found[text]


class Screen:
    """Passes what the report shows, and whatever else has the labels asked for and one of the same customers."""

    def __init__(self, directory: Directory, selection: Selection, shown: Collection[str]) -> None:
        self._directory = directory
        self._by_label = Selection(labels=selection.labels)
        self._customers = {directory.subjects[name].labels.get(CUSTOMER) for name in shown}
        self._shown = {*shown, *filter(None, self._customers)}

    def _passes(self, name: str) -> bool:
        subject = self._directory.subjects.get(name)
        return name in self._shown or (
            subject is not None and subject.labels.get(CUSTOMER) in self._customers and self._by_label.passes(subject)
        )

    def row(self, row: Row) -> Row:
        row = row.copy()
        aliases: dict[str, str] = {}
        if "service" in row:
            members = row["members"]
            aliases = {name: f"member {place}" for place, name in enumerate(members, 1) if not self._passes(name)}
            row["members"] = [aliases.get(name, name) for name in members]
            # What two members have in common is their owner's business.
            if risks := row["shared_risk"]:
                row["shared_risk"] = [risk for risk in risks if aliases.keys().isdisjoint(risk["members"])]
        row["outage_log"] = [self._outage(entry, aliases) for entry in row["outage_log"]]
        row["excused_log"] = [self._outage(entry, aliases) for entry in row["excused_log"]]
        row["maintenance_log"] = list(map(self._exclusion, row["maintenance_log"]))
        return row

    def _outage(self, entry: OutageEntry, aliases: dict[str, str]) -> OutageEntry:
        entry = entry | {"causes": sorted(aliases.get(name, name) for name in entry["causes"])}
        if "exclusions" in entry:
            entry["exclusions"] = list(map(self._exclusion, entry["exclusions"]))
        return entry

    def _exclusion(self, exclusion: ExclusionEntry) -> ExclusionEntry:
        names = self._directory.names_in(exclusion["reason"]) if exclusion["kind"] == "maintenance" else []
        if all(map(self._passes, names)):
            return exclusion
        # Our own names are matched too, so that `Acme 2` is kept whole where `Acme` is withheld.
        own = {name.lower() for name in names if self._passes(name)}
        pattern = rf"(?<!\w)(?:{'|'.join(map(re.escape, names))})(?!\w)"
        reason = re.sub(
            pattern, lambda match: match[0] if match[0].lower() in own else WITHHELD, exclusion["reason"], flags=re.I
        )
        return exclusion | {"reason": reason}
