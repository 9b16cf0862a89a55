"""The deployment files, as far as tools can judge them without a container engine or a cluster."""

import functools
import shlex
from pathlib import Path

import pytest
import typer.main
import yaml

from monitor.cli.main import build
from monitor.config.load import load_config
from tests.deploy.stack import DEPLOY, ROOT, STACKS, check, compose, read
from tests.support.tools import need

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


@pytest.mark.parametrize(
    "path", [DEPLOY / "container.yaml", *sorted(DEPLOY.rglob("availmon.yaml"))], ids=lambda path: path.parent.name
)
def test_the_monitor_accepts_the_configuration(path, monkeypatch):
    monkeypatch.setenv("AVAILMON_WRITE_TOKEN", "for-the-test")
    monkeypatch.setenv("AVAILMON_STORE", "postgresql://availmon@postgres/availmon")
    assert load_config(path).listen.endswith(":9827")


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
    (start,) = [line for line in text.splitlines() if line.startswith("ExecStart=")]
    assert role_of(shlex.split(start.replace("${AVAILMON_ROLE}", "serve"))[1:]) == "serve"
