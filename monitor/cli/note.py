"""availmon note"""

from typing import Annotated

import typer

from monitor.cli import deciding
from monitor.cli.deciding import By, Form, Number, Reason, Shared, Shown, joined
from monitor.cli.options import ConfigFile, TextOrJson

group = typer.Typer(help="Give outages a ticket, a cause or a remark.", no_args_is_help=True)


@group.command()
def add(
    connection: Annotated[
        list[str], typer.Option("--connection", "--service", metavar="ID", help="Whose outage. Repeatable.")
    ],
    at: Annotated[str, typer.Option(metavar="TIME", help="Any moment in the outage, such as 10:15 or now.")],
    config_file: ConfigFile = None,
    ticket: Annotated[str, typer.Option(metavar="ID")] = "",
    cause: Annotated[str, typer.Option(metavar="TEXT", help="In a few words.")] = "",
    text: Annotated[str, typer.Option("--text", metavar="TEXT", help="Anything more.")] = "",
    internal: Annotated[bool, typer.Option("--internal", help="Keep it out of reports, and from customers.")] = False,
    shared: Shared = False,
    by: By = None,
    form: Form = TextOrJson.TABLE,
) -> None:
    """Write a note on the outage at that moment. Reports show it in the outage log. It changes no figure."""
    from monitor.config.load import load_config
    from monitor.decisions import notes

    config = load_config(config_file)
    fields: dict[str, object] = {"connections": connection, "at": at, "ticket": ticket, "cause": cause, "text": text}
    fields |= {"internal": internal, "shared": shared}
    with deciding.ledger_to_write(config) as ledger:
        entry, warnings = notes.add(ledger, config, fields, deciding.who(by))
    deciding.warn(warnings)
    deciding.show(entry.as_json(), form, _text)


@group.command("list")
def list_notes(config_file: ConfigFile = None, form: Form = TextOrJson.TABLE) -> None:
    """Show every note, the internal and the cancelled ones too."""
    from monitor.config.load import load_config
    from monitor.decisions import notes

    deciding.show_all(deciding.stored(load_config(config_file).store, notes.listed), form, _text, "notes")


@group.command()
def cancel(
    number: Number, config_file: ConfigFile = None, reason: Reason = "", by: By = None, form: Form = TextOrJson.TABLE
) -> None:
    """Cancel a note. It stays on record, and reports no longer show it."""
    from monitor.config.load import load_config
    from monitor.decisions import notes
    from monitor.ledger.store import Ledger

    with Ledger.open(load_config(config_file).store, create=False) as ledger:
        entry = notes.cancel(ledger, number, deciding.who(by), reason)
    deciding.show(entry.as_json(), form, _text)


def _text(note: Shown) -> str:
    facts = {name: note[name] for name in ("at", "ticket", "cause", "text")}
    facts["internal"] = note["internal"] and "yes: no report shows it"
    facts["shared"] = note.get("shared") and "yes: every customer that it covers reads it"
    return deciding.described("Note", note, joined(*note["connections"]), facts)
