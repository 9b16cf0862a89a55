"""What the simulated network is made of, and what can be wrong with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

MINUTE = 60
HOUR = 3_600
DAY = 86_400

FRAME_INTERVAL = 60

Record = dict[str, Any]


class Medium(Enum):
    FIBRE = "fibre"
    RADIO = "radio"
    PVC = "pvc"


@dataclass(frozen=True, slots=True)
class Circuit:
    id: str
    medium: Medium
    region: str
    customer: str | None = None
    sla: str | None = None
    path: str | None = None
    # Circuits in one duct are cut together. The configuration never tells.
    duct: str | None = None
    objective: Mapping[str, Any] = field(default_factory=dict)
    # False where the calendar alone decides the outages, so that the verdict is known on any date.
    random_outages: bool = True


class Fault(Enum):
    CUT = "cut"  # both directions lost: LOS on a path, an inactive PVC
    NEAR = "near"  # errored blocks; `share` of 1 is a defect
    FAR = "far"
    CONGESTION = "congestion"  # `share` of the frames lost
    BROKEN_PROBE = "broken probe"  # loopbacks lost on a PVC that is up
    GAP = "gap"  # the probe measured nothing


class Impairment(NamedTuple):
    """One fault on one circuit over the seconds [start, end)."""

    start: int
    end: int
    fault: Fault
    share: float = 1.0
