"""`availmon simulate`, as a user runs it."""

import json
import signal
import subprocess
import sys
import time

import pytest

from monitor.config.load import load_config
from tests.support.monitor import running
from tests.support.tools import free_port

SIMULATE = [sys.executable, "-m", "monitor", "simulate"]
DAY = ["--from", "2026-03-02", "--to", "2026-03-03"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(*arguments):
    return subprocess.run([*SIMULATE, *arguments], capture_output=True, text=True, timeout=60)


def test_a_file_and_standard_output_get_the_same_records(tmp_path):
    printed = simulate(*DAY, "-n", "5")
    assert simulate(*DAY, "-n", "5", "-o", "day.jsonl").stdout == ""
    assert (tmp_path / "day.jsonl").read_text() == printed.stdout
    records = [json.loads(line) for line in printed.stdout.splitlines()]
    assert len({record["connection"] for record in records}) == 5
    assert f"sent {len(records)} records" in printed.stderr


def test_the_configuration_keeps_the_deployment_and_writes_out_no_secret(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "not-for-the-file")
    (tmp_path / "availmon.yaml").write_text("listen: 127.0.0.1:1234\nhttp:\n  write_token: ${TOKEN}\n")
    done = simulate(*DAY, "--write-config", "sim.yaml")
    assert (done.returncode, done.stdout) == (0, "")
    assert "not-for-the-file" not in (tmp_path / "sim.yaml").read_text()
    config = load_config(tmp_path / "sim.yaml")
    assert (config.listen, len(config.connections)) == ("127.0.0.1:1234", 36)
    assert config.http.write_token.get_secret_value() == "not-for-the-file"


def test_it_replaces_its_own_configuration_but_not_the_users(tmp_path):
    assert [simulate(*DAY, "--write-config", "sim.yaml").returncode for _ in range(2)] == [0, 0]
    (tmp_path / "mine.yaml").write_text("timezone: UTC\n")
    assert simulate(*DAY, "--write-config", "mine.yaml").returncode == 2
    assert (tmp_path / "mine.yaml").read_text() == "timezone: UTC\n"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--last", "soon"], 2, "--last"),
        (["--from", "2199-01-01"], 2, "in the future"),
        (["--from", "2026-03-03", "--to", "2026-03-02"], 2, "nothing lies between"),
        ([*DAY, "--last", "1d"], 2, "not both"),
        ([*DAY, "-o", "x", "--kafka"], 2, "one destination"),
        ([*DAY, "--kafka"], 2, "no `kafka` section"),
        ([*DAY, "--http", "nowhere"], 2, "is not an address"),
        ([*DAY, "-o", "no/such/folder"], 1, "cannot write no/such/folder"),
        ([*DAY, "-o", "/dev/full"], 1, "No space left"),
    ],
)
def test_a_mistake_is_named(arguments, status, message):
    done = simulate(*arguments)
    assert done.returncode == status
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("option", ["--http=http://127.0.0.1:{}", "--broker=127.0.0.1:{}"])
def test_a_server_that_is_away_is_named(option):
    port = free_port()
    done = simulate(*DAY, option.format(port), "--wait", "0")
    assert done.returncode == 1
    assert f"127.0.0.1:{port}" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_live_feed_keeps_time_and_stops_on_a_signal():
    with subprocess.Popen([*SIMULATE, "-n", "1"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        for _ in range(4):
            assert json.loads(process.stdout.readline())["time"] + 1 <= time.time()
        process.send_signal(signal.SIGTERM)
        _, log = process.communicate(timeout=30)
    assert (process.returncode, b"sent" in log) == (0, True)


def test_a_reader_that_has_enough_is_no_error():
    with subprocess.Popen([*SIMULATE, "--last", "400d"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (0, b"")


def test_records_posted_to_a_monitor_need_its_token_and_all_arrive(tmp_path):
    with running(tmp_path, {"http": {"write_token": "for-the-test"}, "defaults": {"path": "VC-4"}}) as monitor:
        refused = simulate(*DAY, "--http", monitor.url, "--token", "wrong")
        assert (refused.returncode, "--token" in refused.stderr) == (1, True)
        done = simulate(*DAY, "--http", monitor.url)
        assert f"sent {monitor.value('availmon_records_total'):,.0f} records" in done.stderr
