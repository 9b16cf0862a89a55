"""What replaying rejects, reading a workbook and reading notices cost, at a usual size and at ten times that."""

import io
import json
import logging
import sys
import tempfile
import zipfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from multiprocessing import get_context
from pathlib import Path

from monitor.app.tuning import tune
from monitor.errors import AvailmonError
from monitor.ledger.store import Ledger
from monitor.sheets.notice_files import read_notices
from monitor.sources.loading import ingest_files
from monitor.sources.replay import replay
from tests.benchmarks.measure import cpu_of, peak_megabytes, show
from tests.formats.support import configured, workbook

START = 1_750_000_000
CHANGE = "%FR-5-DLCICHANGE: Interface Serial0/0 - DLCI 102 state changed to ACTIVE"
PROBE = {"type": "loopback", "connection": "{url}", "time": "{at}", "replied": True}
LINES = {
    "JSON": lambda name, at: json.dumps({"type": "errors", "connection": name, "time": f"{at:%FT%T}", "ses": False}),
    "CSV": lambda name, at: f"errors,{name},{at:%F %T},0",
    "mapped JSON": lambda name, at: json.dumps({"url": name, "at": f"{at:%FT%T}"}),
    "syslog": lambda name, at: f"{at:%b %e %Y %T} {name} 1: {CHANGE}",
}


def replaying(folder, kind, count):
    """Every record lacks a zone. Gives the CPU seconds of the replay, and of loading the file with the zone set."""
    lines = (LINES[kind](f"c{n % 1_000}", datetime.fromtimestamp(START + n // 1_000, UTC)) for n in range(count))
    file = folder / "records"
    file.write_text("type,connection,time,ses\n" * (kind == "CSV") + "\n".join(lines) + "\n")
    settings = {"mappings": {"probe": {"record": PROBE}}} if kind == "mapped JSON" else {}
    config = configured(settings)
    with Ledger.open(str(folder / "loaded.db")) as ledger:
        loading = cpu_of(lambda: ingest_files([file], config, ledger))
    with Ledger.open(str(folder / "replayed.db")) as ledger:
        with suppress(AvailmonError):
            ingest_files([file], configured(settings | {"timezone": None}), ledger)
        assert ledger.rejects.count() == count
        used = cpu_of(lambda: replay(ledger.rejects.each(), config, ledger, None))
        assert ledger.rejects.count() == 0
    return used, loading


def reading_a_workbook(folder, kind, count):
    header = ["type", "connection", "time", "errored_blocks", "ses", "seconds"]
    # The cells `errors`, the text `connection` as an id, a time and three counts.
    row = (
        '<row><c t="inlineStr"><is><t>errors</t></is></c><c t="s"><v>1</v></c><c><v>{}</v></c>' + "<c><v>1</v></c>" * 3
    )
    mark, more = {
        "rows": (b"</sheetData>", lambda n: row.format(START + n) + "</row>"),
        "texts": (b"</sst>", lambda n: f"<si><t>{n}</t></si>"),
        "styles": (b"</cellXfs>", lambda n: f'<xf xfId="{n}"/>'),
    }[kind]
    file = folder / "records.xlsx"
    with zipfile.ZipFile(io.BytesIO(workbook(A=[header]))) as small, zipfile.ZipFile(file, "w") as large:
        for name in small.namelist():
            before, found, after = small.read(name).partition(mark)
            with large.open(name, "w") as part:
                part.write(before)
                part.writelines(more(n).encode() for n in range(count if found else 0))
                part.write(found + after)
    with Ledger.open(str(folder / "a.db")) as ledger:
        return cpu_of(lambda: ingest_files([file], configured(None), ledger)), None


def reading_notices(folder, _, count):
    circuits = "".join(f"X-MAINTNOTE-OBJECT-ID:circuit-{n}\n" for n in range(50))
    event = f"BEGIN:VEVENT\nUID:{{}}\nDTSTART:20251110T100000Z\nDURATION:PT1H\n{circuits}END:VEVENT\n"
    (folder / "a.ics").write_text(f"BEGIN:VCALENDAR\n{''.join(map(event.format, range(count)))}END:VCALENDAR\n")
    return cpu_of(lambda: read_notices(folder / "a.ics")), None


# The larger sizes of the workbooks and the notices are just within their limits.
JOBS = [
    *((f"replaying rejects of {kind}", replaying, kind, 30_000) for kind in LINES),
    ("a workbook's rows", reading_a_workbook, "rows", 21_000),
    ("a workbook's texts", reading_a_workbook, "texts", 149_000),
    ("a workbook's styles", reading_a_workbook, "styles", 29_000),
    ("notices of 50 circuits", reading_notices, None, 200),
]


def measured(work, kind, count):
    logging.disable()
    tune()
    with tempfile.TemporaryDirectory() as folder:
        return *work(Path(folder), kind, count), peak_megabytes("self")


def main(word=""):
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for title, work, kind, usual in (job for job in JOBS if word in job[0]):
            costs = []
            for count in (usual, 10 * usual):
                used, loading, peak = pool.submit(measured, work, kind, count).result()
                costs.append(used)
                show(f"{title}: {count:,}", used, "CPU seconds", at_most=60)
                show("  the process's memory at most", peak, "MB", at_most=600)
                if loading:
                    show("  against loading the file", used / loading, "times")
            show("  ten times the size costs", costs[1] / costs[0], "times", at_most=15)


if __name__ == "__main__":
    main(*sys.argv[1:])
