"""ITU-T G.826: monthly error performance objectives, by bit rate and allocation."""

from dataclasses import dataclass
from fractions import Fraction

from monitor.objectives.objective import show

PATH_MBPS: dict[str, Fraction] = {
    "64k": Fraction("0.064"),
    "T1": Fraction("1.544"),
    "E1": Fraction("2.048"),
    "E3": Fraction("34.368"),
    "DS3": Fraction("44.736"),
    "VC-11": Fraction("1.664"),
    "VC-12": Fraction("2.24"),
    "VC-2": Fraction("6.848"),
    "VC-3": Fraction("48.96"),
    "VC-4": Fraction("150.336"),
    "VC-4-4c": Fraction("601.344"),
    "VC-4-16c": Fraction("2405.376"),
    "VC-4-64c": Fraction("9621.504"),
    "ODU1": Fraction("2498.775"),
    "ODU2": Fraction("10037.274"),
    "ODU3": Fraction("40319.219"),
    "ODU4": Fraction("104794.446"),
}

_SESR = Fraction("0.002")
_LOWEST_MBPS = Fraction("1.5")
# The top of each class in Mbit/s, its ESR and its BBER.
_CLASSES = (
    (5, Fraction("0.04"), Fraction("2e-4")),
    (15, Fraction("0.05"), Fraction("2e-4")),
    (55, Fraction("0.075"), Fraction("2e-4")),
    (160, Fraction("0.16"), Fraction("2e-4")),
    (3500, None, Fraction("1e-4")),
)
_G8201 = "an ODUk path takes the objectives of G.8201"
# The path types that G.826's classes do not cover: their ESR, their BBER, and where those come from.
_BY_PATH: dict[str, tuple[Fraction | None, Fraction | None, str]] = {
    "64k": (Fraction("0.04"), None, "a 64 kbit/s connection has objectives for ESR and SESR only"),
    "ODU1": (None, Fraction("4e-5"), _G8201),
    "ODU2": (None, Fraction("1e-5"), _G8201),
    "ODU3": (None, Fraction("2.5e-6"), _G8201),
    "ODU4": (None, Fraction("2.5e-6"), f"{_G8201}, and ODU4 those of ODU3"),
}


@dataclass(frozen=True)
class ErrorObjective:
    """The highest acceptable ratios over a month. None means that the rate has no such objective."""

    esr: Fraction | None
    sesr: Fraction
    bber: Fraction | None
    working: tuple[str, ...] = ()


def for_rate(
    mbps: Fraction,
    allocation: Fraction,
    *,
    path: str | None = None,
    esr: Fraction | None = None,
    sesr: Fraction | None = None,
    bber: Fraction | None = None,
) -> ErrorObjective:
    """A connection's share of the end-to-end objectives. `esr`, `sesr` and `bber` replace the end-to-end values."""
    if mbps <= 0:
        raise ValueError(f"the bit rate must be above 0 Mbit/s, not {show(mbps)}")
    if not 0 < allocation <= 1:
        raise ValueError(f"the allocation must be above 0% and at most 100%, not {show(allocation * 100)}%")
    table_esr, table_bber, placed = _BY_PATH.get(path or "") or _rate_class(mbps)
    steps = [placed]

    def share(name: str, given: Fraction | None, listed: Fraction | None) -> Fraction | None:
        if given is not None and not 0 <= given <= 1:
            raise ValueError(f"{name} is a ratio from 0 to 1, not {show(given)}")
        whole = listed if given is None else given
        if whole is None:
            steps.append(f"{name}: no objective at this rate")
            return None
        origin = "" if given is None else " (given)"
        steps.append(f"{name} = {show(whole)}{origin} x {show(allocation * 100)}% = {show(whole * allocation)}")
        return whole * allocation

    own_esr, own_sesr, own_bber = (
        share("ESR", esr, table_esr),
        share("SESR", sesr, _SESR),
        share("BBER", bber, table_bber),
    )
    assert own_sesr is not None
    return ErrorObjective(own_esr, own_sesr, own_bber, tuple(steps))


def _rate_class(mbps: Fraction) -> tuple[Fraction | None, Fraction | None, str]:
    bottom = _LOWEST_MBPS
    if mbps >= bottom:
        for top, esr, bber in _CLASSES:
            if mbps <= top:
                return esr, bber, f"{show(mbps)} Mbit/s is in the class from {show(bottom)} to {top} Mbit/s"
            bottom = Fraction(top)
    return None, None, f"{show(mbps)} Mbit/s is outside the classes, which run from 1.5 to 3500 Mbit/s"
