"""Which incident an outage belongs to. One that has an incident keeps it."""

from bisect import bisect_left, insort
from collections import ChainMap, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from monitor.incidents.model import Incident, Key, Kind, Member, Told, new_id
from monitor.spans.sets import FOREVER

# Equipment reports one cut over some seconds. An outage that starts a minute after the first is never part of it.
LONGEST_GAP = 15
LONGEST_SPREAD = 45
# A shorter outage pages nobody.
LASTING = 30


class Grouped(NamedTuple):
    # The incident of each outage.
    ids: list[str]
    # The incidents that are new, or have changed.
    changed: dict[str, Incident]


class _Draft:
    def __init__(self, incident: Incident) -> None:
        self.incident, self.members = incident, list(incident.members)
        self.first, self.end = incident.start, incident.end or FOREVER
        self.last = max((each.start for each in incident.members), default=self.first)

    def takes(self, outage: Member) -> bool:
        # A blip just before a cut must not use up the cut's spread.
        if self.end < outage.start and (outage.end or FOREVER) - outage.start >= LASTING:
            return False
        spread = max(self.last, outage.start) - min(self.first, outage.start)
        return outage.start - self.last <= LONGEST_GAP and spread <= LONGEST_SPREAD

    def add(self, outage: Member) -> None:
        self.members.append(outage)
        self.first, self.last = min(self.first, outage.start), max(self.last, outage.start)
        self.end = max(self.end, outage.end or FOREVER)


class _Drafts:
    """The incidents while outages are being placed."""

    def __init__(self, incidents: Mapping[str, Incident], present: int) -> None:
        self._incidents, self._present = incidents, present
        self._drafts: dict[str, _Draft] = {}
        self._by_start = sorted((each.start, each.id) for each in incidents.values() if each.kind == Kind.OUTAGE)

    def __getitem__(self, name: str) -> _Draft:
        if name not in self._drafts:
            self._drafts[name] = _Draft(self._incidents[name])
        return self._drafts[name]

    def place(self, outage: Member) -> str:
        low, high = (bisect_left(self._by_start, (outage.start + side * 2 * LONGEST_SPREAD,)) for side in (-1, 1))
        fitting = [self[name] for _, name in self._by_start[low:high] if self[name].takes(outage)]
        if fitting:
            draft = max(fitting, key=lambda each: len(each.members))
            draft.add(outage)
            return draft.incident.id
        name = new_id(Kind.OUTAGE, outage.start, ChainMap(self._drafts, self._incidents))  # type: ignore[arg-type]
        self._drafts[name] = _Draft(Incident(name, Kind.OUTAGE, (outage,), self._present, self._present))
        insort(self._by_start, (outage.start, name))
        return name

    def changed(self) -> dict[str, Incident]:
        found = {}
        for name, draft in self._drafts.items():
            grown_at = self._present if len(draft.members) > len(draft.incident.members) else draft.incident.grown_at
            incident = replace(draft.incident, members=tuple(draft.members), grown_at=grown_at)
            if incident != self._incidents.get(name):
                found[name] = incident
        return found


def grouped(incidents: Mapping[str, Incident], outages: Sequence[Member], present: int) -> Grouped:
    """An outage is the member that it overlaps, since late records can move both its ends."""
    if not outages:
        return Grouped([], {})
    names = {each.name for each in outages}
    known: dict[Key, list[tuple[str, int]]] = defaultdict(list)
    for incident in incidents.values():
        for place, member in enumerate(incident.members if incident.kind == Kind.OUTAGE else ()):
            if member.name in names:
                known[member.key].append((incident.id, place))

    drafts, ids = _Drafts(incidents, present), [""] * len(outages)
    for number in sorted(range(len(outages)), key=lambda each: (outages[each].start, outages[each].key)):
        outage = outages[number]
        same = [
            (member.start, name, place)
            for name, place in known.get(outage.key, ())
            if (member := drafts[name].members[place]).overlaps(outage)
        ]
        if same:
            _, ids[number], place = max(same)
            members = drafts[ids[number]].members
            told = members[place].told
            members[place] = replace(outage, told=Told.NOT_YET if told == Told.IN_BACKLOG and not outage.end else told)
        else:
            ids[number] = drafts.place(outage)
    return Grouped(ids, drafts.changed())
