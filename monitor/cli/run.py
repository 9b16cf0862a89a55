"""availmon run"""

from enum import StrEnum
from typing import Annotated

import typer

from monitor.app.logs import log_with_times
from monitor.app.signals import Controls
from monitor.cli.notify import Notify, with_receivers
from monitor.cli.options import ConfigFile
from monitor.errors import UsageError

_MOST_WORKERS = 64


class Role(StrEnum):
    ALL = "all"
    INGEST = "ingest"
    SERVE = "serve"
    COLLECT = "collect"


def command(
    config_file: ConfigFile = None,
    role: Annotated[
        Role,
        typer.Option(help="ingest takes records in; serve gives figures out; collect measures for Kafka."),
    ] = Role.ALL,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="In place of the configured one.")] = None,
    probe: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            help="Probe icmp://HOST, tcp://HOST:PORT, http(s)://HOST/PATH or stamp://HOST once a second. Repeatable.",
        ),
    ] = None,
    notify: Notify = None,
    workers: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=_MOST_WORKERS, help="Read Kafka in N more processes, to use several cores."
        ),
    ] = 0,
) -> None:
    """Measure and take in records, keep the ledger, and serve metrics and pages."""
    controls = Controls()
    controls.take_signals()
    log_with_times()

    from monitor.app.process import Process
    from monitor.config.load import load_config
    from monitor.config.model import Config
    from monitor.web.access import refuse_if_exposed

    check_address(listen or "0")
    urls = list(map(_checked_probe, probe or ()))
    if urls and role == Role.SERVE:
        raise UsageError("--probe: a process with the role `serve` measures nothing")
    if urls and role == Role.COLLECT:
        raise UsageError("--probe: list the connection in the configuration, so that the centre judges it as probed")
    if notify and role in (Role.INGEST, Role.COLLECT):
        raise UsageError(f"--notify: a process with the role `{role}` has no figures to tell of")
    if workers and role in (Role.SERVE, Role.COLLECT):
        raise UsageError(f"--workers: workers read Kafka, and a process with the role `{role}` does not")

    def load() -> Config:
        config = load_config(config_file)
        if workers and not config.kafka:
            raise UsageError("--workers: workers read Kafka, and the configuration has no `kafka` section")
        config = config.model_copy(update={"listen": listen}) if listen else config
        refuse_if_exposed(config)
        return with_receivers(config, notify).with_probes(urls)

    Process(load, role.value, controls, urls, workers).run()


def _checked_probe(url: str) -> str:
    from monitor.config.probes import parse_probe
    from monitor.config.values import check_name

    try:
        if "?" in parse_probe(url).path:
            raise ValueError("a query may hold a secret, and would show in the connection's name: list it in a file")
        return check_name(url)
    except ValueError as error:
        raise UsageError(f"--probe: {error}") from None


def check_address(listen: str) -> None:
    from monitor.config.values import split_address

    try:
        split_address(listen)
    except ValueError as error:
        raise UsageError(f"--listen: {error}") from None
