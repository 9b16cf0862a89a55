"""availmon report"""

import gc
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli.options import ConfigFile, Inputs
from monitor.cli.reading import with_reading_flags
from monitor.errors import UsageError
from monitor.reports.writers import Format, Options, TableName


def _text(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


@with_reading_flags
def command(
    config_file: ConfigFile = None,
    month: Annotated[str | None, _text("MONTH", "Such as 2026-11 or 'Nov 2026'. Default: last month.")] = None,
    start: Annotated[str | None, _text("TIME", "The start of a range.", "--from")] = None,
    end: Annotated[str | None, _text("TIME", "Its end. Default: now.", "--to")] = None,
    form: Annotated[
        Format | None, typer.Option("--format", case_sensitive=False, help="Default: by the ending of -o, else table.")
    ] = None,
    output: Annotated[Path | None, _text("FILE", "With --split-by, a folder.", "-o", "--output")] = None,
    connection: Annotated[list[str] | None, _text("ID", "Only this one. Repeatable.")] = None,
    service: Annotated[list[str] | None, _text("ID", "Only this one. Repeatable.")] = None,
    label: Annotated[list[str] | None, _text("KEY=VALUE", "Only with this label. Repeatable.")] = None,
    sla: Annotated[list[str] | None, _text("NAME", "Only under this SLA. Repeatable.")] = None,
    split_by: Annotated[str | None, _text("LABEL", "Write a file for each value of this label.")] = None,
    issue: Annotated[bool, typer.Option("--issue", help="Record the report as a numbered revision.")] = False,
    by: Annotated[str | None, _text("NAME", "Who issues it. Default: your user name.")] = None,
    revision: Annotated[str | None, _text("N", "Print an issued revision again: its number, or latest.")] = None,
    list_issued: Annotated[bool, typer.Option("--list-issued", help="List the issued reports.")] = False,
    send: Annotated[bool, typer.Option("--send", help="With --split-by, mail each report to its recipients.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="With --send, say who would get what. Issue, write and send nothing.")
    ] = False,
    table: Annotated[TableName | None, typer.Option(help="Which table, for CSV or the terminal.")] = None,
    summary: Annotated[bool, typer.Option("--summary", help="Leave out each circuit's page and charts.")] = False,
    provider: Annotated[
        str | None, typer.Option(metavar="NAME", envvar="AVAILMON_PROVIDER", help="Your name, for the first page.")
    ] = None,
    font: Annotated[
        Path | None, typer.Option(metavar="FILE", envvar="AVAILMON_FONT", help="A TrueType font for the PDF.")
    ] = None,
    logo: Annotated[
        Path | None, typer.Option(metavar="FILE", envvar="AVAILMON_LOGO", help="A PNG or JPEG for the first page.")
    ] = None,
    inputs: Inputs = None,
    reading: Any = None,
) -> None:
    """Report availability, outages, SLA verdicts and credits for a period."""
    # A report is millions of small objects that all stay in use, and the collector would search them again and again.
    gc.set_threshold(500_000)
    from monitor.app.opening import ledger_to_read
    from monitor.cli.reporting import Destination, Reporter, issued_list, user_name
    from monitor.config.load import find_config, load_config
    from monitor.decisions.edits import adopt
    from monitor.reports.logo import read_logo
    from monitor.reports.period import period_of
    from monitor.reports.selection import Selection, label_pairs

    archival = [
        flag for flag, on in (("--issue", issue), ("--revision", revision), ("--list-issued", list_issued)) if on
    ]
    if len(clashing := archival + ["--input"] * bool(inputs)) > 1:
        raise UsageError(f"{' and '.join(clashing)} do not go together")
    if send and not (split_by and (issue or revision)):
        raise UsageError("--send needs --split-by, and --issue or --revision: only an issued report is mailed")
    if dry_run and not send:
        raise UsageError("--dry-run goes with --send")
    form = form or (Format.PDF if send else _format_of(None if split_by else output))
    if table and form not in (Format.CSV, Format.TABLE):
        raise UsageError(f"--table is for csv and table: {form} holds all the tables")

    config = load_config(config_file)
    if send and config.mail is None:
        raise UsageError("--send needs a `mail` section in the configuration, with `sender` and `recipients`")
    period = period_of(month, start, end, config.timezone, int(time.time()))
    selection = Selection(tuple(connection or ()), tuple(service or ()), label_pairs(label or ()), tuple(sla or ()))
    sources = [config.store, find_config(config_file) or "", *(inputs or ())]
    options = Options(table or TableName.FIGURES, summary, font, logo=read_logo(logo) if logo else None)
    destination = Destination(output, form, options, sources, is_folder=bool(split_by))
    with ledger_to_read(config, inputs, reading) as ledger:
        if list_issued:
            destination.put(issued_list(ledger, config, period if month or start else None, form))
            return
        if issue and not dry_run:
            adopt(ledger, config, quietly=True)
        reporter = Reporter(ledger, config, period, selection, provider, revision, issue, by or user_name(), dry_run)
        if split_by and send and config.mail:
            from monitor.reports.delivery import Delivery

            delivery = Delivery(ledger, config.mail, reporter.by, dry_run=dry_run)
            destination.send_each(reporter.split(split_by), delivery, keep_files=bool(output) and not dry_run)
        elif split_by:
            destination.write_each(reporter.split(split_by))
        else:
            destination.write(reporter.whole())


def _format_of(output: Path | None) -> Format:
    suffix = output.suffix.lower() if output else ""
    return next((form for form in Format if form.suffix == suffix), Format.TABLE)
