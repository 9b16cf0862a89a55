"""The forms that schedule, excuse, mute, withdraw, annotate and cancel. Each shows its effect before it saves."""

import hashlib
import json
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from monitor.config.maintenance import CATEGORIES, Window
from monitor.config.withdrawal import Withdrawal
from monitor.decisions import notes, windows, withdrawals
from monitor.decisions.fields import Proposal, moment, reach_in, require_reason
from monitor.edits.stored import CORRECTION
from monitor.errors import UsageError
from monitor.incidents.acknowledgements import ACKNOWLEDGEMENT
from monitor.ledger import maintenance, retirements
from monitor.ledger import withdrawals as stored_withdrawals
from monitor.ledger.entries import AlreadyCancelledError, Entry
from monitor.ledger.notes import KIND as NOTE
from monitor.ledger.store import Ledger
from monitor.parsing.zones import utc_text
from monitor.reports.selection import label_pairs
from monitor.spans.sets import FOREVER
from monitor.web.access import author_of, may_not_write, visitor_of
from monitor.web.bodies import form_of, lines_of
from monitor.web.context import Context, context_of
from monitor.web.pages.incident import incident_asked_for
from monitor.web.pages.rendering import Clock, link, own_page, render_form
from monitor.web.shift.previews import Preview, preview

CANCELLABLE = (maintenance.KIND, stored_withdrawals.KIND, NOTE, retirements.KIND, CORRECTION, ACKNOWLEDGEMENT)
_HOUR = 3_600

# What was typed, by field.
Typed = dict[str, str]


class Form(NamedTuple):
    title: str
    help: str
    fields: tuple[str, ...]
    propose: Callable[[Context, Typed], Proposal]
    # Where it leads once it is saved, unless it was opened from an outage.
    leads_to: str = "audit"


def _window(context: Context, typed: Typed) -> Proposal:
    if bool(typed.get("all")) == bool(typed["names"] or typed.get("labels")):
        raise UsageError("name what it covers, or tick Everything, and not both")
    fields = {
        "connections": windows.EVERYTHING if typed.get("all") else lines_of(typed["names"]),
        "labels": _labels(typed.get("labels", "")),
        "start": typed["start"],
        "end": typed["end"],
        "repeat": typed.get("repeat") or None,
        "category": typed.get("category", "mute"),
        "reason": typed["reason"],
        "with_services": bool(typed["with_services"]),
        "shared": bool(typed.get("shared")),
    }
    return windows.prepare(context.ledger, context.config, fields)


def _labels(text: str) -> dict[str, str]:
    pairs = label_pairs(lines_of(text))
    if len(dict(pairs)) < len(pairs):
        raise UsageError("labels: a window takes one value of each label; make a window for each")
    return dict(pairs)


def _excuse(context: Context, typed: Typed) -> Proposal:
    if not lines_of(typed["names"]):
        raise UsageError("name the connections or services to excuse")
    # An excuse is for the past, so `23:00` is last night.
    zone = context.config.timezone
    start = Clock(0, zone).typed(moment("start", typed["start"], zone))
    return _window(context, typed | {"start": start})


def _withdrawal(context: Context, typed: Typed) -> Proposal:
    fields = {
        "connections": lines_of(typed["names"]),
        "streams": lines_of(typed["streams"].replace(",", "\n")),
        "start": typed["start"],
        "end": typed["end"] or None,
        "reason": typed["reason"],
        "shared": bool(typed["shared"]),
    }
    return withdrawals.prepare(context.ledger, context.config, fields)


def _note(context: Context, typed: Typed) -> Proposal:
    said = {key: typed[key] for key in ("at", "ticket", "cause", "text")}
    readers = {key: bool(typed[key]) for key in ("internal", "shared")}
    fields = {"connections": lines_of(typed["names"]), **said, **readers}
    return notes.prepare(context.ledger, context.config, fields)


