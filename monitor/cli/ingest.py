"""`availmon ingest`: files into the ledger."""

from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import ConfigFile
from monitor.cli.reading import with_reading_flags

if TYPE_CHECKING:
    from monitor.config.reading import ReadOptions


@with_reading_flags
def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE", help="The files to add. - is standard input.")],
    config_file: ConfigFile = None,
    reading: "ReadOptions | None" = None,
) -> None:
    """Add files to the ledger: JSON, CSV, xlsx, syslog or LMI captures, also gzipped.

    Adding a file twice changes no figure. `availmon check FILE` shows how one would be read.
    """
    from monitor.app.tuning import tune
    from monitor.config.load import load_config
    from monitor.decisions.edits import adopt
    from monitor.decisions.idle import note_idle
    from monitor.ledger.store import Ledger
    from monitor.sources.loading import ingest_files

    config = load_config(config_file)
    with Ledger.open(config.store) as ledger:
        adopt(ledger, config)
        tune()
        counts = ingest_files(files, config, ledger, reading)
        note_idle(config, ledger)
        ledger.fold()
    if counts.rejected:
        typer.echo("The rejected records are kept: see `availmon rejects list`.", err=True)
