"""Quix Streams running the ten-second rule with its state store. It runs in an environment of its own.

Arguments: the broker, the topic, the number of records, a folder for the state. Prints its CPU seconds.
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
    # The small broker ignores the limits of a fetch.
    consumer_extra_config={"receive.message.max.bytes": 1_000_000_000},
)
progress = {"seen": 0}


def ten_second_rule(record, state):
    progress.setdefault("began", time.process_time())
    up, run = state.get(record["direction"], (True, 0))
    run = run + 1 if (record["errored_blocks"] >= 2_400) == up else 0
    state.set(record["direction"], (not up, 0) if run == 10 else (up, run))
    progress["seen"] += 1
    if progress["seen"] == int(count):
        app.stop()


app.dataframe(app.topic(topic)).update(ten_second_rule, stateful=True)
app.run()
assert progress["seen"] >= int(count), "it was stopped early"
print(time.process_time() - progress["began"])
