"""Stored reports of an earlier version. They are never rewritten, and are brought to the present shape when read."""

from typing import Any, cast

from monitor.criteria.streams import ALARM_PREFIX
from monitor.errors import AvailmonError
from monitor.reports.model import VERSION, Report

# What a report from before versions could not have is empty, and what it did not measure is None.
_REPORT: dict[str, Any] = {"losses": []}
_ROW: dict[str, Any] = {
    "ar_gross": None,
    "assumed_seconds": None,
    "approximate_seconds": 0,
    "maintenance_seconds": {},
    "withdrawals": [],
    "objectives": {},
}
_TERMS = {
    **dict.fromkeys(("max_outage_seconds", "min_outage_seconds", "longest_outage_seconds", "min_coverage")),
    **dict.fromkeys(("charge", "currency", "credit_amount")),
    "too_little_data": False,
}
# These follow from the same records and settings, so their coming is no reason for a new revision.
_ONLY_MORE_DETAIL = frozenset(
    [
        "ar_gross",
        "assumed_seconds",
        "maintenance_seconds",
        "category",
        "spent",
        "not_judged",
        "method",
        "min_coverage",
        "lapses",
    ]
)


def version_of(stored: dict[str, Any]) -> int:
    return stored.get("version", 0)


def upgraded(stored: dict[str, Any]) -> Report:
    if version_of(stored) > VERSION:
        raise AvailmonError("a later release of availmon issued this report: upgrade to read it")
    for step in _STEPS[version_of(stored) :]:
        stored = step(stored)
    return cast(Report, stored)


def _to_version_1(report: dict[str, Any]) -> dict[str, Any]:
    rows = {key: list(map(_row, report[key])) for key in ("connections", "services")}
    return {"version": 1} | _REPORT | report | rows


def _row(row: dict[str, Any]) -> dict[str, Any]:
    row = _part(_with(row, _ROW | {"lineups": []} if "service" in row else _ROW))
    if "parts" in row:
        row["parts"] = list(map(_part, row["parts"]))
    elif row["terms"] and row["terms"]["period"] == "year":
        row.setdefault("judged", row["year"])
    return row


def _part(part: dict[str, Any]) -> dict[str, Any]:
    return part | {"terms": part["terms"] and _with(part["terms"], _TERMS)}


def _with(given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return given | {key: value for key, value in defaults.items() if key not in given}


# Step `n` takes a report from version `n` to the next.
_STEPS = (_to_version_1,)


def says_the_same(stored: object, new: object) -> bool:
    """Whether a piece of a new report says what the stored one did, which may have been upgraded."""
    if stored == new:
        return True
    if isinstance(stored, list) and isinstance(new, list):
        return len(stored) == len(new) and all(map(says_the_same, stored, new))
    if isinstance(stored, dict) and isinstance(new, dict):
        return stored.keys() <= new.keys() and all(_says_no_more(stored, key, value) for key, value in new.items())
    return False


def _says_no_more(stored: dict[str, Any], key: str, value: object) -> bool:
    if key in _ONLY_MORE_DETAIL and not stored.get(key):
        return True
    if key in stored:
        return says_the_same(stored[key], value)
    # An alarm that is first heard of after the period joins the list of criteria, and moves no figure.
    return not value or key.startswith(ALARM_PREFIX)
