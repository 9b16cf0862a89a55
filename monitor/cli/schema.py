"""`availmon schema`: the JSON Schemas of the records and the configuration."""

import json
from enum import StrEnum
from typing import Annotated

import typer

from monitor.cli.options import ConfigFile


class Kind(StrEnum):
    records = "records"
    configuration = "configuration"


def command(
    kind: Annotated[Kind, typer.Argument(metavar="records|configuration", case_sensitive=False)],
    config_file: ConfigFile = None,
) -> None:
    """Print the JSON Schema of the records or of the configuration."""
    from monitor.config.schema import configuration_schema
    from monitor.records.schema import record_schema

    schema = record_schema() if kind == Kind.records else configuration_schema()
    print(json.dumps(schema, indent=2, ensure_ascii=False))
