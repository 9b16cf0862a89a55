"""Records judged together, against the same records judged one at a time."""

import json
import random

import pytest

from monitor.intake.intake import Intake
from tests.formats.support import configured

START = 1_750_000_000
CONFIG = {"connections": [{"id": "slow", "loopback": {"interval": 5}}, {"id": "unrated", "path": None}]}
GOOD = [
    {"type": "errors", "errored_blocks": 0},
    {"type": "errors", "errored_blocks": 0, "direction": "far", "defect": False, "ses": False},
    {"type": "loopback", "replied": True},
]
OTHER = [
    {"errored_blocks": 3, "blocks": 8_000},
    {"errored_blocks": 0, "blocks": 4_000},
    {"defect": "LOS"},
    {"defect": "none"},
    {"ses": True},
    {"seconds": 2},
    {"replied": False},
    {"time": "soon"},
    {"connection": ""},
    {"errored_blocks": None},
]


def lines(records):
    return "\n".join(map(json.dumps, records)).encode()


def said(intake):
    batch = intake.take()
    evidence, names = batch.evidence, batch.catalog
    streams = {names.name(lane): lane for lane in range(len(names))}
    spans = {stream: (evidence.seen.seconds(lane), evidence.bad.seconds(lane)) for stream, lane in streams.items()}
    return batch.counts, len(evidence.errored), len(evidence.scale), spans


@pytest.mark.parametrize("seed", range(4))
def test_messages_say_what_their_records_say_one_by_one(seed):
    chance = random.Random(seed)
    whole, single = Intake(configured(CONFIG)), Intake(configured(CONFIG))
    polled = [(name, kind) for name in ("a", "b", " a", "slow", "unrated") for kind in GOOD]
    for second in range(START, START + 200, 4):
        if chance.random() < 0.3:
            chance.shuffle(polled)
        records = [kind | {"connection": name, "time": second + chance.choice([0, 0, 0, 2])} for name, kind in polled]
        for record in chance.sample(records, chance.randrange(3)):
            change = chance.choice(OTHER)
            if ("replied" in change) == (record["type"] == "loopback") or change.keys() & {"time", "seconds"}:
                record |= change
        whole.feed(lines(records), "message")
        for record in records:
            single.offer(record, "record")
            single.settle()
    assert said(whole) == said(single)


def test_one_name_cannot_pass_for_a_list_that_was_seen_before():
    intake = Intake(configured(None))
    for names in (["a", "b"], ["a\0b"]):
        intake.feed(lines(GOOD[0] | {"connection": name, "time": START} for name in names), "message")
    assert intake.counts.accepted == 2
    assert ["control character" in reject.reason for reject in intake.rejects] == [True]


def test_rejects_keep_their_own_bytes_and_the_order_of_the_input():
    good, late = (json.dumps(GOOD[0] | {"connection": "a", "time": time}).encode() for time in (START, 4e9))
    intake = Intake(configured(None))
    intake.feed(good, "first")
    intake.feed_many([good, b"%b\n\n%b" % (good, late), late], "message {}".format)
    intake.reject(b"?", "garbage", "unreadable")
    intake.feed(b"[%b,%b]" % (late, good), "array")
    intake.feed(b"%b %b\n%b" % (good, late, good), "crowded")
    assert [(reject.raw, reject.origin) for reject in intake.rejects] == [
        (late, "message 1, line 3"),
        (late, "message 2, line 1"),
        (b"?", "garbage"),
        (late, "array, item 1"),
        (late, "crowded, line 1, item 2"),
    ]
    assert intake.counts.accepted == 6
