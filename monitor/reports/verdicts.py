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

    def of(self, lane: int, period: RangeFigures, *, whole_months: bool) -> tuple[Part, list[Part]]:
        """The whole period as one, and its parts. Only a period of whole months earns credits."""
        parts = [self._part(place, whole_months) for place in self._judgement.places[lane]]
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

    def _part(self, place: int, whole_months: bool) -> Part:
        judgement, part = self._judgement, self._judgement.parts[place]
        found: Part = {
            **over(part.start, part.end, self._own[place]),  # type: ignore[typeddict-item]
            "verdict": Verdict(judgement.verdicts.verdict[place]).word,
            "sla": part.terms.sla,
            "budget_seconds": self._budget[place],
            "budget_remaining_seconds": self._remaining[place],
            "terms": self._terms(place, whole_months),
            "provisional": bool(judgement.provisional[place]),
            "labels": part.terms.labels,
        }
        if part.sla and part.sla.period != "month":
            found["judged"] = over(part.judged.start, part.judged.end, self._judged[place])
        return found

    def _terms(self, place: int, whole_months: bool) -> Terms | None:
        judgement, part = self._judgement, self._judgement.parts[place]
        if (sla := part.sla) is None:
            return None
        up, out_of = int(judgement.verdicts.up[place]), int(judgement.verdicts.out_of[place])
        percent, amount = self._credit(place) if whole_months else (None, None)
        terms: Terms = {
            "availability": None if sla.availability is None else float(sla.availability),
            "max_outages": sla.max_outages,
            "max_mttr_seconds": sla.max_mttr,
            "max_outage_seconds": sla.max_outage,
            "min_outage_seconds": sla.min_outage,
            "judge": sla.judge,
            "period": sla.period,
            "min_coverage": float(sla.min_coverage) if sla.judge == "measured" else None,
            "too_little_data": bool(judgement.verdicts.too_little_data[place]),
            "judged_ar": up / out_of if out_of else None,
            "longest_outage_seconds": None if sla.max_outage is None else int(judgement.judged.longest_outage[place]),
            "failing": [term for term, fails in self._failing.items() if fails[place]],
            "credit_percent": percent,
            "charge": None if part.terms.charge is None else float(part.terms.charge),
            "currency": sla.currency,
            "credit_amount": amount,
        }
        if part.judged.end < part.judged.period_end:
            terms["runs_until"] = utc_text(part.judged.period_end)
        return terms

    def _credit(self, place: int) -> tuple[float, float | None]:
        """The percentage, and the amount if there is a charge."""
        judgement, verdicts = self._judgement, self._judgement.verdicts
        amount = judgement.credit_amount(place)
        if verdicts.too_little_data[place] and not verdicts.certain[place]:
            return 0.0, None if amount is None else 0.0
        return float(judgement.credit_percent(place)), None if amount is None else float(amount)


def _with_total_credit(terms: Terms, parts: list[Part]) -> Terms:
    """Credits in two currencies have no total."""
    priced = [each for part in parts if (each := part["terms"]) and each["credit_amount"] is not None]
    owed = [each for each in priced if each["credit_amount"]] or priced[-1:]
    if len({each["currency"] for each in owed}) != 1:
        return terms | {"credit_amount": None}
    total = sum(Decimal(repr(each["credit_amount"])) for each in owed)
    return terms | {"credit_amount": float(total), "currency": owed[0]["currency"]}
