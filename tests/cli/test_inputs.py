"""`ingest`, `report --input`, `rejects` and `check`, as a user runs them."""

import gzip
import json
import os
import pty
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from monitor.ledger.store import Ledger
from tests.formats.captures import START, pcap, polls
from tests.support.tools import eventually

COMMAND = [sys.executable, "-m", "monitor"]
MINUTE = ["--from", "2025-11-02T10:00:00Z", "--to", "2025-11-02T10:01:00Z", "--format", "json"]
CONFIG = """\
timezone: UTC
inventory: circuits.csv
mappings:
  poll:
    when: {name: poll}
    record:
      type: status
      connection: "{tags.id}"
      time: "{timestamp}"
      state: {from: up, map: {1: active, 0: inactive}}
"""
CHANGES = [(0, "active"), (20, "inactive"), (40, "active")]


def lines(each):
    return "".join(f"{each(datetime.fromtimestamp(START + second, UTC), state)}\n" for second, state in CHANGES)


def status(name, time=START, state="active"):
    return json.dumps({"type": "status", "connection": name, "time": time, "state": state})


# The same outage on five connections, in five formats.
FILES = {
    "json": gzip.compress(lines(lambda time, state: status("json", time.isoformat(), state)).encode()),
    "table": (
        "Type;Circuit;Time;State\n" + lines(lambda time, state: f"Status;table;{time:%d.%m.%Y %X};{state}")
    ).encode("utf-16"),
    "mapped": lines(
        lambda time, state: json.dumps(
            {"name": "poll", "tags": {"id": "mapped"}, "timestamp": time.timestamp(), "up": int(state == "active")}
        )
    ).encode(),
    "syslog": lines(
        lambda time, state: f"{time:%b %e %X} r1 %FR-5-DLCICHANGE: Interface Se0 - DLCI 16 state changed to {state}"
    ).encode(),
    "capture": pcap(polls("cisco", [{17: "active"}, True, {17: "inactive"}, True, {17: "active"}])),
}


@pytest.fixture
def run(tmp_path):
    (tmp_path / "availmon.yaml").write_text(CONFIG)
    (tmp_path / "circuits.csv").write_text("Circuit,Device,DLCI\nsyslog,r1,16\ncapture,r2,17\n")
    for name, content in FILES.items():
        (tmp_path / name).write_bytes(content)

    def run(*arguments, status=0, **more):
        done = subprocess.run([*COMMAND, *arguments], cwd=tmp_path, capture_output=True, text=True, **more)
        assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
        return done

    return run


def seconds(done):
    rows = json.loads(done.stdout)["connections"]
    return {row["connection"]: (row["available_seconds"], row["unavailable_seconds"]) for row in rows}


def test_every_format_gives_the_same_figures_from_files_and_from_the_ledger(run, tmp_path):
    expected = dict.fromkeys(FILES, (40, 20))
    assert seconds(run("report", *MINUTE, "--year", "2025", *(f"--input={name}" for name in FILES))) == expected
    assert not (tmp_path / "availmon.db").exists()
    assert "syslog: 3 records accepted, 0 rejected" in run("ingest", "--year", "2025", *FILES, "json").stderr
    assert seconds(run("report", *MINUTE)) == expected


def test_an_unreadable_file_fails_the_command_but_not_the_other_files(run, tmp_path):
    (tmp_path / "dates").write_text("type,connection,time,state\nstatus,a,02/11/2025 10:00,active\n")
    done = run("ingest", "missing", "dates", "json", status=1)
    assert "missing: No such file" in done.stderr
    assert "dates:2: time: '02/11/2025 10:00' may be day first or month first" in done.stderr
    run("ingest", "dates", "--date-order", "day-first")
    assert seconds(run("report", *MINUTE)).items() >= {"json": (40, 20), "a": (60, 0)}.items()


def test_a_wrong_flag_is_wrong_usage(run):
    assert "--date-order: 'soon' is not one of" in run("ingest", "json", "--date-order", "soon", status=2).stderr


def test_rejects_are_listed_replayed_and_discarded(run, tmp_path):
    errored = json.dumps({"type": "errors", "connection": "a", "time": START, "errored_blocks": 900, "seconds": 60})
    assert "every record was rejected" in run("ingest", "-", input=f"{errored}\nnon\x1bsense\n", status=1).stderr
    listed = json.loads(run("rejects", "list", "--format", "json").stdout)
    assert [(each["origin"], each["record"]) for each in listed] == [
        ("standard input, line 2", "non\x1bsense"),
        ("standard input, line 1", errored),
    ]
    assert "SES threshold" in listed[1]["reason"]

    (tmp_path / "availmon.yaml").write_text("defaults: {path: E1}")
    assert run("rejects", "replay").stdout == "1 record accepted, 1 rejected\n"
    assert seconds(run("report", *MINUTE))["a"] == (0, 60)
    table = run("rejects", "list").stdout
    assert (table.count("standard input"), r"non\x1bsense" in table) == (1, True)

    run("rejects", "discard", status=2)
    assert run("rejects", "discard", "--match", "not json").stdout == "1 discarded\n"
    assert json.loads(run("rejects", "list", "--format", "json").stdout) == []


