"""availmon maintenance"""

import getpass
import json
import logging
from typing import Annotated, Any

import typer

from monitor.cli.options import ConfigFile, TextOrJson

log = logging.getLogger(__name__)

group = typer.Typer(help="Add, list and cancel maintenance windows.", no_args_is_help=True)

By = Annotated[str | None, typer.Option(metavar="NAME", help="Who is doing this. Default: your login name.")]
Form = Annotated[TextOrJson, typer.Option("--format")]


def _who(by: str | None) -> str:
    try:
        return by or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


@group.command()
def add(
    start: Annotated[str, typer.Option("--start", "--from", metavar="TIME", help="A time, or `now`.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Reports cite it.")],
    config_file: ConfigFile = None,
    end: Annotated[str | None, typer.Option("--end", "--to", metavar="TIME")] = None,
    duration: Annotated[str | None, typer.Option(metavar="2h", help="In place of --end.")] = None,
    connection: Annotated[
        list[str] | None, typer.Option("--connection", "--service", metavar="ID", help="What it covers. Repeatable.")
    ] = None,
    label: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="Covers what has all of these.")] = None,
    repeat: Annotated[str | None, typer.Option(metavar="RULE", help="RFC 5545, such as FREQ=WEEKLY.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Default: the configured one.")] = None,
    by: By = None,
    form: Form = TextOrJson.TABLE,
) -> None:
    """Store a window. One in the past corrects past figures. With no --connection or --label it covers everything."""
    import time

    from monitor.config.load import load_config
    from monitor.errors import UsageError
    from monitor.ledger.database import NoLedgerError
    from monitor.ledger.store import Ledger
    from monitor.ledger.window_request import add_window
    from monitor.parsing.zones import utc_text
    from monitor.reports.selection import label_pairs

    config = load_config(config_file)
    labels = label_pairs(label or ())
    if len(dict(labels)) < len(labels):
        raise UsageError("--label: a window takes one value for each key; add one window for each value")
    now = {"now": utc_text(int(time.time()))}
    fields = {
        "connections": connection or (),
        "labels": dict(labels),
        "start": now.get(start, start),
        "end": now.get(end or "", end),
    }
    fields |= {"duration": duration, "repeat": repeat, "timezone": timezone, "reason": reason}
    try:
        ledger = Ledger.open(config.store, create=False)
    except NoLedgerError:
        ledger = Ledger.open(config.store)
        log.warning(
            "started a new ledger at %s. If a monitor has one, give its configuration with -c", ledger.database.name
        )
    with ledger:
        entry, warnings = add_window(ledger, config, fields, _who(by))
    for warning in warnings:
        log.warning("%s", warning)
    _show(entry.as_json(), form)


@group.command("list")
def list_windows(config_file: ConfigFile = None, form: Form = TextOrJson.TABLE) -> None:
    """Show every window: those of the configuration, and those of the ledger, cancelled or not."""
    from monitor.config.load import load_config
    from monitor.ledger.database import NoLedgerError
    from monitor.ledger.store import Ledger

    config = load_config(config_file)
    windows = [{"id": None} | window.model_dump(mode="json") for window in config.maintenance]
    try:
        with Ledger.open(config.store, create=False) as ledger:
            windows += [entry.as_json() for entry in ledger.maintenance.all()]
    except NoLedgerError as error:
        log.warning("%s", error)
    if form == TextOrJson.JSON:
        print(json.dumps(windows, indent=2))
    else:
        print("\n\n".join(map(_text, windows)) or "There are no maintenance windows.")


@group.command()
def cancel(
    number: Annotated[int, typer.Argument(metavar="ID", help="As `list` shows it.")],
    config_file: ConfigFile = None,
    reason: Annotated[str, typer.Option(metavar="TEXT")] = "",
    keep_past: Annotated[bool, typer.Option("--keep-past", help="End it now, and leave the past excused.")] = False,
    by: By = None,
    form: Form = TextOrJson.TABLE,
) -> None:
    """Cancel a stored window. It stays on record, and no longer excuses anything."""
    from monitor.config.load import load_config
    from monitor.ledger.store import Ledger

    with Ledger.open(load_config(config_file).store, create=False) as ledger:
        _show(ledger.maintenance.cancel(number, _who(by), reason, keep_past=keep_past).as_json(), form)


def _show(window: dict[str, Any], form: TextOrJson) -> None:
    print(json.dumps(window, indent=2) if form == TextOrJson.JSON else _text(window))


def _text(window: dict[str, Any]) -> str:
    length = f"to {window['end']}" if window["end"] else f"for {window['duration']:,} s"
    when = [f"{window['start']} {length}", window["timezone"], window["repeat"]]
    labels = " and ".join(f"{key}={value}" for key, value in window["labels"].items())
    lines = [
        f"Window {window['id'] or 'from the configuration'}: {window['reason']}",
        f"  when       {', '.join(filter(None, when))}",
        f"  covers     {', '.join(filter(None, [*window['connections'], labels])) or 'everything'}",
    ]
    if window["id"]:
        lines.append(f"  added      {window['added_at']} by {window['added_by']}")
    if window.get("cancelled_at"):
        notes = [window["cancel_reason"], window["applies_until"] and "its past stays excused"]
        lines.append(
            ", ".join([f"  cancelled  {window['cancelled_at']} by {window['cancelled_by']}", *filter(None, notes)])
        )
    return "\n".join("".join(char if char.isprintable() else " " for char in line) for line in lines)
