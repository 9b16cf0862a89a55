"""An explanation, for a terminal."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from monitor.reports.explain import Explanation

_LINE_SECONDS = 90
_TICK = 15


def as_text(explanation: Explanation) -> str:
    name = explanation.get("connection") or explanation["service"]
    excluded = ", and the second is excluded" * explanation["excluded"]
    lines = [f"{name} at {explanation['at']} was {explanation['state']}{excluded}."]
    lines += [f"  {reason}" for reason in explanation["why"]]
    for strip in explanation["strips"]:
        lines += ["", f"Around {strip['title']} (v), one mark a second, in UTC:", *_strip(strip)]
    used = {mark for strip in explanation["strips"] for row in strip["rows"] for mark in row["seconds"]}
    lines += ["", "  " + "   ".join(f"{mark} {words}" for mark, words in explanation["legend"].items() if mark in used)]
    for outage in explanation["outages"]:
        lines += ["", *_outage(outage)]
    for exclusion in explanation["exclusions"]:
        lines += ["", _exclusion(exclusion)]
    return "\n".join([*lines, ""])


def _strip(strip: dict[str, Any]) -> Iterator[str]:
    width = max(len(row["name"]) for row in strip["rows"])
    first, length = datetime.fromisoformat(strip["from"]), len(strip["rows"][0]["seconds"])
    for offset in range(0, length, _LINE_SECONDS):
        places = range(offset, min(offset + _LINE_SECONDS, length))
        times = {place: first + timedelta(seconds=place) for place in places}
        ruler = ""
        for place, moment in times.items():
            if moment.second % _TICK == 0 or (place == offset and len(places) < _TICK):
                ruler = ruler.ljust(place - offset) + moment.strftime("|%H:%M:%S")
        rows = [("", ruler)]
        if strip["marked"] in places:
            rows.append(("", " " * (strip["marked"] - offset) + "v"))
        rows += [(row["name"], row["seconds"][places.start : places.stop]) for row in strip["rows"]]
        yield from (f"  {name:{width}}  {marks}".rstrip() for name, marks in rows)


def _outage(outage: dict[str, Any]) -> Iterator[str]:
    until = f"to {outage['end']}" if outage["end"] else "and ongoing"
    seconds = f"{outage['unavailable_seconds']:,} s unavailable, {outage['counted_seconds']:,} s counted"
    yield f"Outage from {outage['start']} {until}: {seconds}. Causes: {', '.join(outage['causes'])}."
    yield from (f"  Began: {rule}" for rule in outage["began"])
    yield from (f"  Ended: {rule}" for rule in outage["ended"])


def _exclusion(exclusion: dict[str, Any]) -> str:
    span = " ".join(f"{word} {exclusion[key]}" for word, key in (("from", "start"), ("until", "end")) if exclusion[key])
    reason = "".join(char if char.isprintable() else " " for char in exclusion["reason"]) or "no reason given"
    text = f"Excluded {span} ({exclusion['kind']}): {reason}"
    if "window" in exclusion:
        text += f" (window {exclusion['window']}, added by {exclusion['added_by']} at {exclusion['added_at']})"
    return text
