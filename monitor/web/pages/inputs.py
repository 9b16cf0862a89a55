"""The health of the input: rejected records and doubts, in brief for the wall and in full on their own page."""

import time
from typing import NamedTuple

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from monitor.doubts import Noted
from monitor.figures.live import LiveFigures
from monitor.incidents.recalled import Recalled
from monitor.ledger.batch import Counts
from monitor.ledger.store import Ledger
from monitor.web.context import context_of
from monitor.web.pages.rendering import render_form

_DAY = 86_400
# The shortest of these in which any record came shows how the input is doing now.
_RECENT_SECONDS = (120, 900, 3_600, _DAY)
_REJECTS_SHOWN = 50


class InputHealth(NamedTuple):
    recent: Counts
    day: Counts
    last_reason: str
    # Those that were noted in the last day.
    doubts: list[Noted]

    @property
    def mostly_rejected(self) -> bool:
        return self.recent.rejected > self.recent.accepted


_recalled: Recalled[InputHealth] = Recalled()


def input_health(ledger: Ledger, live: LiveFigures) -> InputHealth | None:
    # Rejects and doubts have no version to ask for, and are cheap to read.
    return _recalled.get(ledger, live, lambda _: time.monotonic(), lambda _: _read(ledger))


def _read(ledger: Ledger) -> InputHealth:
    now = int(time.time())
    counts = [ledger.activity.since(now - seconds) for seconds in _RECENT_SECONDS]
    return InputHealth(
        recent=next((each for each in counts if each.accepted or each.rejected), Counts()),
        day=counts[-1],
        last_reason="".join(reject.reason for reject in ledger.rejects.latest(1)),
        doubts=[noted for noted in ledger.doubts.each() if noted.last > now - _DAY],
    )


def inputs(request: Request) -> Response:
    ledger = context_of(request).ledger
    return render_form(
        request,
        "inputs.html",
        input=_read(ledger),
        doubts=ledger.doubts.each(),
        rejects=ledger.rejects.latest(_REJECTS_SHOWN),
        kept=ledger.rejects.count(),
    )


def clear_doubts(request: Request) -> Response:
    context_of(request).ledger.doubts.clear()
    return RedirectResponse("input", 303)
