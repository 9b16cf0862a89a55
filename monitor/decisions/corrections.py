"""Corrections. One says that the edits so far mended mistakes, so the present configuration applies to the past."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from monitor.config.maintenance_reach import Reach
from monitor.config.model import Config
from monitor.config.values import Names, Section
from monitor.decisions.fields import Proposal, require_reason, validated
from monitor.decisions.kind import Decision, Said
from monitor.edits.in_force import in_force
from monitor.edits.stored import CORRECTION, EDIT
from monitor.edits.words import About, described
from monitor.errors import UsageError
from monitor.ledger.store import Ledger
from monitor.parsing.printing import joined


class CorrectionRequest(Section):
    connections: Names = Field(default=(), description="Connections and services. Default: everything.")
    reason: str = Field(max_length=2_000)


def prepare(ledger: Ledger, config: Config, fields: Mapping[str, Any]) -> Proposal:
    """It undoes the edits that the ledger has met, and no later one."""
    request = validated(CorrectionRequest, fields)
    require_reason(request.reason, "a correction")
    with ledger.snapshot() as snapshot:
        whole = in_force(snapshot, config)
        reach = Reach(whole, list(snapshot.catalog.connections))
        last_edit = max((each.id for each in snapshot.entries.latest(1, [EDIT])), default=0)
    for name in request.connections:
        if not reach.knows(name):
            raise UsageError(f"connections: there is no connection or service {reach.with_lookalike(name)}")
    names = list(dict.fromkeys(map(whole.present_id, request.connections)))
    undone = described(whole.basis.past, whole.basis.written, _about(names, reach) if names else None)
    definition = {"connections": names, "reason": request.reason, "last_edit": last_edit, "undone": undone}
    warnings = [] if undone else ["no edit of these was dated, so the correction changes nothing"]
    return Proposal(CORRECTION, definition, warnings)


def _about(names: list[str], reach: Reach) -> About:
    return About(set(names), lambda window: any(not window.spares(name) for name in reach.covered(window) & set(names)))


def _facts(correction: Said) -> tuple[str, dict[str, Any]]:
    facts = {"of": joined(*correction["connections"]) or "everything", "undoes": "; ".join(correction["undone"])}
    return correction["reason"], facts


CORRECTIONS = Decision(
    noun=CORRECTION,
    route="corrections",
    request=CorrectionRequest,
    prepare=prepare,
    facts=_facts,
    words="""The present configuration applies to the past of {{ coverage(said.connections, {}) }}:
        <q><bdi>{{ said.reason | plain }}</bdi></q>
        {% if said.undone %}
        <small>It undoes: <bdi>{{ said.undone | join("; ") | replace("`", "") | plain }}</bdi></small>
        {% endif %}""",
    once_cancelled="The edits that it undid are dated again, so the time before them has its earlier terms.",
)
