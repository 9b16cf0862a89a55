"""Serves snmpd's `pass_persist` from a JSON file of instances and their [type, value].

Under "then" there may be other instances, which take over after "after" requests for one that begins with "watching".
"""

import json
import sys
from bisect import bisect_right
from pathlib import Path


def numbers(oid):
    return tuple(map(int, oid.strip(".").split(".")))


def serve(path):
    text = None
    while command := sys.stdin.readline().strip():
        if command == "PING":
            print("PONG", flush=True)
            continue
        oid = sys.stdin.readline().strip().strip(".")
        if (new := path.read_text()) != text:
            text, given, requests = new, json.loads(new), 0
            order = sorted(map(numbers, given["instances"]))
        requests += oid.startswith(given.get("watching", "nothing"))
        instances = given["then"] if requests > given.get("after", requests) else given["instances"]
        if command == "getnext":
            place = bisect_right(order, numbers(oid))
            oid = ".".join(map(str, order[place])) if place < len(order) else None
        print("\n".join([f".{oid}", *map(str, instances[oid])]) if oid in instances else "NONE", flush=True)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
