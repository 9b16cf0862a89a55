"""ITU-T G.827 (2003): availability objectives for paths and their elements, with Annex A's protection."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from monitor.objectives.objective import Objective, from_ur, series, show

ELEMENT_TYPES = ("NPE", "IPCE", "ICPCE")
PRIORITIES = ("standard", "high")

_END_TO_END = {"high": ("0.98", 70), "standard": ("0.91", 250)}

# A, X, B and Y, each for length bands 1 to 4. UR = (A + k X) x 1e-4 and OI = B + k Y.
_TABLE = {
    ("IPCE", "standard"): ("0 75 150 250", "3 4 5 5", "4 14 35 65", "0.6 1 1.4 2"),
    ("IPCE", "high"): ("0 15 30 50", "0.6 0.8 1 1", "1 3 8 15", "0.2 0.3 0.4 0.6"),
    ("NPE", "standard"): ("0 100 275 375", "5 8 5 5", "5 18 40 75", "0.6 1 1.6 2"),
    ("NPE", "high"): ("0 20 55 75", "0.8 1.6 1 1", "1 4 10 16", "0.4 0.4 0.4 0.6"),
    ("ICPCE", "standard"): ("0 100 275 375", "25 40 25 25", "5 18 40 75", "0.6 1 1.6 2"),
    ("ICPCE", "high"): ("0 20 55 75", "0.8 1.6 1 1", "1 4 10 16", "0.4 0.4 0.4 0.6"),
}

_ICPCE_BY_TABLE = (
    "The translation of G.827 that these tables come from disagrees with itself on a standard-priority ICPCE: its "
    "Table 3 gives five times the X that its own example uses. This figure follows Table 3. To take the NPE row's X "
    "instead, as the example does, give --icpce-as-npe, or `icpce_as_npe: true` in the configuration."
)
_ICPCE_AS_NPE = (
    "A standard-priority ICPCE takes the NPE row's X here, as the example in G.827 Appendix II does. Table 3 of the "
    "same translation gives five times that X, and so a lower objective."
)


@dataclass(frozen=True)
class Element:
    """A national (NPE), international (IPCE) or inter-country (ICPCE) path element."""

    type: str
    km: Fraction | None = None
    air_km: Fraction | None = None
    submarine: bool = False


def end_to_end(priority: str) -> Objective:
    """The objective for the whole 27,500 km reference path."""
    _check_priority(priority)
    ar, intensity = _END_TO_END[priority]
    step = f"End to end (27,500 km reference path), {priority} priority: AR = {ar}, OI = {intensity}"
    return Objective(Fraction(ar), Fraction(intensity), (step,), ("OI assumes a mean time to restore of 4 hours.",))


def path(elements: Sequence[Element], priority: str, *, icpce_as_npe: bool = False) -> Objective:
    """The objective for elements in series."""
    _check_priority(priority)
    if not elements:
        raise ValueError("a G.827 path needs at least one element")
    return series([_element(element, priority, icpce_as_npe) for element in elements])


def switch(ur: Fraction, outage_intensity: Fraction) -> Objective:
    """A protection switch. G.827 has no table for these, so the figures are the operator's own."""
    if not 0 <= ur < 1:
        raise ValueError(f"a switch's unavailability ratio must be from 0 to below 1, not {show(ur)}")
    if outage_intensity < 0:
        raise ValueError(f"a switch's outage intensity cannot be negative, as {show(outage_intensity)} is")
    return from_ur(ur, outage_intensity, [f"Switch: UR = {show(ur)}, OI = {show(outage_intensity)}"])


def one_plus_one(working: Objective, protection: Objective, switches: Sequence[Objective] = ()) -> Objective:
    """Two paths of which either will do, in series with the switches that choose between them."""
    ur = working.ur * protection.ur + sum(each.ur for each in switches)
    intensity = _both_down(working, protection) + sum(each.outage_intensity for each in switches)
    switch_urs = "".join(f" + {show(each.ur)}" for each in switches)
    switch_intensities = "".join(f" + {show(each.outage_intensity)}" for each in switches)
    steps = [
        *_both_workings(working, protection),
        *(step for each in switches for step in each.working),
        f"1+1: UR = {show(working.ur)} x {show(protection.ur)}{switch_urs} = {show(ur)}",
        f"1+1: OI = {_show_both_down(working, protection)}{switch_intensities} = {show(intensity)}",
    ]
    return from_ur(ur, intensity, steps, working.notes + protection.notes)


