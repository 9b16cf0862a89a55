"""What the commands that store a decision share: their flags, their ledger, and how they show an entry."""

import getpass
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli.options import TextOrJson

if TYPE_CHECKING:
    from monitor.config.model import Config
    from monitor.ledger.store import Ledger

log = logging.getLogger(__name__)

By = Annotated[str | None, typer.Option(metavar="NAME", help="Who is doing this. Default: your login name.")]
Form = Annotated[TextOrJson, typer.Option("--format")]
Number = Annotated[int, typer.Argument(metavar="ID", help="As `list` shows it.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. It stays on record.")]
Shared = Annotated[bool, typer.Option("--shared", help="Every customer that it covers may read the text.")]
TimeZone = Annotated[str | None, typer.Option(metavar="ZONE", help="Default: the configured one.")]
TIME_HELP = "Such as 2026-11-08T01:00, 23:00, `yesterday 23:00` or now."

Shown = dict[str, Any]


def who(by: str | None) -> str:
    try:
        return by or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


@contextmanager
def ledger_to_write(config: "Config") -> "Iterator[Ledger]":
    """It has met the configuration."""
    from monitor.decisions.edits import adopt
    from monitor.ledger.database import NoLedgerError
    from monitor.ledger.store import Ledger

    try:
        ledger = Ledger.open(config.store, create=False)
    except NoLedgerError:
        ledger = Ledger.open(config.store)
        name = ledger.database.name
        log.warning("started a new ledger at %s. If a monitor has one, give its configuration with -c", name)
    with ledger:
        adopt(ledger, config)
        yield ledger


def stored(store: str, listed: "Callable[[Ledger], list[Shown]]") -> list[Shown]:
    from monitor.ledger.database import NoLedgerError
    from monitor.ledger.store import Ledger

    try:
        with Ledger.open(store, create=False) as ledger:
            return listed(ledger)
    except NoLedgerError as error:
        log.warning("%s", error)
        return []


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        log.warning("%s", one_line(warning))


def show(entry: Shown, form: TextOrJson, as_text: Callable[[Shown], str]) -> None:
    print(json.dumps(entry, indent=2) if form == TextOrJson.JSON else as_text(entry))


def show_all(entries: list[Shown], form: TextOrJson, as_text: Callable[[Shown], str], plural: str) -> None:
    if form == TextOrJson.JSON:
        print(json.dumps(entries, indent=2))
    else:
        print("\n\n".join(map(as_text, entries)) or f"There are no {plural}.")


def described(noun: str, entry: Shown, title: str, facts: Mapping[str, Any]) -> str:
    """A heading, a line for each fact that is set, and who added or cancelled it."""
    facts = dict(facts)
    if entry["id"]:
        facts["added"] = f"{entry['added_at']} by {entry['added_by']}"
    if entry.get("cancelled_at"):
        kept = entry.get("applies_until") and "its past stays excused"
        facts["cancelled"] = joined(f"{entry['cancelled_at']} by {entry['cancelled_by']}", entry["cancel_reason"], kept)
    heading = f"{noun} {entry['id'] or 'from the configuration'}: {title}"
    return "\n".join(map(one_line, [heading, *(f"  {name:<10} {fact}" for name, fact in facts.items() if fact)]))


def joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))


def one_line(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
