import gzip
import json

import pytest

from monitor.formats.inspection import Inspection
from monitor.formats.messages import Messages
from tests.formats.support import configured, values

CONFIG = configured(
    {
        "mappings": {"m": {"record": {"type": "loopback", "connection": "{url}", "time": "{t}", "replied": True}}},
        "inputs": [{"topics": "telegraf.*", "mappings": "m"}, {"topics": "logs", "input_format": "syslog"}],
    }
)
OURS = json.dumps({"type": "status", "connection": "ours", "time": 1e9, "state": "active"}).encode()
THEIRS = b'{"url": "theirs", "t": 1000000000}'
LOG = b"<189>Dec 31 23:00:00 r1 %FR-5-DLCICHANGE: Interface Se0 - DLCI 16 state changed to ACTIVE"


def message(data, topic, sent=None):
    found = Inspection(CONFIG, 10)
    Messages(CONFIG).read(found, data, "here", topic, sent)
    return found


def test_only_a_topic_without_settings_is_plain():
    assert [Messages(CONFIG).is_plain(topic) for topic in ("errors", "telegraf.ping", "logs")] == [True, False, False]


@pytest.mark.parametrize("topic", ["errors", "telegraf.ping", "logs", None])
def test_our_records_may_come_on_any_topic(topic):
    assert message(OURS, topic).connections == {"ours"}


def test_a_mapping_applies_to_its_topics():
    assert message(THEIRS, "telegraf.ping").connections == {"theirs"}
    assert message(THEIRS, "errors").rejected == 1


def test_syslog_takes_its_year_from_the_message():
    assert values(message(LOG, "logs", sent=1_704_067_300), "time") == [("2023-12-31T23:00:00Z",)]


@pytest.mark.parametrize(
    "body",
    [
        THEIRS,
        gzip.compress(OURS),
        LOG,
        b"type,connection,time,ses\nerrors,a,2025-11-02,1",
        OURS.decode().encode("utf-16"),
    ],
)
def test_a_body_is_told_by_its_content(body):
    found = message(body, None)
    assert (found.accepted, found.rejected) == (1, 0)


@pytest.mark.parametrize("topic", ["errors", "telegraf.ping", None])
@pytest.mark.parametrize("data", [b"\xff\x00garbage", b"\x1f\x8b not gzip", b"PK\x03\x04 not a workbook", b"[" * 5_000])
def test_garbage_is_rejected_and_never_raises(data, topic):
    found = message(data, topic)
    assert found.accepted == 0 < found.rejected
