"""A small network with one of everything that the pages show. Its verdicts hold on any day of the month."""

from datetime import UTC, datetime

from tests.support.figures import errors, status

DAY = 86_400
ODD_NAMES = [
    "../a/b?c=d&e#f %2F+",
    "<img src=x onerror=alert(1)>\"'</title>",
    "Zürich–София 東京",
    "..",
    "{{ 7 * 7 }}" + "long" * 40,
]
ODD_LABEL = '<b id="made">R&D</b> = "x"'


def iso(second):
    return datetime.fromtimestamp(second, UTC).isoformat()


def outage(name, start, seconds):
    return [status(name, start, "inactive"), status(name, start + seconds, "active")]


def noon(now, days_ago):
    return (now // DAY - days_ago) * DAY + DAY // 2


def settings(now):
    def connection(name, customer, region="west", sla="loose", **more):
        return {"id": name, "sla": sla, "labels": {"customer": customer, "region": region}, **more}

    another_day = f"{datetime.fromtimestamp(now + 2 * DAY, UTC):%a}"
    return {
        "slas": {
            "tight": {"availability": "99.999%", "period": "year"},
            "loose": {"availability": "99%", "period": "year"},
            "quick": {"availability": "99%", "period": "year", "max_mttr": "1m"},
            "trusting": {"availability": "99%", "judge": "best"},
            "monthly": {"availability": "99.99%"},
            "office": {"availability": "99%", "period": "year", "service_hours": [f"{another_day} 08:00-09:00"]},
        },
        "connections": [
            connection("cut", "Acme", sla="tight"),
            connection("leg-1", "Acme"),
            connection("leg-2", "Acme", "east"),
            connection("slow", "Borealis", sla="quick"),
            connection("quiet", "Borealis", "east", path="VC-4"),
            connection("works", "Crédit"),
            connection("closed", "Crédit", sla="office"),
            connection("closed-down", "Crédit", sla="office"),
            connection("retired", "Crédit", until=iso(now - DAY)),
            connection("unheard", "Crédit", "east", sla="trusting"),
            connection("history", "Acme", sla="monthly", since=iso(noon(now, 300))),
            connection("blip", "Acme", objective={"f1703": {"sections": [{"type": "access", "km": 30}]}}),
            *(connection(name, ODD_LABEL) for name in ODD_NAMES),
        ],
        "services": [{"id": "pair", "any_of": ["leg-1", "leg-2"], "sla": "tight", "labels": {"customer": "Acme"}}],
        "maintenance": [
            {"connections": ["works"], "start": iso(now - 900), "duration": "5h", "reason": f"Splice {ODD_LABEL}"},
            {"connections": ["history"], "start": iso(noon(now, 50)), "duration": "1h", "reason": "Card swap"},
        ],
    }


def records(now):
    heard = [each["id"] for each in settings(now)["connections"] if each["id"] not in ("quiet", "unheard")]
    return [
        *(status(name, now - 420 * DAY, "active") for name in heard),
        status("cut", now - 3_600, "inactive"),
        *(status(name, now - 600, "inactive") for name in ("leg-2", "works", "closed-down", "retired")),
        errors("quiet", now - 2_000, 200),
        *outage("slow", noon(now, 3), 300),
        *outage("blip", noon(now, 3), 1),
        *outage("history", noon(now, 200), 30),
        *outage("history", noon(now, 120), 7_200),
        *outage("history", noon(now, 50) + 60, 600),
        *(record for name in ODD_NAMES for record in outage(name, noon(now, 2), 20)),
    ]
