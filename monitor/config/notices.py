"""Carriers' maintenance notices: what one says, which of several is current, and the window that it asks for."""

from collections.abc import Iterable
from typing import Any

from pydantic import Field

from monitor.config.values import Moment, Name, Section
from monitor.doubts import Doubt

OUTAGE = "OUTAGE"
IMPACTS = ("NO-IMPACT", "REDUCED-REDUNDANCY", "DEGRADED", OUTAGE)
CANCELLED = "CANCELLED"
# In the order of a maintenance's life, which tells apart two notices that have the same sequence number and time.
STATUSES = ("TENTATIVE", "CONFIRMED", "IN-PROCESS", "COMPLETED", CANCELLED)

UNCLEAR_NOTICE = Doubt(
    "unclear_notice",
    "a carrier's notice excuses only the circuits for which it announces an OUTAGE; add a window if one was meant",
)


class Notice(Section):
    """One event of an iCalendar file with the MAINTNOTE fields."""

    uid: str = Field(min_length=1, max_length=1_000)
    provider: str = Field(default="", max_length=1_000)
    maintenance_id: str = Field(default="", max_length=1_000)
    summary: str = ""
    sequence: int = Field(default=0, ge=0, lt=2**31)
    stamp: int = 0
    status: str = "CONFIRMED"
    # A cancellation need not repeat the times.
    start: Moment | None = None
    end: Moment | None = None
    repeat: str | None = None
    timezone: str | None = None
    # By the carrier's id of the circuit.
    impacts: dict[Name, str] = Field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"{self.provider} {self.maintenance_id or self.uid}".strip()

    @property
    def version(self) -> tuple[int, int, int]:
        return self.sequence, self.stamp, STATUSES.index(self.status) if self.status in STATUSES else 0

    @property
    def interrupted(self) -> list[str]:
        """The circuits that it excuses."""
        if self.status == CANCELLED or self.status not in STATUSES:
            return []
        return [circuit for circuit, impact in self.impacts.items() if impact == OUTAGE]

    def replaces(self, other: "Notice") -> bool:
        """Two carriers may both number their notices from 1, so a UID counts only within its provider."""
        providers = {self.provider.casefold(), other.provider.casefold()} - {""}
        return self.uid == other.uid and len(providers) <= 1 and self.version > other.version

    def window(self, connections: Iterable[str]) -> dict[str, Any]:
        """The keys of its window. `connections` are the monitor's ids for the interrupted circuits."""
        reason = f"{self.title}{' (tentative)' if self.status == 'TENTATIVE' else ''}"
        return {
            "connections": list(connections),
            "start": self.start,
            "end": self.end,
            "repeat": self.repeat,
            "timezone": self.timezone,
            "reason": (f"{reason}: {self.summary}" if self.summary else reason)[:2_000],
            "internal": True,
        }

    def note_doubts(self, place: str) -> None:
        if self.status == CANCELLED:
            return
        if not self.impacts:
            UNCLEAR_NOTICE.note(f"{place}: {self.title} names no circuit (X-MAINTNOTE-OBJECT-ID)")
        for impact in sorted(set(self.impacts.values()) - set(IMPACTS)):
            said = f"the unknown impact {impact!r}" if impact else "no impact (X-MAINTNOTE-IMPACT)"
            UNCLEAR_NOTICE.note(f"{place}: {self.title} gives {said}")


def current(notices: Iterable[Notice]) -> list[Notice]:
    """Those that no other replaces, each once. The order in which they arrived does not matter."""
    by_uid: dict[str, dict[str, Notice]] = {}
    for notice in notices:
        by_uid.setdefault(notice.uid, {})[notice.model_dump_json()] = notice
    found = []
    for versions in by_uid.values():
        latest: dict[str, Notice] = {}
        for notice in sorted(versions.values(), key=lambda each: each.version):
            latest[notice.provider.casefold()] = notice
        found += [each for each in versions.values() if not any(later.replaces(each) for later in latest.values())]
    return found
