"""Maintenance windows that a person asks for."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from monitor.config.maintenance import CATEGORIES, Window
from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.values import Names
from monitor.decisions.fields import Proposal, many, moment, reach_in, require_reason, some, validated, with_dates
from monitor.decisions.forms import END, NAMES, REASON, SHARED, START, Form, Input
from monitor.decisions.kind import Decision, Said, Scope
from monitor.edits.in_force import in_force_now
from monitor.errors import UsageError
from monitor.ledger import maintenance
from monitor.ledger.maintenance import WindowEntry
from monitor.ledger.store import Ledger
from monitor.parsing.printing import joined
from monitor.parsing.zones import typed_time
from monitor.reports.authored import Owners, who_reads
from monitor.reports.columns import CATEGORY_WORDS
from monitor.reports.selection import label_pairs
from monitor.spans.sets import FOREVER

EVERYTHING = "all"
_HOUR = 3_600


class WindowRequest(Window):
    connections: Names = Field(default=(), description='Ids of connections and services, or the text "all".')
    # Also cover the services that depend on what the window names.
    with_services: bool = False


def prepare(ledger: Ledger, config: Config, fields: Mapping[str, Any]) -> Proposal:
    config = in_force_now(ledger, config)
    return proposal(Reach(config, ledger.connections()), config, fields)


def proposal(reach: Reach, config: Config, fields: Mapping[str, Any]) -> Proposal:
    """A name that covers nothing today is only a warning, since the circuit may well be listed later."""
    request = validated(WindowRequest, with_dates(fields, config.timezone, prefer="future"))
    everything = fields.get("connections") == EVERYTHING
    window = Window.model_validate(request.model_dump(exclude={"with_services", *["connections"] * everything}))
    try:
        window.check_order(config.timezone)
    except ValueError as error:
        raise UsageError(str(error)) from None
    require_reason(window.reason, "a stored window")
    if everything and window.labels:
        raise UsageError("a window covers all, or what has some labels, and not both")
    if not (everything or window.connections or window.labels):
        raise UsageError("name what the window covers. For everything, write --all, or `all` as its connections")

    warnings = [f"{part} yet" for part in reach.idle_parts(window)]
    if not window.connections and not window.labels:
        effect = "excuses" if window.excludes else "mutes"
        warnings.append(
            "this window covers everything: "
            f"it {effect} {many(reach.connections, 'circuit')} and {many(reach.services, 'service')}"
        )
    if services := reach.services_left_out(window):
        if request.with_services:
            window = window.model_copy(update={"connections": (*window.connections, *services)})
        else:
            effect = "be charged for an outage" if window.excludes else "raise alerts"
            warnings.append(
                f"{many(services, 'service')} would still {effect}: {some(services)}. "
                "--with-services (`with_services`) covers them too"
            )
    if window.excludes and not window.internal:
        warnings += who_reads(Owners(config).of_window(window), "the reason", shared=window.shared)
    return Proposal(maintenance.KIND, maintenance.definition(window, config.timezone), warnings)


def _scope(ledger: Ledger, config: Config, said: Said) -> Scope | None:
    window = Window.model_validate(said)
    if not window.excludes:
        return None
    start, end = next(window.occurrences(config.timezone, 0, FOREVER), (0, 0))
    return Scope(reach_in(ledger, config).covered(window), (start, FOREVER if window.repeat else end))


def _facts(window: Said) -> tuple[str, dict[str, Any]]:
    length = f"to {window['end']}" if window["end"] else f"for {window['duration']:,} s"
    labels = " and ".join(f"{key}={value}" for key, value in window["labels"].items())
    return window["reason"], {
        "when": joined(f"{window['start']} {length}", window["timezone"], window["repeat"]),
        "covers": joined(*window["connections"], labels) or "everything",
        "category": window["category"],
    }


def _from_form(values: dict[str, Any], _: str) -> dict[str, Any]:
    everything, pairs = values.pop("all", False), values.get("labels", ())
    if everything == bool(values["connections"] or pairs):
        raise UsageError("name what it covers, or tick Everything, and not both")
    if len(labels := dict(label_pairs(pairs))) < len(label_pairs(pairs)):
        raise UsageError("labels: a window takes one value of each label; make a window for each")
    covered = {"connections": EVERYTHING if everything else values["connections"], "labels": labels}
    return {"category": "mute"} | values | covered | {"repeat": values.get("repeat") or None}


def _from_excuse(values: dict[str, Any], zone: str) -> dict[str, Any]:
    if not values["connections"]:
        raise UsageError("name the connections or services to excuse")
    # An excuse is for the past, so `23:00` is last night.
    return _from_form(values | {"start": typed_time(moment("start", values["start"], zone), zone)}, zone)


_COVERED = {
    "names": NAMES,
    "labels": Input("And whatever has all these labels", "site=Frankfurt", "lines"),
    "all": Input("Everything: every connection and service", widget="check"),
}
_WHEN = {
    "with_services": Input("Cover the services that rest on them too", widget="check"),
    "start": START,
    "end": END,
}
_REPEAT = Input("Repeat", "Never, or such as FREQ=WEEKLY", required=False, most=500)
_CATEGORY = Input(
    "Category", "", "choice", choices={each: CATEGORY_WORDS[each] for each in CATEGORIES if each != "mute"}
)
_WHY = {"category": _CATEGORY, "reason": REASON, "shared": SHARED}

WINDOWS = Decision(
    noun=maintenance.KIND,
    route="maintenance",
    request=WindowRequest,
    prepare=prepare,
    entry_type=WindowEntry,
    configured=lambda config: config.maintenance,
    scope=_scope,
    may_keep_past=True,
    facts=_facts,
    words="""{{ CATEGORIES[said.get("category", "planned")] }} on {{ coverage(said.connections, said.labels) }},
        from {{ clock.given(said.start, said.timezone) }}
        {{ "to " ~ clock.given(said.end, said.timezone) if said.end else "for " ~ shown.duration(said.duration) }}
        {{- ", repeating " ~ said.repeat | plain if said.repeat }}: <q><bdi>{{ said.reason | plain }}</bdi></q>""",
    forms={
        "schedule": Form(
            "Schedule maintenance",
            "Time in the window counts neither for nor against an SLA, and raises no alert.",
            _COVERED | _WHEN | {"repeat": _REPEAT} | _WHY,
            _from_form,
            leads_to="calendar",
        ),
        "excuse": Form(
            "Excuse an outage",
            "The outage stays in the logs, with this reason, and no longer counts against an SLA.",
            {"names": NAMES} | _WHEN | _WHY | {"category": _CATEGORY._replace(hint="Choose why it does not count")},
            _from_excuse,
            ongoing_end=_HOUR,
        ),
        "mute": Form(
            "Mute alerts",
            "No alert is raised in this time. Outages still count against the SLA.",
            _COVERED | _WHEN | {"reason": REASON._replace(hint="")},
            _from_form,
            leads_to="calendar",
            from_now=_HOUR,
        ),
    },
)
