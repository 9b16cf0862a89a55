"""Where reading starts and resumes, and what is said of messages that are gone."""

import shutil
import time

import pytest
from kafka import TopicPartition
from kafka.coordinator.assignors.range import RangePartitionAssignor
from kafka.structs import OffsetAndMetadata
from typer.testing import CliRunner

from monitor.cli.main import build
from monitor.config.model import Config
from monitor.ledger.losses import Loss, keep, losses_between
from monitor.ledger.store import Ledger
from monitor.reports.build import build_report
from monitor.reports.period import Period
from monitor.sources.kafka.cluster import Offsets
from monitor.sources.kafka.cursors import Cursor, Gap, resumption
from monitor.sources.kafka.member import last_losses
from tests.sources.kafka.support import START, reading, seconds
from tests.support.figures import FAR_FUTURE, by_name, store
from tests.support.monitor import write_config
from tests.support.tools import eventually

LAST_LOSS = "availmon_kafka_last_loss_timestamp_seconds"


@pytest.mark.parametrize(
    ("cursor", "committed", "offset", "gap"),
    [
        pytest.param(None, None, 100, None, id="a first start"),
        pytest.param(None, 150, 100, None, id="after an upgrade, or added since the backup"),
        pytest.param(None, 60, 100, Gap("deleted", 60, 40), id="after an upgrade, too late"),
        pytest.param(Cursor("id", "g", 150, 150), 140, 140, None, id="a crash before the offset's commit"),
        pytest.param(Cursor("id", "g", 100, 100), 90, 100, None, id="the same, and retention took what was read"),
        pytest.param(Cursor("id", "g", 150, 150), None, 150, None, id="the offsets expired"),
        pytest.param(Cursor("id", "g", 60, 60), None, 100, Gap("deleted", 60, 40), id="and so did the messages"),
        pytest.param(Cursor("id", "g", 120, 120), 180, 120, None, id="the ledger was restored"),
        pytest.param(Cursor("id", "g", 60, 60), 180, 100, Gap("deleted", 60, 40), id="from an old backup"),
        pytest.param(Cursor("id", "g", 150, 150), 0, 100, None, id="someone rewound the group"),
        pytest.param(Cursor("id", "old", 150, 150), None, 100, None, id="a new group reads again"),
        pytest.param(Cursor("id", "old", 60, 60), None, 100, Gap("deleted", 60, 40), id="a new group hides no loss"),
        pytest.param(Cursor("id", "g", 60, 150), 60, 100, None, id="retention overtakes a second reading"),
        pytest.param(Cursor("id", "g", 200, 200), 200, 200, None, id="at the end"),
        pytest.param(Cursor("id", "g", 201, 201), 201, 100, Gap("truncated", 201), id="past the end"),
        pytest.param(Cursor("other", "g", 150, 150), 150, 100, Gap("recreated", 150), id="another topic of that name"),
        pytest.param(Cursor(None, "g", 150, 150), 150, 150, None, id="the broker has begun to give ids"),
    ],
)
def test_where_reading_resumes(cursor, committed, offset, gap):
    assert resumption(Offsets(100, 200), "id", "g", cursor, committed) == (offset, gap)


def delete_before(apache, topic, offset):
    with apache.admin() as admin:
        admin.delete_records({TopicPartition(topic, 0): offset})


def read_once(folder, kafka, count):
    with reading(folder, kafka) as monitor:
        monitor.stored(count)
        monitor.catches_up()
        return monitor.figures()


@pytest.mark.parametrize("offsets_expire", [False, True])
def test_messages_deleted_while_the_monitor_is_down_are_a_loss(apache, tmp_path, caplog, offsets_expire):
    topic, began = apache.topic(1), int(time.time())
    kafka = apache.settings(topic, auto_offset_reset="latest")
    with reading(tmp_path, kafka) as monitor:
        monitor.catches_up()
        apache.send(topic, seconds(0, 10))
        monitor.stored(10)
        assert monitor.value(LAST_LOSS, topic=topic) == 0

    apache.send(topic, seconds(10, 1_800, defect=True), batch=60)
    sent = int(time.time())
    apache.send(topic, seconds(1_810, 20))
    delete_before(apache, topic, 40)
    if offsets_expire:
        with apache.admin() as admin:
            admin.delete_groups([kafka["group_id"]])
        assert apache.committed(kafka["group_id"], topic) is None

    with reading(tmp_path, kafka) as monitor:
        # What is left is read, although the setting is `latest`.
        monitor.stored(20)
        (loss,) = monitor.losses()
        assert (loss.topic, loss.partition, loss.cause, loss.offset, loss.messages) == (topic, 0, "deleted", 10, 30)
        assert began <= loss.start <= sent <= loss.end
        assert monitor.figures() == (30, 0)
        assert f"topic {topic}, partition 0: 30 messages were deleted before being read" in caplog.text
        eventually(lambda: monitor.value(LAST_LOSS, topic=topic) >= began)
        with monitor.ledger.entries.reading() as entries:
            assert losses_between(entries, 0, loss.start) == losses_between(entries, loss.end + 1, 2**40) == []

    with reading(tmp_path, kafka) as monitor:
        assert monitor.value(LAST_LOSS, topic=topic) >= began


