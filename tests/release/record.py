"""Has a release write a ledger, and keeps it with that release's answers.

    python -m tests.release.record PYTHON_OF_THE_RELEASE tests/release/NAME

Run it once for each release. What it has written is never written again.
"""

import json
import shutil
import sqlite3
import sys
import tempfile
from functools import partial
from pathlib import Path
from random import Random

from tests.release import questions
from tests.support.figures import at, errors, lines, status

CONFIGURATION = """\
timezone: Europe/Berlin
slas:
  gold: {availability: 99.99%, max_outages: 2, credits: [{below: 99.99%, percent: 5}]}
  office: {availability: 99.5%, service_hours: [Mon-Fri 08:00-18:00], holidays: [2025-11-19]}
connections:
  - {id: radio, path: E1, sla: gold, labels: {customer: Acme}}
  - {id: fibre, path: VC-4, sla: office, labels: {customer: Müller & Söhne}}
  - {id: pvc, cir: 64000, sla: gold, since: 2025-11-02}
  - {id: branch, loopback: {interval: 5}}
  - {id: leased, since: 2025-11-01}
  - {id: e1, path: E1}
services:
  - {id: ring, any_of: [radio, fibre], sla: gold, labels: {customer: Acme}}
"""
START, TROUBLE = at("2025-11-01"), at("2025-11-03T10:00:00")


def records():
    """Of every type. The radio link and the probes are noisy enough to be stored apart."""
    random = Random(1)
    for day in range(30):
        yield from (errors(name, START + day * 86_400, 86_400) for name in ("radio", "fibre"))
    for second in range(-1_500, 1_500):
        yield errors("radio", TROUBLE + second, errored_blocks=random.choice([1, 2, 3, 5, 8] * 20 + [400]))
    yield errors("radio", TROUBLE, 300, defect=True)
    yield errors("radio", TROUBLE + 86_400, 40, defect=True)
    yield errors("fibre", TROUBLE + 100, 50, defect=True)
    yield errors("fibre", TROUBLE, 3_600, direction="far", errored_blocks=2)
    for moment, state in ((START, "active"), (TROUBLE, "inactive"), (TROUBLE + 90, "active")):
        yield status("pvc", moment, state)
    for moment, state in ((TROUBLE + 7_200, "raised"), (TROUBLE + 7_230, "cleared")):
        yield {"type": "alarm", "connection": "pvc", "time": moment, "name": "AIS", "state": state}
    yield {"type": "frames", "connection": "pvc", "time": TROUBLE + 900, "seconds": 60, "sent": 100, "lost": 20}
    for probe in range(1_500):
        moment = TROUBLE + 6 * probe + random.random()
        yield {"type": "loopback", "connection": "branch", "time": moment, "replied": random.random() > 0.005}
    yield {"type": "outage", "connection": "leased", "time": TROUBLE, "end": TROUBLE + 600, "cause": "Digger"}
    for quarter, uas in enumerate((0, 40, 900, 0)):
        yield {"type": "register", "connection": "e1", "time": TROUBLE + 900 * quarter, "uas": uas, "es": 3}
    yield status("unlisted", TROUBLE, "active")
    yield {"type": "nonsense"}


def write_ledger(python, folder):
    def run(*arguments):
        questions.availmon(python, folder, *arguments)

    given = list(records())
    (folder / "availmon.yaml").write_text(CONFIGURATION)
    late = given[1::8]
    (folder / "records.jsonl").write_bytes(lines(each for each in given if each not in late))
    run("ingest", "records.jsonl")
    for start, reason in (("2025-11-04T10:30", "Mast work"), ("2025-11-03T11:00", "Wrong day")):
        window = ("--connection", "radio", "--start", start, "--duration", "1h")
        run("maintenance", "add", *window, "--reason", reason, "--by", "noc")
    run("maintenance", "cancel", "2", "--reason", "Mistake", "--by", "noc")
    (folder / "better.jsonl").write_bytes(lines([errors("radio", TROUBLE + 86_400, 20, errored_blocks=1)]))
    wrong = ("--connection", "radio", "--start", "2025-11-04T11:00:00", "--end", "2025-11-04T11:00:20")
    run("withdraw", "add", *wrong, "--replace-with", "better.jsonl", "--reason", "Test set", "--by", "noc")
    run("note", "add", "--connection", "radio", "--at", "2025-11-03T11:01", "--ticket", "INC-7", "--by", "noc")
    run("retire", "unlisted", "--at", "2025-11-10", "--by", "noc")
    run("report", "--month", questions.MONTH, "--issue", "--by", "noc", "--format", "json")
    # These come over HTTP, and the monitor is killed before it has folded them.
    with questions.serving(python, folder) as (_, http):
        http.post("/api/v1/records", content=lines(late)).raise_for_status()


def main(python, target):
    Path(target).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_ledger(python, folder)
        shutil.copy(folder / "availmon.yaml", target)
        Path(target, "ledger.sql").write_text("\n".join(sqlite3.connect(folder / "availmon.db").iterdump()) + "\n")
        answers = questions.stored(partial(questions.availmon, python, folder))
    Path(target, "answers.json").write_text(json.dumps(answers, ensure_ascii=False, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
