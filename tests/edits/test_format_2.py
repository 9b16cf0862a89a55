"""The terms that a ledger of format 2 remembered."""

import pytest

from monitor.edits.stored import EDIT
from tests.edits.office import CUT, DAY, HOUR, down

# What that release stored under `terms/last` for the office's configuration, as `upgraded` below adds to it.
REMEMBERED = (
    "eAHNU11v2jAU/SvIzxTsrAHSt3XaH5japwhNjjHg1bEr2xnbIv77znVAoR3rpGkPQ0ixr88995770bNkWv3DO83uJuzx4QObTli0MuLas523m3yQ"
    "X6WxsjHWpO8ErKpqLjjnhFZBb0wih7pnjbb+8BrxrIPSLpG5KOcFO67JrQtBO5XpPj5+YkfYGhmNAqxnrwOKal5wdiTQRm9lZ3PAW1xj13zRKl/h"
    "BmdORPgKfImswDcYt8PxHfkjqmz1oGvQBzd6aKVxCY9OUTEgRnnnQG28y+rAugYsJhkGLbwob4S4KfgD53f5T/XYdEGSD8VbcJ7FHkzab4I8kLEm"
    "kr2JyQejM3FdI2exLKtiuVhxnF1n7XTCAawvzWK5uF1VRYb0DP3QNs5UB6ZWBzCz96rVlMLpKZqU23oPHae+Eip3FSi1l2GXAWCkCogh4BhkVa7w"
    "W3CxmKInbwTExFxnFqjArBzIiZ2U/pH13gS1v0h4GAskWKyvcvz+5a9yXuWxbnXb6DDsgUyfrZaRuk7T5Lc41JganDETNJX8rcyQNLYEzQiGylQP"
    "7e2ZDsGHOMNq5PYJmtyz7ZuhaJemaCz2Jferc0/OY5iAt94/N1I9jSwvjCeaS9t1Hkx16sZcSnicTSPHNmBzRhBt2Nk0gqSVoR3TIVEn01kT6vVf"
    "iydd/0b8L9qP6+NPriKY+w=="
)


@pytest.fixture
def upgraded(office):
    office["a"] |= {"path": "E1", "formerly": ["old"], "since": "2025-10-01", "status": {"enter": 5}}
    office["a"]["changes"] = [{"from": "2025-12-05", "charge": 1600.5, "labels": {"site": ""}}]
    office.settings["maintenance"] = [{"connections": ["b"], "start": "2025-11-20", "duration": "1h"}]
    office.write()
    office.record(down("old", CUT + DAY, 4) + down("old", CUT + 2 * DAY, 6))
    with office.ledger() as ledger:
        ledger.memory.put("terms/last", REMEMBERED)
    return office


def test_the_same_configuration_is_no_edit(upgraded, caplog):
    upgraded.save()
    with upgraded.ledger() as ledger:
        assert (ledger.entries.all(EDIT), ledger.memory.get("terms/last"), caplog.text) == ([], None, "")


@pytest.mark.parametrize("met_first", [False, True])
def test_they_count_as_older_than_a_day(upgraded, met_first):
    before = upgraded.report()
    if met_first:
        upgraded.save()
    upgraded["b"]["labels"]["customer"] = "Cedar"
    upgraded.remove("a", "ring")
    upgraded.settings["maintenance"] = []
    del upgraded.settings["slas"]["gold"]
    for step in (upgraded.write, upgraded.save):
        step()
        after = upgraded.report()
        for key in ("unavailable_seconds", "excluded_seconds", "labels", "verdict", "terms"):
            assert [after[name][key] for name in before] == [row[key] for row in before.values()]
    assert (after["a"]["unavailable_seconds"], after["b"]["excluded_seconds"]) == (2 * HOUR + 6, HOUR)
    assert upgraded.credit("a") == 100