FORMS = {
    "schedule": Form(
        "Schedule maintenance",
        "Time in the window counts neither for nor against an SLA, and raises no alert.",
        ("names", "labels", "all", "with_services", "start", "end", "repeat", "category", "reason", "shared"),
        _window,
        "calendar",
    ),
    "excuse": Form(
        "Excuse an outage",
        "The outage stays in the logs, with this reason, and no longer counts against an SLA.",
        ("names", "with_services", "start", "end", "category", "reason", "shared"),
        _excuse,
    ),
    "mute": Form(
        "Mute alerts",
        "No alert is raised in this time. Outages still count against the SLA.",
        ("names", "labels", "all", "with_services", "start", "end", "reason"),
        _window,
        "calendar",
    ),
    "withdraw": Form(
        "Withdraw false records",
        "For an outage that did not happen, as when a probe broke. The time becomes unknown, unless other records "
        "speak for it. Nothing is deleted.",
        ("names", "streams", "start", "end", "reason", "shared"),
        _withdrawal,
    ),
    "annotate": Form(
        "Annotate an outage",
        "The note is shown beside the outage that holds this moment, here and in reports.",
        ("names", "at", "ticket", "cause", "text", "internal", "shared"),
        _note,
    ),
}


def blank(request: Request) -> Response:
    """Filled in from the address: `name`, `start` and `end`, or an `incident` and its `at`."""
    _require_operator(request)
    key, query, zone = _key(request), request.query_params, context_of(request).config.timezone
    names, now = query.getlist("name"), int(time.time())
    start, end = (moment(each, query[each], zone) if query.get(each) else None for each in ("start", "end"))
    if "incident" in query:
        incident = incident_asked_for(request, query["incident"], query.get("at", ""))
        names = [each.name for each in (incident.connections if key == "withdraw" else incident.outages)]
        start, end = incident.start, incident.end
    ongoing = key in ("excuse", "withdraw") and start is not None and end is None
    if key == "mute":
        start, end = now, now + _HOUR
    elif ongoing:
        # A withdrawal must not swallow records that have yet to come.
        end = now + (0 if key == "withdraw" else _HOUR)
    clock = Clock(now, zone)
    times = {name: clock.typed(second) for name, second in (("start", start), ("at", start), ("end", end)) if second}
    typed = _typed(FORMS[key], query) | times | {"names": "\n".join(names)}
    return _show(request, key, typed, ongoing=ongoing)


def submitted(request: Request) -> Response:
    """It saves only what it has shown the effect of."""
    key, context, given = _key(request), context_of(request), form_of(request)
    form = FORMS[key]
    typed = _typed(form, given)
    try:
        by, proposal = author_of(request, typed["by"]), form.propose(context, typed)
    except UsageError as error:
        return _show(request, key, typed, mistake=str(error))
    digest = _digest(proposal.definition)
    if given.get("save") == digest:
        entry = _store_once(context.ledger, proposal, by)
        return _done(request, typed["back"] or form.leads_to, f"{entry.kind} {entry.id}")
    effect = _effect(context, proposal.kind, proposal.definition, proposal.supposed(context.ledger))
    # `now` and `23:00` must mean the same when it is saved.
    clock = Clock(0, context.config.timezone)
    settled = {name: clock.typed(second) for name, second in _moments(context, proposal).items() if typed.get(name)}
    if settled != {name: typed[name] for name in settled}:
        typed |= settled
        digest = _digest(form.propose(context, typed).definition)
    return _show(request, key, typed, proposal=proposal, effect=effect, digest=digest)


def cancellation(request: Request) -> Response:
    _require_operator(request)
    context = context_of(request)
    given = form_of(request) if request.method == "POST" else request.query_params
    typed = {name: given.get(name, "").strip() for name in ("kind", "id", "reason", "keep_past", "whole", "by", "back")}
    entry, mistake = _to_cancel(context.ledger, typed["kind"], typed["id"]), None
    extent = {name: bool(typed[name]) for name in ("keep_past", "whole")}
    keep_past = entry.kind == maintenance.KIND and windows.keeps_past(entry, **extent)
    digest = _digest([entry.kind, entry.id, keep_past])
    if request.method == "POST" and given.get("save") == digest:
        try:
            require_reason(typed["reason"], "a cancellation")
            by = author_of(request, typed["by"])
        except UsageError as error:
            mistake = str(error)
        else:
            context.ledger.entries.cancel(entry.kind, entry.id, by, typed["reason"], keep_past=keep_past)
            return _done(request, typed["back"] or "audit", f"the cancellation of {entry.kind} {entry.id}")
    # A window whose past is kept loses only its future, which moves no finished period.
    supposed = context.ledger.supposing(cancelled=[(entry.kind, entry.id)])
    effect = None if keep_past else _effect(context, entry.kind, entry.definition, supposed)
    values = {"entry": entry, "typed": typed, "effect": effect, "digest": digest, "mistake": mistake}
    return render_form(request, "cancel.html", 400 if mistake else 200, keep_past=keep_past, **values)


