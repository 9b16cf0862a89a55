"""The simulated carrier's SLAs."""

from typing import Any

# Bulgaria's fixed public holidays, as (month, day).
_HOLIDAYS = ((1, 1), (3, 3), (5, 1), (5, 6), (5, 24), (9, 6), (9, 22), (12, 24), (12, 25), (12, 26))


def slas(years: range) -> dict[str, dict[str, Any]]:
    return {
        "platinum": {
            "availability": "99.999%",
            "max_outages": 1,
            "credits": _credits(("99.999%", 10), ("99.99%", 25), ("99.9%", 50)),
        },
        "gold": {"availability": "99.99%", "max_outages": 2, "credits": _credits(("99.99%", 5), ("99.9%", 20))},
        "silver": {"availability": "99.9%", "max_mttr": "4h", "credits": _credits(("99.9%", 5), ("99.5%", 15))},
        "bronze": {"availability": "99.5%", "credits": _credits(("99.5%", 5))},
        "office": {
            "availability": "99.8%",
            "timezone": "Europe/Sofia",
            "service_hours": ["Mon-Fri 08:00-18:00"],
            "holidays": [f"{year}-{month:02}-{day:02}" for year in years for month, day in _HOLIDAYS],
            "credits": _credits(("99.8%", 10)),
        },
        "annual": {"availability": "99.9%", "period": "year", "max_mttr": "90m"},
    }


def _credits(*tiers: tuple[str, int]) -> list[dict[str, Any]]:
    return [{"below": below, "percent": percent} for below, percent in tiers]
