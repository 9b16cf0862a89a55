"""The report's tables, as pandas frames. Every format but JSON is drawn from these."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple

import pandas as pd

from monitor.reports import shown
from monitor.reports.columns import BY_KEY, FIGURES, Column, Unit
from monitor.reports.model import ExclusionEntry, OutageEntry, Report, Row, Series, kind_of, name_of, rows_of
from monitor.reports.series import SERIES_FIGURES, days_of, months_of
from monitor.reports.shared_risk import shared_risk_text

# One line of a table, by the keys of its columns.
Line = Mapping[str, object]


class Table(NamedTuple):
    title: str
    columns: Sequence[Column]
    frame: pd.DataFrame

    def values(self, key: str) -> list[Any]:
        """With None for whatever is missing."""
        series = self.frame[key]
        return series.astype(object).where(series.notna(), None).tolist()

    def texts(self, key: str) -> list[str]:
        """As people read them."""
        column = next(each for each in self.columns if each.key == key)
        if column.unit in _TIME_FORMATS:
            return self.frame[key].dt.strftime(_TIME_FORMATS[column.unit]).fillna(shown.NOTHING).tolist()
        return list(map(column.text, self.values(key)))


_TIME_FORMATS = {Unit.TIME: "%Y-%m-%dT%H:%M:%SZ", Unit.LOCAL_TIME: "%Y-%m-%d %H:%M:%S", Unit.DAY: "%Y-%m-%d"}
_SUBJECT = (Column("kind", "Kind", Unit.WORD), Column("name", "Name", Unit.TEXT))
_ZONE = Column("timezone", "Time zone", Unit.TEXT)
_TIMES = (
    Column("local_start", "Start", Unit.LOCAL_TIME, "start"),
    Column("local_end", "End", Unit.LOCAL_TIME, "end"),
    _ZONE,
    Column("start", "Start (UTC)", Unit.TIME),
    Column("end", "End (UTC)", Unit.TIME),
)
_EXCUSED = Column("excused_seconds", "Excused", Unit.SECONDS)
_CAUSES = Column("causes", "Causes", Unit.TEXT)
_REASONS = Column("reasons", "Excused for", Unit.TEXT)


def _table(title: str, columns: Sequence[Column], lines: Sequence[Line]) -> Table:
    return _typed(title, columns, {column.key: column.values(lines) for column in columns})


def _typed(title: str, columns: Sequence[Column], values: dict[str, list[Any]]) -> Table:
    frame = pd.DataFrame({column.key: pd.Series(values[column.key], dtype=object) for column in columns})
    for key, _, unit, _ in columns:
        if unit in _TIME_FORMATS:
            times = pd.to_datetime(frame[key], utc=True, format="ISO8601")
            frame[key] = (
                _on_the_wall(times, frame[_ZONE.key]) if unit == Unit.LOCAL_TIME else times.dt.tz_localize(None)
            )
        elif unit not in (Unit.TEXT, Unit.WORD, Unit.ANY):
            whole = unit in (Unit.COUNT, Unit.SECONDS) and not any(isinstance(each, float) for each in values[key])
            frame[key] = frame[key].astype("boolean" if unit == Unit.FLAG else "Int64" if whole else "Float64")
    return Table(title, columns, frame)


def _on_the_wall(times: pd.Series, zones: pd.Series) -> pd.Series:
    wall = times.dt.tz_localize(None)
    for zone in zones.unique():
        wall = wall.mask(zones == zone, times.dt.tz_convert(zone).dt.tz_localize(None))
    return wall


def _subject(row: Row) -> Line:
    return {"kind": kind_of(row), "name": name_of(row), "timezone": row["timezone"]}


def figures(report: Report) -> Table:
    rows = rows_of(report)
    lines = [{**row, **_subject(row), **_remarks(row)} for row in rows]
    columns = (
        *_SUBJECT,
        *FIGURES,
        Column("provisional", "Provisional", Unit.FLAG),
        Column("from", "From (UTC)", Unit.TIME),
        Column("to", "To (UTC)", Unit.TIME),
        _ZONE,
        Column("failing", "Terms that fail", Unit.TEXT),
        Column("silence", "Silence counts as", Unit.TEXT),
        Column("members", "Members", Unit.TEXT),
        Column("shared_risk", "Shared risk", Unit.TEXT),
    )
    values = {column.key: column.values(lines) for column in columns}
    labels = sorted({key for row in rows for key in row["labels"]})
    values |= {f"label:{key}": [row["labels"].get(key) for row in rows] for key in labels}
    return _typed("Figures", (*columns, *(Column(f"label:{key}", key, Unit.TEXT) for key in labels)), values)


def _remarks(row: Row) -> Line:
    return {
        "failing": ", ".join(row["terms"]["failing"]) if row["terms"] else "",
        "silence": ", ".join(row["silence"].values()) if "connection" in row else "",
        "members": ", ".join(row["members"]) if "service" in row else "",
        "shared_risk": " ".join(map(shared_risk_text, row["shared_risk"] or ())) if "service" in row else "",
    }


def _entries(report: Report, log: Callable[[Row], Sequence[Line]]) -> list[Line]:
    return [{**_subject(row), **entry} for row in rows_of(report) for entry in log(row)]


def _outage(entry: OutageEntry) -> Line:
    return {
        **entry,
        "causes": ", ".join(entry["causes"]),
        "excused_seconds": entry.get("excused_seconds", 0),
        "reasons": "; ".join(dict.fromkeys(map(_reason, entry.get("exclusions", ())))),
    }


def _reason(exclusion: ExclusionEntry) -> str:
    if exclusion["kind"] != "maintenance":
        return exclusion["reason"]
    return f"maintenance: {exclusion['reason']}" if exclusion["reason"] else "maintenance"


def outages(report: Report) -> Table:
    columns = (*_SUBJECT, *_TIMES, BY_KEY["unavailable_seconds"], _CAUSES, _EXCUSED, _REASONS)
    return _table("Outages", columns, _entries(report, lambda row: list(map(_outage, row["outage_log"]))))


def excused(report: Report) -> Table:
    return _table(
        "Excused outages",
        (*_SUBJECT, *_TIMES, _EXCUSED, _CAUSES, _REASONS),
        _entries(report, lambda row: list(map(_outage, row["excused_log"]))),
    )


def maintenance(report: Report) -> Table:
    own = (Column("reason", "Reason", Unit.TEXT), Column("added_at", "Entered", Unit.LOCAL_TIME))
    return _table("Maintenance", (*_SUBJECT, *_TIMES, *own), _entries(report, lambda row: row["maintenance_log"]))


def gaps(report: Report) -> Table:
    return _table("Gaps", (*_SUBJECT, *_TIMES, BY_KEY["unknown_seconds"]), _entries(report, lambda row: row["gap_log"]))


def _series(
    report: Report, title: str, step: Column, key: Literal["daily", "monthly"], dates_of: Callable[[Series], list[date]]
) -> Table:
    columns = (*_SUBJECT, step, *(BY_KEY[figure] for figure in SERIES_FIGURES))
    values: dict[str, list[Any]] = {column.key: [] for column in columns}
    for row in rows_of(report):
        dates = dates_of(row[key])
        own: dict[str, Any] = {
            **row[key],
            step.key: dates,
            "kind": [kind_of(row)] * len(dates),
            "name": [name_of(row)] * len(dates),
        }
        for column, gathered in values.items():
            gathered += own[column]
    return _typed(title, columns, values)


def days(report: Report) -> Table:
    return _series(report, "Days", Column("day", "Day", Unit.DAY), "daily", days_of)


def months(report: Report) -> Table:
    return _series(report, "Months", Column("month", "Month", Unit.DAY), "monthly", months_of)


def changes(report: Report) -> Table:
    columns = (
        Column("period", "Period", Unit.TEXT),
        Column("revision", "Since revision", Unit.COUNT),
        *_SUBJECT,
        Column("figure", "Figure", Unit.TEXT),
        Column("from", "Was", Unit.ANY),
        Column("to", "Now", Unit.ANY),
    )
    return _table("Changes", columns, report["changes"])


TABLES = {each.__name__: each for each in (figures, outages, excused, maintenance, gaps, days, months, changes)}


def by_subject(table: Table, keys: Sequence[str]) -> Iterator[tuple[str, list[tuple[str, ...]]]]:
    """Each subject's lines, as text."""
    lines = list(zip(*map(table.texts, keys), strict=True))
    for name, places in table.frame.groupby("name").indices.items():
        yield name, [lines[place] for place in places]
