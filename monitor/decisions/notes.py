"""Notes that a person writes on an outage."""

import time
from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.values import Name, Names, Section, parse_moment
from monitor.decisions.fields import Proposal, moment, validated
from monitor.decisions.forms import NAMES, SHARED, Form, Input
from monitor.decisions.kind import Decision, Said
from monitor.edits.in_force import in_force_now
from monitor.errors import UsageError
from monitor.ledger import notes
from monitor.ledger.notes import NoteEntry
from monitor.ledger.store import Ledger
from monitor.parsing.printing import joined
from monitor.parsing.zones import utc_text
from monitor.reports.authored import Owners, who_reads
from monitor.reports.build import build_report
from monitor.reports.model import name_of, rows_of
from monitor.reports.period import Period
from monitor.reports.selection import Selection

# A note on more outages than this comes from an incident's own list, and needs no search.
_MOST_LOOKED_UP = 20
_SEARCHED_SECONDS = 86_400


class NoteRequest(Section):
    connections: Names = ()
    at: str | None = None
    # In place of those two: a moment for each connection or service.
    outages: dict[Name, str] = Field(default_factory=dict)
    ticket: str = Field(default="", max_length=200)
    cause: str = Field(default="", max_length=200)
    text: str = Field(default="", max_length=2_000)
    internal: bool = False
    shared: bool = Field(default=False, description="Every customer that it covers may read the cause and the text.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.connections) != (self.at is not None) or not (self.connections or self.outages):
            raise ValueError("a note names its outage by `connections` and `at`")
        if not (self.ticket + self.cause + self.text).strip():
            raise ValueError("a note needs a ticket, a cause or a text")
        if self.internal and self.shared:
            raise ValueError("a note is internal or shared, and not both")
        return self


def prepare(ledger: Ledger, config: Config, fields: Mapping[str, Any]) -> Proposal:
    request = validated(NoteRequest, {name: value for name, value in fields.items() if value is not None})
    config = in_force_now(ledger, config)
    reach = Reach(config, ledger.connections())
    given = {**dict.fromkeys(request.connections, request.at), **request.outages}
    seconds = {text: moment("at", text, config.timezone) for text in set(given.values())}
    outages = {config.present_id(name): seconds[text] for name, text in given.items()}
    warnings = [
        f"there is no connection or service {reach.with_lookalike(name)} yet"
        for name in outages
        if not reach.knows(name)
    ]
    if len(outages) <= _MOST_LOOKED_UP:
        warnings += _beside_outages(
            ledger, config, reach, {name: outages[name] for name in filter(reach.knows, outages)}
        )
    said = {name: getattr(request, name).strip() for name in ("ticket", "cause", "text")}
    if (said["cause"] or said["text"]) and not request.internal:
        warnings += who_reads(Owners(config).of_note(outages), "the cause and the text", shared=request.shared)
    readers = {"internal": request.internal, "shared": request.shared}
    return Proposal(notes.KIND, {"outages": outages, **said, **readers}, warnings)


def _beside_outages(ledger: Ledger, config: Config, reach: Reach, moments: dict[str, int]) -> Iterator[str]:
    """A note at 10:00 is not on the outage that began at 10:00:12, and would never be shown."""
    if not moments:
        return
    period = Period(max(min(moments.values()) - _SEARCHED_SECONDS, 0), max(moments.values()) + _SEARCHED_SECONDS)
    services = tuple(name for name in moments if name in reach.services)
    selection = Selection(tuple(name for name in moments if name not in services), services)
    try:
        rows = rows_of(build_report(ledger, config, period, selection))
    except UsageError as error:
        yield str(error)
        return
    for row in rows:
        at, now = moments[name_of(row)], int(time.time())
        found = [
            (_second(each["start"]), _second(each["end"]) if each["end"] else now + 1)
            for each in (*row["outage_log"], *row["excused_log"])
        ]
        if not any(start <= at < end for start, end in found):
            nearest = min(found, key=lambda each: max(each[0] - at, at - each[1]), default=None)
            hint = f". The nearest began at {utc_text(nearest[0])}" if nearest else ""
            yield f"{name_of(row)} has no outage at {utc_text(at)}, so no report shows the note until it has one{hint}"


def _second(text: str) -> int:
    return int(parse_moment(text).timestamp())


def _facts(note: Said) -> tuple[str, dict[str, Any]]:
    return joined(*note["connections"]), {
        **{name: note[name] for name in ("at", "ticket", "cause", "text")},
        "internal": note["internal"] and "yes: no report shows it",
        "shared": note.get("shared") and "yes: every customer that it covers reads it",
    }


NOTES = Decision(
    noun=notes.KIND,
    route="notes",
    request=NoteRequest,
    prepare=prepare,
    entry_type=NoteEntry,
    facts=_facts,
    words="""{% if said.internal %}<span class="kind">internal</span> {% endif %}
        On {{ some(said.outages | list) }} at {{ clock.full(said.outages.values() | min) }}:
        <q><bdi>{{ note_words(said) | plain }}</bdi></q>""",
    forms={
        "annotate": Form(
            "Annotate an outage",
            "The note is shown beside the outage that holds this moment, here and in reports.",
            {
                "names": NAMES,
                "at": Input("A moment in the outage", "2026-11-08 23:00"),
                "ticket": Input("Ticket", required=False, most=200),
                "cause": Input("Cause", required=False, most=200),
                "text": Input("Note", required=False, wide=True),
                "internal": Input("Internal: nothing of this note reaches a customer", widget="check"),
                "shared": SHARED,
            },
        )
    },
    moments=lambda said, _: {"at": min(said["outages"].values())},
)
