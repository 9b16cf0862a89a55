"""A yearly availability objective, with the steps that led to it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context, Decimal
from fractions import Fraction

# Rounding down means that a ratio just short of 1 is never shown as 1.
_SHOWN = Context(prec=12, rounding=ROUND_DOWN)


@dataclass(frozen=True)
class Objective:
    """The least availability ratio (AR) and the most outages a year (OI) that are acceptable."""

    ar: Fraction
    outage_intensity: Fraction
    working: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def ur(self) -> Fraction:
        return 1 - self.ar


def show(value: Fraction | int) -> str:
    """A plain decimal, for the working."""
    return format(_SHOWN.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize(), "f")


def from_ur(ur: Fraction, outage_intensity: Fraction, working: Iterable[str], notes: Iterable[str] = ()) -> Objective:
    """Build an objective from its unavailability ratio. The standards' sums hold only while that is small."""
    if ur >= 1:
        raise ValueError(
            f"the unavailability adds up to {show(ur)}, which leaves no availability: check that lengths are in km"
        )
    return Objective(1 - ur, outage_intensity, tuple(working), tuple(dict.fromkeys(notes)))


def series(parts: Sequence[Objective]) -> Objective:
    """Parts that must all work. Their UR and OI add (G.827 Annex A, F.1703)."""
    if len(parts) == 1:
        return parts[0]
    ur = sum((part.ur for part in parts), Fraction(0))
    intensity = sum((part.outage_intensity for part in parts), Fraction(0))
    return from_ur(
        ur,
        intensity,
        [
            *(step for part in parts for step in part.working),
            f"In series: UR = {' + '.join(show(part.ur) for part in parts)} = {show(ur)}",
            f"In series: OI = {' + '.join(show(part.outage_intensity) for part in parts)} = {show(intensity)}",
        ],
        (note for part in parts for note in part.notes),
    )
