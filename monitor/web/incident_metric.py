"""The metric that ties what is down to its incident, so that Alertmanager can send one page for it."""

import threading
from collections.abc import Iterator
from fnmatch import fnmatchcase

import numpy as np

from monitor.accounting.outages import NO_OUTAGE
from monitor.accounting.state import State
from monitor.accounting.subjects import Role
from monitor.config.model import Metrics
from monitor.exporter.text import escaped, heading
from monitor.figures.live import NetworkFigures
from monitor.parsing.zones import utc_text
from monitor.web.shift.incidents import grouped

_FAMILIES = {Role.CONNECTION: "availmon_incident_info", Role.SERVICE: "availmon_service_incident_info"}


class IncidentMetric:
    """An incident is named by its start. A new name would be a new page, so each outage keeps the name that it has,
    also when the one that began first is over."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._names: dict[tuple[Role, str], str] = {}

    def render(self, network: NetworkFigures, chosen: Metrics) -> Iterator[bytes]:
        down = dict(_down(network))
        subjects, starts = list(down), list(down.values())
        with self._lock:
            names = {}
            for places in grouped(starts):
                members = [subjects[place] for place in places]
                known = [self._names[each] for each in members if each in self._names]
                name = min(known, default=None) or utc_text(min(starts[place] for place in places))
                names.update({each: self._names.get(each, name) for each in members})
            self._names = names
        for role, family in _FAMILIES.items():
            included, excluded = (
                any(fnmatchcase(family, each) for each in own) for own in (chosen.include, chosen.exclude)
            )
            if included and not excluded:
                yield heading(family, "1 while it is down. Outages that began together have the same `incident`.")
                start = f'{family}{{{role.name.lower()}="'.encode()
                yield b"".join(
                    b'%b%b",incident="%b"} 1\n' % (start, escaped(subject), name.encode())
                    for (its_role, subject), name in names.items()
                    if its_role == role
                )


def _down(network: NetworkFigures) -> Iterator[tuple[tuple[Role, str], int]]:
    for figures in network.groups:
        subjects = figures.subjects
        for lane in np.flatnonzero((figures.now.state == State.UNAVAILABLE) & (subjects.role != Role.DIRECTION)):
            start = int(figures.outage_start[lane])
            yield (Role(subjects.role[lane]), subjects.names[lane]), network.present if start == NO_OUTAGE else start
