"""A remote site that probes and sends to Kafka, and the centre that reads it, with one inventory."""

import socket

from tests.support.monitor import availmon, running, write_config
from tests.support.tools import eventually


def test_each_site_probes_its_own_circuits_and_the_centre_has_them_all(tmp_path_factory, broker):
    remote, centre = tmp_path_factory.mktemp("remote"), tmp_path_factory.mktemp("centre")
    with socket.create_server(("127.0.0.1", 0), backlog=1_000) as far_end:
        probe = f"tcp://127.0.0.1:{far_end.getsockname()[1]}"
        connections = [{"id": site, "probe": probe, "labels": {"site": site}} for site in ("remote", "nowhere")]
        shared = {"kafka": broker.settings(broker.topic()), "connections": connections}
        with (
            running(remote, shared | {"probes": {"labels": {"site": "remote"}}}, role="collect") as collector,
            running(centre, shared | {"probes": {"labels": {"site": "centre"}}}) as monitor,
        ):
            eventually(lambda: monitor.value("availmon_state", connection="remote") == 1)
            assert monitor.value("availmon_state", connection="nowhere") == 2
            assert monitor.value("availmon_probes_total", outcome="replied") == 0
            eventually(lambda: collector.value("availmon_collect_records_sent_total") > 0)
            # It stores nothing, and must not pass for a worker that does.
            assert collector.value("availmon_records_total") is collector.value("availmon_store_up") is None
            assert collector.http.get("/api/v1/maintenance").status_code == 404
            collector.stop()
    assert not (remote / "availmon.db").exists()


def test_a_collector_needs_something_to_collect_and_somewhere_to_send_it(tmp_path):
    for settings, cause in (
        ({"kafka": {}}, "has nothing to collect"),
        ({"connections": [{"id": "c", "probe": "tcp://127.0.0.1:9"}]}, "has no `kafka` section"),
    ):
        config = write_config(tmp_path, settings | {"listen": "127.0.0.1:0"})
        assert cause in availmon("run", "-c", config, "--role", "collect", status=2).stderr
