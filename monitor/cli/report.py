"""availmon report"""

import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli.options import ConfigFile, Inputs
from monitor.cli.reading import with_reading_flags


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


@with_reading_flags
def command(
    config_file: ConfigFile = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="A calendar month. Default: last month.")] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="The start of a range.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Its end. Default: now.")] = None,
    form: Annotated[Format, typer.Option("--format")] = Format.TABLE,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE")] = None,
    connection: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this one. Repeatable.")] = None,
    service: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this one. Repeatable.")] = None,
    label: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="Only with this label.")] = None,
    sla: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only under this SLA.")] = None,
    inputs: Inputs = None,
    reading: Any = None,
) -> None:
    """Report availability, outages and SLA verdicts for a period."""
    import msgspec

    from monitor.app.opening import ledger_to_read
    from monitor.config.load import load_config
    from monitor.reports.build import build_report
    from monitor.reports.period import period_of
    from monitor.reports.selection import Selection, label_pairs
    from monitor.reports.table import as_table

    config = load_config(config_file)
    period = period_of(month, start, end, config.timezone, int(time.time()))
    selection = Selection(tuple(connection or ()), tuple(service or ()), label_pairs(label or ()), tuple(sla or ()))
    with ledger_to_read(config, inputs, reading) as ledger:
        report = build_report(ledger, config, period, selection)
    data = (
        msgspec.json.format(msgspec.json.encode(report)) + b"\n" if form == Format.JSON else as_table(report).encode()
    )
    if output:
        output.write_bytes(data)
    else:
        sys.stdout.buffer.write(data)
