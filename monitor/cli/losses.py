"""availmon losses"""

from typing import TYPE_CHECKING

import typer

from monitor.cli import deciding
from monitor.cli.deciding import By, Form, Number, Reason, Shown
from monitor.cli.options import ConfigFile, TextOrJson

if TYPE_CHECKING:
    from monitor.ledger.store import Ledger

group = typer.Typer(help="Kafka messages that were gone or damaged before they were read.", no_args_is_help=True)


@group.command("list")
def list_losses(config_file: ConfigFile = None, form: Form = TextOrJson.TABLE) -> None:
    """Show every loss, the cancelled ones too."""
    from monitor.config.load import load_config
    from monitor.ledger import losses

    def listed(ledger: "Ledger") -> list[Shown]:
        return [losses.as_json(entry) for entry in ledger.entries.all(losses.KIND)]

    deciding.show_all(deciding.stored(load_config(config_file).store, listed), form, _text, "losses")


@group.command()
def cancel(
    number: Number, reason: Reason, config_file: ConfigFile = None, by: By = None, form: Form = TextOrJson.TABLE
) -> None:
    """Say that a loss has been made good. It stays on record, but is no deaf time, and reports and alerts omit it."""
    from monitor.config.load import load_config
    from monitor.ledger import losses
    from monitor.ledger.store import Ledger

    with Ledger.open(load_config(config_file).store, create=False) as ledger:
        entry = ledger.entries.cancel(losses.KIND, number, deciding.who(by), reason)
    deciding.show(losses.as_json(entry), form, _text)


def _text(loss: Shown) -> str:
    sent = f"between {loss['start']} and {loss['end']}" if loss["start"] else f"before {loss['end']}"
    return deciding.described("Loss", loss, loss["description"], {"sent": sent, "offset": str(loss["offset"])})
