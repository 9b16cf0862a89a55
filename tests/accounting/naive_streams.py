"""From one connection's records to its streams, one second at a time, sharing no code with the engine.

Settings are the plain dicts of a configuration in UTC, with times in Unix seconds and the path E1.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

THRESHOLD = 300
DIRECTIONS = ("near", "far")
COUNTS = ("uas", "es", "ses", "bbe")
# The layer of the records as they arrived. Each withdrawal is a layer over it, numbered from 0.
RECORDED = -1


@dataclass
class Stream:
    # By second: whether it is bad, and its errored blocks. A second that says nothing is absent.
    bad: dict = field(default_factory=dict)
    blocks: dict = field(default_factory=dict)
    # The seconds that were measured, and those of the reports that were not replacements.
    measured: set = field(default_factory=set)
    reported: set = field(default_factory=set)
    # The ranges of its withdrawals.
    withdrawn: list = field(default_factory=list)
    # The registers that are used, by their range, and what they make of each second: True for available.
    registers: dict = field(default_factory=dict)
    placed: dict = field(default_factory=dict)
    # By second, True for available: as the machine has it, and with the registers.
    machine: dict = field(default_factory=dict)
    states: dict = field(default_factory=dict)


def method(settings, name):
    return settings.get("errors" if name in DIRECTIONS else name.partition(":")[0], {})


def usual_run(settings, name):
    on_a_path = name.startswith("alarm") and "cir" not in settings
    return 10 if name in DIRECTIONS or on_a_path or method(settings, name).get("method") == "y1563" else 1


def stream_of(record):
    kind, direction = record["type"], record.get("direction", "near")
    if kind in ("errors", "register"):
        return direction
    if kind == "alarm":
        return f"alarm:{record['name']}"
    return "frames:far" if (kind, direction) == ("frames", "far") else kind


def streams(settings, records, withdrawals, end, horizon):
    """By name. A withdrawal's `replace_with` lies within its range."""
    layered = [(RECORDED, record) for record in records]
    layered += [(layer, record) for layer, each in enumerate(withdrawals) for record in each.get("replace_with", ())]
    by_name = defaultdict(list, {name: [] for name in ("near", "loopback") if "silence" in method(settings, name)})
    for layer, record in layered:
        if record["connection"] in (settings["id"], *settings.get("formerly", ())):
            by_name[stream_of(record)].append((layer, record))
    for name in settings.get("alarm", {}).get("ignore", ()):
        by_name.pop(f"alarm:{name}", None)
    return {name: stream(settings, name, own, withdrawals, end, horizon) for name, own in by_name.items()}


