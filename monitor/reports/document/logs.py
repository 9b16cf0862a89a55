"""Each subject's outages, excused outages, maintenance and gaps."""

from collections.abc import Iterator, Sequence

from monitor.reports import tables
from monitor.reports.causes import cause_words
from monitor.reports.document.elements import Element, Grid, Heading, Text, Tone
from monitor.reports.model import OutageEntry, Report, Row, name_of
from monitor.reports.shown import NOTHING, counted, exact_duration

MAX_OUTAGES = 2_000
MAX_GAPS = 50
Line = Sequence[str]


class Logs:
    def __init__(self, report: Report) -> None:
        def lines(table: tables.Table, *keys: str) -> dict[str, list[tuple[str, ...]]]:
            return dict(tables.by_subject(table, ("local_start", "local_end", *keys)))

        self._outages = lines(tables.outages(report), "unavailable_seconds", "excused_seconds", "reasons")
        self._excused = lines(tables.excused(report), "excused_seconds", "reasons")
        self._maintenance = lines(tables.maintenance(report), "reason", "added_at")
        self._gaps = lines(tables.gaps(report), "unknown_seconds")

    def of(self, row: Row) -> Iterator[Element]:
        name = name_of(row)
        if outages := self._outages.get(name):
            yield from _outages(row, outages)
        elif row["ar"] is not None:
            yield Text("No outage counts in this period.", Tone.QUIET)
        if excused := self._excused.get(name):
            lines = [
                (start, _end(end), seconds, _causes(row, entry), reasons)
                for (start, end, seconds, reasons), entry in zip(excused, row["excused_log"], strict=True)
            ]
            yield from _log("Excused outages", "llrww", ("Excused", _cause_heading(row), "Excused for"), lines)
        if windows := self._maintenance.get(name):
            entered = any(line[-1] != NOTHING for line in windows)
            headings = ("Reason", "Entered")[: 1 + entered]
            yield from _log("Maintenance", "llwl"[: 3 + entered], headings, [line[: 3 + entered] for line in windows])
        yield from _gaps(row, self._gaps.get(name, []))


def _end(text: str) -> str:
    return "ongoing" if text == NOTHING else text


def _cause_heading(row: Row) -> str:
    return "Members down" if "service" in row else "Causes"


def _causes(row: Row, entry: OutageEntry) -> str:
    return cause_words(entry, service="service" in row)


def _log(title: str, layout: str, headings: Line, lines: Sequence[Line]) -> Iterator[Element]:
    yield Heading(title)
    yield Grid(layout, ("Start", "End", *headings), lines[:MAX_OUTAGES])
    if len(lines) > MAX_OUTAGES:
        yield Text(
            f"These are the first {MAX_OUTAGES:,} of {len(lines):,}. The spreadsheet lists them all.", Tone.QUIET
        )


def _outages(row: Row, found: Sequence[Line]) -> Iterator[Element]:
    lines = []
    for (start, end, seconds, excused, reasons), entry in zip(found, row["outage_log"], strict=True):
        notes = [f"a further {excused} excused ({reasons})"] * bool(reasons)
        if entry["start"] < row["from"] or (entry["end"] or "") > row["to"]:
            notes.append("only the part in this period counts")
        lines.append((start, _end(end), seconds, _causes(row, entry), "; ".join(notes)))
    noted = any(line[-1] for line in lines)
    headings = ("Unavailable", _cause_heading(row), "Note")[: 2 + noted]
    yield from _log("Outages", "llrww"[: 4 + noted], headings, [line[: 4 + noted] for line in lines])


def _gaps(row: Row, found: Sequence[Line]) -> Iterator[Element]:
    if not found:
        return
    lengths = [gap["unknown_seconds"] for gap in row["gap_log"]]
    longest = sorted(sorted(range(len(found)), key=lambda place: -lengths[place])[:MAX_GAPS])
    yield from _log("Gaps in the data", "llr", ("No data",), [found[place] for place in longest])
    if rest := row["gaps"] - len(longest):
        seconds = row["unknown_seconds"] - sum(lengths[place] for place in longest)
        yield Text(
            f"{counted(rest, 'more gap')}, none longer than these, came to {exact_duration(seconds)}.", Tone.QUIET
        )
