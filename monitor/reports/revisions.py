"""Issuing a report, printing it again, and finding the figures that have moved since."""

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import msgspec

from monitor.config.model import Config
from monitor.edits.in_force import in_force_now
from monitor.ledger.issued import Issued, Revision
from monitor.ledger.store import Ledger
from monitor.parsing.printing import harmless
from monitor.parsing.zones import utc_text
from monitor.reports.build import build_report
from monitor.reports.columns import BY_KEY, FIGURES, LISTED, MORE_FIGURES, flattened
from monitor.reports.disclosure import Disclosure
from monitor.reports.model import Change, Issue, Report, kind_of, name_of, rows_of
from monitor.reports.older import says_the_same, upgraded, version_of
from monitor.reports.period import Period, period_of
from monitor.reports.selection import Selection, UnknownNameError, terms_during
from monitor.reports.series import SERIES_FIGURES, TREND_MONTHS, month_after

log = logging.getLogger(__name__)

LATEST = "latest"
_WITHHELD = "[withheld]"
# The kind of ledger entry that records a revision as mailed.
DELIVERY = "delivery"
# Each key holds a value for each subject. The network's mean comes last, as a subject with only an `ar`.
FigureColumns = dict[str, list[Any]]
_NETWORK = "network"
_COMPARED = (*FIGURES, *MORE_FIGURES)
# Two reports that differ only in these are the same report.
_INCIDENTAL = ("prepared_at", "rejected", "retained_from", "issue", "previous_issue", "changes")


def period_key(period: Period) -> str:
    return f"{period.month:%Y-%m}" if period.month else f"{utc_text(period.start)}/{utc_text(period.end)}"


def selection_key(selection: Selection) -> str:
    return msgspec.json.encode(selection.as_json()).decode()


def selection_of(revision: Revision) -> Selection:
    return Selection.from_json(msgspec.json.decode(revision.selection))


def delivery_key(report: Report, selection: Selection) -> str:
    assert report["issue"]
    return _delivery_key(_period_of(report), selection_key(selection), report["issue"]["revision"])


def _delivery_key(period: str, selection: str, number: int) -> str:
    """Short whatever the filters are, since the ledger indexes it."""
    return f"{period} {number} {hashlib.sha256(selection.encode()).hexdigest()[:32]}"


def sent_to(ledger: Ledger, key: str) -> list[str]:
    return [address for entry in ledger.entries.in_force(DELIVERY, key) for address in entry.definition["to"]]


