"""Small random networks with dense trouble, across the end of a month."""

from tests.support.figures import at

MIDNIGHT = at("2026-12-01")
START, END = MIDNIGHT - 300, MIDNIGHT + 300
NAMES = ("a", "b", "c")
_LENGTHS = (1, 1, 1, 2, 3, 4, 8, 9, 10, 11, 15, 40)


def _some(random, chance, **choices):
    return {key: random.choice(values) for key, values in choices.items() if random.random() < chance}


def _subject(random, name):
    moments = {"since": range(START - 20, MIDNIGHT), "until": range(MIDNIGHT, END)}
    terms = {"sla": ("plain", "worst", "hours", "holiday", "yearly"), "labels": ({"x": "1"}, {"x": "2"})}
    return {"id": name, **_some(random, 0.25, **moments), **_some(random, 0.7, **terms)}


def _connection(random, name):
    runs = {"enter": (1, 2, 3, 12), "exit": (1, 2, 5, 14)}
    settings = _subject(random, name) | {
        "errors": _some(random, 0.15, **runs, silence=["clean"]),
        "loopback": _some(random, 0.2, **runs, interval=(2, 5)) | _some(random, 0.1, silence=["lost"]),
        "status": _some(random, 0.2, **runs, hold=(1, 7, 60)),
        "alarm": _some(random, 0.2, **runs, hold=(3, 40)),
        "frames": _some(random, 0.1, **runs),
        **_some(random, 0.5, cir=[64_000]),
        **_some(random, 0.2, requires=(["near"], ["near", "far"], ["status", "alarm:LOS"])),
        **_some(random, 0.3, objective=[{"f1703": {"sections": [{"type": "access", "km": 30}]}}]),
    }
    if "silence" in settings["errors"] | settings["loopback"]:
        settings.setdefault("since", START)
    return settings


def window(random):
    start = random.randrange(START, END)
    selector = random.choice([{}, {"labels": {"x": "1"}}, {"connections": random.sample([*NAMES, "s", "t"], 2)}])
    return {"start": start, "end": start + random.choice((1, 5, 30, 90)), "reason": "Works", **selector}


def configuration(random):
    return {
        "defaults": {"path": "E1"},
        "stale_after": random.choice((0, 5, 30)),
        "slas": {
            "plain": {"availability": "99.997%", "max_outages": 6},
            "worst": {"availability": "50%", "judge": "worst"},
            "hours": {"availability": "90%", "service_hours": [random.choice(["23:57-00:02", "00:01-23:58"])]},
            "holiday": {"max_mttr": 10, "holidays": ["2026-12-01"]},
            "yearly": {"availability": "99.9997%", "period": "year", "judge": "best"},
        },
        "connections": [_connection(random, name) for name in NAMES],
        "services": [
            _subject(random, "s") | {"of": ["a", "b"], "at_least": random.randint(1, 2)},
            _subject(random, "t") | {"of": random.sample(["s", *NAMES], 3), "at_least": random.randint(1, 3)},
        ][: random.choice((0, 1, 2, 2))],
        "maintenance": [window(random) for _ in range(random.randrange(4))],
    }


def _fields(random, stream, length, bad):
    if stream in ("near", "far"):
        worse = [{"defect": "LOS"}, {"ses": True}, {"errored_blocks": 300}]
        better = [{"errored_blocks": count} for count in (0, 0, 0, 1, 299)]
        return {"type": "errors", "direction": stream, "seconds": length, **random.choice(worse if bad else better)}
    if stream == "loopback":
        return {
            "type": stream,
            "replied": not bad,
            **_some(random, 0.1, traffic=[True]),
            **_some(random, 0.7, seconds=[length]),
        }
    if stream == "frames":
        sent = random.choice((0, 100, 100, 100))
        return {"type": stream, "seconds": length, "sent": sent, "lost": sent // 10 + (bad and sent > 0)}
    if stream == "status":
        return {"type": stream, "state": random.choice(["inactive", "deleted"]) if bad else "active"}
    return {"type": "alarm", "name": stream, "state": "raised" if bad else "cleared"}


def records(random):
    found = []
    for name in NAMES:
        streams = ["near", "near", "far", "loopback", "status", "frames", "LOS", "AIS"]
        for stream in random.sample(streams, random.choice((0, 1, 1, 2, 2, 3, 5))):
            second, last = START + random.choice((0, 0, 100, 350)), END - random.choice((0, 0, 200))
            trouble = random.choice((0.05, 0.3, 0.6))
            while second < last:
                length = random.choice(_LENGTHS)
                time = second + random.choice((0, 0, 0, 0.25, 0.999))
                found.append(
                    {"connection": name, "time": time, **_fields(random, stream, length, random.random() < trouble)}
                )
                second += random.choice((length,) * 9 + (0, 1, length + 1, length + 2, length + 3, length + 6, 130))
    return found