def one_to_n(working: Objective, protection: Objective, n: int) -> Objective:
    """One of n like working paths that share a protection path.

    The path is down while its protection is down too, or while one of the n - 1 others failed first and holds the
    protection, which is half of the time that the two overlap. Two independent paths start to overlap
    OI1 UR2 + OI2 UR1 times a year. So the others add (n - 1) x 2 OIw URw / 2 outages to those of 1+1.
    """
    if n < 1:
        raise ValueError(f"1:n protection needs at least one working path, not {n}")
    ur = working.ur * (protection.ur + working.ur * (n - 1) / 2)
    intensity = _both_down(working, protection) + (n - 1) * working.outage_intensity * working.ur
    own_ur = show(working.ur)
    steps = [
        *_both_workings(working, protection),
        f"1:{n}: UR = {own_ur} x ({show(protection.ur)} + {own_ur} x {n - 1} / 2) = {show(ur)}",
        f"1:{n}: OI = {_show_both_down(working, protection)} + {n - 1} x {show(working.outage_intensity)} x {own_ur}"
        f" = {show(intensity)}",
    ]
    derived = "The OI of 1:n protection is derived from Annex A's UR, in the way that Annex A treats 1+1."
    return from_ur(ur, intensity, steps, (*working.notes, *protection.notes, derived))


def _both_down(one: Objective, other: Objective) -> Fraction:
    return one.outage_intensity * other.ur + other.outage_intensity * one.ur


def _show_both_down(one: Objective, other: Objective) -> str:
    return f"{show(one.outage_intensity)} x {show(other.ur)} + {show(other.outage_intensity)} x {show(one.ur)}"


def _both_workings(working: Objective, protection: Objective) -> list[str]:
    return [
        *(f"Working path. {step}" for step in working.working),
        *(f"Protection path. {step}" for step in protection.working),
    ]


def _check_priority(priority: str) -> None:
    if priority not in PRIORITIES:
        raise ValueError(f"G.827 has objectives for standard and high priority, and none for {priority!r}")


def _element(element: Element, priority: str, icpce_as_npe: bool) -> Objective:
    if element.type not in ELEMENT_TYPES:
        raise ValueError(f"{element.type!r} is not a G.827 path element: use NPE, IPCE or ICPCE")
    km, steps = _length(element)
    band = min(km // 2500, 3) + 1
    k = km // 100 + 1 - 25 * (band - 1)
    a, x, b, y = (Fraction(cell.split()[band - 1]) for cell in _TABLE[element.type, priority])
    notes = []
    if (element.type, priority) == ("ICPCE", "standard"):
        notes.append(_ICPCE_AS_NPE if icpce_as_npe else _ICPCE_BY_TABLE)
        if icpce_as_npe:
            x = Fraction(_TABLE["NPE", priority][1].split()[band - 1])
    ur = (a + k * x) / 10_000
    intensity = b + k * y
    steps.append(
        f"{element.type} of {show(km)} km, {priority} priority (band {band}, k = {k}): "
        f"UR = ({show(a)} + {k} x {show(x)}) x 1e-4 = {show(ur)}, OI = {show(b)} + {k} x {show(y)} = {show(intensity)}"
    )
    return from_ur(ur, intensity, steps, notes)


def _length(element: Element) -> tuple[Fraction, list[str]]:
    """The length that the tables are entered with, and how it was chosen."""
    name, km, air_km = element.type, element.km, element.air_km
    for given in (km, air_km):
        if given is not None and given <= 0:
            raise ValueError(f"the length of an {name} must be above 0 km, not {show(given)}")
    if element.submarine:
        if km is None:
            raise ValueError(f"a submarine {name} needs its real length in km, as an air distance does not apply")
        return km, [f"{name} is a submarine cable, so its real length of {show(km)} km counts"]
    if air_km is None:
        if km is None:
            raise ValueError(f"an {name} needs a route length or an air distance, in km")
        return km, []
    if air_km < 1000:
        route, rule = air_km * Fraction(3, 2), "x 1.5"
    elif air_km < 1200:
        route, rule = Fraction(1500), "(1,000 to 1,200 km)"
    else:
        route, rule = air_km * Fraction(5, 4), "x 1.25"
    step = f"{name}: an air distance of {show(air_km)} km {rule} gives {show(route)} km"
    if km is None:
        return route, [step]
    return min(km, route), [f"{step}; the real route is {show(km)} km, and the smaller counts"]
