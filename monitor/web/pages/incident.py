"""The page of one incident, on which an operator acknowledges it and gives it a ticket and a cause."""

import time
from typing import Any

import numpy as np
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from monitor.decisions import notes
from monitor.decisions.fields import Proposal
from monitor.errors import UsageError
from monitor.incidents.acknowledgements import ACKNOWLEDGEMENT, LONGEST_SPREAD
from monitor.incidents.outages import Incident, incidents_of, network_log
from monitor.parsing.zones import utc_text
from monitor.reports.period import moment_of
from monitor.reports.selection import UnknownNameError
from monitor.web.access import author_of
from monitor.web.bodies import form_of, lines_of
from monitor.web.context import context_of, live_of
from monitor.web.pages.ongoing import budgets_of
from monitor.web.pages.overview import Overview, traits_of
from monitor.web.pages.rendering import Pager, link, render_form
from monitor.web.pages.sorting import outage_order

_PAGE_LINES = 100
_FIELDS = ("ticket", "cause", "text", "internal", "names", "by")
# Wide enough that the incidents before and after it are told apart as in a log of the whole day.
_AROUND = 20 * LONGEST_SPREAD


def incident_asked_for(request: Request, name: str, at: str) -> Incident:
    """An incident has no number. It is named by any one of its outages: a name, and a moment in that outage."""
    context, now = context_of(request), int(time.time())
    if not name or not at:
        raise UsageError("give the `name` of a connection or service in the incident, and a moment `at` in its outage")
    ledger, config, moment = context.ledger, context.config, moment_of("at", at, context.config.timezone)
    for own in network_log(ledger, config, moment, moment + 1, now, [name]).outages:
        around = network_log(ledger, config, max(own.start - _AROUND, 0), own.start + _AROUND, now).outages
        for incident in incidents_of(around):
            if any((each.name, each.start) == (name, own.start) for each in incident.outages):
                return incident
    raise UnknownNameError(f"{name!r} has no outage at {utc_text(moment)}. Late records or a withdrawal can move one")


def incident_page(request: Request) -> Response:
    query = request.query_params
    incident = incident_asked_for(request, query.get("name", ""), query.get("at", ""))
    names = "\n".join(dict.fromkeys(each.name for each in incident.outages))
    return _show(request, incident, dict.fromkeys(_FIELDS, "") | {"names": names})


def _show(request: Request, incident: Incident, typed: dict[str, str], mistake: str | None = None) -> Response:
    live, query = live_of(request), request.query_params
    overview = Overview(context_of(request).ledger, live)
    still_down = np.zeros(len(overview.state), dtype=bool)
    places = (overview.place_of(each.kind, each.name) for each in incident.outages if each.end is None)
    still_down[[place for place in places if place is not None]] = True
    order = outage_order(request, overview.present, default="name")
    pager = Pager.of(request, _PAGE_LINES, len(incident.outages))
    return render_form(
        request,
        "incident.html",
        400 if mistake else 200,
        incident=incident,
        own={"name": query["name"], "at": query["at"]},
        shared=traits_of(live).shared_by([each.terms for each in incident.connections]),
        budgets=budgets_of(overview, overview.ranked(still_down, "down"), most=5),
        outages=order.applied(incident.outages)[pager.rows],
        order=order,
        pager=pager,
        typed=typed,
        mistake=mistake,
    )


def acknowledge(request: Request) -> Response:
    context, query, given = context_of(request), request.query_params, form_of(request)
    incident = incident_asked_for(request, query.get("name", ""), query.get("at", ""))
    typed = {name: given.get(name, "").strip() for name in _FIELDS}
    # Only those that the operator saw: more may have joined since the page was loaded.
    names = set(lines_of(typed["names"]))
    chosen = [each for each in incident.outages if each.name in names]
    # A connection that failed twice in one incident needs a second entry.
    rounds: list[dict[str, int]] = []
    for outage in chosen:
        if all(outage.name in each for each in rounds):
            rounds.append({})
        next(each for each in rounds if outage.name not in each)[outage.name] = outage.start
    try:
        by = author_of(request, typed["by"])
        if strangers := names - {each.name for each in chosen}:
            raise UsageError(f"{min(strangers)!r} has no outage in this incident")
        if not chosen:
            raise UsageError("name at least one of its connections or services")
        proposals = [
            notes.prepare(context.ledger, context.config, said | {"outages": moments})
            for moments in rounds
            for said in _notes(typed)
        ]
    except UsageError as error:
        return _show(request, incident, typed, str(error))
    if incident.acknowledgement is None:
        outages = [[each.name, each.start] for each in chosen]
        proposals.insert(0, Proposal(ACKNOWLEDGEMENT, {"outages": outages}))
    with context.ledger.entries.editing() as editor:
        for proposal in proposals:
            # A double click must not save it twice.
            latest = editor.latest(len(proposals), [proposal.kind])
            if not any(each.definition == proposal.definition and not each.cancelled_at for each in latest):
                editor.add(proposal.kind, proposal.definition, by)
    return RedirectResponse(link("incident", name=chosen[0].name, at=utc_text(chosen[0].start)), 303)


def _notes(typed: dict[str, str]) -> list[dict[str, Any]]:
    """The ticket and the cause reach the customers, even where the text beside them is internal."""
    public = {"ticket": typed["ticket"], "cause": typed["cause"], "text": "" if typed["internal"] else typed["text"]}
    found: list[dict[str, Any]] = [public] if any(public.values()) else []
    if typed["internal"] and typed["text"]:
        found.append({"text": typed["text"], "internal": True})
    return found
