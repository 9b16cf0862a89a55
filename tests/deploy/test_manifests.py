"""The deployment files, as far as tools can judge them without a container engine or a cluster."""

import functools
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main
import yaml

from monitor.cli.main import build
from monitor.config.load import load_config
from tests.deploy.stack import DEPLOY, ROOT, STACKS, check, compose, read
from tests.support.monitor import running
from tests.support.tools import free_port, need

shapes = pytest.mark.parametrize("shape", STACKS)


@functools.cache
def kustomize(shape):
    return check("kubectl", "kustomize", DEPLOY / "kubernetes" / shape)


def objects(shape, kind):
    return [each for each in yaml.safe_load_all(kustomize(shape)) if each["kind"] == kind]


def role_of(arguments):
    """Parses a command line as availmon would, without running it."""
    command = typer.main.get_command(build(arguments)).commands[arguments[0]]
    role = command.make_context(arguments[0], arguments[1:]).params.get("role")
    return getattr(role, "value", role)


def test_the_dockerfile_is_clean_and_copies_what_exists():
    check("hadolint", DEPLOY / "Dockerfile")
    lines = [line.split() for line in (DEPLOY / "Dockerfile").read_text().splitlines() if line]
    assert [words[1] for words in lines if words[0] == "USER"] == ["10001:10001"]
    sources = {name for words in lines if words[0] == "COPY" and "--from" not in words[1] for name in words[1:-1]}
    admitted = {line[1:] for line in (DEPLOY / "Dockerfile.dockerignore").read_text().split() if line[0] == "!"}
    assert sources == admitted
    assert [name for name in sources if not any(ROOT.glob(name))] == []
    linked = {each.resolve() for each in (ROOT / "monitor").rglob("*") if each.is_symlink()}
    assert linked <= {path for name in sources for path in ROOT.glob(name)}


@pytest.mark.parametrize(
    "path", [DEPLOY / "container.yaml", *sorted(DEPLOY.rglob("availmon.yaml"))], ids=lambda path: path.parent.name
)
def test_the_monitor_accepts_the_configuration_and_is_closed_to_the_network(path, monkeypatch):
    monkeypatch.setenv("AVAILMON_READ_TOKEN", "for-reading")
    monkeypatch.setenv("AVAILMON_WRITE_TOKEN", "for-the-test")
    monkeypatch.setenv("AVAILMON_STORE", "postgresql://availmon@postgres/availmon")
    config = load_config(path)
    assert config.listen == "127.0.0.1:9827" or (config.listen == "0.0.0.0:9827" and config.http.read_token)
    assert config.http.anonymous is None


def test_the_images_health_check_asks_the_monitor_and_no_proxy(tmp_path):
    (line,) = [line for line in (DEPLOY / "Dockerfile").read_text().splitlines() if line.startswith("    CMD")]
    environment = {"HTTP_PROXY": f"http://127.0.0.1:{free_port()}"}
    with running(tmp_path, {"http": {"read_token": "glasses"}}) as monitor:
        script = json.loads(line.removeprefix("    CMD"))[2].replace("127.0.0.1:9827", monitor.address)
        assert subprocess.run([sys.executable, "-c", script], env=environment).returncode == 0
    assert subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True).returncode == 1


@shapes
def test_compose_publishes_on_loopback_only_and_mounts_what_exists(shape):
    services = compose(shape).values()
    assert {port["host_ip"] for service in services for port in service.get("ports", ())} == {"127.0.0.1"}
    mounts = [mount for service in services for mount in service["volumes"] if mount["type"] == "bind"]
    assert mounts
    assert [mount for mount in mounts if not (Path(mount["source"]).exists() and mount["read_only"])] == []


@pytest.mark.parametrize(("shape", "roles"), [("single", {"all"}), ("scale-out", {"ingest", "serve"})])
def test_the_command_lines_are_valid_and_fill_every_role(shape, roles):
    ours = [service for service in compose(shape).values() if service["image"] == "availmon:local"]
    assert {role_of(service["command"]) for service in ours} == {None, *roles}
    pods = [deployment["spec"]["template"]["spec"] for deployment in objects(shape, "Deployment")]
    assert {role_of(pod["containers"][0]["args"]) for pod in pods} == roles


