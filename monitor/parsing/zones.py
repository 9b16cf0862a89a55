"""Wall-clock time to Unix time, and back."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

# Only names with one meaning. IST, CST and BST each have several.
ZONE_HOURS = {
    "UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "MET": 1, "MEZ": 1, "CEST": 2, "MEST": 2, "MESZ": 2,
    "EET": 2, "EEST": 3, "MSK": 3, "SGT": 8, "HKT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12,
    "NZDT": 13, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip


def instant(moment: datetime, zone: str) -> int:
    """A skipped local time moves forward by the skip, and one that occurs twice means the first."""
    return int((moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(zone), fold=0)).timestamp())


def midnight(day: date, zone: str) -> int:
    return instant(datetime.combine(day, time()), zone)


def local(second: int, zone: str) -> datetime:
    return datetime.fromtimestamp(second, ZoneInfo(zone))


def utc_text(second: int) -> str:
    return datetime.fromtimestamp(second, UTC).isoformat()[:19] + "Z"