def test_a_loss_is_listed_and_reported_until_it_is_cancelled(tmp_path):
    config = write_config(tmp_path, {})
    loss = Loss("errors", 2, "deleted", 10, 1_800, START, START + 3_600)

    def run(*arguments):
        done = CliRunner().invoke(build(list(arguments)), [*arguments, "-c", str(config)])
        assert done.exit_code == 0, done.output
        return " ".join(done.stdout.split())

    def report(start):
        return run("report", "--from", str(start), "--to", str(start + 600), "--format", "html")

    with Ledger.open(str(tmp_path / "availmon.db")) as ledger:
        store(ledger, Config(), seconds(0, 1, seconds=7_200))
        assert [keep(ledger.entries, loss, "id") for _ in range(2)] == [True, False]
        assert "Loss 1: Kafka topic errors, partition 2: 1,800 messages were deleted" in run("losses", "list")
        assert ("1,800 messages" in report(START), "1,800 messages" in report(START + 4_000)) == (True, False)
        assert "sent again" in run("losses", "cancel", "1", "--reason", "sent again")
        assert ("1,800 messages" in report(START), last_losses(ledger)) == (False, {})


def test_messages_deleted_under_a_running_monitor_are_a_loss(apache, tmp_path):
    topic = apache.topic(1)
    apache.send(topic, seconds(0, 10))
    with reading(tmp_path, apache.settings(topic)) as monitor:
        monitor.stored(10)
        with monitor.store_away():
            apache.send(topic, seconds(10, 30))
            delete_before(apache, topic, 35)
        monitor.catches_up()
        # A fetch that was under way may have saved the first of them.
        (loss,) = monitor.losses()
        assert (loss.offset + loss.messages, monitor.figures()) == (35, (40 - loss.messages, 0))


def test_latest_skips_only_what_a_new_group_finds(apache, tmp_path):
    topic, later = apache.topic(1), f"later-{time.time_ns()}"
    apache.send(topic, seconds(0, 10, defect=True))
    kafka = apache.settings(topic, later, auto_offset_reset="latest")
    with reading(tmp_path, kafka) as monitor:
        eventually(lambda: apache.committed(kafka["group_id"], topic) == 10)
    with apache.admin() as admin:
        admin.create_partitions({topic: 2})
    eventually(lambda: apache.partitions(topic) == 2)
    apache.send(topic, seconds(100, 6))
    apache.send(apache.topic(1, later), seconds(200, 7))
    assert read_once(tmp_path, kafka, 13) == (13, 0)

    apache.send(later, seconds(300, 4))
    with reading(tmp_path, kafka | {"group_id": f"another-{later}"}) as monitor:
        monitor.catches_up()
        assert [loss.in_words() for loss in monitor.losses()] == [
            f"Kafka topic {later}, partition 0: 4 messages were skipped before being read"
        ]
        assert monitor.figures() == (13, 0)


def test_latest_does_not_apply_to_a_group_that_only_kafka_knows(apache, tmp_path):
    topic = apache.topic(2)
    apache.send(topic, seconds(0, 10))
    kafka = apache.settings(topic, auto_offset_reset="latest")
    with apache.admin() as admin:
        admin.alter_group_offsets(kafka["group_id"], {TopicPartition(topic, 0): OffsetAndMetadata(2, "", -1)})
    assert read_once(tmp_path, kafka, 10) == (10, 0)


def test_a_restored_ledger_reads_again_what_it_lacks(broker, tmp_path):
    topic, live, backup = broker.topic(1), tmp_path / "live", tmp_path / "backup"
    kafka = broker.settings(topic)
    live.mkdir()
    broker.send(topic, seconds(0, 10))
    read_once(live, kafka, 10)
    shutil.copytree(live, backup)
    broker.send(topic, seconds(10, 15, defect=True))
    assert read_once(live, kafka, 15) == read_once(backup, kafka, 15) == (10, 15)


def test_a_restored_ledger_reads_a_partition_and_a_topic_that_were_added_since_the_backup(apache, tmp_path):
    topic, added, live, backup = apache.topic(1), apache.topic(1), tmp_path / "live", tmp_path / "backup"
    kafka, began = apache.settings(topic), int(time.time())
    live.mkdir()
    apache.send(topic, seconds(0, 10))
    read_once(live, kafka, 10)
    shutil.copytree(live, backup)
    with apache.admin() as admin:
        admin.create_partitions({topic: 2})
    eventually(lambda: apache.partitions(topic) == 2)
    apache.send(topic, seconds(10, 15, defect=True), partition=1)
    apache.send(added, seconds(25, 20))
    kafka |= {"topics": [topic, added]}
    assert read_once(live, kafka, 35) == (30, 15)

    delete_before(apache, added, 4)
    with reading(backup, kafka) as monitor:
        eventually(lambda: monitor.figures() == (26, 15))
        (loss,) = monitor.losses()
        assert (loss.topic, loss.cause, began <= loss.start < loss.end) == (added, "deleted", True)
        assert "no note of reading" in loss.in_words()


