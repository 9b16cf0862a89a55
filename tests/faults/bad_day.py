"""A network of 60 circuits, and what befalls it in thirteen minutes. Times are seconds from the start."""

import threading
import time

from kafka import KafkaProducer
from kafka.errors import KafkaError

from tests.support.figures import errors, lines, status

CUT_PVCS = [f"pvc-{number:02}" for number in range(1, 5)]
CUT_PATHS = [f"vc4-{number:02}" for number in range(1, 12)]
# It is in the cut too, but its only report comes after the first page.
REPORTED_LATE, LATE_REPORT = "e1-01", 80
FAILED_LEG = "vc4-03"
SOUTH = [f"south-{number:02}" for number in range(1, 25)]
OTHERS = ["pvc-flap", "pvc-brief", "pvc-muted", "spare", *(f"well-{number:02}" for number in range(1, 17))]

CUT, REPAIRED = 10, 660
# When each is down.
OUTAGES = {
    CUT_PVCS[0]: [range(CUT, 340)],
    **{name: [range(CUT, 600)] for name in CUT_PVCS[1:]},
    **{name: [range(CUT + place, 630 if place < 5 else REPAIRED)] for place, name in enumerate(CUT_PATHS)},
    REPORTED_LATE: [range(CUT + 5, 600)],
    "pvc-flap": [*(range(second, second + 1) for second in (75, 85, 95, 105)), range(150, 550)],
    "pvc-muted": [range(215, 300)],
    "pvc-brief": [range(400, 470)],
}
DEAD_COLLECTOR = range(120, 290)
SILENCES = {FAILED_LEG: range(200, 330), **dict.fromkeys(SOUTH, DEAD_COLLECTOR)}
CUT_MUTED = range(230, 300)
BROKER_STOPPED = range(380, 490)
RESTART, END = 575, 790
# By the year, so that the budgets are the same on any day: 157 s and 315 s.
BREACHES = {"vc4-04": CUT + 3 + 158, "vc4-07": CUT + 6 + 316}
_SLAS = {"vc4-04": "platinum", "vc4-07": "gold"}


def settings():
    def connection(name, customer, **labels):
        path = {"path": "VC-4"} if name.startswith("vc4") else {}
        sla = {"sla": _SLAS[name]} if name in _SLAS else {}
        return {"id": name, "labels": {"customer": customer, "collector": "north"} | labels, **path, **sla}

    cut = [*CUT_PATHS, *CUT_PVCS, REPORTED_LATE]
    return {
        "slas": {
            "platinum": {"availability": "99.9995%", "period": "year"},
            "gold": {"availability": "99.999%", "period": "year"},
        },
        "connections": [
            *(connection(name, ("Acme", "Birch", "Cedar")[at % 3], duct="D17") for at, name in enumerate(cut)),
            *(connection(name, ("Acme", "Dunlin")[at % 2], collector="south") for at, name in enumerate(SOUTH)),
            *(connection(name, "Elm") for name in OTHERS),
        ],
        "services": [
            {"id": "ring", "any_of": CUT_PATHS[:2], "labels": {"customer": "Acme"}},
            {"id": "pair", "any_of": [FAILED_LEG, "spare"], "labels": {"customer": "Cedar"}},
        ],
    }


def _records(start, second):
    def down(name):
        return any(second in each for each in OUTAGES.get(name, ()))

    moment, (late,) = start + second, OUTAGES[REPORTED_LATE]
    for name in (*CUT_PATHS, *CUT_PVCS, *SOUTH, *OTHERS):
        if second in SILENCES.get(name, ()):
            continue
        if name in CUT_PATHS:
            yield errors(name, moment, **{"defect": "LOS"} if down(name) else {})
        else:
            yield {"type": "loopback", "connection": name, "time": moment, "replied": not down(name)}
    if second in (Collectors.LEAD, late.stop):
        yield status(REPORTED_LATE, moment, "active")
    if second == LATE_REPORT:
        yield status(REPORTED_LATE, start + late.start, "inactive")


class Collectors(threading.Thread):
    """They send each second as it ends, and keep what the broker does not take."""

    LEAD = -60

    def __init__(self, broker, topic, start):
        super().__init__(daemon=True)
        self._broker, self._topic, self._start = broker, topic, start
        self.ending = threading.Event()

    def run(self):
        brief = {"reconnect_backoff_max_ms": 500, "request_timeout_ms": 5_000, "delivery_timeout_ms": 6_000}
        producer = KafkaProducer(**self._broker.client, enable_idempotence=False, retries=0, **brief)
        sent = self.LEAD
        while not self.ending.wait(1):
            due = min(int(time.time()) - self._start, sent + 60)
            records = [each for second in range(sent, due) for each in _records(self._start, second)]
            try:
                if records:
                    producer.send(self._topic, lines(records)).get(30)
                    sent = due
            except KafkaError:
                continue
        producer.close()
