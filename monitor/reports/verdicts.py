"""The verdict on each part of a period, and on the period as a whole."""

from decimal import Decimal

from monitor.accounting.parts import Judgement
from monitor.accounting.verdicts import Verdict
from monitor.parsing.zones import utc_text
from monitor.reports.figures import figures, listed, over
from monitor.reports.model import Part, RangeFigures, Terms


class Verdicts:
    def __init__(self, judgement: Judgement) -> None:
        self._judgement = judgement
        self._own, self._judged = figures(judgement.totals), figures(judgement.judged)
        self._budget, self._remaining = listed(judgement.verdicts.budget), listed(judgement.verdicts.remaining)
        self._failing = {term: fails.tolist() for term, fails in judgement.verdicts.failing.items()}

    def of(self, lane: int, period: RangeFigures) -> tuple[Part, list[Part]]:
        """The whole period as one, and its parts."""
        places = self._judgement.places[lane]
        parts = list(map(self._part, places))
        if len(parts) == 1:
            return parts[0] | period, parts  # type: ignore[return-value]
        # The terms are those that explain the verdict, and the amount is all that is owed.
        verdict = self._judgement.verdict(lane).word
        whole = next((part for part in reversed(parts) if part["verdict"] == verdict), parts[-1]).copy()
        whole.pop("judged", None)
        whole.update(period)  # type: ignore[typeddict-item]
        whole["labels"], whole["provisional"] = parts[-1]["labels"], any(part["provisional"] for part in parts)
        if whole["terms"]:
            whole["terms"] = _with_total_credit(whole["terms"], parts)
        return whole, parts

    def _part(self, place: int) -> Part:
        judgement, part = self._judgement, self._judgement.parts[place]
        found: Part = {
            **over(part.start, part.end, self._own[place]),  # type: ignore[typeddict-item]
            "verdict": Verdict(judgement.verdicts.verdict[place]).word,
            "sla": part.terms.sla,
            "budget_seconds": self._budget[place],
            "budget_remaining_seconds": self._remaining[place],
            "terms": self._terms(place),
            "provisional": bool(judgement.provisional[place]),
            "labels": part.terms.labels,
        }
        if part.sla and part.sla.period != "month":
            found["judged"] = over(part.judged.start, part.judged.end, self._judged[place])
        return found

    def _terms(self, place: int) -> Terms | None:
        judgement, part = self._judgement, self._judgement.parts[place]
        if (sla := part.sla) is None:
            return None
        up, out_of = int(judgement.verdicts.up[place]), int(judgement.verdicts.out_of[place])
        amount = judgement.credit_amount(place)
        terms: Terms = {
            "availability": None if sla.availability is None else float(sla.availability),
            "max_outages": sla.max_outages,
            "max_mttr_seconds": sla.max_mttr,
            "max_outage_seconds": sla.max_outage,
            "min_outage_seconds": sla.min_outage,
            "judge": sla.judge,
            "period": sla.period,
            "judged_ar": up / out_of if out_of else None,
            "longest_outage_seconds": None if sla.max_outage is None else int(judgement.judged.longest_outage[place]),
            "failing": [term for term, fails in self._failing.items() if fails[place]],
            "credit_percent": float(judgement.credit_percent(place)) if up < out_of else 0.0,
            "charge": None if part.terms.charge is None else float(part.terms.charge),
            "currency": sla.currency,
            "credit_amount": None if amount is None else float(amount),
        }
        if part.judged.end < part.judged.period_end:
            terms["runs_until"] = utc_text(part.judged.period_end)
        return terms


def _with_total_credit(terms: Terms, parts: list[Part]) -> Terms:
    """Credits in two currencies have no total."""
    priced = [each for part in parts if (each := part["terms"]) and each["credit_amount"] is not None]
    owed = [each for each in priced if each["credit_amount"]] or priced[-1:]
    if len({each["currency"] for each in owed}) != 1:
        return terms | {"credit_amount": None}
    total = sum(Decimal(repr(each["credit_amount"])) for each in owed)
    return terms | {"credit_amount": float(total), "currency": owed[0]["currency"]}
