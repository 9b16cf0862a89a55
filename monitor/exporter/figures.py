"""The running figures as metrics."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from monitor.accounting.state import State
from monitor.accounting.subjects import Role, Subjects
from monitor.accounting.totals import ratio
from monitor.config.model import Metrics
from monitor.exporter.families import FAMILIES, WINDOWS
from monitor.exporter.text import escaped, heading, label_name, label_text, samples
from monitor.figures.live import NetworkFigures
from monitor.parsing.printing import harmless
from monitor.spans.sets import Ints

_ROLES = (Role.CONNECTION, Role.SERVICE)
_OWN_LABELS = ("connection", "service", "path", "sla")


class _Labelled(NamedTuple):
    lanes: Ints
    names: NDArray[np.object_]
    info: bytes


_labelled: WeakKeyDictionary[Subjects, dict[Role, _Labelled]] = WeakKeyDictionary()


def render(network: NetworkFigures, chosen: Metrics) -> Iterator[bytes]:
    def wanted(name: str) -> bool:
        return any(fnmatchcase(name, each) for each in chosen.include) and not any(
            fnmatchcase(name, each) for each in chosen.exclude
        )

    yield from _network(network)
    for role in _ROLES:
        parts = [(each, own) for each in network.groups if len((own := _labels(each.subjects)[role]).lanes)]
        if not parts:
            continue
        if wanted(info := f"availmon_{role.name.lower()}_info"):
            yield heading(info, "Its SLA, its labels and, for a connection, its path.")
            yield b"".join(own.info for _, own in parts)
        names = np.concatenate([own.names for _, own in parts])
        for family in FAMILIES:
            if role in family.roles and wanted(name := family.name(role)):
                yield heading(name, family.text)
                for variant in family.variants:
                    values = np.concatenate([family.values(each, **variant)[own.lanes] for each, own in parts])
                    yield samples(name, names, label_text(variant), values)


def _network(network: NetworkFigures) -> Iterator[bytes]:
    states = np.zeros(len(State), dtype=np.int64)
    seconds = np.zeros((2, len(WINDOWS)), dtype=np.int64)
    for figures in network.groups:
        connections = figures.subjects.role == Role.CONNECTION
        states += np.bincount(figures.now.state[connections], minlength=len(State))
        for place, window in enumerate(WINDOWS):
            totals = getattr(figures, window)
            seconds[:, place] += totals.available[connections].sum(), totals.measured[connections].sum()

    for name, text, label, variants, values in (
        ("network_availability_ratio", "X.147 Annex E: AR over all connections.", "window", WINDOWS, ratio(*seconds)),
        ("connections", "Connections in each state.", "state", [state.name.lower() for state in State], states),
    ):
        labels = np.array([label_text({label: variant})[1:] for variant in variants], dtype=object)
        yield heading(f"availmon_{name}", text) + samples(f"availmon_{name}", labels, b"", values)
    for name, text, value in (
        ("availmon_catching_up", "1 while records are unread, or not yet in the figures.", network.catching_up),
        ("availmon_horizon_timestamp_seconds", "After this, missing data counts against no SLA.", network.horizon),
    ):
        yield heading(name, text) + b"%b %d\n" % (name.encode(), value)


def _labels(subjects: Subjects) -> dict[Role, _Labelled]:
    if subjects not in _labelled:
        _labelled[subjects] = {role: _labels_of(subjects, role) for role in _ROLES}
    return _labelled[subjects]


def _labels_of(subjects: Subjects, role: Role) -> _Labelled:
    kind, lanes = role.name.lower().encode(), np.flatnonzero(subjects.role == role)
    names, lines = [], []
    for lane in lanes.tolist():
        settings = subjects.settings[lane]
        labels = {"path": getattr(settings, "path", None) or "", "sla": settings.sla or ""}
        for key, value in sorted(settings.labels.items(), key=lambda label: not label[0].isidentifier()):
            # The text format has an escape of its own for a line break, and for no other control character.
            labels[label_name(key, (*_OWN_LABELS, *labels))] = "\n".join(map(harmless, value.split("\n")))
        names.append(b'%b="%b"' % (kind, escaped(subjects.names[lane])))
        lines.append(b"availmon_%b_info{%b%b} 1\n" % (kind, names[-1], label_text(labels)))
    return _Labelled(lanes, np.array(names, dtype=object), b"".join(lines))
