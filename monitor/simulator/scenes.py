"""One incident of each kind, staged around a chosen moment, so that a demonstration need not wait for trouble."""

import random
from datetime import UTC, datetime
from typing import Any

from monitor.simulator import trouble
from monitor.simulator.circuits import HOUR, MINUTE, Fault, Impairment

DOWN = "ber-lej-1"
IN_MAINTENANCE = "zrh-mil-1"
# Its SLA has no service hours, so the silence shows at night too.
SILENT = "ber-prg-radio"
UNPROTECTED_LEG = "fra-lon-2"
NEARLY_SPENT = "par-lyo-1"
FLAPPING = "pvc-102"
DEGRADING = "kel-feh-radio"
QUIET_REGION = "south"

LENGTH = 4 * HOUR


def down_since(moment: int) -> int:
    """Long enough ago to have spent a month's budget at 99.9%."""
    return moment - 52 * MINUTE


def on_circuit(circuit: str, moment: int) -> list[Impairment]:
    end = moment + LENGTH
    if circuit == DOWN:
        return [Impairment(down_since(moment), end, Fault.CUT)]
    if circuit == IN_MAINTENANCE:
        return [Impairment(moment - 12 * MINUTE, end - HOUR, Fault.CUT)]
    if circuit == SILENT:
        return [Impairment(moment - 25 * MINUTE, end, Fault.GAP)]
    if circuit == UNPROTECTED_LEG:
        return [Impairment(moment - 7 * MINUTE, end, Fault.CUT)]
    if circuit == NEARLY_SPENT:
        return [Impairment(moment - 3 * HOUR, moment - 3 * HOUR + 40 * MINUTE + 15, Fault.CUT)]
    if circuit == FLAPPING:
        return [Impairment(start, start + 12, Fault.CUT) for start in range(moment - 6 * MINUTE + 30, end, 90)]
    if circuit == DEGRADING:
        rng = random.Random(moment)
        fades = range(moment - 20 * MINUTE, end, 45)
        # Rain that hurts, but never for the ten seconds that would make it an outage.
        return [each for start in fades for each in trouble.radio_fade(rng, start) if each.share < 0.3]
    return []


def quiet_spell(moment: int) -> Impairment:
    return Impairment(moment + 10 * MINUTE, moment + 12 * MINUTE, Fault.GAP)


def window(moment: int) -> dict[str, Any]:
    start = moment - moment % (15 * MINUTE) - 15 * MINUTE
    return {
        "connections": [IN_MAINTENANCE],
        "start": datetime.fromtimestamp(start, UTC).isoformat(),
        "duration": f"{LENGTH // HOUR}h",
        "reason": "Emergency amplifier swap",
    }
