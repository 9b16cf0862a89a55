"""Decisions that have no effect, though whoever made them must think that they have."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from monitor.config import maintenance_reach
from monitor.config.lookalikes import Lookalikes, shown
from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.withdrawal import Withdrawal
from monitor.criteria.streams import ALARM_PREFIX, Catalog
from monitor.decisions.fields import some
from monitor.doubts import Doubt
from monitor.ledger import retirements, withdrawals
from monitor.ledger.store import Ledger
from monitor.parsing.zones import instant, utc_text

IDLE_WITHDRAWAL = Doubt(
    "withdrawal_covers_nothing",
    "that part of the withdrawal has no effect; correct the name, or cancel a stored withdrawal and add it again",
)
IDLE_RETIREMENT = Doubt(
    "retirement_not_applied",
    "the time after it counts again; if the circuit ceased, give it an `until` where it is listed, "
    "and if not, run `availmon retire ID --cancel`",
)
MISSPELT_REQUIREMENT = Doubt(
    "required_stream_misspelt", "no second can be available without the required stream; spell it as the records do"
)


class Streams:
    """The streams that each connection has, under any of its ids."""

    def __init__(self, config: Config, catalog: Catalog) -> None:
        self._config, self._catalog = config, catalog

    @cached_property
    def _recorded(self) -> dict[str, dict[str, int]]:
        return {stream: self._catalog.lanes_of(stream) for stream in set(self._catalog.stream_names)}

    def recorded(self, connection: str) -> set[str]:
        listed = self._config.by_any_id.get(connection)
        ids = (listed.id, *listed.formerly) if listed else (connection,)
        return {stream for stream, lanes in self._recorded.items() if any(name in lanes for name in ids)}

    def misspelt(self, connection: str, stream: str) -> str | None:
        """Only an alarm's name is free text. One that is not recorded, and nearly is, in words."""
        if stream.startswith(ALARM_PREFIX) and (like := Lookalikes(sorted(self.recorded(connection))).like(stream)):
            return f"{connection} has no records on the stream {shown(stream)} (but there is {shown(like)})"
        return None

    def named_in_vain(self, withdrawal: Withdrawal, replaced: Iterable[str] = ()) -> Iterator[str]:
        """`replaced` are the streams that its replacement records speak for."""
        names = withdrawal.connections if withdrawal.streams else ()
        recorded = {stream for name in names for stream in self.recorded(name)}
        settings = list(map(self._config.settings_of, names))
        # Silence, and a list of outages that is required, speak with no record.
        speaking = recorded.union(
            replaced, *(own.silent_streams for own in settings), *({"outage"} & {*own.requires} for own in settings)
        )
        for stream in withdrawal.streams:
            if misspelt := [words for name in names if (words := self.misspelt(name, stream))]:
                yield from misspelt
            elif stream not in speaking:
                there_are = some(sorted(recorded)) or "none"
                yield f"there are no records on the stream {stream!r} yet (there are: {there_are})"


def note_idle(config: Config, ledger: Ledger | None) -> None:
    """Notes a doubt for each. With no ledger, only the configuration is held against itself."""
    catalog, stored, retired = Catalog(), [], {}
    if ledger:
        with ledger.snapshot() as snapshot:
            catalog = snapshot.catalog
            stored, retired = withdrawals.in_force(snapshot.entries), retirements.in_force(snapshot.entries)
    recorded, streams = list(catalog.connections), Streams(config, catalog)
    maintenance_reach.note_idle(config, recorded)
    if config.withdrawn or stored:
        reach = Reach(config, recorded)
        for withdrawal in (*config.withdrawn, *stored):
            _note_withdrawal(withdrawal, reach, streams)
    for name, at in retired.items():
        if cause := why_not_retired(config, name, at):
            IDLE_RETIREMENT.note(f"the retirement of {name!r} at {utc_text(at)} does not apply, since {cause}")
    for connection in config.connections:
        for stream in connection.requires:
            if words := streams.misspelt(connection.id, stream):
                MISSPELT_REQUIREMENT.note(f"`requires`: {words}")


def _note_withdrawal(withdrawal: Withdrawal, reach: Reach, streams: Streams) -> None:
    place, replaced = f"the withdrawal from {withdrawal.start:%Y-%m-%d %H:%M}", []
    if isinstance(withdrawal, withdrawals.StoredWithdrawal):
        place = f"withdrawal {withdrawal.id}"
        replaced = [stream for _, stream in withdrawal.replaced_with.lanes] if withdrawal.replaced_with else []
    for name in withdrawal.connections:
        if name in reach.services:
            IDLE_WITHDRAWAL.note(f"{place}: {name!r} is a service, and only its members have records")
        elif not reach.knows(name):
            IDLE_WITHDRAWAL.note(f"{place}: there is no connection {reach.with_lookalike(name)}")
    # Until the first record comes, no spelling can be told from another.
    if withdrawal.streams and any(map(streams.recorded, withdrawal.connections)):
        for words in streams.named_in_vain(withdrawal, replaced):
            IDLE_WITHDRAWAL.note(f"{place}: {words}")


def why_not_retired(config: Config, name: str, at: int) -> str | None:
    """The inventory alone says when a listed connection ends. None if it agrees, or does not list this one."""
    listed = config.by_any_id.get(name)
    if listed is None or (listed.until and instant(listed.until, config.timezone) <= at):
        return None
    return "the inventory lists it" if listed.id == name else f"the inventory lists it as a former id of {listed.id!r}"
