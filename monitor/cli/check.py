"""`availmon check`: what the configuration says, and how files would be read. It stores nothing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import ConfigFile
from monitor.cli.reading import with_reading_flags
from monitor.errors import AvailmonError

if TYPE_CHECKING:
    from monitor.config.reading import ReadOptions


@with_reading_flags
def command(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE", help="Records, an inventory or a maintenance list. - is standard input."),
    ] = None,
    config_file: ConfigFile = None,
    show: Annotated[int, typer.Option(min=0, metavar="N", help="How many records and rejects to show.")] = 10,
    records: Annotated[
        bool, typer.Option("--records", help="Print every record as JSON Lines, and nothing else.")
    ] = False,
    reading: "ReadOptions | None" = None,
) -> None:
    """Check the configuration, or show how files would be read. Nothing is stored."""
    from monitor.cli.checking import Checker, configuration_summary
    from monitor.config.load import find_config, load_config

    config = load_config(config_file)
    if not files:
        print(configuration_summary(config, find_config(config_file)))
        return
    checker = Checker(config, reading, show)
    failures = []
    for file in files:
        try:
            if file.lower().endswith((".yaml", ".yml")):
                print(configuration_summary(load_config(Path(file)), Path(file)))
            elif records:
                checker.print_records(file)
            else:
                checker.describe(file)
        except AvailmonError as error:
            if len(files) == 1:
                raise
            failures.append(str(error))
    if failures:
        raise AvailmonError("\n".join(failures))
