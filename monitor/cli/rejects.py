"""`availmon rejects`: the records that were refused."""

import itertools
import json
import logging
from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import ConfigFile
from monitor.cli.reading import with_reading_flags
from monitor.errors import AvailmonError, UsageError

if TYPE_CHECKING:
    from monitor.config.reading import ReadOptions
    from monitor.ledger.rejects import StoredReject
    from monitor.ledger.store import Ledger

log = logging.getLogger(__name__)
group = typer.Typer(help="See the records that were rejected, and read them again.", no_args_is_help=True)

Ids = Annotated[list[int] | None, typer.Argument(metavar="ID", help="Only these, by their numbers in the list.")]
Match = Annotated[str | None, typer.Option(metavar="TEXT", help="Only those with this in their origin or reason.")]


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


def _chosen(
    ledger: "Ledger", ids: list[int] | None, match: str | None, newest_first: bool = False
) -> Iterator["StoredReject"]:
    wanted, text = set(ids or ()), (match or "").casefold()
    if wanted and (missing := wanted - {each.id for each in ledger.rejects.each()}):
        raise AvailmonError(f"there is no rejected record {min(missing)}")
    for each in ledger.rejects.each(newest_first=newest_first):
        if (not wanted or each.id in wanted) and text in f"{each.origin}\n{each.reason}".casefold():
            yield each


@group.command("list")
def list_(
    ids: Ids = None,
    config_file: ConfigFile = None,
    match: Match = None,
    limit: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="The newest N; 0 for all. Default: 50 in a table, all in JSON."),
    ] = None,
    form: Annotated[Format, typer.Option("--format", help="JSON has each record whole.")] = Format.TABLE,
) -> None:
    """List rejected records with their origin and reason, newest first."""
    from monitor.config.load import load_config
    from monitor.formats.items import as_received
    from monitor.ledger.store import Ledger
    from monitor.parsing.printing import printable
    from monitor.parsing.zones import utc_text

    most = (50 if form == Format.TABLE else None) if limit is None else limit or None
    with Ledger.open(load_config(config_file).store, create=False) as ledger:
        shown = 0
        for shown, each in enumerate(itertools.islice(_chosen(ledger, ids, match, newest_first=True), most), 1):
            time, record = utc_text(each.received_at), as_received(each.raw)
            if form == Format.JSON:
                row = {"id": each.id, "received": time, "origin": each.origin, "reason": each.reason, "record": record}
                print("[" if shown == 1 else ",", json.dumps(row), sep="\n", end="")
            else:
                print(f"{each.id:>6}  {time}  {printable(each.origin)}")
                print(f"        {printable(each.reason)}\n        {printable(record, 200)}")
        if form == Format.JSON:
            print("\n]" if shown else "[]")
        log.info("%s of %s rejected records shown", f"{shown:,}", f"{ledger.rejects.count():,}")


@group.command()
@with_reading_flags
def replay(
    ids: Ids = None, config_file: ConfigFile = None, match: Match = None, reading: "ReadOptions | None" = None
) -> None:
    """Read rejected records again, as after mending the configuration. Those that pass leave the list."""
    from monitor.app.tuning import tune
    from monitor.config.load import load_config
    from monitor.decisions.edits import adopt
    from monitor.ledger.store import Ledger
    from monitor.sources.loading import counted
    from monitor.sources.replay import replay

    config = load_config(config_file)
    with Ledger.open(config.store, create=False) as ledger:
        adopt(ledger, config)
        tune()
        print(counted(replay(_chosen(ledger, ids, match), config, ledger, reading)))


@group.command()
def discard(
    ids: Ids = None,
    config_file: ConfigFile = None,
    match: Match = None,
    everything: Annotated[bool, typer.Option("--all", help="Every rejected record.")] = False,
) -> None:
    """Delete rejected records that will never be of use."""
    from monitor.config.load import load_config
    from monitor.ledger.store import Ledger

    if bool(ids or match) == everything:
        raise UsageError("say which records to discard: by their ids, with --match, or else --all")
    with Ledger.open(load_config(config_file).store, create=False) as ledger:
        chosen = [each.id for each in _chosen(ledger, ids, match)]
        ledger.rejects.remove(chosen)
    print(f"{len(chosen):,} discarded")
