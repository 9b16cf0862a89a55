"""availmon run"""

import logging
import time
from enum import StrEnum
from typing import Annotated

import typer

from monitor.app.signals import Controls
from monitor.cli.options import ConfigFile
from monitor.errors import UsageError


class Role(StrEnum):
    ALL = "all"
    INGEST = "ingest"
    SERVE = "serve"


def command(
    config_file: ConfigFile = None,
    role: Annotated[Role, typer.Option(help="ingest takes records in; serve gives figures out.")] = Role.ALL,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="In place of the configured one.")] = None,
) -> None:
    """Consume records, keep the ledger, and serve metrics and pages."""
    controls = Controls()
    controls.take_signals()
    log_with_times()

    from monitor.app.process import Process
    from monitor.config.load import load_config
    from monitor.config.model import Config

    check_address(listen or "0")

    def load() -> Config:
        config = load_config(config_file)
        return config.model_copy(update={"listen": listen}) if listen else config

    Process(load, role.value, controls).run()


def check_address(listen: str) -> None:
    from monitor.config.values import split_address

    try:
        split_address(listen)
    except ValueError as error:
        raise UsageError(f"--listen: {error}") from None


def log_with_times() -> None:
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    for handler in logging.getLogger().handlers:
        handler.setFormatter(formatter)
