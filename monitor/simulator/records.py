"""What the equipment reports of one circuit. History and the live feed both come from here, so they cannot disagree."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from monitor.criteria.g826 import PATH_TYPES
from monitor.simulator.circuits import DAY, FRAME_INTERVAL, Circuit, Fault, Impairment, Medium, Record

# An interval is reported when it ends, so a range needs the impairments from this long before it.
LOOK_BACK = FRAME_INTERVAL

_FRAMES_PER_INTERVAL = 1_500

# Levels above any share of errors. Where impairments overlap, the highest level shows.
_CLEAN, _DEFECT, _LOST, _UNMEASURED = 0.0, 1.0, 2.0, 3.0
_LEVELS = {Fault.CUT: _LOST, Fault.GAP: _UNMEASURED}

_Run = tuple[int, int, float]


def records(
    circuit: Circuit, impairments: Sequence[Impairment], start: int, end: int, *, opening: bool
) -> Iterator[Record]:
    """The records of [start, end). An `opening` range also says what state its status or alarm begins in."""
    if circuit.medium is Medium.PVC:
        yield from _loopback(circuit, impairments, start, end)
        yield from _frames(circuit, impairments, start, end)
    else:
        yield from _errors(circuit, impairments, start, end, Fault.NEAR)
        yield from _errors(circuit, impairments, start, end, Fault.FAR)
    if impairments or opening:
        yield from _state_reports(circuit, impairments, start, end, opening)


def _errors(circuit: Circuit, impairments: Sequence[Impairment], start: int, end: int, side: Fault) -> Iterator[Record]:
    direction = side.value
    for begin, stop, level in _daily(_runs(_spans(impairments, side, Fault.CUT, Fault.GAP), start, end)):
        if level == _UNMEASURED:
            continue
        record: Record = {"type": "errors", "connection": circuit.id, "time": begin, "direction": direction}
        if level == _CLEAN:
            record["errored_blocks"] = 0
        elif level < _DEFECT:
            record["errored_blocks"] = math.ceil(level * PATH_TYPES[circuit.path or ""].blocks_per_second)
        elif side is Fault.FAR:
            record["defect"] = "RDI"
        else:
            record["defect"] = "LOS" if level == _LOST else "LOF"
        if stop - begin > 1:
            record["seconds"] = stop - begin
        yield record


def _loopback(circuit: Circuit, impairments: Sequence[Impairment], start: int, end: int) -> Iterator[Record]:
    for begin, stop, level in _daily(_runs(_spans(impairments, Fault.CUT, Fault.BROKEN_PROBE, Fault.GAP), start, end)):
        if level != _UNMEASURED:
            record: Record = {"type": "loopback", "connection": circuit.id, "time": begin, "replied": level == _CLEAN}
            if stop - begin > 1:
                record["seconds"] = stop - begin
            yield record


def _frames(circuit: Circuit, impairments: Sequence[Impairment], start: int, end: int) -> Iterator[Record]:
    """The intervals that end in (start, end]. One in which the PVC was down or unwatched is not reported."""
    whole_intervals = [
        (begin - begin % FRAME_INTERVAL, stop + -stop % FRAME_INTERVAL, level)
        for begin, stop, level in _spans(impairments, Fault.CONGESTION, Fault.CUT, Fault.GAP)
    ]
    runs = _runs(whole_intervals, start - start % FRAME_INTERVAL, end - end % FRAME_INTERVAL)
    for begin, stop, level in _daily(runs):
        if level < _LOST:
            intervals = (stop - begin) // FRAME_INTERVAL
            sent, lost = intervals * _FRAMES_PER_INTERVAL, intervals * round(_FRAMES_PER_INTERVAL * level)
            counts = {"seconds": stop - begin, "sent": sent, "lost": lost}
            yield {"type": "frames", "connection": circuit.id, "time": begin, **counts}


def _state_reports(
    circuit: Circuit, impairments: Sequence[Impairment], start: int, end: int, opening: bool
) -> Iterator[Record]:
    # From the second before, to tell a change at `start` from a state that carries on.
    for begin, stop, level in _runs(_spans(impairments, Fault.CUT), start - 1, end):
        if begin >= start or (opening and stop > start):
            head = {"connection": circuit.id, "time": max(begin, start)}
            if circuit.medium is Medium.PVC:
                yield {"type": "status", **head, "state": "inactive" if level else "active"}
            else:
                yield {"type": "alarm", **head, "name": "LOS", "state": "raised" if level else "cleared"}


def _spans(impairments: Sequence[Impairment], *faults: Fault) -> list[_Run]:
    return [(each.start, each.end, _LEVELS.get(each.fault, each.share)) for each in impairments if each.fault in faults]


def _runs(spans: list[_Run], start: int, end: int) -> list[_Run]:
    """Cover [start, end) with the longest runs of one level each."""
    if not spans:
        return [(start, end, _CLEAN)] if start < end else []
    edges = sorted({start, end, *(edge for span in spans for edge in span[:2] if start < edge < end)})
    waiting = sorted(spans, reverse=True)
    worst_first: list[tuple[float, int]] = []
    runs: list[_Run] = []
    for begin, stop in itertools.pairwise(edges):
        while waiting and waiting[-1][0] <= begin:
            _, until, level = waiting.pop()
            heapq.heappush(worst_first, (-level, until))
        while worst_first and worst_first[0][1] <= begin:
            heapq.heappop(worst_first)
        level = -worst_first[0][0] if worst_first else _CLEAN
        runs.append((runs.pop()[0] if runs and runs[-1][2] == level else begin, stop, level))
    return runs


def _daily(runs: Iterable[_Run]) -> Iterator[_Run]:
    """A record stands for a day at most."""
    for begin, stop, level in runs:
        while stop - begin > DAY:
            yield begin, begin + DAY, level
            begin += DAY
        yield begin, stop, level
