"""A real Prometheus on loopback."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import yaml

from tests.support.tools import eventually, free_port, need

# One for all, since making a client costs more than most queries.
HTTP = httpx.Client(timeout=60, trust_env=False)


class Prometheus:
    def __init__(self, address):
        self.address = address

    def get(self, path, **parameters):
        """The `data` of an answer of the HTTP API. A query that Prometheus refuses fails the test."""
        answer = HTTP.get(f"http://{self.address}/api/v1/{path}", params=parameters)
        assert answer.status_code == 200, f"{parameters}: {answer.text}"
        return answer.json()["data"]

    def query(self, expression, at=None):
        """An instant query, as a list of (labels, value)."""
        result = self.get("query", query=expression, **({"time": at} if at else {}))["result"]
        return [(series["metric"], float(series["value"][1])) for series in result]

    def by(self, label, expression):
        """An instant query, as the value for each value of one label."""
        return {labels[label]: value for labels, value in self.query(expression)}


@contextmanager
def server(command, address, health="/-/ready"):
    """Runs Prometheus or one of its kin from when it is ready until the block ends."""
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([*command, f"--web.listen-address={address}"], stdout=log, stderr=log)

        def ready():
            if process.poll() is not None:
                log.seek(0)
                raise RuntimeError(f"{command[0]} stopped:\n{log.read()}")
            try:
                return HTTP.get(f"http://{address}{health}").is_success
            except httpx.TransportError:
                return False

        try:
            eventually(ready)
            yield
        finally:
            process.kill()
            process.wait()


def prometheus(targets, rules=(), alertmanager=None):
    """Scrapes each HOST:PORT as the job `availmon` every second. The first scrape comes after about five."""
    addresses = [target.removeprefix("http://").rstrip("/") for target in targets]
    return scraping([{"job_name": "availmon", "static_configs": [{"targets": addresses}]}], rules, alertmanager)


@contextmanager
def scraping(jobs, rules=(), alertmanager=None, intervals=None):
    program = need("prometheus")
    configuration = {
        "global": intervals or {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(path) for path in rules],
        "scrape_configs": jobs,
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alertmanager]}]}] if alertmanager else []},
    }
    address = f"127.0.0.1:{free_port()}"
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "prometheus.yml"
        file.write_text(yaml.safe_dump(configuration))
        with server([program, f"--config.file={file}", f"--storage.tsdb.path={folder}/data"], address):
            yield Prometheus(address)
