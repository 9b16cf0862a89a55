"""The rules, one second at a time, sharing no code with the engine.

A timeline is a dict from second to True (available) or False (unavailable). An unknown second is absent.
Settings are the plain dicts of a configuration in UTC, with times in Unix seconds and the path E1.
"""

import math
from collections import defaultdict
from datetime import UTC, datetime
from itertools import pairwise

THRESHOLD, BLOCKS = 300, 1_000
METHODS = {"near": "errors", "far": "errors"}


def text(second):
    return datetime.fromtimestamp(second, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def method(settings, stream):
    return settings.get(METHODS.get(stream, stream.partition(":")[0]), {})


def spoken(settings, records, end, horizon):
    """By stream, whether each second is bad; and by direction, its errored blocks."""
    bad, blocks, reports = defaultdict(dict), defaultdict(dict), defaultdict(set)
    interval = method(settings, "loopback").get("interval", 1)
    for record in records:
        kind, first = record["type"], math.floor(record["time"])
        if kind in ("status", "alarm"):
            stream = "status" if kind == "status" else f"alarm:{record['name']}"
            reports[stream].add((round(record["time"] * 1_000), record["state"] not in ("active", "cleared")))
            continue
        stream, count = record.get("direction", "near") if kind == "errors" else kind, record.get("errored_blocks", 0)
        if kind == "errors":
            failed = bool(record.get("defect") or record.get("ses") or count >= THRESHOLD)
        elif kind == "loopback":
            failed = not record["replied"] and not record.get("traffic")
        elif record["sent"]:
            failed = record["lost"] * 10 > record["sent"]
        else:
            continue
        for second in range(first, first + record.get("seconds", interval if kind == "loopback" else 1)):
            bad[stream][second] = bad[stream].get(second, False) or failed
            blocks[stream][second] = max(blocks[stream].get(second, 0), count)

    for stream, silent_is_bad in (("near", False), ("loopback", True)):
        if "silence" in method(settings, stream):
            for second in range(settings["since"], horizon):
                bad[stream].setdefault(second, silent_is_bad)
    if "silence" not in method(settings, "loopback"):
        probed = sorted(bad["loopback"])
        for before, after in pairwise(probed):
            if after - before - 1 <= interval:
                bad["loopback"] |= dict.fromkeys(range(before + 1, after), bad["loopback"][before])
    for stream, own in reports.items():
        bad[stream] = held(own, method(settings, stream).get("hold", math.inf), end)
    return bad, blocks


def held(reports, hold, end):
    seconds, state, expires = {}, None, 0
    for second in range(min(reports)[0] // 1_000, end):
        inside = sorted(report for report in reports if report[0] // 1_000 == second)
        for moment, is_bad in inside:
            if (moment, not is_bad) not in reports:
                state, expires = is_bad, second + hold
        if any(is_bad for _, is_bad in inside):
            seconds[second] = True
        elif second < expires:
            seconds[second] = state
    return seconds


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


def usual_run(settings, stream):
    on_a_path = stream.startswith("alarm") and "cir" not in settings
    return 10 if stream in METHODS or on_a_path else 1


def fell_silent_while_down(seconds, second):
    earlier = [each for each in seconds if each <= second]
    return bool(earlier) and not seconds[max(earlier)]


def connection(settings, records, end, horizon):
    bad, blocks = spoken(settings, records, end, horizon)
    streams = {}
    for stream, seconds in bad.items():
        own, usual = method(settings, stream), usual_run(settings, stream)
        streams[stream] = machine(seconds, own.get("enter", usual), own.get("exit", usual))
    others = [second for stream, seconds in bad.items() if not stream.startswith("alarm") for second in seconds]
    alarms_until, timeline = min(others, default=math.inf), {}
    for second in {second for seconds in streams.values() for second in seconds if second < end}:
        said = {stream: seconds[second] for stream, seconds in streams.items() if second in seconds}
        if False in said.values():
            timeline[second] = False
        elif any(fell_silent_while_down(streams.get(side, {}), second) for side in METHODS if side not in said):
            continue
        elif (second < alarms_until or any(not stream.startswith("alarm") for stream in said)) and all(
            stream in said for stream in settings.get("requires", ())
        ):
            timeline[second] = True
    return timeline, streams, bad, blocks


def in_service(subject, second):
    return subject.get("since", 0) <= second < subject.get("until", math.inf)


def service(settings, members, subjects):
    timeline = {}
    for second in set().union(*members.values()):
        states = [member.get(second) for name, member in members.items() if in_service(subjects[name], second)]
        needed = min(settings["at_least"], len(states)) or 1
        if states.count(True) >= needed:
            timeline[second] = True
        elif states.count(False) > max(len(states) - needed, 0):
            timeline[second] = False
    return timeline


def is_excluded(config, subject, second):
    if not in_service(subject, second):
        return True
    sla, moment = config["slas"].get(subject.get("sla"), {}), text(second)
    for hours in sla.get("service_hours", ()):
        opens, closes, now = hours[:5], hours[6:], moment[11:16]
        if not (opens <= now < closes if opens < closes else now >= opens or now < closes):
            return True
    return moment[:10] in sla.get("holidays", ()) or any(
        window["start"] <= second < window["end"] and covers(window, subject) for window in config["maintenance"]
    )


def covers(window, subject):
    if "labels" in window:
        return window["labels"].items() <= subject.get("labels", {}).items()
    return subject["id"] in window.get("connections", [subject["id"]])


def outage_log(timeline, parts, counted):
    runs = [[]]
    for second in sorted(timeline):
        if not timeline[second]:
            runs[-1].append(second)
        elif runs[-1]:
            runs.append([])
    return [
        {
            "start": text(run[0]),
            "end": None if run is runs[-1] else text(run[-1] + 1),
            "unavailable_seconds": len(counted.intersection(run)),
            "causes": sorted(
                name for name, own in parts.items() if any(own.get(t) is False for t in range(run[0], run[-1] + 1))
            ),
        }
        for run in runs
        if counted.intersection(run)
    ]


def error_counts(bad, blocks, available):
    seconds = available & bad.keys()
    severe = {second for second in seconds if bad[second]}
    background = [blocks.get(second, 0) for second in seconds - severe]
    sep = 0
    for first in severe:
        after = first
        while bad.get(after):
            after += 1
        whole = not bad.get(first - 1) and severe.issuperset(range(first, after))
        sep += whole and 3 <= after - first <= 9 and after in bad
    return {
        "es": len(severe) + sum(map(bool, background)),
        "ses": len(severe),
        "bbe": sum(background),
        "sep": sep,
        "sesr": len(severe) / len(seconds) if seconds else None,
        "bber": sum(background) / (len(background) * BLOCKS) if background else None,
    }


def report(config, records, start, end, present, horizon):
    rows, timelines = {"connections": {}, "services": {}}, {}
    period = range(start, min(end, present))
    subjects = {subject["id"]: subject for subject in (*config["connections"], *config["services"])}
    for subject in subjects.values():
        name, bad = subject["id"], {}
        if "of" in subject:
            parts = {
                member: {t: state for t, state in timelines[member].items() if in_service(subjects[member], t)}
                for member in subject["of"]
            }
            timeline = service(subject, parts, subjects)
        else:
            own = [record for record in records if record["connection"] == name]
            timeline, parts, bad, blocks = connection(subject, own, present + 1, horizon)
        timelines[name] = timeline
        included = {second for second in period if not is_excluded(config, subject, second)}
        up, down = ({second for second in included if timeline.get(second) is state} for state in (True, False))
        log = outage_log(timeline, parts, down)
        row = rows["services" if "of" in subject else "connections"][name] = {
            "available_seconds": len(up),
            "unavailable_seconds": len(down),
            "unknown_seconds": len(included - up - down),
            "excluded_seconds": len(period) - len(included),
            "ar": len(up) / len(up | down) if up | down else None,
            "outages": len(log),
            "outage_log": log,
        }
        if bad:
            row["errors"] = {side: error_counts(bad[side], blocks[side], up) for side in METHODS if bad.get(side)}
    return rows
