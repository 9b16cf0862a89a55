"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "-c",
        "--config",
        envvar="AVAILMON_CONFIG",
        metavar="FILE",
        help="The configuration. Default: availmon.yaml, if it exists here.",
    ),
]
