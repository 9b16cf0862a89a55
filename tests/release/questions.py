"""What users of a release can rely on, asked in the same way of that release and of this code.

`python` is the interpreter that has availmon, and `folder` holds availmon.yaml.
"""

import json
import subprocess
from contextlib import contextmanager

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.support.tools import eventually, free_port

MONTH = "2025-11"
PAGES = ("/", "/list", "/reports", "/connection?name=radio", "/service?name=ring", "/healthz", "/readyz")
JSON_ROUTES = (
    "/api/v1/maintenance",
    f"/api/v1/report?month={MONTH}",
    "/api/v1/report?from=2025-11-03&to=2025-11-04",
    "/api/v1/explain?connection=radio&at=2025-11-03T10:00:05Z",
)

# One process lists them all, where each --help would take a process of its own.
_LIST_FLAGS = """
import json, typer.main
from monitor.cli.main import build

def flags(command, words):
    for parameter in command.params:
        yield from (f"{words} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts) if flag[0] == "-")
    for name, below in getattr(command, "commands", {}).items():
        yield f"{words} {name}"
        yield from flags(below, f"{words} {name}")

print(json.dumps(sorted(flags(typer.main.get_command(build([])), "availmon"))))
"""


def output(python, folder, *arguments):
    done = subprocess.run([python, *arguments], cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def availmon(python, folder, *arguments):
    return output(python, folder, "-m", "monitor", *arguments)


def stored(python, folder):
    """What the ledger holds. The same values must be given for ever."""

    def ask(*arguments):
        return json.loads(availmon(python, folder, *arguments, "--format", "json"))

    report = ask("report", "--month", MONTH)
    return {
        "report": {key: report[key] for key in ("connections", "services", "network", "rejected")},
        "issued report": ask("report", "--month", MONTH, "--revision", "1"),
        "maintenance": ask("maintenance", "list"),
        "rejects": ask("rejects", "list"),
    }


def names(python, folder):
    """Lists to which a later release may only add."""
    found = {"flags": json.loads(output(python, folder, "-c", _LIST_FLAGS))}
    for kind in ("configuration", "records"):
        schema = json.loads(availmon(python, folder, "schema", kind))
        found[f"{kind} keys"] = sorted(set(_schema_keys(schema, schema, "")))
    info = json.loads(availmon(python, folder, "ledger", "info", "--format", "json"))
    found["ledger info"] = sorted(info)
    with serving(python, folder) as (_, http):
        found["pages"] = [path for path in PAGES if http.get(path).is_success]
        found |= {path: sorted(set(_json_keys(http.get(path).raise_for_status().json()))) for path in JSON_ROUTES}
        record = {"type": "status", "connection": "pvc", "time": "2025-12-05T00:00:00Z", "state": "active"}
        found["POST /api/v1/records"] = sorted(http.post("/api/v1/records", json=record).raise_for_status().json())
        families = text_string_to_metric_families(http.get("/metrics").text)
        found["metrics"] = sorted(f"{each.name} {each.type}" for each in families if each.name.startswith("availmon"))
    return found


@contextmanager
def serving(python, folder, *arguments):
    """The process of `availmon run`, whose log is run.log, and a client for it."""
    address = f"127.0.0.1:{free_port()}"
    command = [python, "-m", "monitor", "run", "--listen", address, *arguments]
    with (
        open(folder / "run.log", "w") as log,
        subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as process,
        httpx.Client(base_url=f"http://{address}", timeout=120, trust_env=False) as http,
    ):

        def ready():
            if process.poll() is not None:
                raise RuntimeError((folder / "run.log").read_text())
            try:
                return http.get("/readyz").is_success
            except httpx.TransportError:
                return False

        try:
            eventually(ready, 120)
            yield process, http
        finally:
            process.kill()


def _schema_keys(root, schema, path, entered=()):
    """Each key with those above it, as in `.connections.loopback.interval`."""
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in entered:
        yield from _schema_keys(root, root["$defs"][name], path, (*entered, name))
    for key, below in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from _schema_keys(root, below, f"{path}.{key}", entered)
    alike = [*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())]
    for below in (*alike, schema.get("items"), schema.get("additionalProperties")):
        if isinstance(below, dict):
            yield from _schema_keys(root, below, path, entered)


def _json_keys(value, path=""):
    if isinstance(value, list):
        for each in value:
            yield from _json_keys(each, path)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}.{key}"
            yield from _json_keys(each, f"{path}.{key}")
