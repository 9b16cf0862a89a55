"""availmon withdraw"""

from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli import deciding
from monitor.cli.deciding import TIME_HELP, By, Form, Number, Reason, Shared, Shown, TimeZone, joined
from monitor.cli.options import ConfigFile, TextOrJson
from monitor.cli.reading import with_reading_flags

if TYPE_CHECKING:
    from monitor.config.reading import ReadOptions

group = typer.Typer(help="Set aside records that were wrong, such as a broken probe's.", no_args_is_help=True)


@group.command()
@with_reading_flags
def add(
    connection: Annotated[list[str], typer.Option(metavar="ID", help="Whose records. Repeatable.")],
    start: Annotated[str, typer.Option("--start", "--from", metavar="TIME", help=TIME_HELP)],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Reports cite it.")],
    config_file: ConfigFile = None,
    end: Annotated[str | None, typer.Option("--end", "--to", metavar="TIME", help="Default: it has no end.")] = None,
    stream: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as loopback, near or alarm:LOS. Repeatable. Default: all of them."),
    ] = None,
    replace_with: Annotated[
        str | None, typer.Option(metavar="FILE", help="Records that speak for the range instead, in any format.")
    ] = None,
    timezone: TimeZone = None,
    shared: Shared = False,
    by: By = None,
    form: Form = TextOrJson.TABLE,
    reading: "ReadOptions | None" = None,
) -> None:
    """Make streams say nothing for a time, whatever has arrived or arrives later. No record is deleted."""
    from monitor.config.load import load_config
    from monitor.decisions import replacements, withdrawals

    config = load_config(config_file)
    fields = {
        "connections": connection,
        "streams": stream or (),
        "start": start,
        "end": end,
        "timezone": timezone,
        "reason": reason,
        "shared": shared,
    }
    records = None if replace_with is None else replacements.from_file(replace_with, config, reading)
    with deciding.ledger_to_write(config) as ledger:
        entry, warnings = withdrawals.add(ledger, config, fields, deciding.who(by), records)
    deciding.warn(warnings)
    deciding.show(entry.as_json(), form, _text)


@group.command("list")
def list_withdrawals(config_file: ConfigFile = None, form: Form = TextOrJson.TABLE) -> None:
    """Show every withdrawal: those of the configuration, and those of the ledger, cancelled or not."""
    from monitor.config.load import load_config
    from monitor.decisions import withdrawals

    config = load_config(config_file)
    configured = [{"id": None} | each.model_dump(mode="json") for each in config.withdrawn]
    deciding.show_all(configured + deciding.stored(config.store, withdrawals.listed), form, _text, "withdrawals")


@group.command()
def cancel(
    number: Number, reason: Reason, config_file: ConfigFile = None, by: By = None, form: Form = TextOrJson.TABLE
) -> None:
    """Cancel a stored withdrawal. The records count again, and its replacement no longer does."""
    from monitor.config.load import load_config
    from monitor.decisions import withdrawals
    from monitor.ledger.store import Ledger

    with Ledger.open(load_config(config_file).store, create=False) as ledger:
        entry = withdrawals.cancel(ledger, number, deciding.who(by), reason)
    deciding.show(entry.as_json(), form, _text)


def _text(withdrawal: Shown) -> str:
    end = f"to {withdrawal['end']}" if withdrawal["end"] else "with no end"
    replacement = withdrawal.get("replaced_with")
    facts = {
        "when": joined(f"{withdrawal['start']} {end}", withdrawal["timezone"]),
        "covers": joined(*withdrawal["connections"]),
        "streams": joined(*withdrawal["streams"]) or "all",
        "shared": withdrawal.get("shared") and "yes: every customer that it covers reads the reason",
        "replaced": replacement and f"from {replacement['origin']} (records: {replacement['records']:,})",
    }
    return deciding.described("Withdrawal", withdrawal, withdrawal["reason"], facts)
