from monitor.config.model import Config
from monitor.intake.intake import Intake
from monitor.intake.known import MAX_ALARM_NAMES, KnownConnections
from monitor.ledger.database import IN_MEMORY
from monitor.ledger.store import Ledger
from tests.support.figures import store


def alarm(connection, name="LOS"):
    return {"type": "alarm", "connection": connection, "time": 1_700_000_000, "name": name, "state": "raised"}


def test_max_connections_holds_across_intakes():
    config, known = Config(max_connections=2), KnownConnections(["stored"])
    first, second = Intake(config, known), Intake(config, known)
    first.offer(alarm("a"), "here")
    for name in ("a", "stored", "b"):
        second.offer(alarm(name), name)
    assert [reject.origin for reject in second.rejects] == ["b"]
    assert "max_connections (2)" in second.rejects[0].reason


def test_the_limit_on_alarm_names_holds_across_intakes():
    config, known = Config(), KnownConnections()
    intakes = [Intake(config, known), Intake(config, known)]
    for number in range(MAX_ALARM_NAMES + 2):
        intakes[number % 2].offer(alarm("a", f"alarm {number}"), "here")
        if number >= MAX_ALARM_NAMES - 2:
            intakes[number % 2].settle()
    assert [len(intake.rejects) for intake in intakes] == [1, 1]


def test_a_former_id_is_listed_and_has_its_connections_path():
    intake = Intake(Config(max_connections=0, connections=[{"id": "new", "formerly": "old", "path": "E1"}]))
    intake.offer({"type": "errors", "connection": "old", "time": 1_700_000_000, "errored_blocks": 300}, "here")
    batch = intake.take()
    assert (batch.rejects, len(batch.evidence.bad)) == ([], 1)


def test_the_limits_on_names_hold_across_processes():
    config, names = Config(), [f"name {number}" for number in range(MAX_ALARM_NAMES)]
    with Ledger.open(IN_MEMORY) as ledger:
        store(ledger, config, [alarm("a", name) | {"cause": name} for name in names])
        later = Intake(config, KnownConnections.in_ledger(ledger))
    for connection, name in (("a", names[0]), ("a", "new"), ("b", "new")):
        later.offer(alarm(connection, name) | {"cause": "another"}, f"{connection} {name}")
    batch = later.take()
    assert [reject.origin for reject in batch.rejects] == ["a new"]
    assert list(batch.catalog.lanes_of("cause:another")) == ["b"]
