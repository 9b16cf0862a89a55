"""availmon correct"""

from typing import Annotated

import typer

from monitor.cli import deciding
from monitor.cli.deciding import By, Form, Reason, Shown
from monitor.cli.options import ConfigFile, TextOrJson
from monitor.errors import UsageError


def command(
    config_file: ConfigFile = None,
    connection: Annotated[
        list[str] | None,
        typer.Option("--connection", "--service", metavar="ID", help="Only this one. Repeatable. Default: all."),
    ] = None,
    reason: Reason = "",
    cancel: Annotated[int | None, typer.Option(metavar="N", help="Cancel this correction.")] = None,
    show_all: Annotated[bool, typer.Option("--list", help="Show every correction.")] = False,
    by: By = None,
    form: Form = TextOrJson.TABLE,
) -> None:
    """Apply the present configuration to the past too, where an edit mended a mistake.

    `availmon check` shows the edits that are dated, which this undoes.
    """
    from monitor.config.load import load_config
    from monitor.decisions import corrections
    from monitor.decisions.edits import adopt
    from monitor.decisions.fields import require_reason
    from monitor.ledger.store import Ledger

    if bool(connection) + (cancel is not None) + show_all > 1:
        raise UsageError("--connection, --cancel and --list do not go together")
    config = load_config(config_file)
    if show_all:
        deciding.show_all(deciding.stored(config.store, corrections.listed), form, _text, "corrections")
        return
    with Ledger.open(config.store, create=False) as ledger:
        if cancel is not None:
            entry = corrections.cancel(ledger, cancel, deciding.who(by), reason)
        else:
            require_reason(reason, "a correction")
            adopt(ledger, config, quietly=True)
            fields = {"connections": connection or (), "reason": reason}
            entry, warnings = corrections.add(ledger, config, fields, deciding.who(by))
            deciding.warn(warnings)
    deciding.show(entry.as_json(), form, _text)


def _text(correction: Shown) -> str:
    facts = {"of": ", ".join(correction["connections"]) or "everything", "undoes": "; ".join(correction["undone"])}
    return deciding.described("Correction", correction, correction["reason"], facts)
