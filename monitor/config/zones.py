"""Wall-clock time to Unix time, and back."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo


def instant(moment: datetime, zone: str) -> int:
    """A skipped local time moves forward by the skip, and one that occurs twice means the first."""
    return int((moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone), fold=0)).timestamp())


def midnight(day: date, zone: str) -> int:
    return instant(datetime.combine(day, time()), zone)


def local(second: int, zone: str) -> datetime:
    return datetime.fromtimestamp(second, ZoneInfo(zone))


def utc_text(second: int) -> str:
    return datetime.fromtimestamp(second, UTC).isoformat()[:19] + "Z"
