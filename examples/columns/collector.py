"""A collector that sends one message in columns each second: python collector.py | availmon ingest -"""

import json
import time

# The monitor remembers a list that it has seen, so keep the order the same.
CIRCUITS = ["fra-lon-1", "fra-lon-2", "fra-ams-1"]


def errored_blocks(circuit: str) -> int:
    """Ask your equipment here."""
    return 0


def message(second: int) -> str:
    counts = [errored_blocks(circuit) for circuit in CIRCUITS]
    return json.dumps({"type": "errors", "time": second, "connection": CIRCUITS, "errored_blocks": counts})


if __name__ == "__main__":
    while True:
        time.sleep(1 - time.time() % 1)
        print(message(int(time.time()) - 1), flush=True)
