"""Quix Streams running the ten-second rule with its state store. It runs in an environment of its own.

Arguments: the broker, the topic, the number of records, a folder for the state. Prints its CPU seconds and the
outages found. Like the rival in Kafka Streams, it keeps no changelog and does not read the records' times.
"""

import sys
import time

from quixstreams import Application

broker, topic, count, folder = sys.argv[1:]
app = Application(
    broker,
    consumer_group=f"quix-{time.time_ns()}",
    auto_offset_reset="earliest",
    state_dir=folder,
    loglevel="ERROR",
    use_changelog_topics=False,
)
progress = {"seen": 0, "outages": 0}


def verdict(record):
    """The stream, whether the record is bad, and how many in a row change the state."""
    if record["type"] == "errors":
        return record["direction"], record["errored_blocks"] >= 2_400, 10
    if record["type"] == "loopback":
        return "loopback", not record["replied"], 1
    return "frames", record["lost"] * 10 > record["sent"], 1


def ten_second_rule(record, state):
    if not progress["seen"]:
        progress["began"] = time.process_time()
    stream, bad, needed = verdict(record)
    down, run, seconds = state.get(stream, (False, 0, 0))
    run = 0 if bad == down else run + 1
    if run == needed:
        down, run = bad, 0
        progress["outages"] += down
    state.set(stream, (down, run, seconds + 1))
    progress["seen"] += 1
    if progress["seen"] == int(count):
        app.stop()


app.dataframe(app.topic(topic)).update(ten_second_rule, stateful=True)
app.run()
assert progress["seen"] >= int(count), "it was stopped early"
print(time.process_time() - progress["began"], progress["outages"])