@shapes
def test_prometheus_finds_every_process_of_the_compose_stack(shape):
    (job,) = read(DEPLOY / "prometheus/prometheus.yml")["scrape_configs"]
    monitors = [service for service in compose(shape).values() if (service.get("command") or [""])[0] == "run"]
    aliases = [service["networks"]["default"]["aliases"] for service in monitors]
    assert aliases == [job["dns_sd_configs"][0]["names"]] * len(STACKS[shape])
    (secret,) = compose(shape)["prometheus"]["secrets"]
    assert job["authorization"]["credentials_file"] == f"/run/secrets/{secret['source']}"
    assert all(service["environment"]["AVAILMON_READ_TOKEN"] for service in monitors)


@shapes
def test_one_process_polls_the_devices(shape):
    def polls(arguments):
        return role_of(arguments) in ("all", "ingest")

    ours = [each for each in compose(shape).values() if each["image"] == "availmon:local"]
    assert sum(each.get("deploy", {}).get("replicas", 1) for each in ours if polls(each["command"])) == 1
    wanted = [each["spec"] for each in objects(shape, "Deployment")]
    (poller,) = [each for each in wanted if polls(each["template"]["spec"]["containers"][0]["args"])]
    assert (poller["replicas"], poller["strategy"]) == (1, {"type": "Recreate"})


@shapes
def test_a_pod_may_ping_and_listen_and_stays_in_its_service_without_kafka(shape):
    for deployment in objects(shape, "Deployment"):
        pod = deployment["spec"]["template"]["spec"]
        group = pod["securityContext"]["runAsGroup"]
        assert {"name": "net.ipv4.ping_group_range", "value": f"{group} {group}"} in pod["securityContext"]["sysctls"]
        assert pod["containers"][0]["readinessProbe"]["httpGet"]["path"] == "/healthz"
    offered = {
        (port["targetPort"], port.get("protocol"))
        for each in objects(shape, "Service")
        for port in each["spec"]["ports"]
    }
    assert offered == {(port["name"], port.get("protocol")) for port in pod["containers"][0]["ports"]}
    assert {("traps", "UDP"), ("syslog-udp", "UDP"), ("syslog-tcp", "TCP")} < offered


def test_grafana_is_provisioned_from_what_compose_mounts():
    grafana = compose("single")["grafana"]
    mounted = {mount["target"]: Path(mount["source"]) for mount in grafana["volumes"]}
    (provider,) = read(DEPLOY / "grafana/dashboards.yml")["providers"]
    home = Path(grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    assert str(home.parent) == provider["options"]["path"]
    assert (mounted[str(home.parent)] / home.name).is_file()


@shapes
def test_kubernetes_objects_follow_the_schema_and_find_each_other(shape, tmp_path):
    file = tmp_path / "all.yaml"
    file.write_text(kustomize(shape))
    assert check("kubernetes-validate", "--strict", file).count("passed") == len(kustomize(shape).split("\n---\n"))

    pods = [deployment["spec"]["template"] for deployment in objects(shape, "Deployment")]
    (configuration,) = objects(shape, "ConfigMap")
    for pod in pods:
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        mounted = [volume["configMap"]["name"] for volume in pod["spec"]["volumes"] if "configMap" in volume]
        assert mounted == [configuration["metadata"]["name"]]
    for service in objects(shape, "Service"):
        (behind,) = [pod for pod in pods if service["spec"]["selector"].items() <= pod["metadata"]["labels"].items()]
        assert ("ingest" in behind["spec"]["containers"][0]["args"]) == ("ingest" in service["metadata"]["name"])


def test_systemd_accepts_the_unit(tmp_path):
    text = (DEPLOY / "systemd/availmon.service").read_text()
    unit = tmp_path / "availmon.service"
    unit.write_text(text.replace("/opt/availmon/bin/availmon", need("availmon")))
    check("systemd-analyze", "verify", "--recursive-errors=no", unit)
    assert int(text.partition("LimitNOFILE=")[2].split()[0]) > 2 * 10_000
    (start,) = [line for line in text.splitlines() if line.startswith("ExecStart=")]
    assert role_of(shlex.split(start.replace("${AVAILMON_ROLE}", "serve"))[1:]) == "serve"
