"""A monthly SLA's verdict and credit from a period's counts, in plain fractions, sharing no code with the engine."""

from fractions import Fraction


def share(text):
    return Fraction(text.removesuffix("%")) / 100


def outcome(sla, row, seconds_to_come=0, whole_months=True):
    """What a report's row should hold, given its seconds and outages. A running period has `seconds_to_come`."""
    up, down, unknown = (row[f"{kind}_seconds"] for kind in ("available", "unavailable", "unknown"))
    lengths = [outage["unavailable_seconds"] for outage in row["outage_log"]]
    target, judge = share(sla.get("availability", "0%")), sla.get("judge", "measured")
    too_little = judge == "measured" and up + down < share(sla.get("min_coverage", "90%")) * (up + down + unknown)

    def figure(judge):
        out_of = up + down + unknown * (judge != "measured")
        return Fraction(up + unknown * (judge == "best"), out_of) if out_of else None

    beyond_repair = len(lengths) > sla.get("max_outages", len(lengths)) or any(
        length > sla.get("max_outage", length) for length in lengths
    )
    slow = "max_mttr" in sla and down > sla["max_mttr"] * len(lengths)

    def fails(judge):
        return beyond_repair or slow or (figure(judge) is not None and figure(judge) < target)

    budget = (1 - target) * (up + down + seconds_to_come + unknown * (judge != "measured" or too_little))
    if too_little and fails("best"):
        judge = "best"
    unproven = too_little and judge != "best"

    if seconds_to_come and (beyond_repair or down + unknown * (judge == "worst") > budget):
        verdict = "breached"
    elif figure(judge) is None or (unproven and not seconds_to_come):
        verdict = "no_data"
    elif seconds_to_come:
        verdict = "at_risk" if fails(judge) else "on_track"
    else:
        verdict = "breached" if fails(judge) else "met"

    earning = sla.get("credits", ()) if figure(judge) is not None and not unproven else ()
    percent = max((tier["percent"] for tier in earning if figure(judge) < share(tier["below"])), default=0)
    return {
        "verdict": verdict,
        "budget_seconds": float(budget) if "availability" in sla else None,
        "terms": {"too_little_data": too_little, "credit_percent": percent if whole_months else None},
    }
