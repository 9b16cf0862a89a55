"""The pages that add and cancel decisions. Each shows its effect before it saves."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from monitor.decisions.fields import Proposal, moment, require_reason
from monitor.decisions.forms import Form
from monitor.decisions.kind import Cancellable, Said
from monitor.decisions.table import DECISIONS
from monitor.errors import UsageError
from monitor.ledger.entries import AlreadyCancelledError, Entry
from monitor.ledger.store import Ledger
from monitor.parsing.zones import typed_time, utc_text
from monitor.web.access import author_of, may_not_write, visitor_of
from monitor.web.bodies import form_of, lines_of
from monitor.web.context import Context, context_of
from monitor.web.pages.incident import incident_asked_for
from monitor.web.pages.kinds import CANCELLABLE
from monitor.web.pages.rendering import link, own_page, render_form
from monitor.web.shift.previews import Preview, preview

FORMS = {key: form for kind in DECISIONS for key, form in kind.forms.items()}
_KINDS = {key: kind for kind in DECISIONS for key in kind.forms}
_VALUE_OF: dict[str, Callable[[str], Any]] = {"lines": lines_of, "check": bool}

# What was typed, by field.
Typed = dict[str, str]


def blank(request: Request) -> Response:
    """Filled in from the address: `name`, `start` and `end`, or an `incident` and its `at`."""
    _require_operator(request)
    key, query, zone = _key(request), request.query_params, context_of(request).config.timezone
    form, names, now = FORMS[key], query.getlist("name"), int(time.time())
    start, end = (moment(each, query[each], zone) if query.get(each) else None for each in ("start", "end"))
    if "incident" in query:
        incident = incident_asked_for(request, query["incident"], query.get("at", ""))
        names = [each.name for each in (incident.outages if form.takes_services else incident.connections)]
        start, end = incident.start, incident.end
    ongoing = False
    if form.from_now:
        start, end = now, now + form.from_now
    elif form.ongoing_end is not None and start is not None and end is None:
        end, ongoing = now + form.ongoing_end, True
    times = {
        name: typed_time(second, zone) for name, second in (("start", start), ("at", start), ("end", end)) if second
    }
    typed = _typed(form, query) | times | {"names": "\n".join(names)}
    return _show(request, key, typed, ongoing=ongoing)


def submitted(request: Request) -> Response:
    """It saves only what it has shown the effect of."""
    key, context, given = _key(request), context_of(request), form_of(request)
    kind, form, zone = _KINDS[key], FORMS[key], context.config.timezone
    typed = _typed(form, given)
    try:
        by, proposal = author_of(request, typed["by"]), _proposal(context, key, typed)
    except UsageError as error:
        return _show(request, key, typed, mistake=str(error))
    digest = _digest(proposal.definition)
    if given.get("save") == digest:
        entry = _store_once(context.ledger, proposal, by)
        return _done(request, typed["back"] or form.leads_to, f"{entry.kind} {entry.id}")
    effect = _effect(context, kind, proposal.definition, proposal.supposed(context.ledger))
    # `now` and `23:00` must mean the same when it is saved.
    moments = kind.moments(proposal.definition, zone)
    settled = {name: typed_time(second, zone) for name, second in moments.items() if typed.get(name)}
    if settled != {name: typed[name] for name in settled}:
        typed |= settled
        digest = _digest(_proposal(context, key, typed).definition)
    return _show(request, key, typed, proposal=proposal, effect=effect, digest=digest)


def cancellation(request: Request) -> Response:
    _require_operator(request)
    context = context_of(request)
    given = form_of(request) if request.method == "POST" else request.query_params
    typed = {name: given.get(name, "").strip() for name in ("kind", "id", "reason", "keep_past", "whole", "by", "back")}
    entry, mistake = _to_cancel(context.ledger, typed["kind"], typed["id"]), None
    kind, extent = CANCELLABLE[entry.kind], {name: bool(typed[name]) for name in ("keep_past", "whole")}
    keep_past = kind.keeps_past(entry, **extent)
    digest = _digest([entry.kind, entry.id, keep_past])
    if request.method == "POST" and given.get("save") == digest:
        try:
            require_reason(typed["reason"], "a cancellation")
            by = author_of(request, typed["by"])
        except UsageError as error:
            mistake = str(error)
        else:
            kind.cancel(context.ledger, entry.id, by, typed["reason"], **extent)
            return _done(request, typed["back"] or "audit", f"the cancellation of {entry.kind} {entry.id}")
    # A window whose past is kept loses only its future, which moves no finished period.
    supposed = context.ledger.supposing(cancelled=[(entry.kind, entry.id)])
    effect = None if keep_past else _effect(context, kind, entry.definition, supposed)
    values = {"entry": entry, "typed": typed, "effect": effect, "digest": digest, "mistake": mistake}
    return render_form(request, "cancel.html", 400 if mistake else 200, kind=kind, keep_past=keep_past, **values)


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


def _proposal(context: Context, key: str, typed: Typed) -> Proposal:
    form = FORMS[key]
    values = {
        "connections" if name == "names" else name: _VALUE_OF.get(field.widget, str)(typed[name])
        for name, field in form.fields.items()
    }
    return _KINDS[key].prepare(context.ledger, context.config, form.request(values, context.config.timezone))


def _show(request: Request, key: str, typed: Typed, **found: Any) -> Response:
    values = {"mistake": None, "proposal": None, "effect": None, "digest": None, "ongoing": False} | found
    status = 400 if values["mistake"] else 200
    return render_form(request, "form.html", status, key=key, form=FORMS[key], typed=typed, **values)


def _digest(definition: object) -> str:
    return hashlib.sha256(json.dumps(definition, sort_keys=True).encode()).hexdigest()


def _store_once(ledger: Ledger, proposal: Proposal, by: str) -> Entry:
    """A double click must not save it twice."""
    with ledger.entries.editing() as editor:
        for entry in editor.latest(1, [proposal.kind]):
            if entry.definition == proposal.definition and entry.added_by == by and not entry.cancelled_at:
                return entry
        return proposal.store(editor, by)


def _done(request: Request, back: str, saved: str) -> Response:
    page = own_page(request, back)
    return RedirectResponse(page + link("", saved=saved).replace("?", "&" if "?" in page else "?"), 303)


def _effect(context: Context, kind: Cancellable, said: Said, supposed: Ledger) -> Preview | None:
    """None for what can move no figure."""
    if (scope := kind.scope(context.ledger, context.config, said)) is None:
        return None
    return preview(context.ledger, supposed, context.config, scope.names, scope.span, int(time.time()))
