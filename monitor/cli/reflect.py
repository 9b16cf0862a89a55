"""availmon reflect"""

import ipaddress
import logging
from typing import Annotated

import typer

from monitor.app.logs import log_with_times
from monitor.app.signals import Controls
from monitor.cli.options import ConfigFile
from monitor.cli.run import check_address
from monitor.errors import UsageError

log = logging.getLogger(__name__)


def command(
    listen: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST:PORT", help="Repeatable. Default: port 862, on loopback unless --allow is given."),
    ] = None,
    allow: Annotated[
        list[str] | None,
        typer.Option(metavar="NETWORK", help="The probers to answer, such as 192.0.2.0/24. Repeatable."),
    ] = None,
    config_file: ConfigFile = None,
) -> None:
    """Answer STAMP probes, at the far end of a circuit. It reads no configuration, and stores nothing."""
    controls = Controls()
    controls.take_signals()
    log_with_times()

    from monitor.config.probes import STAMP_PORT
    from monitor.sources.probes.reflector import Reflector

    try:
        texts = [text.strip() for given in allow or ["127.0.0.0/8", "::1"] for text in given.split(",")]
        networks = [ipaddress.ip_network(text, strict=False) for text in texts]
    except ValueError as error:
        raise UsageError(f"--allow: {error}") from None
    hosts = {"0.0.0.0" if network.version == 4 else "[::]" for network in networks} if allow else {"127.0.0.1"}
    addresses = listen or [f"{host}:{STAMP_PORT}" for host in sorted(hosts)]
    for address in addresses:
        check_address(address)
    reflector = Reflector(addresses, networks)
    log.info("answering STAMP on %s for %s", ", ".join(addresses), ", ".join(map(str, networks)))
    reflector.run(lambda: controls.stopping)
