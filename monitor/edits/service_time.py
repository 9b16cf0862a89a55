"""When a circuit was in service, where its `since` or `until` was edited for a new customer."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import pairwise
from typing import TypeVar

from monitor.config.connection import Subject
from monitor.edits.stored import EarlierTerm
from monitor.parsing.zones import instant
from monitor.spans.sets import FOREVER, Spans

Pauses = tuple[tuple[int, int], ...]
_Subject = TypeVar("_Subject", bound=Subject)


def with_earlier_service(subject: _Subject, earlier: Iterable[EarlierTerm], zone: str) -> tuple[_Subject, Pauses]:
    """From the first customer's `since` to the last one's `until`, and the times between that were nobody's."""
    times, edited = [], 0
    for each in sorted(earlier, key=lambda each: each.until):
        since, until = each.steps[0][1]
        times.append((0, max(since, edited), min(until, each.until)))
        edited = each.until
    since = instant(subject.since, zone) if subject.since else 0
    times.append((0, max(since, edited), instant(subject.until, zone) if subject.until else FOREVER))
    if not (serving := Spans.listed(times).seconds(0)):
        return subject, ()
    ends = {"since": _moment(serving[0][0]), "until": _moment(serving[-1][1])}
    return subject.model_copy(update=ends), tuple((one[1], other[0]) for one, other in pairwise(serving))


def _moment(second: int) -> datetime | None:
    return datetime.fromtimestamp(second, UTC) if 0 < second < FOREVER else None
