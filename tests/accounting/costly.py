"""Networks whose figures could cost far more than their size. Each gives its settings and its records."""

from tests.support.figures import at, status

START, END = at("2026-11-01"), at("2026-12-01")


def _outage(name, start, **fields):
    return [status(name, start, "inactive") | fields, status(name, start + 20, "active")]


def many_causes(circuits, outages):
    """Each outage has a ticket number of its own."""
    names, step = [f"c{number}" for number in range(circuits)], (END - START) // outages
    records = [
        record
        for name in names
        for number in range(outages)
        for record in _outage(name, START + number * step, cause=f"INC-{name}-{number}")
    ]
    return {"connections": [{"id": name} for name in names]}, records


def nested_services(depth, ladders=1):
    """Each pair of services has the pair before it as members, so the ways down double at each step."""
    settings = {"connections": [], "services": [], "withdrawn": []}
    records = []
    for ladder in range(ladders):
        members = [f"a{ladder}", f"b{ladder}"]
        settings["connections"] += [{"id": name} for name in members]
        settings["withdrawn"].append({"connections": members[1:], "start": END - 9, "end": END, "reason": "Wrong"})
        for name in members:
            records += [status(name, START, "active"), *_outage(name, START + 100)]
        for step in range(depth):
            pair = [f"{side}{ladder}-{step}" for side in "ab"]
            settings["services"] += [{"id": pair[0], "all_of": members}, {"id": pair[1], "any_of": members}]
            members = pair
    return settings, records


def windows_on_a_label(circuits, windows):
    """Every window covers every circuit, and excuses an outage of one of them."""
    names, step = [f"c{number}" for number in range(circuits)], (END - START) // windows
    starts = [START + number * step for number in range(windows)]
    settings = {
        "connections": [{"id": name, "labels": {"region": "north"}} for name in names],
        "maintenance": [
            {"labels": {"region": "north"}, "start": start, "duration": 60, "reason": f"CHG-{start}"}
            for start in starts
        ],
    }
    records = [status(name, START - 100, "active") for name in names]
    for number, start in enumerate(starts):
        records += _outage(names[number % circuits], start + 10)
    return settings, records
