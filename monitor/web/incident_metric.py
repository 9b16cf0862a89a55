"""The metric that ties what is down to its incident, so that Alertmanager can send one page for it."""

import threading
from collections.abc import Iterator
from itertools import compress

import numpy as np

from monitor.accounting.outages import NO_OUTAGE
from monitor.accounting.state import State
from monitor.accounting.subjects import Role
from monitor.config.model import Metrics
from monitor.exporter.census import Census
from monitor.exporter.shards import WHOLE, Shard
from monitor.exporter.text import escaped, heading
from monitor.exporter.trouble import Detail
from monitor.incidents.acknowledgements import grouped
from monitor.parsing.zones import utc_text
from monitor.spans.sets import Flags

_FAMILIES = {Role.CONNECTION: "availmon_incident_info", Role.SERVICE: "availmon_service_incident_info"}


class IncidentMetric:
    """An incident is named by its start. A new name would be a new page, so each outage keeps the name that it has,
    also when the one that began first is over."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._names: dict[tuple[Role, str], str] = {}

    def render(self, detail: Detail, chosen: Metrics, shard: Shard = WHOLE) -> Iterator[bytes]:
        census = detail.census
        is_down = detail.exported & (census.state == State.UNAVAILABLE)
        # An incident has one name in all shards.
        down = dict(_starts(census, is_down))
        subjects, starts = list(down), list(down.values())
        with self._lock:
            names = {}
            for places in grouped(starts):
                members = [subjects[place] for place in places]
                known = [self._names[each] for each in members if each in self._names]
                name = min(known, default=None) or utc_text(min(starts[place] for place in places))
                names.update({each: self._names.get(each, name) for each in members})
            self._names = names
        shown = list(compress(subjects, shard.holds(census.checksum[is_down]).tolist()))
        for role, family in _FAMILIES.items():
            if chosen.wants(family):
                yield heading(family, "1 while it is down. Outages that began together have the same `incident`.")
                start = f'{family}{{{role.name.lower()}="'.encode()
                yield b"".join(
                    b'%b%b",incident="%b"} 1\n' % (start, escaped(subject), names[role, subject].encode())
                    for its_role, subject in shown
                    if its_role == role
                )


def _starts(census: Census, chosen: Flags) -> Iterator[tuple[tuple[Role, str], int]]:
    present = census.network.present
    for figures, own in census.by_group(chosen):
        subjects = figures.subjects
        for lane in np.flatnonzero(own):
            start = int(figures.outage_start[lane])
            yield (Role(subjects.role[lane]), subjects.names[lane]), present if start == NO_OUTAGE else start
