"""What follows the calendar: maintenance, and the outages that give every month some verdicts worth reading."""

import functools
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from dateutil.relativedelta import SU, WE, relativedelta

from monitor.simulator.carrier import POWER, TIMEZONE
from monitor.simulator.circuits import DAY, MINUTE, Fault, Impairment

ZONE = ZoneInfo(TIMEZONE)

NEW_CIRCUIT = "fra-ams-1"
_PLANNED_MONTHS = 18
_PATCHED = "ham-han-1"
_WORKS = (
    ("zrh-mil-1", "Fibre splice in the tunnel"),
    ("fra-muc-1", "Cable moved for road works"),
    ("lon-man-1", "Line card replacement"),
)
# One of these silver circuits has an outage longer than its budget in each month.
_UNLUCKY = ("fra-muc-1", "par-lyo-1", "lon-man-1", "ber-lej-1")
# Both have the yearly SLA. The first spends more than its budget; the second is within it, but repaired too slowly.
_WORN_OUT = "ham-hgl-1"
_SLOW_TO_REPAIR = "ham-kel-1"

CIRCUITS = frozenset((_PATCHED, _WORN_OUT, _SLOW_TO_REPAIR, *_UNLUCKY, *(circuit for circuit, _ in _WORKS)))


def month_of(moment: int) -> datetime:
    return datetime.fromtimestamp(moment, ZONE).replace(day=1, hour=0, minute=0, second=0, fold=0)


def handover(after: int) -> int:
    """The first noon on a 14th after the moment: when the new circuit, on test until then, enters service."""
    noon = month_of(after).replace(day=14, hour=12)
    return int((noon if noon.timestamp() > after else noon + relativedelta(months=1)).timestamp())


def windows(since: int) -> Iterator[dict[str, Any]]:
    first = month_of(since)
    yield {
        "labels": {"customer": POWER},
        "start": _wall_clock(_patching(first)),
        "duration": "1h",
        "repeat": "FREQ=WEEKLY",
        "reason": "Weekly patching",
    }
    for month in (first + relativedelta(months=ahead) for ahead in range(_PLANNED_MONTHS)):
        circuit, reason, start = _planned_work(month)
        end = start + timedelta(hours=3)
        yield {"connections": [circuit], "start": _wall_clock(start), "end": _wall_clock(end), "reason": reason}


def on_circuit(seed: int, circuit: str, start: int, end: int) -> list[Impairment]:
    if circuit not in CIRCUITS:
        return []
    found: list[Impairment] = []
    month = month_of(start)
    while month.timestamp() < end:
        found += (cut for name, cut in _outages(seed, month) if name == circuit and cut.end > start and cut.start < end)
        month += relativedelta(months=1)
    return found


@functools.lru_cache(maxsize=64)
def _outages(seed: int, month: datetime) -> list[tuple[str, Impairment]]:
    """A month's outages, each wholly inside it."""
    rng = random.Random(f"{seed}/works/{month:%Y-%m}")

    def cut(begin: datetime, within: int, shortest: int, longest: int) -> Impairment:
        start = int(begin.timestamp()) + rng.randrange(within)
        return Impairment(start, start + rng.randint(shortest * MINUTE, longest * MINUTE), Fault.CUT)

    worked_on, _, work_start = _planned_work(month)
    # Monday to Friday of the third week: no maintenance window can excuse these.
    monday = month + relativedelta(day=15, weekday=0)
    outages = [
        (_PATCHED, cut(_patching(month), 30 * MINUTE, 3, 6)),
        (worked_on, cut(work_start, 40 * MINUTE, 25, 110)),
        (rng.choice(_UNLUCKY), cut(monday, 4 * DAY, 50, 260)),
        (_WORN_OUT, cut(month + relativedelta(weekday=0), 4 * DAY, 50, 85)),
    ]
    if month.month % 6 == 3:
        outages.append((_SLOW_TO_REPAIR, cut(monday, 4 * DAY, 110, 150)))
    return outages


def _patching(month: datetime) -> datetime:
    return month + relativedelta(weekday=SU(1), hour=4)


def _planned_work(month: datetime) -> tuple[str, str, datetime]:
    return *_WORKS[month.month % len(_WORKS)], month + relativedelta(weekday=WE(2), hour=1)


def _wall_clock(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M}"
