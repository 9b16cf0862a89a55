import pytest

from monitor.config.spellings import respell_slas

SLAS = ("gold", "tier-99.9", "tier-9.99", "plus_1_2", "plus-1.2+")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("GOLD", "gold"),
        ("Tier 99,9", "tier-99.9"),
        ("TIER_9_99", "tier-9.99"),
        ("Plus 1.2", "plus_1_2"),
        ("plus12", "plus_1_2"),
        ("Plus 1,2+", "plus-1.2+"),
        ("Gold+", None),
        ("Tier 999", None),
    ],
)
def test_an_sla_is_found_by_its_spelling_and_never_taken_for_another(written, meant):
    given = {"slas": dict.fromkeys(SLAS), "connections": [{"sla": written}]}
    respell_slas(given)
    assert given["connections"] == [{"sla": meant or written}]
