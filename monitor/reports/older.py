"""Reports that an earlier release issued. They lack the newer keys, and are never rewritten."""

from typing import Any, cast

from monitor.criteria.streams import ALARM_PREFIX
from monitor.reports.model import Report

_REPORT: dict[str, Any] = {"losses": []}
_ROW: dict[str, Any] = {
    "ar_gross": None,
    "assumed_seconds": None,
    "approximate_seconds": 0,
    "maintenance_seconds": {},
    "withdrawals": [],
    "objectives": {},
}
_TERMS = dict.fromkeys(
    (
        "min_coverage",
        "too_little_data",
        "max_outage_seconds",
        "min_outage_seconds",
        "longest_outage_seconds",
        "charge",
        "currency",
        "credit_amount",
    )
)
# These follow from the same records and settings, so their coming is no reason for a new revision.
_ONLY_MORE_DETAIL = frozenset(
    (
        "ar_gross",
        "assumed_seconds",
        "maintenance_seconds",
        "category",
        "judged",
        "spent",
        "not_judged",
        "method",
        "min_coverage",
    )
)


def with_newer_keys(report: Report) -> Report:
    """What an earlier release could not have is empty, and what it did not measure is None."""
    if _REPORT.keys() <= report.keys():
        return report
    rows = {"connections": list(map(_row, report["connections"])), "services": list(map(_row, report["services"]))}
    return cast(Report, _REPORT | dict(report) | rows)


def _row(row: Any) -> Any:
    row = _ROW | row
    if "service" in row:
        row["lineups"] = []
    if row["terms"]:
        row["terms"] = _TERMS | row["terms"]
        if row["terms"]["period"] == "year":
            row["judged"] = row["year"]
    return row


def says_the_same(stored: object, new: object) -> bool:
    """Whether a piece of a new report says what the stored one did, which may be from an earlier release."""
    if stored == new:
        return True
    if isinstance(stored, list) and isinstance(new, list):
        return len(stored) == len(new) and all(map(says_the_same, stored, new))
    if isinstance(stored, dict) and isinstance(new, dict):
        # An alarm that is first heard of after the period joins the list of criteria, and moves no figure.
        added = {key for key in new.keys() - stored.keys() if not key.startswith(ALARM_PREFIX)}
        return all(key in new and says_the_same(value, new[key]) for key, value in stored.items()) and not any(
            new[key] for key in added - _ONLY_MORE_DETAIL
        )
    return False