class Archive:
    """A report does not say all of its own filters, so they are given beside it."""

    def __init__(self, ledger: Ledger, config: Config) -> None:
        self._ledger, self._config = ledger, in_force_now(ledger, config)
        self._issued = Issued(ledger.database)
        self._disclosures: dict[tuple[str, str], Disclosure] = {}

    def revisions(self, period: Period | None = None) -> list[Revision]:
        return self._issued.revisions(period_key(period) if period else None)

    def recipients(self, revision: Revision) -> list[str]:
        """Those to whom it was mailed."""
        return sent_to(self._ledger, _delivery_key(revision.period, revision.selection, revision.number))

    def reprint(self, period: Period, selection: Selection, number: str) -> Report:
        """`number` is a revision's, or LATEST."""
        revisions = self._issued.revisions(period_key(period), selection_key(selection))
        for revision in reversed(revisions):
            if number.strip().lower() in (LATEST, str(revision.number)):
                return self._stored(revision)
        there = f"the latest is {revisions[-1].number}" if revisions else "none was issued with these filters"
        raise UnknownNameError(f"there is no revision {number!r} of {period_key(period)}: {there}")

    def reprint_split(
        self, period: Period, selection: Selection, label: str, number: str
    ) -> Iterator[tuple[str, Report]]:
        """Also for customers who have since left the inventory."""
        found: dict[str, Revision] = {}
        wanted = {value for key, value in selection.labels if key == label}
        for revision in self.revisions(period):
            value = dict(selection_of(revision).labels).get(label, "")
            same = revision.selection == selection_key(selection.narrowed(label, value))
            if same and value in (wanted or {value}) and number.strip().lower() in (LATEST, str(revision.number)):
                found[value] = revision
        if not found:
            raise UnknownNameError(f"no report of {period_key(period)} by {label} has a revision {number!r}")
        for value in sorted(found):
            yield value, self._stored(found[value])

    def compared(self, report: Report, selection: Selection) -> Report:
        """With what has moved since its own period, and the months of its trend, were last issued with its filters."""
        latest = self._latest(selection)
        changes: list[Change] = []
        if previous := latest.get(_period_of(report)):
            changes += self._changes(previous, self._figures(previous), report)
        for place, month in enumerate(_earlier_months(report)):
            if month in latest:
                changes += self._corrections(latest[month], report, place)
        return report | {"previous_issue": _issue_of(previous) if previous else None, "changes": changes}

    def issue(self, report: Report, selection: Selection, by: str, *, dry_run: bool = False) -> Report:
        """A report that is the same as its latest revision is that revision, so a scheduled run can be repeated."""
        self._issued.refuse_damage()
        name = named(report, selection)
        if previous := self._latest(selection).get(_period_of(report)):
            stored = self._stored(previous)
            if says_the_same(_substance(stored), _substance(report)):
                log.info("%s: nothing has changed since revision %d", name, previous.number)
                return stored
        report = self.compared(report, selection)
        number = report["previous_issue"]["revision"] + 1 if report["previous_issue"] else 1
        if dry_run:
            return report | {"issue": {"revision": number, "issued_at": report["prepared_at"]}}
        contents = map(msgspec.json.encode, (report, _figures_of(report)))
        revision = self._issued.add(_period_of(report), selection_key(selection), number, by, *contents)
        log.info("%s: issued revision %d%s", name, number, ", which is provisional" * report["provisional"])
        return _stamped(report, revision)

    def _latest(self, selection: Selection) -> dict[str, Revision]:
        return {revision.period: revision for revision in self._issued.revisions(None, selection_key(selection))}

    def _stored(self, revision: Revision) -> Report:
        stored = msgspec.json.decode(self._issued.report(revision))
        report, selection = upgraded(stored), selection_of(revision)
        # A report with no version was stored with all its labels and texts.
        if selection.is_filtered and not version_of(stored):
            report = self._disclosure(report["from"], report["to"]).report(report, selection)
        return _stamped(report, revision)

    def _disclosure(self, start: str, end: str) -> Disclosure:
        if (start, end) not in self._disclosures:
            with self._ledger.snapshot() as snapshot:
                period = Period(_second(start), _second(end))
                self._disclosures[start, end] = Disclosure(snapshot.entries, self._config, period)
        return self._disclosures[start, end]

    def _figures(self, revision: Revision) -> FigureColumns:
        return msgspec.json.decode(self._issued.figures(revision))

    def _corrections(self, revision: Revision, report: Report, place: int) -> list[Change]:
        """The trend shows whose seconds moved in an earlier month. Only for those is that month made again."""
        period = period_of(revision.period, None, None, self._config.timezone, 0)
        if (report["retained_from"] or "") > utc_text(period.start):
            return []
        before = self._figures(revision)
        then = dict(zip(before["name"], zip(*(before[key] for key in SERIES_FIGURES), strict=True), strict=True))
        moved = [
            row
            for row in rows_of(report)
            if name_of(row) in then
            and then[name_of(row)] != tuple(BY_KEY[key].values([row["monthly"]])[0][place] for key in SERIES_FIGURES)
        ]
        if not moved:
            return []
        connections = tuple(name_of(row) for row in moved if "connection" in row)
        services = tuple(name_of(row) for row in moved if "service" in row)
        # With the same filters, so that another customer's time stays out.
        selection = replace(selection_of(revision), connections=connections, services=services)
        again = build_report(self._ledger, self._config, period, selection, _second(report["prepared_at"]))
        name = named(report, selection_of(revision))
        log.warning("%s: %s has moved since its revision %d", name, revision.period, revision.number)
        wanted = set(map(name_of, moved))
        return [change for change in self._changes(revision, before, again) if change["name"] in wanted]

    def _changes(self, revision: Revision, before: FigureColumns, report: Report) -> Iterator[Change]:
        after = _figures_of(report)
        was, now = ({key: place for place, key in enumerate(_subjects(each))} for each in (before, after))
        keys = [column.key for column in _COMPARED if column.key in before]
        for subject in now | was:
            kind, name = subject
            if subject in was and subject in now:
                pairs = [(key, before[key][was[subject]], after[key][now[subject]]) for key in keys]
            else:
                pairs = [(LISTED.key, subject in was, subject in now)]
                name = name if subject in now or self._still_theirs(name, revision) else _WITHHELD
            for key, old, new in pairs:
                if old != new:
                    yield {
                        "period": revision.period,
                        "revision": revision.number,
                        "kind": kind,
                        "name": name,
                        "figure": key,
                        "from": old,
                        "to": new,
                    }

    def _still_theirs(self, name: str, revision: Revision) -> bool:
        """A circuit may have left the report because it was another customer's all along."""
        subject = self._config.by_id.get(name) or next((s for s in self._config.services if s.id == name), None)
        by_label = Selection(labels=selection_of(revision).labels)
        return subject is None or any(map(by_label.passes, terms_during(subject, self._config)))


def _substance(report: Report) -> dict[str, object]:
    return {key: value for key, value in report.items() if key not in _INCIDENTAL}


def _subjects(figures: FigureColumns) -> Iterator[tuple[str, Any]]:
    return zip(figures["kind"], figures["name"], strict=True)


def _figures_of(report: Report) -> FigureColumns:
    rows = rows_of(report)
    lines = [*map(flattened, rows), report["network"]]
    figures = {column.key: column.values(lines) for column in _COMPARED}
    return figures | {"kind": [*map(kind_of, rows), _NETWORK], "name": [*map(name_of, rows), None]}


def _earlier_months(report: Report) -> list[str]:
    """Those of the trend, in its order."""
    if not report["month"]:
        return []
    last = datetime.strptime(report["month"], "%Y-%m").date()
    return [f"{month_after(last, step):%Y-%m}" for step in range(1 - TREND_MONTHS, 0)]


def _period_of(report: Report) -> str:
    return report["month"] or f"{report['from']}/{report['to']}"


def _second(utc: str) -> int:
    return int(datetime.fromisoformat(utc).timestamp())


def named(report: Report, selection: Selection) -> str:
    return harmless(" ".join([_period_of(report), *selection.flags()]))


def _stamped(report: Report, revision: Revision) -> Report:
    return report | {"issue": _issue_of(revision)}


def _issue_of(revision: Revision) -> Issue:
    return {"revision": revision.number, "issued_at": utc_text(revision.issued_at)}
