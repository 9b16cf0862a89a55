"""The Compose stack's own commands and configuration, as plain processes on a test broker."""

import os
import subprocess
from contextlib import ExitStack

import pytest
import yaml

from tests.deploy.stack import DEPLOY, STACKS, compose, read
from tests.support.monitor import COMMAND, Monitor, availmon
from tests.support.tools import eventually


@pytest.mark.parametrize("shape", STACKS)
def test_the_simulated_network_arrives_in_every_server(shape, broker, tmp_path, request):
    services = compose(shape)
    store = request.getfixturevalue("postgresql").database() if "postgres" in services else str(tmp_path / "ledger.db")
    shipped = tmp_path / "availmon.yaml"
    shipped.write_text(
        yaml.safe_dump(read(DEPLOY / "compose/availmon.yaml") | {"kafka": broker.settings(broker.topic(6))})
    )
    environment = os.environ | {"AVAILMON_CONFIG": str(shipped), "AVAILMON_STORE": store}
    token = environment["AVAILMON_READ_TOKEN"] = services["monitor"]["environment"]["AVAILMON_READ_TOKEN"]

    def here(word):
        return word.replace("/var/lib/availmon", str(tmp_path))

    availmon(*map(here, services["inventory"]["command"]), env=environment)
    with ExitStack() as running:
        simulator = subprocess.Popen([*COMMAND, *services["simulator"]["command"]], env=environment)
        running.enter_context(simulator)
        running.callback(simulator.kill)
        monitors = []
        for service in (services[name] for name in ("ingest", "monitor") if name in services):
            flags = dict(zip(service["command"][1::2], service["command"][2::2], strict=True))
            role, workers = flags.get("--role", "all"), min(2, int(flags.get("--workers", 0)))
            for _ in range(min(2, service.get("deploy", {}).get("replicas", 1))):
                file = here(service["environment"]["AVAILMON_CONFIG"])
                monitors.append(Monitor(file, role, workers=workers, env=environment))
                running.callback(monitors[-1].http.close)
                running.callback(monitors[-1].kill)
                assert monitors[-1].start().http.get("/metrics").status_code == 401
                monitors[-1].http.headers["authorization"] = f"Bearer {token}"

        def complete(monitor):
            value = monitor.metrics().value
            assert value("availmon_catching_up") == 0
            assert value("availmon_state", connection="ber-lej-1") == 0
            return (value("availmon_coverage_ratio", connection="fra-ber-1", window="year") or 0) > 0.99

        for monitor in monitors:
            if monitor.role != "ingest":
                eventually(lambda monitor=monitor: complete(monitor))
        for monitor in monitors:
            assert not monitor.value("availmon_records_rejected_total")
