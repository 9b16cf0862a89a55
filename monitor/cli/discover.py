"""`availmon discover`: a device's circuits, by SNMP."""

import csv
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import ConfigFile
from monitor.errors import AvailmonError, UsageError

if TYPE_CHECKING:
    from monitor.config.snmp import Device, Snmp


def command(
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="A name in `snmp.devices`, or an agent's address.")],
    community: Annotated[
        str | None,
        typer.Option(envvar="AVAILMON_COMMUNITY", metavar="TEXT", help="The SNMPv2c community, for an address."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also list loopbacks, and interfaces that are shut down.")
    ] = False,
    config_file: ConfigFile = None,
) -> None:
    """Print a device's interfaces, PVCs, BFD sessions and IP SLA operations as an inventory, in CSV.

    Save it, keep the rows that you want, and name the file in the configuration's `inventory`.
    """
    import asyncio

    from monitor.config.load import load_config
    from monitor.parsing.printing import harmless
    from monitor.sources.snmp.agent import Agent, AgentError
    from monitor.sources.snmp.discovery import COLUMNS, discover

    settings = load_config(config_file).snmp
    name, found = _device(device, community, settings)
    try:
        circuits = asyncio.run(discover(name, Agent(found, settings), everything))
    except AgentError as error:
        raise AvailmonError(f"{name}: {error}") from None
    if not circuits:
        raise AvailmonError(f"{name}: the agent shows no circuits; check its view, or try --all")
    columns = [column for column in COLUMNS if any(circuit.get(column) for circuit in circuits)]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_as_text(harmless(circuit.get(column, ""))) for column in columns] for circuit in circuits)


def _device(given: str, community: str | None, settings: "Snmp") -> tuple[str, "Device"]:
    from monitor.config.snmp import Device, agent_address

    for name, device in settings.devices.items():
        if given.casefold() in (name.casefold(), device.address.casefold()):
            return name, device
    try:
        host, _ = agent_address(given)
    except ValueError as error:
        raise UsageError(f"DEVICE is not in `snmp.devices`, and is {error}") from None
    if not community:
        listed = ", ".join(settings.devices) or "none"
        raise UsageError(f"{given} is not in `snmp.devices` (there are: {listed}); for an address, give --community")
    return host, Device.model_validate({"address": given, "community": community})


def _as_text(cell: str) -> str:
    """A spreadsheet would take the device's own words for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