def test_a_ledger_without_cursors_reads_again_and_has_a_loss_only_if_it_was_behind_the_group(apache, tmp_path):
    """Format 1 has watermarks alone."""
    topic, now = apache.topic(1), int(time.time())
    apache.send(topic, seconds(0, 10))
    delete_before(apache, topic, 4)
    for caught_up, losses in ((int(time.time()) + 1, 0), (now - 600, 1)):
        kafka, folder = apache.settings(topic), tmp_path / str(losses)
        folder.mkdir()
        with apache.admin() as admin, Ledger.open(str(folder / "availmon.db")) as ledger:
            admin.alter_group_offsets(kafka["group_id"], {TopicPartition(topic, 0): OffsetAndMetadata(10, "", -1)})
            ledger.watermarks.expect([f"kafka/{topic}/0"], caught_up, lambda _: True)
        with reading(folder, kafka) as monitor:
            monitor.stored(6)
            assert [loss.start for loss in monitor.losses()] == [caught_up] * losses


def test_a_batch_that_is_damaged_on_the_brokers_disk_is_a_loss_and_the_rest_is_read(apache, tmp_path, caplog):
    topic, began = apache.topic(1), int(time.time())
    held = {"type": "status", "connection": "pvc", "time": began - 100, "state": "active"}
    for records in (seconds(0, 10), seconds(10, 15, defect="LOS"), [*seconds(25, 10), held]):
        apache.send(topic, records)
    with apache.segment(topic).open("r+b") as segment:
        segment.seek(segment.read().index(b"LOS"))
        segment.write(b"LOF")
    with reading(tmp_path, apache.settings(topic)) as monitor:
        monitor.catches_up()
        (loss,) = monitor.losses()
        assert (loss.cause, loss.offset, began <= loss.start < loss.end) == ("damaged", 10, True)
        assert sum(monitor.figures()) == 35 - loss.messages
        report = build_report(monitor.ledger, monitor.config, Period(began - 100, loss.end), None, FAR_FUTURE)
        assert by_name(report)["connections"]["pvc"]["unknown_seconds"] == loss.end - loss.start
        eventually(lambda: monitor.value(LAST_LOSS, topic=topic) >= began)
    assert "at offset 10 is passed: it fails its CRC check" in caplog.text


def test_a_deleted_topic_stays_deleted_and_its_successor_is_read_from_the_start(apache, tmp_path):
    topic, other = apache.topic(1), apache.topic(1)
    apache.send(topic, seconds(0, 10))
    with reading(tmp_path, apache.settings(topic, other)) as monitor, apache.admin() as admin:
        monitor.stored(10)
        monitor.catches_up()
        admin.delete_topics([topic])
        monitor.complains(f"{topic} does not exist")
        apache.send(other, seconds(10, 5))
        monitor.stored(15)
        assert topic not in admin.list_topics()

        apache.send(apache.topic(1, topic), seconds(15, 25))
        eventually(lambda: monitor.figures() == (40, 0))
        assert [(loss.topic, loss.cause, loss.messages) for loss in monitor.losses()] == [(topic, "recreated", None)]


def test_a_new_partition_is_read_without_a_restart(apache, tmp_path, caplog, monkeypatch):
    # So that the join outlasts a poll, as it does where the coordinator is far away or has replicas to wait for.
    assign = RangePartitionAssignor.assign
    monkeypatch.setattr(RangePartitionAssignor, "assign", lambda _, *given: time.sleep(0.3) or assign(*given))
    topic = apache.topic(1)
    with reading(tmp_path, apache.settings(topic)) as monitor:
        monitor.catches_up()
        with apache.admin() as admin:
            admin.create_partitions({topic: 3})
        eventually(lambda: apache.partitions(topic) == 3)
        apache.send(topic, seconds(0, 30))
        eventually(lambda: monitor.figures() == (30, 0))
        assert (monitor.losses(), "joining the group" in caplog.text) == ([], False)


def test_two_members_share_the_partitions_and_one_takes_them_all_back(apache, tmp_path):
    topic = apache.topic(4)
    kafka = apache.settings(topic)

    def share(monitor):
        return {number for number in range(4) if monitor.lag(topic, number) is not None}

    with reading(tmp_path, kafka) as first:
        apache.send(topic, seconds(0, 40))
        first.stored(40)
        with reading(tmp_path, kafka) as second:
            eventually(lambda: len(share(first)) == 2 and share(first) | share(second) == {0, 1, 2, 3})
            apache.send(topic, seconds(40, 40, defect=True))
            second.stored(20)
        apache.send(topic, seconds(80, 40))
        eventually(lambda: first.figures() == (80, 40) and len(share(first)) == 4)
        assert first.losses() == []
