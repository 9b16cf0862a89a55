"""Records in, report out, in one process."""

import json
import math
from datetime import UTC, datetime

from monitor.config.model import Config
from monitor.intake.intake import Intake
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period

FAR_FUTURE = 4_000_000_000


def at(text):
    """Unix time, taking UTC where there is no offset."""
    moment = datetime.fromisoformat(text)
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def errors(connection, time, seconds=1, **fields):
    fields = fields if fields.keys() & {"errored_blocks", "defect", "ses"} else fields | {"errored_blocks": 0}
    return {"type": "errors", "connection": connection, "time": time, "seconds": seconds, **fields}


def status(connection, time, state):
    return {"type": "status", "connection": connection, "time": time, "state": state}


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records).encode()


def store(ledger, config, records, caught_up=None):
    intake = Intake(config, clock=lambda: FAR_FUTURE)
    intake.feed(lines(records), "test")
    batch = intake.take()
    ledger.append(batch, caught_up)
    return batch


def by_name(report):
    return report | {f"{kind}s": {row[kind]: row for row in report[f"{kind}s"]} for kind in ("connection", "service")}


def report_of(settings, records, period, present=FAR_FUTURE, selection=None):
    """`period` is a Period, or a start and an end in Unix time."""
    config = Config.model_validate(settings)
    with Ledger.open(IN_MEMORY) as ledger:
        store(ledger, config, records)
        period = period if isinstance(period, Period) else Period(*period)
        return by_name(build_report(ledger, config, period, selection, present))


def differences(wanted, found, place=""):
    """Each place where `found` lacks what `wanted` holds."""
    if isinstance(wanted, dict) and isinstance(found, dict):
        return [line for key in wanted for line in differences(wanted[key], found.get(key, "absent"), f"{place}.{key}")]
    if isinstance(wanted, list) and isinstance(found, list) and len(wanted) == len(found):
        return [line for n in range(len(wanted)) for line in differences(wanted[n], found[n], f"{place}[{n}]")]
    close = isinstance(wanted, float) and isinstance(found, int | float) and math.isclose(wanted, found, rel_tol=1e-11)
    return [] if close or wanted == found else [f"{place}: wanted {wanted}, found {found}"]
