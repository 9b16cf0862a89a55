"""The terms under which past months are judged, in a form that the ledger can remember and that can be compared."""

import base64
import hashlib
import json
import zlib
from collections.abc import Hashable
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic import BaseModel

from monitor import __version__
from monitor.config.connection import Connection, ConnectionSettings, Service, Subject
from monitor.config.model import Config
from monitor.criteria.streams import KINDS
from monitor.parsing.zones import instant
from monitor.spans.sets import FOREVER

# These are applied as a record arrives, so an edit does not reach the past.
_AT_INTAKE = {"flrc", "flre", "rfer", "efr", "cep_cfp", "pdp_pdsp", "method", "interval"}
_JUDGED_BY = attrgetter(*ConnectionSettings.model_fields)


class Stretch(NamedTuple):
    start: int
    end: int
    # By configuration key. None while the connection or service is not in service.
    own: dict[str, Any] | None = None
    # These are many, and most connections share them.
    criteria: dict[str, Any] | None = None

    @property
    def terms(self) -> dict[str, Any] | None:
        return None if self.own is None else self.own | (self.criteria or {})


class Terms(NamedTuple):
    """Plain JSON throughout, so that a later release can compare with it whatever keys have come and gone."""

    timezone: str
    slas: dict[str, dict[str, Any]]
    defaults: list[Stretch]
    subjects: dict[str, list[Stretch]]
    # The present id of each former one.
    renamed: dict[str, str]
    maintenance: list[dict[str, Any]]
    withdrawn: list[dict[str, Any]]

    @staticmethod
    def of(config: Config) -> "Terms":
        describer = _Describer(config.timezone)
        subjects: list[Connection | Service] = [*config.connections, *config.services]
        return Terms(
            config.timezone,
            {name: _dump(sla) for name, sla in config.slas.items()},
            describer.stretches(config.defaults),
            {subject.id: describer.stretches(subject) for subject in subjects},
            {old: each.id for each in config.connections for old in each.formerly},
            [_dump(window, "reason") for window in config.maintenance if window.excludes],
            [_dump(withdrawal, "reason") for withdrawal in config.withdrawn],
        )

    def packed(self) -> str:
        """What several share is stored once, and named by its place in a list."""
        histories, criteria = _Numbered(), _Numbered()
        numbers = {name: histories.number(each) for name, each in self.subjects.items()}
        fields = self._asdict() | {"subjects": numbers, "defaults": histories.number(self.defaults)}
        fields["histories"] = [[(*each[:3], criteria.number(each.criteria)) for each in own] for own in histories.all]
        fields["criteria"] = criteria.all
        return base64.b64encode(zlib.compress(json.dumps(fields).encode(), 1)).decode()

    @staticmethod
    def unpacked(text: str) -> "Terms":
        fields = json.loads(zlib.decompress(base64.b64decode(text)))
        criteria = fields.pop("criteria")
        histories = [
            [Stretch(start, end, own, criteria[number]) for start, end, own, number in each]
            for each in fields.pop("histories")
        ]
        subjects = {name: histories[number] for name, number in fields["subjects"].items()}
        return Terms(**fields | {"subjects": subjects, "defaults": histories[fields["defaults"]]})

    def stretches_of(self, name: str) -> list[Stretch]:
        return self.subjects.get(self.renamed.get(name, name), self.defaults)


def fingerprint(config: Config) -> str:
    """Configurations with the same one have the same terms. It is much quicker to work out than they are."""
    keys = {"timezone", "slas", "defaults", "connections", "services", "maintenance", "withdrawn"}
    given = config.model_dump_json(include=keys, exclude_unset=True)
    return hashlib.sha256(f"{__version__} {given}".encode()).hexdigest()


def _method_ids(settings: ConnectionSettings) -> tuple[int, ...]:
    """Equal methods may differ in which keys were given, and so in the runs that apply."""
    return id(settings.loopback), id(settings.alarm), id(settings.frames)


def _dump(section: BaseModel, *left_out: str) -> dict[str, Any]:
    return section.model_dump(mode="json", exclude_defaults=True, exclude=set(left_out))


class _Numbered:
    """Numbers objects by their identity."""

    def __init__(self) -> None:
        self.all: list[Any] = []
        self._numbers: dict[int, int] = {}

    def number(self, item: object) -> int:
        if (number := self._numbers.setdefault(id(item), len(self.all))) == len(self.all):
            self.all.append(item)
        return number


class _Describer:
    def __init__(self, zone: str) -> None:
        self._zone = zone
        self._criteria: dict[Hashable, dict[str, Any]] = {}
        self._previous: tuple[Hashable, list[Stretch]] = None, []

    def stretches(self, subject: Subject) -> list[Stretch]:
        if not isinstance(subject, Connection):
            return self._stretches(subject)
        # A customer's circuits mostly follow one another, and differ only in their names and places.
        alike = (_JUDGED_BY(subject), subject.dlci is None, subject.probe is None, _method_ids(subject))
        if alike != self._previous[0] or subject.changes:
            self._previous = alike, self._stretches(subject)
        return self._previous[1]

    def _stretches(self, subject: Subject) -> list[Stretch]:
        since = instant(subject.since, self._zone) if subject.since else 0
        until = instant(subject.until, self._zone) if subject.until else FOREVER
        criteria = self._criteria_of(subject) if isinstance(subject, ConnectionSettings) else None
        found = [Stretch(0, since)]
        for start, end, terms in subject.stretches(self._zone):
            found.append(Stretch(max(start, since), min(end, until), self._described(terms), criteria))
        return [each for each in (*found, Stretch(until, FOREVER)) if each.start < each.end]

    def _described(self, subject: Subject) -> dict[str, Any]:
        terms: dict[str, Any] = {f"labels.{key}": value for key, value in subject.labels.items()}
        terms["sla"] = subject.sla
        terms["charge"] = None if subject.charge is None else f"{float(subject.charge):.15g}"
        terms["objective"] = subject.objective and _dump(subject.objective)
        if isinstance(subject, Service):
            terms["members"] = {"at_least": subject.needed, "of": sorted(subject.listed)}
        return {key: value for key, value in terms.items() if value is not None}

    def _criteria_of(self, settings: ConnectionSettings) -> dict[str, Any]:
        methods = {row.setting: settings.method(kind) for kind, row in KINDS.items() if row.setting}
        key = (*methods.values(), settings.requires)
        if key not in self._criteria:
            found = {
                f"{setting}.{name}": value
                for setting, method in methods.items()
                for name, value in method.model_dump(mode="json", exclude=_AT_INTAKE).items()
            } | {"requires": sorted(set(settings.requires))}
            self._criteria[key] = {name: value for name, value in found.items() if value}
        return self._criteria[key]
