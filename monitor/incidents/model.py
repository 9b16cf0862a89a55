"""An incident as the ledger keeps it."""

from collections.abc import Container
from enum import IntEnum, StrEnum
from functools import cached_property

from msgspec import Struct

from monitor.accounting.subjects import Role
from monitor.parsing.zones import utc_text
from monitor.spans.sets import FOREVER

# A connection or a service.
Key = tuple[Role, str]


class Kind(StrEnum):
    # Outages that began together.
    OUTAGE = "outage"
    # Connections that fell silent together.
    SILENCE = "silence"
    # Outages that were over before anybody was told. Each is in an incident of the first kind too.
    BACKLOG = "backlog"


class Told(IntEnum):
    NOT_YET = 0
    ANNOUNCED = 1
    IN_BACKLOG = 2


class Member(Struct, frozen=True, array_like=True, gc=False):
    """One outage, or one connection's silence from the moment at which it was noticed."""

    role: Role
    name: str
    start: int
    # None until it is seen up, or heard again, or `retired`.
    end: int | None = None
    cause: str = ""
    # Once an outage is over: its seconds that were neither excused nor muted.
    counted: int = 0
    told: Told = Told.NOT_YET
    # It left service or the configuration, and so will never be seen up.
    retired: bool = False

    @property
    def key(self) -> Key:
        return self.role, self.name

    def overlaps(self, other: "Member") -> bool:
        return self.start < (other.end or FOREVER) and other.start < (self.end or FOREVER)


class Incident(Struct, frozen=True, dict=True):
    """Members are in the order in which they joined. The times other than `start` are the monitor's own."""

    id: str
    kind: Kind
    members: tuple[Member, ...] = ()
    opened_at: int = 0
    grown_at: int = 0
    changed_at: int = 0
    # The first announcement, and each one of more members.
    announced_at: tuple[int, ...] = ()
    # Its ticket, who gave it, and how many of the members have it as a note.
    ticket: str = ""
    ticket_by: str = ""
    noted: int = 0

    @cached_property
    def start(self) -> int:
        return min((each.start for each in self.members), default=self.opened_at)

    @cached_property
    def end(self) -> int | None:
        return None if self.open else max((each.end or 0 for each in self.members), default=self.opened_at)

    @cached_property
    def open(self) -> list[Member]:
        return [each for each in self.members if each.end is None]

    @cached_property
    def announced(self) -> list[Member]:
        return [each for each in self.members if each.told == Told.ANNOUNCED]

    @cached_property
    def unannounced(self) -> list[Member]:
        """Of those that are open."""
        return [each for each in self.open if each.told != Told.ANNOUNCED]

    @property
    def is_alerting(self) -> bool:
        """Whether anything that was announced has yet to be seen up, or heard again."""
        return len(self.open) > len(self.unannounced)


def new_id(kind: Kind, start: int, taken: Container[str]) -> str:
    """From the time, and not a count: a restored ledger gives no id twice, and history needs no writing to have ids."""
    found = first = utc_text(start) + f"-{kind}" * (kind != Kind.OUTAGE)
    number = 1
    while found in taken:
        number += 1
        found = f"{first}-{number}"
    return found