def test_a_pipe_is_stored_as_it_fills(run, tmp_path):
    run("ingest", "json")
    with (
        subprocess.Popen([*COMMAND, "ingest", "-"], cwd=tmp_path, stdin=subprocess.PIPE, text=True) as process,
        Ledger.open(str(tmp_path / "availmon.db")) as ledger,
    ):
        print(status("piped"), file=process.stdin, flush=True)
        eventually(lambda: "piped" in ledger.connections())
        assert process.poll() is None
    assert process.returncode == 0


def test_a_large_file_shows_a_bar_on_a_terminal(run, tmp_path):
    (tmp_path / "large").write_text(f"{status('a')}\n" * 10_000)
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    subprocess.run([*COMMAND, "ingest", "large"], cwd=tmp_path, stderr=terminal, env=environment, check=True)
    os.close(terminal)
    assert "━" in os.read(screen, 1 << 16).decode(errors="replace")
    os.close(screen)


def test_check_tells_how_files_are_read_and_stores_nothing(run, tmp_path):
    (tmp_path / "windows").write_text("Circuit,Start,Duration\nsyslog,13.11.2025 23:00,2h\n")
    out = run("check", *FILES, "circuits.csv", "windows", "availmon.yaml").stdout
    for words in (
        "json is JSON Lines.",
        "table is a table separated by semicolons, with its header in row 1: 'Type' as type, 'Circuit' as connection",
        "mapped is JSON Lines, by the mapping poll.",
        "syslog is syslog.",
        "capture is a packet capture.",
        '{"type":"status","connection":"capture","time":"2025-11-02T10:00:20.250Z","state":"inactive"}',
        "unlisted     mapped",
        "circuits.csv is an inventory of 2 connections.",
        "windows is a maintenance list of 1 window.",
        "availmon.yaml is valid.",
    ):
        assert words in out
    assert not (tmp_path / "availmon.db").exists()


def test_check_converts_a_file(run):
    assert [json.loads(line)["state"] for line in run("check", "--records", "table").stdout.splitlines()] == [
        state for _, state in CHANGES
    ]


def test_check_does_not_take_records_that_lack_a_column_for_an_inventory(run, tmp_path):
    (tmp_path / "untyped").write_text("connection,time,state\na,2025-11-02,active\n")
    assert "has no column type" in run("check", "untyped", status=1).stderr


def test_check_of_the_configuration_hides_the_password_and_refuses_a_wrong_key(run, tmp_path):
    (tmp_path / "availmon.yaml").write_text("store: postgresql://noc:hunter2@db/availmon")
    assert "postgresql://noc:***@db/availmon" in run("check").stdout
    (tmp_path / "availmon.yaml").write_text("stor: a.db")
    assert "availmon.yaml:1: stor: unknown key; the nearest valid key is `store`" in run("check", status=2).stderr


def test_doubts_reach_standard_error_and_check(run, tmp_path):
    rows = "".join(f"errors,syslog,{START + second},0,{100 + second}\n" for second in range(50))
    (tmp_path / "odd.csv").write_text("type,connection,time,ses,uas\n" + rows)
    assert "Doubts:\n  register_counts_ignored (50): they are ignored" in run("check", "odd.csv").stdout
    assert "register_counts_ignored" not in run("check").stdout
    said = run("ingest", "odd.csv").stderr
    assert "has uas 100" in said and "50 in all" in said and said.count("\n") < 10
    assert "Doubts in the ledger:\n  register_counts_ignored (50, last at" in run("check").stdout


def test_times_with_no_zone_are_read_at_once_and_stored_once_the_zone_is_set(run, tmp_path):
    (tmp_path / "availmon.yaml").write_text(CONFIG.replace("timezone: UTC\n", ""))
    assert seconds(run("report", "--input", "table", *MINUTE))["table"] == (40, 20)
    assert "3 records accepted" in run("check", "table").stdout
    assert "`timezone` is not set" in run("ingest", "table", status=1).stderr
    (tmp_path / "availmon.yaml").write_text(CONFIG)
    assert run("rejects", "replay").stdout == "3 records accepted, 0 rejected\n"


def test_check_says_what_has_left_the_inventory(run, tmp_path):
    run("ingest", "capture", "json")
    (tmp_path / "circuits.csv").write_text("Circuit\ncapture\nsyslog\n")
    assert "that the inventory does not list: json" in run("check").stdout
