"""After each fault the figures equal those of an undisturbed run. `make faults` runs the long version."""

import resource
import time

import pytest

from monitor.ledger import losses
from monitor.records.times import Times
from tests.faults.trial import FULL, MIXED_FAULTS, Trial
from tests.faults.upheaval import Upheaval
from tests.support.figures import lines
from tests.support.kafka import Apache, own_broker
from tests.support.monitor import running, write_config
from tests.support.postgresql import own_postgresql
from tests.support.tools import eventually


@pytest.fixture(scope="module")
def trial():
    return Trial()


@pytest.fixture(scope="module")
def apache():
    with own_broker(Apache) as server:
        yield server


def reading(monitor):
    eventually(lambda: monitor.metrics().named("availmon_kafka_consumer_lag_records"), 120)


def lag(monitor):
    return sum(value for _, value in monitor.metrics().named("availmon_kafka_consumer_lag_records"))


def test_sigkills_at_random_moments(trial, broker, tmp_path):
    topic, kills = broker.topic(4), 50 if FULL else 4
    with running(tmp_path, trial.settings | {"kafka": broker.settings(topic, group_instance_id="one")}) as monitor:
        with trial.sending(broker, topic, kills) as send_more:
            for _ in range(kills):
                send_more()
                time.sleep(trial.random.uniform(0, 2))
                monitor.kill()
                # Some of the kills come during start-up.
                monitor.start(wait=trial.random.random() < 0.8)
        monitor.kill()
        trial.check(monitor.start())


def test_mixed_faults(apache, tmp_path):
    # Each worker that starts reads the whole inventory.
    trial = Trial(150 if FULL else 60)
    with own_postgresql() as database, Upheaval(trial, apache, database, tmp_path) as upheaval:
        with upheaval.serving() as early:
            upheaval.run(MIXED_FAULTS)
            trial.check(early)
        with upheaval.serving() as late:
            trial.check(late)
            assert late.report(trial.start, trial.end)["rejected"] == 0
        assert upheaval.ledger.entries.all(losses.KIND) == []
        print(f"{upheaval.summary()}: no second differs")


def test_a_broker_restart(trial, apache, tmp_path):
    topic, messages = apache.topic(4), trial.messages()
    with running(tmp_path, trial.settings | {"kafka": apache.settings(topic)}) as monitor:
        reading(monitor)
        apache.send_raw(topic, messages[::2])
        apache.shut_down()
        eventually(lambda: monitor.value("availmon_kafka_up") == 0)
        apache.start()
        eventually(lambda: monitor.value("availmon_kafka_up") == 1)
        apache.send_raw(topic, messages[1::2], retries=50)
        trial.check(monitor)


def stalls_and_recovers(trial, broker, topic, monitor, fail, mend):
    messages = trial.messages()
    reading(monitor)
    broker.send_raw(topic, messages[0::3])
    fail()
    eventually(lambda: monitor.value("availmon_store_up") == 0 and monitor.value("availmon_catching_up") == 1)
    assert monitor.http.get("/readyz").status_code == 503
    assert monitor.http.post("/api/v1/records", content=messages[0]).status_code == 503

    # What cannot be stored is left in Kafka, and takes no memory.
    broker.send_raw(topic, messages[1::3])
    eventually(lambda: lag(monitor) >= len(messages[1::3]))
    assert monitor.metrics().named("availmon_state")

    mend()
    broker.send_raw(topic, messages[2::3])
    trial.check(monitor)
    eventually(lambda: monitor.http.get("/readyz").status_code == 200)


def test_a_database_restart(trial, broker, tmp_path):
    topic = broker.topic(2)
    with (
        own_postgresql() as database,
        running(tmp_path, trial.settings | {"kafka": broker.settings(topic), "store": database.database()}) as monitor,
    ):
        stalls_and_recovers(trial, broker, topic, monitor, database.crash, database.start)


def test_a_full_disk(trial, broker, tmp_path):
    """A limit on the size of files makes the kernel refuse the ledger's writes, and needs no privilege."""
    topic = broker.topic(2)
    with running(tmp_path, trial.settings | {"kafka": broker.settings(topic)}) as monitor:

        def limit(size):
            return lambda: resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

        stalls_and_recovers(trial, broker, topic, monitor, limit(4_096), limit(resource.RLIM_INFINITY))


def test_garbage_a_day_that_comes_a_day_late_and_then_the_whole_topic_again(trial, broker, tmp_path):
    topic, random, times = broker.topic(2), trial.random, Times("UTC")
    days_ago = [(trial.end - times.millisecond(record["time"]) // 1_000) // 86_400 for record in trial.records]
    late = [record for record, age in zip(trial.records, days_ago, strict=True) if age == 1]
    on_time = [lines([record]) for record, age in zip(trial.records, days_ago, strict=True) if age != 1]
    garbage = [
        random.choice([line[: random.randrange(2, len(line) - 2)], b"\xff" + line, b"[[", b"null"]) + b"\n"
        for line in random.sample(on_time, len(on_time) // 100)
    ]
    mixed = random.sample(on_time + garbage, len(on_time) + len(garbage))

    with running(tmp_path, trial.settings | {"kafka": broker.settings(topic)}) as monitor:
        broker.send_raw(topic, [b"".join(mixed[first : first + 50]) for first in range(0, len(mixed), 50)])
        eventually(lambda: monitor.value("availmon_records_total") == len(on_time))
        monitor.stop()
        monitor.start()
        assert monitor.report(trial.start, trial.end)["network"] != trial.wanted["network"]
        broker.send(topic, late, batch=50)
        trial.check(monitor)

        monitor.stop()
        write_config(tmp_path, trial.settings | {"kafka": broker.settings(topic)})
        monitor.start()
        eventually(lambda: monitor.value("availmon_records_total") == len(trial.records))
        trial.check(monitor)
        assert monitor.report(trial.start, trial.end)["rejected"] == len(garbage)
