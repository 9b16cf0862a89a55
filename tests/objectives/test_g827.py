from fractions import Fraction as F

import pytest

from monitor.objectives import g827
from monitor.objectives.g827 import Element
from monitor.objectives.objective import Objective, show


def one(kind, km, priority="standard", **options):
    return g827.path([Element(kind, F(km))], priority, **options)


def figures(objective):
    return objective.ar, objective.outage_intensity


def appendix_example(long_ipce_km=3500):
    lengths = [("NPE", 450)] * 2 + [("IPCE", 850)] * 2 + [("IPCE", long_ipce_km)] * 2 + [("ICPCE", 1450)] * 3
    return [Element(kind, F(km)) for kind, km in lengths]


def test_end_to_end():
    assert figures(g827.end_to_end("high")) == (F("0.98"), 70)
    assert figures(g827.end_to_end("standard")) == (F("0.91"), 250)


@pytest.mark.parametrize(
    ("kind", "km", "priority", "ur", "intensity"),
    [
        ("NPE", 450, "standard", "25e-4", "8"),
        ("IPCE", 850, "standard", "27e-4", "9.4"),
        ("IPCE", 3500, "standard", "119e-4", "25"),
        ("IPCE", 4050, "standard", "139e-4", "30"),
        ("ICPCE", 1450, "standard", "375e-4", "14"),
        ("NPE", 1095, "standard", "0.0055", "11.6"),
        ("NPE", 1095, "high", "0.00088", "5.4"),
        ("IPCE", 5000, "high", "31e-4", "8.4"),
        ("ICPCE", 7600, "high", "77e-4", "17.2"),
    ],
)
def test_an_element(kind, km, priority, ur, intensity):
    assert figures(one(kind, km, priority)) == (1 - F(ur), F(intensity))


@pytest.mark.parametrize(
    ("km", "band", "k"),
    [(99, 1, 1), (2499, 1, 25), (2500, 2, 1), (3250, 2, 8), (3300, 2, 9), (7499, 3, 25), (7500, 4, 1), (10500, 4, 31)],
)
def test_the_band_and_k_follow_the_length(km, band, k):
    assert f"(band {band}, k = {k})" in one("IPCE", km).working[0]


def test_the_appendix_example_by_the_tables():
    assert figures(g827.path(appendix_example(), "standard")) == (F("0.8533"), F("126.8"))


def test_the_appendix_example_with_the_npe_row():
    assert one("ICPCE", 1450, icpce_as_npe=True).ur == F("75e-4")
    assert g827.path(appendix_example(), "standard", icpce_as_npe=True).ar == F("0.9433")


def test_the_appendix_example_as_printed():
    assert figures(g827.path(appendix_example(4050), "standard", icpce_as_npe=True)) == (F("0.9393"), F("136.8"))


def test_a_standard_icpce_is_noted_once_and_survives_protection():
    path = g827.path(appendix_example(), "standard")
    assert len(path.notes) == 1
    assert "follows Table 3" in path.notes[0]
    assert g827.one_plus_one(path, path).notes == path.notes
    assert "NPE row" in one("ICPCE", 100, icpce_as_npe=True).notes[0]
    assert one("ICPCE", 100, "high").notes == ()


@pytest.mark.parametrize(
    ("element", "km"),
    [
        (Element("NPE", air_km=F(600)), 900),
        (Element("NPE", air_km=F(1000)), 1500),
        (Element("NPE", air_km=F(1199)), 1500),
        (Element("NPE", air_km=F(2000)), 2500),
        (Element("NPE", km=F(700), air_km=F(600)), 700),
        (Element("NPE", km=F(1300), air_km=F(600)), 900),
        (Element("NPE", km=F(1300), air_km=F(600), submarine=True), 1300),
    ],
)
def test_the_length_that_counts(element, km):
    assert figures(g827.path([element], "standard")) == figures(one("NPE", km))


def test_one_plus_one_with_switches():
    switches = [g827.switch(F("1e-5"), F("0.1")), g827.switch(F("2e-5"), F("0.2"))]
    protected = g827.one_plus_one(one("NPE", 450), one("IPCE", 850), switches)
    assert (protected.ur, protected.outage_intensity) == (F("3.675e-5"), F("0.3451"))


def test_one_to_n():
    protected = g827.one_to_n(one("NPE", 450), one("IPCE", 850), 5)
    assert (protected.ur, protected.outage_intensity) == (F("1.925e-5"), F("0.1251"))


def test_one_to_one_is_one_plus_one():
    working, protection = one("NPE", 450), one("IPCE", 850)
    assert figures(g827.one_to_n(working, protection, 1)) == figures(g827.one_plus_one(working, protection))


@pytest.mark.parametrize(
    ("calculate", "message"),
    [
        (lambda: g827.end_to_end("pre-emptible"), "none for 'pre-emptible'"),
        (lambda: g827.path([], "high"), "at least one element"),
        (lambda: one("PE", 10), "use NPE, IPCE or ICPCE"),
        (lambda: one("NPE", 0), "above 0 km"),
        (lambda: one("NPE", 450_000), "lengths are in km"),
        (lambda: g827.path([Element("NPE")], "high"), "route length or an air distance"),
        (lambda: g827.path([Element("IPCE", air_km=F(9), submarine=True)], "high"), "real length"),
        (lambda: g827.switch(F(1), F(0)), "below 1"),
        (lambda: g827.switch(F(0), F(-1)), "negative"),
        (lambda: g827.one_to_n(one("NPE", 1), one("NPE", 1), 0), "at least one working path"),
    ],
)
def test_bad_input_is_refused(calculate, message):
    with pytest.raises(ValueError, match=message):
        calculate()


def test_a_ratio_is_never_shown_rounded_up_to_one():
    assert show(Objective(1 - F(1, 10**20), F(0)).ar) == "0.999999999999"
