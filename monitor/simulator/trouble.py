"""Trouble that strikes at random.

Time is cut into fixed epochs, and each epoch's incidents are drawn from a generator seeded by the epoch and by
what they strike. So any range can be asked for, in any order, and a second always gets the same answer.
"""

import functools
import math
import random
from collections.abc import Callable, Iterator

from monitor.simulator.carrier import SHARED_DUCT
from monitor.simulator.circuits import DAY, FRAME_INTERVAL, HOUR, MINUTE, Circuit, Fault, Impairment, Medium

EPOCH = 28 * DAY
_YEAR = 365 * DAY
_LONGEST_INCIDENT = 8 * HOUR

Incident = Callable[[random.Random, int], Iterator[Impairment]]
# Each kind of incident, with how many a year.
Hazards = tuple[tuple[Incident, float], ...]


def _between(rng: random.Random, low: float, high: float) -> float:
    """Log-uniform: small incidents are the common ones."""
    return low * (high / low) ** rng.random()


def _direction(rng: random.Random) -> Fault:
    return rng.choice((Fault.NEAR, Fault.FAR))


def fibre_cut(rng: random.Random, start: int) -> Iterator[Impairment]:
    yield Impairment(start, start + int(_between(rng, 40 * MINUTE, 6 * HOUR)), Fault.CUT)


def building_work(rng: random.Random, start: int) -> Iterator[Impairment]:
    yield Impairment(start, start + int(_between(rng, 3 * MINUTE, 25 * MINUTE)), Fault.CUT)


def card_fault(rng: random.Random, start: int) -> Iterator[Impairment]:
    yield Impairment(start, start + int(_between(rng, 15, 8 * MINUTE)), _direction(rng))


def error_burst(rng: random.Random, start: int) -> Iterator[Impairment]:
    """Errored seconds, at times with a few SES in the middle: never the ten that make an outage."""
    direction = _direction(rng)
    for second in range(start, start + rng.randint(1, 4)):
        yield Impairment(second, second + 1, direction, _between(rng, 1e-4, 2e-2))
    if rng.random() < 0.15:
        yield Impairment(start + 1, start + 1 + rng.randint(1, 9), direction, rng.uniform(0.35, 0.9))


def radio_fade(rng: random.Random, start: int) -> Iterator[Impairment]:
    """Errors climb to the bottom of the fade and fall again. The far end sees a shallower one."""
    bottom = int(_between(rng, 2, 150)) if rng.random() < 0.5 else 0
    slope = [_between(rng, 1e-3, 4e-3) * 3**step for step in range(4)]
    end = start + 2 * len(slope) + bottom
    for step, share in enumerate(slope):
        yield Impairment(start + step, end - step, Fault.NEAR, share)
    if bottom:
        yield Impairment(start + len(slope), end - len(slope), Fault.NEAR, rng.choice((0.6, 1.0)))
        yield Impairment(start + len(slope), start + len(slope) + 1 + bottom // 2, Fault.FAR, rng.choice((0.05, 0.5)))


def flapping(rng: random.Random, start: int) -> Iterator[Impairment]:
    for _ in range(rng.randint(3, 9)):
        end = start + rng.randint(5, 40)
        yield Impairment(start, end, Fault.CUT)
        start = end + rng.randint(20, 120)


def congestion(rng: random.Random, start: int) -> Iterator[Impairment]:
    """Loss builds up over some intervals, and only its peak may pass the 10% that X.147 allows."""
    start -= start % FRAME_INTERVAL
    intervals, peak = rng.randint(4, 12), _between(rng, 0.02, 0.2)
    for interval in range(intervals):
        share = peak * math.sin(math.pi * (interval + 0.5) / intervals) ** 2
        yield Impairment(start, start + FRAME_INTERVAL, Fault.CONGESTION, share)
        start += FRAME_INTERVAL


def probe_restart(rng: random.Random, start: int) -> Iterator[Impairment]:
    yield Impairment(start, start + int(_between(rng, MINUTE, 2 * HOUR)), Fault.GAP)


def quiet_collector(rng: random.Random, start: int) -> Iterator[Impairment]:
    yield Impairment(start, start + int(_between(rng, MINUTE, 6 * MINUTE)), Fault.GAP)


_HARMLESS: Hazards = ((error_burst, 60), (probe_restart, 1.5))
_OF_MEDIUM: dict[Medium, Hazards] = {
    Medium.FIBRE: (*_HARMLESS, (card_fault, 1.5)),
    Medium.RADIO: (*_HARMLESS, (card_fault, 1.5), (radio_fade, 70)),
    Medium.PVC: ((probe_restart, 1.5), (flapping, 4), (congestion, 20), (fibre_cut, 0.4)),
}


def on_circuit(seed: int, circuit: Circuit, start: int, end: int) -> list[Impairment]:
    hazards = _OF_MEDIUM[circuit.medium] if circuit.random_outages else _HARMLESS
    found = _draw(f"{seed}/circuit/{circuit.id}", hazards, start, end)
    if circuit.duct:
        found += _on_duct(seed, circuit.duct, start, end)
    return found


def quiet_spells(seed: int, region: str, start: int, end: int) -> list[Impairment]:
    """When a region's collector holds its records back."""
    return _draw(f"{seed}/collector/{region}", ((quiet_collector, 150),), start, end)


@functools.lru_cache(maxsize=256)
def _on_duct(seed: int, duct: str, start: int, end: int) -> list[Impairment]:
    hazards: Hazards = ((building_work, 12),) if duct == SHARED_DUCT else ((fibre_cut, 0.4),)
    return _draw(f"{seed}/duct/{duct}", hazards, start, end)


def _draw(key: str, hazards: Hazards, start: int, end: int) -> list[Impairment]:
    found: list[Impairment] = []
    for epoch in range((start - _LONGEST_INCIDENT) // EPOCH, (end + FRAME_INTERVAL) // EPOCH + 1):
        rng = random.Random(f"{key}/{epoch}")
        for incident, per_year in hazards:
            # Exponential waits make a Poisson process, which does not show where epochs meet.
            moment = epoch * EPOCH + rng.expovariate(per_year / _YEAR)
            while moment < (epoch + 1) * EPOCH:
                found += (each for each in incident(rng, int(moment)) if each.end > start and each.start < end)
                moment += rng.expovariate(per_year / _YEAR)
    return found