def stream(settings, name, records, withdrawals, end, horizon):
    ranges = {
        layer: range(each["start"], each.get("end", 2**40))
        for layer, each in enumerate(withdrawals)
        if {settings["id"], *settings.get("formerly", ())} & set(each["connections"])
        and name in each.get("streams", [name])
    }

    def top_layer(second):
        return max([RECORDED, *(layer for layer in ranges if second in ranges[layer])])

    found, own = Stream(withdrawn=list(ranges.values())), method(settings, name)
    reports, registers, speaking = defaultdict(set), {}, {RECORDED}
    for layer, record in records:
        first = math.floor(record["time"])
        covered = range(first, first + record.get("seconds", own.get("interval", 1)))
        seconds = [second for second in covered if top_layer(second) == layer]
        if record["type"] == "register":
            if len(seconds) < len(covered):
                continue
            before = registers.get(covered, {})
            registers[covered] = {key: max(record.get(key, -1), before.get(key, -1)) for key in (*COUNTS, "suspect")}
        elif not seconds or record.get("sent") == 0:
            continue
        elif "state" in record:
            reports[layer].add((round(record["time"] * 1_000), record["state"] not in ("active", "cleared")))
        else:
            for second in seconds:
                found.bad[second] = found.bad.get(second, False) or is_bad(record, own)
                found.blocks[second] = max(found.blocks.get(second, 0), record.get("errored_blocks", 0))
        speaking.add(layer)

    found.registers = usable(registers, found.bad.keys())
    registered = {second for covered in found.registers for second in covered}
    found.placed, found.measured = placed(found.registers), found.bad.keys() | registered
    for second, bad in inferred(settings, name, found.bad, end, horizon).items():
        if top_layer(second) in speaking and second not in registered:
            found.bad.setdefault(second, bad)
    if name == "loopback":
        found.measured |= found.bad.keys()
    for layer, each in reports.items():
        holding = {t: bad for t, bad in held(each, own.get("hold", math.inf), end).items() if top_layer(t) == layer}
        found.bad |= holding
        if layer == RECORDED:
            found.reported = {moment // 1_000 for moment, _ in each}
        else:
            found.measured |= holding.keys()

    usual = usual_run(settings, name)
    found.machine = machine(found.bad, own.get("enter", usual), own.get("exit", usual))
    found.states = found.machine | found.placed
    return found


def is_bad(record, settings):
    if record["type"] == "errors":
        return bool(record.get("defect") or record.get("ses") or record.get("errored_blocks", 0) >= THRESHOLD)
    if record["type"] == "loopback":
        return not record["replied"] and not record.get("traffic")
    if record["type"] == "frames":
        return record["lost"] * (2 if settings.get("method") == "y1563" else 10) > record["sent"]
    return True


def inferred(settings, name, recorded, end, horizon):
    """Whether a second with no record is bad, where it says something."""
    own = method(settings, name)
    if "silence" in own and name != "far":
        return dict.fromkeys(range(settings["since"], horizon), name == "loopback")
    if name == "outage" and "since" in settings:
        return dict.fromkeys(range(settings["since"], end), False)
    holes = {}
    for before, after in pairwise(sorted(recorded) if name == "loopback" else ()):
        if after - before - 1 <= own.get("interval", 1):
            holes |= dict.fromkeys(range(before + 1, after), recorded[before])
    return holes


def held(reports, hold, end):
    seconds, state, expires = {}, None, 0
    by_second = defaultdict(list)
    for report in sorted(reports):
        by_second[report[0] // 1_000].append(report)
    for second in range(min(by_second), end):
        inside = by_second.get(second, ())
        for moment, bad in inside:
            if (moment, not bad) not in reports:
                state, expires = bad, second + hold
        if any(bad for _, bad in inside):
            seconds[second] = True
        elif second < expires:
            seconds[second] = state
    return seconds


def usable(registers, recorded):
    def gives_way(one, other):
        overlap = one.start < other.stop and other.start < one.stop
        return overlap and (len(other), other.start) < (len(one), one.start)

    return {
        covered: counts
        for covered, counts in registers.items()
        if recorded.isdisjoint(covered) and not any(gives_way(covered, other) for other in registers)
    }


def placed(registers):
    uas = {covered: min(max(counts["uas"], 0), len(covered)) for covered, counts in registers.items()}
    states = {}
    for covered, counts in registers.items():
        before = sum(count for other, count in uas.items() if other.stop == covered.start)
        after = sum(count for other, count in uas.items() if other.start == covered.stop)
        if counts["suspect"] < 1 and counts["uas"] >= 0:
            states |= dict.fromkeys(covered, True)
        states |= dict.fromkeys((covered[::-1] if after > before else covered)[: uas[covered]], False)
    return states


def machine(bad, enter, exit_):
    timeline, available, run, previous = {}, True, [], -math.inf
    for second in sorted(bad):
        if second - previous > 3 or bad[second] != available:
            run = []
        if bad[second] == available:
            run.append(second)
        timeline[second], previous = available, second
        if len(run) >= (enter if available else exit_):
            available = not available
            timeline |= dict.fromkeys(run, available)
            run = []
    return timeline
