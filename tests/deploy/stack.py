"""The files in deploy/, and Alertmanager running on them."""

import functools
import json
import os
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.support.prometheus import server
from tests.support.tools import ROOT, free_port, need
from tests.support.webhook import webhook

DEPLOY = ROOT / "deploy"
RULES = DEPLOY / "prometheus" / "alerts.yml"
ALERTMANAGER = DEPLOY / "alertmanager" / "alertmanager.yml"
STACKS = {"single": ["compose.yaml"], "scale-out": ["compose.yaml", "scale-out.yaml"]}


def read(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def check(program, *arguments, **options):
    """The output of a tool that must succeed."""
    done = subprocess.run([need(program), *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@functools.cache
def compose(shape):
    files = [f"--file={DEPLOY / 'compose' / name}" for name in STACKS[shape]]
    environment = os.environ | {"POSTGRES_PASSWORD": "for-the-test", "AVAILMON_READ_TOKEN": "for-the-test"}
    return json.loads(check("docker-compose", *files, "config", "--format=json", env=environment))["services"]


def alert_rules():
    return {rule["alert"]: rule for group in read(RULES)["groups"] for rule in group["rules"] if "alert" in rule}


def rules_at_once(folder):
    """A copy of the rules that runs every group at Prometheus's own interval, and waits for nothing."""
    rules = read(RULES)
    for group in rules["groups"]:
        group.pop("interval", None)
        for rule in group["rules"]:
            rule.pop("for", None)
            rule["expr"] = rule["expr"].replace("[30s]", "[3s]")
    file = folder / "alerts.yml"
    file.write_text(yaml.safe_dump(rules))
    return file


@contextmanager
def alertmanager(at_once=True):
    """The shipped routes and inhibitions, `at_once` with waits of a second. Yields its address and what it has sent."""
    program = need("prometheus-alertmanager", "alertmanager")
    configuration = read(ALERTMANAGER)
    for route in (configuration["route"], *configuration["route"]["routes"]) if at_once else ():
        route |= {"group_wait": "1s", "group_interval": "1s"}
    address = f"127.0.0.1:{free_port()}"
    with webhook(time.time) as hook, tempfile.TemporaryDirectory() as folder:
        for receiver in configuration["receivers"]:
            receiver["webhook_configs"] = [{"url": hook.url, "send_resolved": True}]
        file = Path(folder) / "alertmanager.yml"
        file.write_text(yaml.safe_dump(configuration))
        with server(
            [program, f"--config.file={file}", f"--storage.path={folder}", "--cluster.listen-address="], address
        ):
            yield address, hook.taken
