from fractions import Fraction as F

import pytest

from monitor.objectives import g826


@pytest.mark.parametrize(
    ("mbps", "esr", "bber"),
    [
        ("0.064", None, None),
        ("1.5", F("0.04"), F("2e-4")),
        ("5", F("0.04"), F("2e-4")),
        ("5.1", F("0.05"), F("2e-4")),
        ("55", F("0.075"), F("2e-4")),
        ("160", F("0.16"), F("2e-4")),
        ("3500", None, F("1e-4")),
        ("3501", None, None),
    ],
)
def test_end_to_end_objectives_by_rate(mbps, esr, bber):
    objective = g826.for_rate(F(mbps), F(1))
    assert (objective.esr, objective.sesr, objective.bber) == (esr, F("0.002"), bber)


def test_the_allocation_scales_every_ratio():
    objective = g826.for_rate(g826.PATH_MBPS["VC-4"], F("0.175"))
    assert (objective.esr, objective.sesr, objective.bber) == (F("0.028"), F("0.00035"), F("0.000035"))


def test_a_given_value_replaces_the_table_before_the_allocation():
    objective = g826.for_rate(g826.PATH_MBPS["64k"], F("0.5"), esr=F("0.04"))
    assert (objective.esr, objective.sesr, objective.bber) == (F("0.02"), F("0.001"), None)


@pytest.mark.parametrize(
    ("mbps", "allocation", "given", "message"),
    [(0, 1, {}, "bit rate"), (2, 0, {}, "not 0%"), (2, 2, {}, "not 200%"), (2, 1, {"esr": F(4)}, "ESR is a ratio")],
)
def test_bad_input_is_refused(mbps, allocation, given, message):
    with pytest.raises(ValueError, match=message):
        g826.for_rate(F(mbps), F(allocation), **given)