def _to_cancel(ledger: Ledger, kind: str, number: str) -> Entry:
    if kind not in CANCELLABLE or not (number.isdecimal() and len(number) < 19):
        raise UsageError(f"give an `id`, and a `kind` out of {', '.join(CANCELLABLE)}")
    with ledger.entries.reading() as entries:
        entry = entries.get(kind, int(number))
    if entry.cancelled_at:
        when = utc_text(entry.cancelled_at)
        raise AlreadyCancelledError(f"{kind} {entry.id} was cancelled by {entry.cancelled_by} at {when}")
    return entry


def _require_operator(request: Request) -> None:
    """Nobody should fill in a form that cannot be saved."""
    if not visitor_of(request).may_write:
        raise HTTPException(403, f"{may_not_write(request).detail}. To use the forms, log in as an operator")


def _key(request: Request) -> str:
    return request.scope["path"].removeprefix("/")


def _typed(form: Form, given: Mapping[str, str]) -> Typed:
    return {name: given.get(name, "").strip() for name in (*form.fields, "by", "back")}


def _show(request: Request, key: str, typed: Typed, **found: Any) -> Response:
    values = {"mistake": None, "proposal": None, "effect": None, "digest": None, "ongoing": False} | found
    categories = [each for each in CATEGORIES if each != "mute"]
    status = 400 if values["mistake"] else 200
    return render_form(
        request, "form.html", status, key=key, form=FORMS[key], typed=typed, categories=categories, **values
    )


def _digest(definition: object) -> str:
    return hashlib.sha256(json.dumps(definition, sort_keys=True).encode()).hexdigest()


def _store_once(ledger: Ledger, proposal: Proposal, by: str) -> Entry:
    """A double click must not save it twice."""
    with ledger.entries.editing() as editor:
        for entry in editor.latest(1, [proposal.kind]):
            if entry.definition == proposal.definition and entry.added_by == by and not entry.cancelled_at:
                return entry
        return editor.add(proposal.kind, proposal.definition, by)


def _done(request: Request, back: str, saved: str) -> Response:
    page = own_page(request, back)
    return RedirectResponse(page + link("", saved=saved).replace("?", "&" if "?" in page else "?"), 303)


def _moments(context: Context, proposal: Proposal) -> dict[str, int]:
    if proposal.kind == NOTE:
        return {"at": min(proposal.definition["outages"].values())}
    zone, definition = context.config.timezone, proposal.definition
    return {name: moment(name, definition[name], zone) for name in ("start", "end") if definition[name]}


def _effect(context: Context, kind: str, definition: dict[str, Any], supposed: Ledger) -> Preview | None:
    """None for what can move no figure."""
    config, ledger = context.config, context.ledger
    names: Collection[str]
    if kind == maintenance.KIND:
        window = Window.model_validate(definition)
        if not window.excludes:
            return None
        names = reach_in(ledger, config).covered(window)
        start, end = next(window.occurrences(config.timezone, 0, FOREVER), (0, 0))
        span = start, FOREVER if window.repeat else end
    elif kind == stored_withdrawals.KIND:
        withdrawal = Withdrawal.model_validate({key: definition[key] for key in Withdrawal.model_fields})
        # A status report that is withdrawn would have held after the range too.
        names, span = withdrawal.connections, (withdrawal.span(config.timezone)[0], FOREVER)
    elif kind == retirements.KIND:
        names, span = [definition["connection"]], (definition["at"], FOREVER)
    else:
        return None
    return preview(ledger, supposed, config, names, span, int(time.time()))
