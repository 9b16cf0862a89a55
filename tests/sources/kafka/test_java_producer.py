"""What Kafka's own Java producer, Connect's converter and Avro's Java library write."""

import time

from tests.sources.kafka.support import ERRORS, START, Schemas, json_service, reading, seconds
from tests.support.figures import lines
from tests.support.tools import eventually

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")


def test_each_compression(apache, java, tmp_path):
    topic = apache.topic(2)
    for codec in CODECS:
        java.open(compression_type=codec)
        java.send(topic, seconds(0, 500, codec))
        in_python = [lines([record]) for record in seconds(500, 100, codec)]
        apache.send_raw(topic, in_python, compression_type=None if codec == "none" else codec)
    with reading(tmp_path, apache.settings(topic)) as monitor:
        monitor.stored(600 * len(CODECS))
        assert [monitor.figures(codec) for codec in CODECS] == [(600, 0)] * len(CODECS)


def test_only_committed_transactions_count_and_an_open_one_holds_the_horizon(apache, java, tmp_path):
    topic = apache.topic(1)
    java.open(transactional_id=topic, compression_type="zstd", transaction_timeout_ms=600_000)

    def transaction(records, end=None):
        java.do("begin")
        java.send(topic, records)
        if end:
            java.do(end)

    transaction(seconds(0, 60, defect=True), "abort")
    transaction(seconds(0, 30), "commit")
    transaction(seconds(30, 60, defect=True), "abort")
    with reading(tmp_path, apache.settings(topic)) as monitor:
        monitor.catches_up()
        assert (monitor.figures(), monitor.lag(topic, 0)) == ((30, 0), 0)

        # Another producer's records wait behind the open transaction.
        transaction(seconds(30, 60, defect=True))
        opened = time.time()
        apache.send(topic, seconds(30, 20))
        eventually(lambda: monitor.lag(topic, 0) == 80)
        time.sleep(3)
        assert monitor.figures() == (30, 0)
        assert max(monitor.ledger.watermarks.all().values()) <= opened

        java.do("abort")
        transaction(seconds(50, 12, defect=True), "commit")
        monitor.catches_up()
        assert (monitor.figures(), monitor.losses(), monitor.rejects()) == ((50, 12), [], [])


def test_connect_envelopes_and_avro(apache, java, tmp_path):
    topic = apache.topic(1)
    java.open()
    java.send(topic, seconds(0, 10) + seconds(10, 11, errored_blocks=7_000), "connect")
    java.send(topic, seconds(21, 10), "connect-text")
    in_avro = [
        {"type": "errors", "connection": "c", "time": (START + n) * 1_000, "errored_blocks": None, "defect": defect}
        for n, defect in enumerate([{"string": "LOS"}] * 13 + [{"boolean": False}] * 10, 31)
    ]
    java.send(topic, in_avro, "avro", schema=ERRORS, schema_id=7)
    with json_service(Schemas({"/schemas/ids/7": ERRORS})) as url:
        kafka = apache.settings(topic, schema_registry=url)
        with reading(tmp_path, kafka, defaults={"path": "VC-4"}) as monitor:
            monitor.catches_up()
            assert (monitor.figures(), monitor.rejects()) == ((30, 24), [])
